"""What an allocation is expected to come to: in the simulator's metrics, and against its goals."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.ending import net_figures
from greensource.optimize.blocks.predicted_totals import ageing_stocks, delivered_totals, on_basis
from greensource.optimize.blocks.supply import Counts, Supply, at_means
from greensource.optimize.model import ScheduleOptions
from greensource.optimize.models.goal_allocation.inputs import Problem, overshoot
from greensource.optimize.models.goal_allocation.options import CEILINGS, GoalOptions
from greensource.policies.metrics import Metric, Unit
from greensource.policies.plan import Measure, Series, Terms
from greensource.scenarios.schema.buyer import Facts

# A goal that is missed by less than this share of its figure is met.
_MET = 1e-8
_UNITS = {"cost": Unit.MONEY, "emissions": Unit.EMISSIONS}
_AS_SIMULATED = ScheduleOptions(use_lead_times=True, use_defect_rates=True)


class OwnMetric(NamedTuple):
    """One of the model's own figures.

    Attributes:
        measure: How the simulator measures it.
        per_period: What the model predicts for one period.
        kind: What that prediction is, where it is not nominal.
    """

    measure: Measure
    per_period: float
    kind: str | None = None


def standard_metrics(facts: Facts, suppliers: list[str], orders: Array) -> dict[str, float]:
    """The simulator's metrics for this order in every period, with each fact at its mean."""
    mean = at_means(facts)
    supply = Supply.of(facts, suppliers, _AS_SIMULATED, mean)
    counts = supply.counts(np.repeat(orders, facts.time.horizon, axis=2))
    demand = np.array([mean(item.demand) for item in facts.items.values()])
    stocks = ageing_stocks(facts, demand)
    deliveries = supply.deliveries(counts.orders)
    totals = delivered_totals(stocks, deliveries)
    totals = totals.with_buying(supply.cost.parts(counts), supply.emissions.total(counts))
    metrics = totals.settled(CarbonTerms.of(facts).cost(totals.emissions))
    gains = [
        stock.least_gain(stock.outlook(brought))
        for stock, brought in zip(stocks, deliveries, strict=True)
    ]
    position_change = supply.bought(counts.orders).sum(axis=1) + gains
    return on_basis(facts, metrics | net_figures(facts, metrics, position_change))


def deviations(figures: Mapping[str, float], options: GoalOptions) -> dict[str, float]:
    """By how much these figures miss each goal: 0 where they meet it."""
    missed = {}
    for goal, target in options.ranked_goals.items():
        gap = overshoot(goal, figures[goal], target)
        missed[goal] = float(gap) if gap > _MET * abs(figures[goal]) else 0.0
    return missed


def own_metrics(problem: Problem, options: GoalOptions, counts: Counts) -> dict[str, OwnMetric]:
    """What each goal comes to, by how much it is missed, and the two risks, by metric's name."""
    terms: dict[str, Terms] = {side: {Series(f"buying_{side}"): 1.0} for side in CEILINGS}
    terms |= {goal: problem.scores.earned(score) for goal, score in problem.per_unit.items()}
    expected = problem.expected(counts)
    metrics = {}

    for goal, figure in expected.items():
        attained = _declare(goal, "attained", higher_is_better=goal not in CEILINGS)
        measure = Measure(terms[goal], declaration=attained)
        metrics[attained.name] = OwnMetric(measure, figure, "expectation")

    for goal, gap in deviations(expected, options).items():
        sign = 1 if goal in CEILINGS else -1
        missed = _declare(goal, "excess" if goal in CEILINGS else "shortfall")
        signed = {series: sign * weight for series, weight in terms[goal].items()}
        measure = Measure(signed, above=sign * options.ranked_goals[goal], declaration=missed)
        metrics[missed.name] = OwnMetric(measure, gap)

    for side, risk in problem.risks(counts).items():
        semi_deviation = _declare(side, "semi_deviation")
        swing = {Series(f"buying_{side}_swing"): 1.0}
        measure = Measure(swing, above=0.0, declaration=semi_deviation)
        metrics[semi_deviation.name] = OwnMetric(
            measure, risk, None if options.nominal else "bound"
        )
    return metrics


def _declare(goal: str, aspect: str, higher_is_better: bool = False) -> Metric:
    name = f"{goal}_{aspect}"
    return Metric(name, name.replace("_", " "), _UNITS.get(goal, Unit.SCORE), higher_is_better)
