"""The trade-off between cost and emissions, predicted and simulated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.models.order_splitting import findings as advice
from greensource.analysis.models.order_splitting.comparison import NAMES, NEITHER, Setup
from greensource.analysis.models.order_splitting.figures import fronts_figure
from greensource.analysis.models.order_splitting.simulated_fronts import (
    METRICS,
    Contest,
    Point,
    simulate_fronts,
)
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.errors import InputError, Notice
from greensource.formatting import number, plus_minus
from greensource.optimize.models.order_splitting.front import Front, SplitPlan
from greensource.optimize.models.order_splitting.inputs import Market
from greensource.optimize.models.order_splitting.instance import DeliverySchedule
from greensource.scenarios.scenario import BASE

POINTS, MOST_POINTS = 14, 200


def front(
    scenario: Source,
    *,
    settings: Mapping[str, Any] | None = None,
    policy: str | None = None,
    world: str = BASE,
    points: int | None = None,
    algorithm: str | None = None,
    replications: int | None = None,
    seed: int | None = None,
    compute: Compute | None = None,
) -> Study:
    """The Pareto front of cost and emissions, with `points` plans along it simulated.

    For a buyer, these are the fronts of sequential splitting and sequential delivery, and the
    first finding says which to choose. `policy` names the one whose options to use.

    >>> front("splitting", points=2, replications=2).findings[1]
    'By the formulas, sequential delivery dominates.'
    """
    loaded = load_scenario(scenario, settings)
    if points is not None and (not isinstance(points, int) or not 2 <= points <= MOST_POINTS):
        raise InputError(f"points must be a whole number from 2 to {MOST_POINTS}, not {points}.")
    setup = Setup.of(loaded, policy, world, algorithm, replications, seed)
    return _schedule_fronts(setup, points or POINTS, compute)


def _schedule_fronts(setup: Setup, count: int, compute: Compute | None) -> Study:
    model, market = setup.model, setup.market
    predicted = {
        schedule: market.front(schedule, model.algorithm, model.seed) for schedule in NAMES
    }
    with Backend(compute) as backend:
        points, contests = simulate_fronts(setup, predicted, count, backend)
    notices = [n for point in points for n in model.warnings(setup.facts, {market: point.plan})]
    if setup.world.carbon.regime != "none":
        notices.append(Notice("before-carbon", "Costs on a front leave out the carbon regime."))
    figure = fronts_figure(predicted, points, setup.periods, setup.basis)
    tables = {
        "fronts": _fronts_table(setup, market, predicted),
        "simulated": _simulated_table(setup, market, points),
        "verdicts": _verdicts_table(market, contests),
    }
    sections = [
        Section(
            "The fronts",
            "Each line is one set of suppliers. Lower and further left is better.",
            {"Cost against emissions under each schedule": figure},
            {"Supplier sets on the predicted fronts": _sets_shown(tables["fronts"])},
            {"Simulated plans": _simulated_shown(tables["simulated"])},
        ),
        Section(
            "Which schedule for which target",
            "Plans are chosen on one set of futures and judged on another. At an emission target "
            "the schedules are compared in cost, or in emissions if only one can reach it. "
            "Winners are corrected for the number of comparisons.",
            tables={"Simulated: splitting minus delivery": _verdicts_shown(market, contests)},
        ),
    ]
    return Study(
        f"{setup.scenario.name}: sequential splitting or sequential delivery?",
        [
            advice.conclusion(contests, setup),
            advice.predicted_verdict(predicted, setup.periods),
            advice.proof(predicted),
        ],
        tables,
        {"fronts": figure},
        sections,
        setup.warnings(notices),
        setup.subtitle,
        setup.settings({"points": count}),
    )


def _described(market: Market, plan: SplitPlan) -> dict[str, Any]:
    orders = market.orders(plan)
    return {
        "schedule": plan.schedule,
        "suppliers": " + ".join(orders),
        "reorder_point": market.reorder_point(plan),
        **{f"quantity_{name}": orders.get(name, 0.0) for name in market.offers},
    }


def _fronts_table(
    setup: Setup, market: Market, fronts: Mapping[DeliverySchedule, Front]
) -> pd.DataFrame:
    return pd.DataFrame(
        _described(market, plan)
        | {metric: setup.periods * getattr(plan, metric) for metric in METRICS}
        | {"status": front.status}
        for front in fronts.values()
        for plan in front.plans
    )


def _simulated_table(setup: Setup, market: Market, points: Sequence[Point]) -> pd.DataFrame:
    rows = []
    for point in points:
        row = _described(market, point.plan)
        for metric, estimate in zip(METRICS, point.estimates, strict=True):
            row[f"predicted_{metric}"] = setup.periods * getattr(point.plan, metric)
            row[metric] = estimate.value
            row |= {f"{metric}_low": estimate.low, f"{metric}_high": estimate.high}
        rows.append(row | {"units_short": point.units_short})
    return pd.DataFrame(rows)


def _advised(contest: Contest) -> SplitPlan:
    """The winner's plan; without a winner, that of the schedule which is ahead."""
    ahead = "splitting" if contest.difference.value < 0 else "delivery"
    return contest.plans[ahead if contest.winner == NEITHER else contest.winner]


def _verdicts_table(market: Market, contests: Sequence[Contest]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "target": contest.target,
            "emissions": contest.emissions,
            "metric": contest.metric,
            "difference": contest.difference.value,
            "ci_low": contest.difference.low,
            "ci_high": contest.difference.high,
            "winner": contest.winner,
            "predicted_winner": contest.formula,
            "formula": contest.agreement,
            **_described(market, _advised(contest)),
        }
        for contest in contests
    )


def _sets_shown(fronts: pd.DataFrame) -> pd.DataFrame:
    def span(values: pd.Series) -> str:
        return " to ".join(dict.fromkeys(number(values.iloc[end], 6) for end in (0, -1)))

    sets = fronts.groupby(["schedule", "suppliers"], sort=False)[["reorder_point", *METRICS]]
    return sets.agg(span).reset_index().rename(columns={"reorder_point": "reorder point"})


def _simulated_shown(simulated: pd.DataFrame) -> pd.DataFrame:
    shown = simulated[["schedule", "suppliers", "reorder_point"]].copy()
    for metric in METRICS:
        shown[f"predicted_{metric}"] = simulated[f"predicted_{metric}"]
        ends = (simulated[f"{metric}{end}"] for end in ("", "_low", "_high"))
        shown[metric] = list(map(plus_minus, *ends))
    shown["units_short"] = simulated.units_short
    return shown.rename(columns=lambda name: name.replace("_", " "))


def _verdicts_shown(market: Market, contests: Sequence[Contest]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "target": c.target if c.emissions is None else f"emissions {number(c.emissions, 5)}",
            "metric": c.metric,
            "difference": advice.margin(c, signed=True),
            "winner": c.winner,
            "by formula": c.formula,
            "reorder point": market.reorder_point(_advised(c)),
            "order": ", ".join(f"{s} {number(q)}" for s, q in market.orders(_advised(c)).items()),
        }
        for c in contests
    )
