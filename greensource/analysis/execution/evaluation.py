"""Simulating plans in a world: the unit of work behind every command."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from greensource.analysis.execution.backends import Backend, Compute
from greensource.arrays import Array
from greensource.errors import InputError
from greensource.policies.plan import Plan
from greensource.policies.rules.buyer import CodeRule, PythonRule
from greensource.scenarios.randomness.streams import JUDGING
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.scenario import MOST_REPLICATIONS, Scenario
from greensource.scenarios.schema.common import CommonFacts
from greensource.sim.outcome import Outcome, judge
from greensource.sim.simulator import simulator_for

# Numbers held at once by one pass of an engine: few enough to stay in the processor's cache.
_PASS_SIZE = 2**22
# Work is counted in numbers moved by the compiled engine. A task is about a third of a second.
_TASK_WORK = 2**25
_SIMPY_WORK, _CODE_WORK, _HINDSIGHT_WORK = 50, 300, 6000
# Stock over time is kept for this many replications, at no more than this many periods.
STOCK_SAMPLE, STOCK_POINTS = 1024, 400
MOST_IN_MEMORY = 20_000_000


@dataclass(frozen=True)
class Case:
    """Plans made for the facts `planned`, to be replayed in `world`."""

    world: CommonFacts
    planned: CommonFacts
    plans: Mapping[str, Plan]

    def engines(self, compute: Compute) -> dict[str, tuple[str, str | None]]:
        """The engine for each policy, and why it is not the compiled one where `auto` asked."""
        chosen: dict[str, tuple[str, str | None]] = {}
        for name, plan in self.plans.items():
            if isinstance(plan.rule, PythonRule) and not compute.allow_code:
                raise InputError(
                    f"Policy {name!r} runs the Python code {plan.rule.python}. "
                    "If you trust it, pass --allow-code."
                )
            reason = simulator_for(self.world).why_not_compiled(self.world, plan.rule)
            if reason and compute.engine == "compiled":
                raise InputError(f"Policy {name!r} cannot use the compiled engine: {reason}.")
            simpy = reason is not None or compute.engine == "simpy"
            chosen[name] = (
                "simpy" if simpy else "compiled",
                reason if compute.engine == "auto" else None,
            )
        return chosen


@dataclass(frozen=True)
class Job:
    """A case, with the streams to draw from and the engine for each policy."""

    case: Case
    engines: Mapping[str, str]
    seed: int
    purpose: str = JUDGING
    keep_stock: bool = False
    with_controls: bool = False
    with_regret: bool = False

    @classmethod
    def of(cls, case: Case, compute: Compute, seed: int, purpose: str = JUDGING) -> Job:
        return cls(
            case, {name: pair[0] for name, pair in case.engines(compute).items()}, seed, purpose
        )

    @property
    def work(self) -> int:
        """The rough effort of one replication."""
        weights = (
            _CODE_WORK * plan.rule.effort
            if isinstance(plan.rule, CodeRule)
            else _SIMPY_WORK
            if self.engines[name] == "simpy"
            else 1
            for name, plan in self.case.plans.items()
        )
        return 1 + simulator_for(self.case.world).size(self.case.world) * (
            sum(weights) + self.with_regret * _HINDSIGHT_WORK
        )


def _power_of_two(most: int) -> int:
    return 1 << (max(1, most).bit_length() - 1)


def blocks(start: int, stop: int, work: int) -> list[tuple[int, int]]:
    """A range of replications cut into tasks."""
    return _cut(start, stop, min(_power_of_two(_TASK_WORK // work), 2**15))


def _cut(start: int, stop: int, size: int) -> list[tuple[int, int]]:
    edges = [start, *range((start // size + 1) * size, stop, size), stop]
    return list(pairwise(edges)) if start < stop else []


def stock_periods(horizon: int) -> slice:
    return slice(None, None, -(-horizon // STOCK_POINTS))


def join(parts: Sequence[Outcome]) -> Outcome:
    stock = [part.stock for part in parts if part.stock is not None]
    return Outcome(
        {name: np.concatenate([part.metrics[name] for part in parts]) for name in parts[0].metrics},
        tuple(map(np.concatenate, zip(*(part.broken for part in parts), strict=True))),
        np.concatenate(stock) if stock else None,
    )


def _hindsight(sampler: Sampler, case: Case) -> Array:
    # Imported late, so that workers which only simulate never load the solver.
    from greensource.optimize.hindsight import hindsight_costs

    return hindsight_costs(sampler, case.planned)


def simulate(job: Job, start: int, stop: int) -> tuple[dict[str, Outcome], dict[str, Array]]:
    """Each policy's outcome in these replications, and the world's control variates."""
    case, kind = job.case, simulator_for(job.case.world)
    time = case.world.time
    outcomes: dict[str, list[Outcome]] = {name: [] for name in case.plans}
    controls = []
    rows, middle = (
        _power_of_two(_PASS_SIZE // kind.size(case.world)),
        min(max(start, STOCK_SAMPLE), stop),
    )
    for first, last in _cut(start, middle, rows) + _cut(middle, stop, rows):
        sampler = Sampler(case.world, job.seed, first, last, job.purpose)
        simulator, best = kind(sampler), _hindsight(sampler, case) if job.with_regret else None
        keep = job.keep_stock and first < STOCK_SAMPLE
        for name, plan in case.plans.items():
            series = bool(keep or plan.prediction.promises or plan.prediction.measures)
            ledger = simulator.run(plan.rule, case.planned, job.engines[name], series)
            outcome = judge(ledger, plan.prediction, time, keep)
            if outcome.stock is not None:
                stock = outcome.stock[:, stock_periods(time.horizon)]
                outcome = replace(outcome, stock=stock.copy())
            if best is not None:
                regret = {"regret": outcome.metrics["cost"] - best, "hindsight": best}
                outcome = replace(outcome, metrics={**outcome.metrics, **regret})
            outcomes[name].append(outcome)
        controls.append(simulator.controls() if job.with_controls else {})
    joined = {key: np.concatenate([part[key] for part in controls]) for key in controls[0]}
    return {name: join(parts) for name, parts in outcomes.items()}, joined


def _simulate_batch(
    batch: list[tuple[Job, int, int]], metrics: Sequence[str] | None
) -> list[dict[str, Outcome]]:
    def trimmed(outcome: Outcome) -> Outcome:
        kept = {k: v for k, v in outcome.metrics.items() if metrics is None or k in metrics}
        return Outcome(kept, outcome.broken, outcome.stock)

    return [{name: trimmed(o) for name, o in simulate(*piece)[0].items()} for piece in batch]


def check_replications(replications: int, least: int = 1) -> int:
    if (
        not isinstance(replications, int | np.integer)
        or not least <= replications <= MOST_REPLICATIONS
    ):
        raise InputError(
            f"replications must be a whole number from {least} to {MOST_REPLICATIONS:,}, "
            f"not {replications}."
        )
    return int(replications)


def seed_of(scenario: Scenario, seed: int | None) -> int:
    """The seed to draw from: the one given, or else the scenario's own."""
    if seed is None:
        return scenario.simulation.seed
    if not isinstance(seed, int) or seed < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {seed}.")
    return seed


def check_study_size(points: int, policies: int, replications: int) -> None:
    if (runs := points * policies * check_replications(replications)) > MOST_IN_MEMORY:
        raise InputError(
            f"This study has {runs:,} runs ({points:,} points x {policies} policies x "
            f"{replications:,} replications); the limit is {MOST_IN_MEMORY:,}."
        )


def evaluate(
    cases: Sequence[Case],
    replications: int,
    seed: int,
    backend: Backend,
    *,
    purpose: str = JUDGING,
    metrics: Sequence[str] | None = None,
) -> list[dict[str, Outcome]]:
    """Every case's outcomes, by policy, on common random numbers and held in memory.

    Whatever tunes a policy passes `purpose=TUNING`. `metrics` keeps only those named.
    """
    check_study_size(len(cases), max((len(case.plans) for case in cases), default=0), replications)
    batches: list[list[tuple[Job, int, int]]] = []
    owners, load = [], _TASK_WORK
    for place, case in enumerate(cases):
        job = Job.of(case, backend.compute, seed, purpose)
        work = job.work
        for start, stop in blocks(0, replications, work):
            if load >= _TASK_WORK // 2:
                batches.append([])
                load = 0
            batches[-1].append((job, start, stop))
            owners.append(place)
            load += work * (stop - start) + len(case.plans) * _TASK_WORK // 200
    done = backend.map(_simulate_batch, [(batch, metrics) for batch in batches])
    pieces = zip(owners, (piece for batch in done for piece in batch), strict=True)
    by_case = [[piece for _, piece in group] for _, group in groupby(pieces, lambda pair: pair[0])]
    return [
        {name: join([piece[name] for piece in parts]) for name in parts[0]} for parts in by_case
    ]
