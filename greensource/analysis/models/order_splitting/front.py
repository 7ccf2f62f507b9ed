"""The trade-off between cost and emissions under both schedules, predicted and simulated."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.models.order_splitting.caveats import caveats
from greensource.analysis.models.order_splitting.comparison import Setup
from greensource.analysis.models.order_splitting.front_study import findings
from greensource.analysis.models.order_splitting.front_study.contests import Contest, contests
from greensource.analysis.models.order_splitting.front_study.data import FrontData, quantity_column
from greensource.analysis.models.order_splitting.front_study.report import present
from greensource.analysis.models.order_splitting.front_study.simulation import (
    SimulatedPlan,
    simulate_fronts,
)
from greensource.analysis.models.order_splitting.predicted_verdict import Fronts, predicted_verdict
from greensource.analysis.models.order_splitting.schedules import NAMES, OBJECTIVES
from greensource.analysis.results.study import Study
from greensource.errors import Notice
from greensource.optimize.models.order_splitting.front import SplitPlan
from greensource.optimize.models.order_splitting.inputs import Market
from greensource.scenarios.scenario import BASE, Scenario

# Plans simulated along each front, unless told otherwise.
USUAL_POINTS = 14


def front(
    scenario: Scenario,
    *,
    policy: str | None = None,
    world: str = BASE,
    points: int | None = None,
    algorithm: str | None = None,
    replications: int | None = None,
    seed: int | None = None,
    compute: Compute | None = None,
) -> Study:
    """The fronts of sequential splitting and sequential delivery, and which to choose.

    The arguments are those of `greensource.front`, which has loaded the scenario and checked
    `points`.

    Raises:
        InputError: An argument is wrong, or the scenario is not a buyer of one item.
    """
    setup = Setup.of(
        scenario,
        policy=policy,
        world=world,
        algorithm=algorithm,
        replications=replications,
        seed=seed,
    )
    return present(_compute(setup, points or USUAL_POINTS, compute))


def _compute(setup: Setup, points: int, compute: Compute | None) -> FrontData:
    model = setup.model
    market = setup.market
    fronts = {schedule: market.front(schedule, model.algorithm, model.seed) for schedule in NAMES}
    with Backend(compute) as backend:
        gross, net = simulate_fronts(setup, fronts, points, backend)
    ending = setup.facts.time.ending
    simulated = net if ending == "continue" else gross
    judged = contests(simulated, fronts)
    verdicts = [contest.verdict for contest in judged]
    conclusions = [findings.advice(verdicts, setup.conditions)]
    conclusions += caveats([contest.win for contest in judged if contest.win])
    if ending is None:
        by_net = [contest.verdict for contest in contests(net, fronts)]
        conclusions += findings.ending_matters(verdicts, by_net, setup.conditions)

    notices = []
    for each in simulated:
        notices += model.warnings(setup.facts, {market: each.plan})
    if setup.world.carbon.regime != "none":
        notices.append(Notice("before-carbon", "Costs on a front leave out the carbon regime."))
    return FrontData(
        conditions=setup.conditions,
        suppliers=tuple(market.offers),
        tables={
            "fronts": _fronts_table(setup, fronts),
            "simulated": _simulated_table(setup, simulated),
            "verdicts": _verdicts_table(market, judged),
        },
        findings=(
            *conclusions,
            predicted_verdict(fronts, setup.periods),
            findings.proof(fronts),
        ),
        warnings=setup.warnings(notices),
        settings=setup.settings(points=points),
    )


def _described(market: Market, plan: SplitPlan) -> dict[str, object]:
    """The columns that say what a plan is, in the units that are ordered."""
    orders = market.orders(plan)
    return {
        "schedule": plan.schedule,
        "suppliers": " + ".join(orders),
        "reorder_point": market.reorder_point(plan),
        **{quantity_column(name): orders.get(name, 0.0) for name in market.offers},
    }


def _predicted(setup: Setup, plan: SplitPlan) -> dict[str, float]:
    return {"cost": setup.periods * plan.cost, "emissions": setup.periods * plan.emissions}


def _fronts_table(setup: Setup, fronts: Fronts) -> pd.DataFrame:
    return pd.DataFrame(
        {**_described(setup.market, plan), **_predicted(setup, plan), "status": each.status}
        for each in fronts.values()
        for plan in each.plans
    )


def _simulated_table(setup: Setup, simulated: Sequence[SimulatedPlan]) -> pd.DataFrame:
    rows = []
    for each in simulated:
        row = _described(setup.market, each.plan)
        predicted = _predicted(setup, each.plan)
        for metric, estimate in zip(OBJECTIVES, each.estimates, strict=True):
            row[f"predicted_{metric}"] = predicted[metric]
            row[metric] = estimate.value
            row[f"{metric}_low"] = estimate.low
            row[f"{metric}_high"] = estimate.high
        row["units_short"] = each.units_short
        row["fill_rate"] = each.conduct.fill_rate
        rows.append(row)
    return pd.DataFrame(rows)


def _verdicts_table(market: Market, judged: Sequence[Contest]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "target": verdict.target,
            "emissions": verdict.emissions,
            "metric": verdict.metric,
            "difference": verdict.difference,
            "ci_low": verdict.difference - verdict.half_width,
            "ci_high": verdict.difference + verdict.half_width,
            "winner": verdict.winner,
            "predicted_winner": verdict.predicted_winner,
            "formula": verdict.agreement,
            **_described(market, advised),
        }
        for verdict, advised, _ in judged
    )
