"""The numbers of one allocation: each uncertain limit reduced to the constant that is safe."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.supply import Counts, Supply, Tariff, by_offer
from greensource.optimize.model import ScheduleOptions
from greensource.optimize.models.goal_allocation.ambiguity import Ambiguous
from greensource.optimize.models.goal_allocation.options import CEILINGS, Chance, GoalOptions
from greensource.optimize.ranking.supplier_scores import Scores
from greensource.optimize.solver.expressions import Expression
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts, Terms
from greensource.scenarios.schema.common import Time


@dataclass(frozen=True)
class Problem:
    """One period's allocation. Arrays have the axes of `Supply`, with a single period.

    Attributes:
        supply: Rates at their means, with the capacities and minima that are safe.
        risk: For cost and for emissions, the bound on each rate's expected excess over its mean.
        scores: The suppliers' scores.
        per_unit: For the social and value goals, a unit's score by item and supplier.
        high_demand: By item, the demand that is safe to cover.
        low_demand: By item, the demand that is safe to measure waste against.
        defect_rate: In its worst period.
        risk_in_cost: Whether the risk of cost counts against the cost goal.
    """

    supply: Supply
    risk: dict[str, Tariff]
    scores: Scores
    per_unit: dict[str, Array]
    high_demand: Array
    low_demand: Array
    defect_rate: Array
    risk_in_cost: bool

    @classmethod
    def of(cls, facts: Facts, options: GoalOptions) -> Problem:
        """Read the facts.

        Raises:
            InputError: A goal needs a score that some supplier lacks.
        """
        horizon = facts.time.horizon
        suppliers = options.candidates(facts)

        def safe_demand(kind: Chance, upward: bool) -> Array:
            demands = [item.demand for item in facts.items.values()]
            violation = options.allowed(kind)
            return np.array([_safe(each, options, horizon, violation, upward) for each in demands])

        defect_rate = by_offer(
            facts, suppliers, lambda offer: offer.defect_rate.means(horizon).max(keepdims=True)
        )
        supply = _safe_supply(facts, options)
        if options.use_defect_rates:
            supply = replace(supply, usable=1 - defect_rate)
        scores = Scores.of(facts, suppliers, options.scores)
        return cls(
            supply=supply,
            risk={side: _risk(facts, options, side) for side in CEILINGS},
            scores=scores,
            per_unit=_scores_per_unit(scores, options),
            high_demand=safe_demand("demand", upward=True),
            low_demand=safe_demand("defects", upward=False),
            defect_rate=defect_rate,
            risk_in_cost=options.as_published,
        )

    def risks(self, counts: Counts) -> dict[str, Expression]:
        """The bounds on the expected excess of cost and emissions over their means: (21), (22)."""
        return {side: _charge(tariff, counts) for side, tariff in self.risk.items()}

    def expected(self, counts: Counts) -> dict[str, Expression]:
        """The expected cost, emissions, social score and value of the orders: (1) to (4)."""
        figures = {side: _charge(self.supply.tariff(side), counts) for side in CEILINGS}
        orders = counts.orders.squeeze(axis=2)
        return figures | {goal: (score * orders).sum() for goal, score in self.per_unit.items()}

    def judged(self, counts: Counts) -> dict[str, Expression]:
        """What is held against each goal."""
        figures = self.expected(counts)
        if self.risk_in_cost:
            figures["cost"] = figures["cost"] + _charge(self.risk["cost"], counts)
        return figures


def overshoot(goal: str, figure: Expression, target: float) -> Expression:
    """How far a figure is on the wrong side of its target. Negative on the right side."""
    return figure - target if goal in CEILINGS else target - figure


def _charge(tariff: Tariff, counts: Counts) -> Expression:
    [total] = tariff.total(counts)
    return total


def _safe(
    quantity: Quantity, options: GoalOptions, horizon: int, violation: float, upward: bool
) -> float:
    """A value that the quantity passes, upward or downward, at most as often as `violation`."""
    values = quantity.means(horizon)
    if quantity.random and not options.nominal:
        values = Ambiguous.of(quantity, horizon).extreme(violation, upward)
    # The order is the same in every period, so the hardest period decides.
    return float(values.max() if upward else values.min())


def _safe_supply(facts: Facts, options: GoalOptions) -> Supply:
    """An average period, with each capacity as low and each minimum as high as is likely."""
    horizon = facts.time.horizon
    suppliers = options.candidates(facts)

    def average(quantity: Quantity) -> Array:
        return np.array([quantity.average(horizon)])

    def capacity(offer: Terms) -> Array:
        if offer.capacity is None:
            return np.array([np.inf])
        violation = options.allowed("capacity", len(suppliers))
        return np.array([_safe(offer.capacity, options, horizon, violation, upward=False)])

    def min_order(offer: Terms) -> Array:
        violation = options.allowed("min_order", len(suppliers))
        return np.array([_safe(offer.min_order, options, horizon, violation, upward=True)])

    one_period = facts.model_copy(update={"time": Time(horizon=1)})
    return replace(
        Supply.of(one_period, suppliers, ScheduleOptions(), average),
        capacity=by_offer(facts, suppliers, capacity),
        min_order=by_offer(facts, suppliers, min_order),
    )


def _risk(facts: Facts, options: GoalOptions, side: str) -> Tariff:
    """A tariff in which each rate is the bound of Theorem 1 on that rate's semi-deviation."""
    # The paper's tables count whole purchase shifts as the cost risk, and nothing else.
    whole_shifts = options.as_published and side == "cost"

    def bound(quantity: Quantity) -> Array:
        if options.nominal or not quantity.random:
            return np.zeros(1)
        law = Ambiguous.of(quantity, facts.time.horizon)
        by_period = law.shifts.sum(axis=1) if whole_shifts else law.risk
        return np.array([by_period.mean()])

    tariff = Tariff.of(facts, options.candidates(facts), side, bound)
    if not whole_shifts:
        return tariff
    nothing = Tariff(**{activity: 0 * rate for activity, rate in vars(tariff).items()})
    return replace(nothing, purchase=tariff.purchase, at_break=tariff.at_break)


def _scores_per_unit(scores: Scores, options: GoalOptions) -> dict[str, Array]:
    """The social and value scores: required where they are asked for, else given if they exist."""
    asked_for = set(options.goals.stated())
    if options.score_weights is not None:
        asked_for.add("value")
    weights = {"social": {"social": 1.0}, "value": options.score_weights or scores.weights}
    return {
        goal: scores.weighted(own, f"The {goal} goal")
        for goal, own in weights.items()
        if goal in asked_for or scores.cover(own)
    }
