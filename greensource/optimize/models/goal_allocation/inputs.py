"""The numbers of one allocation: each uncertain limit reduced to the constant that is safe."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.purchasing import Supply, Tariff
from greensource.optimize.model import ScheduleOptions
from greensource.optimize.models.goal_allocation.ambiguity import Ambiguous
from greensource.optimize.models.goal_allocation.options import CEILINGS, GoalOptions
from greensource.optimize.ranking.supplier_scores import Scores
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Time

# Orders, shipments, trucks and replenishments of one period: numbers or Pyomo variables.
Decisions = tuple[Any, Any, Any, Any]


def charge(tariff: Tariff, decisions: Decisions) -> Any:
    return sum(part[0] for part in tariff.parts(*decisions).values())


@dataclass(frozen=True)
class Problem:
    """Arrays have the axes of `Supply`, with one period. Capacities and minima are safe."""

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
        horizon, suppliers = facts.time.horizon, options.candidates(facts)

        def average(quantity: Quantity) -> Array:
            return np.array([quantity.average(horizon)])

        def safe(quantity: Quantity | None, violation: float, upward: bool) -> float:
            if quantity is None:
                return np.inf
            values = quantity.means(horizon)
            if quantity.random and not options.nominal:
                values = Ambiguous.of(quantity, horizon).extreme(violation, upward)
            # The order is the same in every period, so the hardest period decides.
            return float(values.max() if upward else values.min())

        def terms(key: str) -> list[list[Any]]:
            return [[getattr(facts.terms(s, i), key) for s in suppliers] for i in facts.items]

        def safe_terms(key: str, upward: bool) -> Array:
            violation = options.allowed(key, len(suppliers))
            return np.array([[[safe(q, violation, upward)] for q in row] for row in terms(key)])

        def safe_demand(kind: str, upward: bool) -> Array:
            violation = options.allowed(kind)
            return np.array([safe(i.demand, violation, upward) for i in facts.items.values()])

        defects = np.array(
            [[[q.means(horizon).max()] for q in row] for row in terms("defect_rate")]
        )
        once = facts.model_copy(update={"time": Time(horizon=1)})
        supply = replace(
            Supply.of(once, suppliers, ScheduleOptions(), average),
            usable=1 - defects * options.use_defect_rates,
            capacity=safe_terms("capacity", upward=False),
            min_order=safe_terms("min_order", upward=True),
        )
        scores = Scores.of(facts, suppliers, options.scores)
        return cls(
            supply,
            {side: _risk(facts, options, side) for side in CEILINGS},
            scores,
            _scores_per_unit(scores, options),
            safe_demand("demand", upward=True),
            safe_demand("defects", upward=False),
            defects,
            options.as_published,
        )

    def risks(self, decisions: Decisions) -> dict[str, Any]:
        """(21) and (22)."""
        return {side: charge(tariff, decisions) for side, tariff in self.risk.items()}

    def expected(self, decisions: Decisions) -> dict[str, Any]:
        """The means of (1) to (4)."""
        figures = {side: charge(getattr(self.supply, side), decisions) for side in CEILINGS}
        orders = decisions[0][..., 0]
        return figures | {name: (score * orders).sum() for name, score in self.per_unit.items()}

    def judged(self, decisions: Decisions) -> dict[str, Any]:
        """What is held against each goal."""
        figures = self.expected(decisions)
        if self.risk_in_cost:
            figures["cost"] = figures["cost"] + charge(self.risk["cost"], decisions)
        return figures


def overshoot(goal: str, figure: Any, target: float) -> Any:
    """How far a figure is on the wrong side of its target. Negative on the right side."""
    return figure - target if goal in CEILINGS else target - figure


def _risk(facts: Facts, options: GoalOptions, side: str) -> Tariff:
    horizon = facts.time.horizon
    # The paper's tables count whole purchase shifts as the cost risk, and nothing else.
    whole_shifts = options.as_published and side == "cost"

    def bound(quantity: Quantity) -> Array:
        if options.nominal or not quantity.random:
            return np.zeros(1)
        law = Ambiguous.of(quantity, horizon)
        return np.array([(law.shifts.sum(axis=1) if whole_shifts else law.risk).mean()])

    tariff = Tariff.of(facts, options.candidates(facts), side, bound)
    if whole_shifts:
        return replace(tariff, **{k: 0 * v for k, v in vars(tariff).items() if k != "purchase"})
    return tariff


def _scores_per_unit(scores: Scores, options: GoalOptions) -> dict[str, Array]:
    """The social and value scores: required where they are goals, else reported if they exist."""
    stated = options.score_weights is not None
    weights = {"social": {"social": 1.0}, "value": options.score_weights or scores.weights}
    return {
        goal: scores.weighted(own, f"The {goal} goal")
        for goal, own in weights.items()
        if goal in options.goals.stated() or scores.cover(own) or (stated and goal == "value")
    }
