"""Replays of each policy's worst sampled run, and of the worst case that its model foresaw."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from greensource.analysis.execution.evaluation import Job, stock_periods
from greensource.analysis.stats.metrics import objective
from greensource.analysis.studies.stress.trials import Bench
from greensource.optimize.model import Planner
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.outcome import Outcome, judge
from greensource.sim.simulator import simulator_for

TYPICAL, SAMPLED, FORESEEN = "median run", "worst sampled run", "worst case of its set"


def _runs(
    bench: Bench, scenario: Scenario, policy: str, calm: Outcome
) -> Iterator[tuple[str, Facts, int]]:
    metric = objective(calm.metrics)
    order = np.argsort(calm.metrics[metric] * (-1 if metric == "profit" else 1), kind="stable")
    yield TYPICAL, bench.case.world, int(order[len(order) // 2])
    yield SAMPLED, bench.case.world, int(order[-1])
    model = scenario.policies[policy]
    if isinstance(model, Planner) and (
        world := model.worst_case(scenario.facts, bench.case.plans[policy])
    ):
        yield FORESEEN, world, 0


def replay_worst(
    bench: Bench, scenario: Scenario, calm: dict[str, Outcome]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The figures of each replay, and its net stock by period."""
    case, time = bench.case, bench.case.world.time
    engines = Job.of(case, bench.backend.compute, bench.seed).engines
    rows, stock, periods = [], [], stock_periods(time.horizon)
    for policy, plan in case.plans.items():
        for kind, world, replication in _runs(bench, scenario, policy, calm[policy]):
            simulator = simulator_for(world)(
                Sampler(world, bench.seed, replication, replication + 1)
            )
            ledger = simulator.run(plan.rule, case.planned, engines[policy])
            outcome = judge(ledger, plan.prediction, time, keep_stock=True)
            metric = objective(outcome.metrics)
            rows.append(
                {
                    "policy": policy,
                    "run": kind,
                    "replication": None if kind == FORESEEN else replication,
                }
                | {"predicted": plan.prediction.values.get(metric, math.nan)}
                | {name: outcome.metrics[name][0] for name in (metric, "units_short", "emissions")}
            )
            assert outcome.stock is not None
            levels = zip(
                range(1, time.horizon + 1)[periods], outcome.stock[0, periods], strict=True
            )
            stock += [(policy, kind, period, level) for period, level in levels]
    table = pd.DataFrame(rows).astype({"replication": "Int64"})
    return table, pd.DataFrame(stock, columns=["policy", "run", "period", "net_stock"])
