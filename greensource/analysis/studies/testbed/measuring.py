"""One policy on one instance: planned, then simulated until its mean cost is known well enough."""

from __future__ import annotations

import math
import time
import zlib
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greensource.analysis.execution.backends import Compute
from greensource.analysis.execution.evaluation import Case, Job, simulate
from greensource.analysis.execution.planning import plan_policy
from greensource.analysis.stats import estimates
from greensource.analysis.stats.estimates import FEWEST_FOR_CONTROLS, Controls, Estimate
from greensource.analysis.studies.testbed.entrant import Entry, check_timing
from greensource.analysis.studies.testbed.instances import ITEM, Instance
from greensource.arrays import Array
from greensource.errors import GreensourceError, Notice
from greensource.policies.metrics import as_judged
from greensource.policies.plan import Plan
from greensource.policies.rules import CodeRule, Rule
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts

# The half-width of a cost's interval, as a share of the cost: enough to see a gap of 0.1%.
PRECISION = 0.0005

# The compiled engine plays about ten million periods a second, and SimPy some ten thousand.
_FIRST_PERIODS = 1_000_000
_MOST_PERIODS = 100_000_000
_PERIODS_IN_SIMPY = 100_000
# However long a run takes, an interval needs a few.
_FEWEST_IF_SLOW = 10
# Short runs are cheap in periods, but each takes memory for its figures.
_MOST_RUNS = 2_000_000
_PERIODS_IN_A_BLOCK = 2**18
# The width after the first runs is itself uncertain, so the rest aim a little past the precision.
_OVERSHOOT = 1.1


class Effort(NamedTuple):
    """How to simulate. Without replications or a precision, the engine's speed decides."""

    replications: int | None
    precision: float | None
    seed: int
    engine: str


@dataclass(frozen=True)
class Measured:
    """What a policy came to on an instance.

    Attributes:
        cost: Its mean, in the optimum's terms.
        emissions: Likewise.
        predicted: The model's own forecast of that cost, or NaN.
        periods: All that were measured, over all runs.
        seconds: The processor time that planning took.
        splits_units: Whether it ordered parts of units where the instance has whole ones.
        warnings: The plan's, and any about the precision.
    """

    cost: Estimate
    emissions: Estimate
    predicted: float
    periods: int
    seconds: float
    splits_units: bool
    warnings: tuple[Notice, ...]


def demand_controls(facts: Facts, seed: int, runs: range) -> list[Array]:
    """Figures of each run's demand whose true means are zero, and which drive its cost.

    Stock runs high or short as the demand of a lead time strays from its mean. So beside the total
    they are the squares of such deviations, less their variance. Periods are independent here.
    """
    horizon = facts.time.horizon
    demand = facts.items[ITEM].demand
    drawn = Sampler(facts, seed, runs.start, runs.stop).demand(demand, 1)[:, facts.time.warm_up :]
    excess = np.zeros((len(runs), horizon + 1))
    np.cumsum(drawn - demand.means(horizon), axis=1, out=excess[:, 1:])
    variance = np.append(0, np.cumsum(demand.sds(horizon) ** 2))
    cover = 1 + max(int(each.lead_time.average(horizon)) for each in facts.suppliers.values())
    controls = [excess[:, -1].copy()]
    for width in sorted({1, cover, 2 * cover}):
        deviations = excess[:, width:] - excess[:, :-width]
        expected = (variance[width:] - variance[:-width]).sum()
        controls.append(np.einsum("ij,ij->i", deviations, deviations) - expected)
    return controls


class _Runs:
    """A job's runs so far, with only the figures that a gap needs."""

    def __init__(self, job: Job, facts: Facts) -> None:
        self._job = job
        self._facts = facts
        self._figures: dict[str, list[Array]] = defaultdict(list)
        self._controls: list[Array] = []
        self.count = 0
        self.splits_units = False

    def extend_to(self, count: int) -> None:
        size = max(_PERIODS_IN_A_BLOCK // self._facts.time.horizon, self._job.footprint.fewest_rows)
        for start in range(self.count, count, size):
            block = range(start, min(start + size, count))
            [outcome] = simulate(self._job, block.start, block.stop).outcomes.values()
            for total in ("cost", "emissions"):
                judged = as_judged(total, self._facts.time.ending)
                self._figures[total].append(outcome.metrics[judged.name])
            self.splits_units |= bool(np.any(outcome.metrics.get("pack_breaches", 0)))
            self._controls.append(np.array(demand_controls(self._facts, self._job.seed, block)))
            self.count = block.stop

    def mean(self, total: str) -> Estimate:
        controls = Controls(list(np.concatenate(self._controls, axis=1)))
        return estimates.mean(np.concatenate(self._figures[total]), controls)

    @property
    def width(self) -> float:
        """Half the interval of the cost, as a share of it."""
        cost = self.mean("cost")
        return cost.half_width / max(abs(cost.value), estimates.TINY)


def _replicated(job: Job, facts: Facts, effort: Effort) -> tuple[_Runs, list[Notice]]:
    runs = _Runs(job, facts)
    horizon = facts.time.horizon
    precision = effort.precision
    [plan] = job.case.plans.values()
    if effort.replications is not None and precision is None:
        runs.extend_to(effort.replications)
        return runs, []
    if "compiled" in job.engines.values():
        first = _FIRST_PERIODS // horizon
        # A batch policy may be as slow as a neural network, so it runs no longer unless asked to.
        precision = precision or (None if isinstance(plan.rule, CodeRule) else PRECISION)
    else:
        slowdown = plan.rule.effort(horizon) if isinstance(plan.rule, CodeRule) else 1
        first = max(_PERIODS_IN_SIMPY // horizon, FEWEST_FOR_CONTROLS) // slowdown
        first = max(first, _FEWEST_IF_SLOW)
    most = effort.replications or min(_MOST_PERIODS // horizon, _MOST_RUNS)
    runs.extend_to(min(first, most))
    while precision and (width := runs.width) > precision:
        if runs.count >= most:
            message = "The most replications allowed leave the interval wider than was asked for."
            return runs, [Notice("precision-not-reached", message)]
        runs.extend_to(min(most, math.ceil(runs.count * _OVERSHOOT * (width / precision) ** 2)))
    return runs, []


def _measured(instance: Instance, name: str, entry: Entry, effort: Effort) -> Measured:
    facts = entry.facts
    started = time.process_time()
    if isinstance(entry.policy, Rule):
        plan = Plan(entry.policy)
    else:
        plan = plan_policy(name, entry.policy, facts)
    seconds = time.process_time() - started
    check_timing(plan.rule, facts)
    # Each instance has paths of its own, so that their errors cancel in a family's mean.
    seed = effort.seed + zlib.crc32(instance.name.encode())
    # Without the plan's promises to check, the engine need not keep every period.
    case = Case(facts, facts, {name: Plan(plan.rule)})
    job = Job.of(case, Compute(effort.engine, allow_code=True), seed)
    runs, notices = _replicated(job, facts, effort)
    return Measured(
        cost=runs.mean("cost"),
        emissions=runs.mean("emissions"),
        predicted=plan.prediction.values.get(as_judged("cost", facts.time.ending).name, math.nan),
        periods=runs.count * facts.time.horizon,
        seconds=seconds,
        splits_units=runs.splits_units,
        warnings=(*plan.prediction.warnings, *notices),
    )


def measure(
    instance: Instance, name: str, entry: Entry, effort: Effort
) -> Measured | GreensourceError:
    """One task. An error is returned, so that the other instances go on."""
    try:
        return _measured(instance, name, entry, effort)
    except GreensourceError as error:
        return error
