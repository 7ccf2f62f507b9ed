"""Planning for a business that goes on: the periods after the horizon, and the position left.

A plan for `ending = "continue"` runs past the horizon until its last orders have arrived, so
that those are orders for real demand. Only the orders within the horizon are placed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.errors import Notice
from greensource.formatting import listing
from greensource.optimize.blocks.deliveries import ROUNDING
from greensource.optimize.model import ScheduleOptions
from greensource.optimize.solver.expressions import Expression, Expressions
from greensource.optimize.supplier_terms import terms_in_force
from greensource.scenarios.closing_values import closing_values
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts

# The periods that follow allow for lead times this many standard deviations above their mean.
_LEAD_TIME_SDS = 2.0
# A supplier who takes longer than this many periods is taken never to deliver.
_LONGEST_LEAD_TIME = 400
# Periods after the horizon count a little less. Of two plans that cost the same in all, the one
# that costs less within the horizon then wins, whenever it is planned.
_FOLLOWING_WEIGHT = 0.999
# A unit left is worth this share less than its value, and a unit owed this share more. Without
# that, buying any amount at the end would be as good as buying what is needed.
_TIE_BREAK = 1e-5
# A value that passes a cost by less than this share is that cost.
_SAME = 1e-9


def continues(facts: Facts) -> bool:
    return facts.time.ending == "continue"


def with_following_periods(
    facts: Facts, suppliers: Sequence[str], options: ScheduleOptions
) -> Facts:
    """The facts, continued for as long as an order of the last period takes to arrive."""
    if not (continues(facts) and options.use_lead_times):
        return facts
    horizon = facts.time.horizon

    def at_most(wait: Quantity) -> float:
        return float(wait.means(horizon)[-1] + _LEAD_TIME_SDS * wait.sds(horizon)[-1])

    waits = []
    for name in suppliers:
        is_held_up = facts.haulage(name).delays == "real"
        delay = at_most(facts.suppliers[name].delay) if is_held_up else 0.0
        waits += [at_most(offer.lead_time) + delay for offer in terms_in_force(facts, name)]
    longest = max((wait for wait in waits if wait <= _LONGEST_LEAD_TIME), default=0.0)
    return facts.extended(math.ceil(longest - ROUNDING))


def period_weights(horizon: int, periods: int) -> Array:
    """How much each of the periods counts in an objective, where only the first are the horizon."""
    return np.where(np.arange(periods) < horizon, 1.0, _FOLLOWING_WEIGHT)


def net_figures(facts: Facts, totals: Mapping[str, float], change: Array) -> dict[str, float]:
    """Net cost and emissions, given the totals and the change in each item's position."""
    costs, emissions = np.array(list(closing_values(facts).values())).T
    return {
        "net_cost": float(totals["cost"] - costs @ change),
        "net_emissions": float(totals["emissions"] - emissions @ change),
    }


def _unit_values(facts: Facts) -> Array:
    """By item, its closing value. Within a run all are stated, so no offer need be priced."""
    stated = [item.closing_value for item in facts.items.values()]
    if None not in stated:
        return np.array(stated)
    return np.array([value.cost for value in closing_values(facts).values()])


class Worth(NamedTuple):
    """By item, what a plan counts for each unit of its closing position, above and below zero."""

    surplus: Array
    deficit: Array

    @classmethod
    def of(cls, values: Array, least_costs: Array) -> Worth:
        """No unit left is worth more than it costs to have there, lest it be bought for that."""
        return cls(np.minimum(values, least_costs) * (1 - _TIE_BREAK), values * (1 + _TIE_BREAK))


@dataclass(frozen=True)
class Ending:
    """What the closing position adds to an objective.

    Attributes:
        worth: Of a unit of each item.
        weights: How much each period counts.
        overvalued: The items whose stated closing value is more than a unit costs.
    """

    worth: Worth
    weights: Array
    overvalued: list[str]

    @classmethod
    def of(cls, facts: Facts, least_costs: Array, periods: int, weight: float) -> Ending:
        """The ending of a plan that covers so many periods.

        Args:
            facts: The planner's, over the horizon itself.
            least_costs: By item, the least that one more unit at the end adds to the objective.
            periods: Those of the horizon, and any that follow it.
            weight: That of a purchase in the objective.
        """
        values = weight * _unit_values(facts)
        overvalued = [
            name
            for (name, item), value, cost in zip(
                facts.items.items(), values, least_costs, strict=True
            )
            if item.closing_value is not None and value > cost * (1 + _SAME)
        ]
        weights = period_weights(facts.time.horizon, periods)
        return cls(Worth.of(values, least_costs), weights, overvalued)

    def charge(self, changes: Expressions, owed: Expressions) -> Expression:
        """The loss of position, given its change by item and period, and the deficits left."""
        surplus, deficit = self.worth
        return self.weights[-1] * ((deficit - surplus) @ owed) - surplus @ changes @ self.weights

    @property
    def doubt(self) -> Notice | None:
        """Why a plan that buys for the closing value would have a lower net cost, if one would."""
        if not self.overvalued:
            return None
        return Notice(
            "closing-value-above-cost",
            f"The closing_value of {listing(self.overvalued)} is more than a unit costs, so any "
            "unit bought at the end lowers the net cost. The plan buys only for demand.",
        )
