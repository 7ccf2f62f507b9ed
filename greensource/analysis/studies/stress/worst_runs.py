"""Replays of each policy's worst sampled run, and of the worst case that its model foresaw."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.execution.evaluation import Job, stock_periods
from greensource.analysis.studies.stress.data import MEDIAN_RUN, WORST_CASE, WORST_RUN
from greensource.analysis.studies.stress.trials import Outcomes, TrialRunner
from greensource.errors import InputError
from greensource.optimize.model import Planner
from greensource.policies.metrics import as_judged
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.common import CommonFacts
from greensource.sim.outcome import Outcome, judge
from greensource.sim.simulator import simulator_for


class Replays(NamedTuple):
    """The figures of each replay, and its net stock by period."""

    runs: pd.DataFrame
    stock: pd.DataFrame


class _Run(NamedTuple):
    """A run to replay. A model's worst case is a world of its own, and no sampled replication."""

    name: str
    world: CommonFacts
    replication: int | None


def _runs_to_replay(
    runner: TrialRunner, scenario: Scenario, policy: str, unshocked: Outcome
) -> Iterator[_Run]:
    metric = runner.objective(unshocked)
    best_first = np.argsort(metric.loss(unshocked.metrics[metric.name]), kind="stable")
    yield _Run(MEDIAN_RUN, runner.case.world, int(best_first[len(best_first) // 2]))
    yield _Run(WORST_RUN, runner.case.world, int(best_first[-1]))
    model = scenario.policies[policy]
    if isinstance(model, Planner):
        plan = runner.case.plans[policy]
        try:
            worst_case = model.worst_case(scenario.facts, plan)
        except InputError:
            # Items that were planned one at a time may be too many for one joint worst case.
            if plan.prediction.details.get("planned_by_item"):
                return
            raise
        if worst_case is not None:
            yield _Run(WORST_CASE, worst_case, None)


def _replay(runner: TrialRunner, policy: str, run: _Run, engine: str) -> Outcome:
    plan = runner.case.plans[policy]
    replication = run.replication or 0
    sampler = Sampler(run.world, runner.seed, replication, replication + 1)
    ledger = simulator_for(run.world)(sampler).run(plan.rule, runner.case.planned, engine)
    return judge(ledger, plan.prediction, runner.case.world.time, keep_stock=True)


def replay_worst(runner: TrialRunner, scenario: Scenario, unshocked: Outcomes) -> Replays:
    """Replay each policy's median run, its worst run, and its model's worst case if it has one."""
    horizon = runner.case.world.time.horizon
    engines = Job.of(runner.case, runner.backend.compute, runner.seed).engines
    kept = stock_periods(horizon)
    rows = []
    stock = []
    for policy, plan in runner.case.plans.items():
        for run in _runs_to_replay(runner, scenario, policy, unshocked[policy]):
            outcome = _replay(runner, policy, run, engines[policy])
            metric = runner.objective(outcome).name
            emissions = as_judged("emissions", runner.ending).name
            realised = {
                name: outcome.metrics[name][0] for name in (metric, "units_short", emissions)
            }
            rows.append(
                {
                    "policy": policy,
                    "run": run.name,
                    "replication": run.replication,
                    "predicted": plan.prediction.values.get(metric, math.nan),
                    **realised,
                }
            )
            assert outcome.stock is not None
            levels = zip(range(1, horizon + 1)[kept], outcome.stock[0, kept], strict=True)
            stock += [(policy, run.name, period, level) for period, level in levels]
    return Replays(
        runs=pd.DataFrame(rows).astype({"replication": "Int64"}),
        stock=pd.DataFrame(stock, columns=["policy", "run", "period", "net_stock"]),
    )
