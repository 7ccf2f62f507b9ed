"""Which of an item's units are too old. The oldest is sold first, so stock is what came last."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.deliveries import Deliveries
from greensource.optimize.solver.expressions import Expression, Expressions
from greensource.optimize.supplier_terms import is_listed
from greensource.scenarios.schema.buyer import Facts, Item


@dataclass(frozen=True)
class ShelfLife:
    """How long an item keeps.

    Attributes:
        periods: Those whose demand a unit can serve.
        longest_wait: The whole periods that its slowest supplier takes, on average.
    """

    periods: int
    longest_wait: int

    @classmethod
    def of(cls, facts: Facts, name: str) -> ShelfLife | None:
        """That of one item, or None if it keeps for ever."""
        life = facts.items[name].life
        if not life:
            return None
        horizon = facts.time.horizon
        offers = [
            facts.terms(seller, name)
            for seller, supplier in facts.suppliers.items()
            if is_listed(supplier, name)
        ]
        waits = [
            offer.lead_time.average(horizon)
            for offer in offers
            if offer.capacity is None or offer.capacity.average(horizon)
        ]
        return cls(life, math.ceil(max(waits, default=0)))


class Ages:
    """One item's units by age, as numbers or as expressions.

    Attributes:
        fresh: By period, the units whose life begins with it: opening stock, goods and returns.
    """

    def __init__(self, life: ShelfLife, item: Item, demand: Array, deliveries: Deliveries) -> None:
        self._life = life
        self._item = item
        self._deliveries = deliveries
        self.fresh = deliveries.by_next_demand + np.maximum(-demand, 0)
        self.fresh[0] += max(item.initial_stock, 0.0)

    def _since(self, first: int, period: int) -> Expression:
        """The units that have come by the end of `period`, and were fresh in `first` or later."""
        return self.fresh[max(first, 0) : period + 1].sum() + self._deliveries.after_demand[period]

    def young(self, period: int) -> Expression:
        """The most stock that can outlive this period."""
        return self._since(period + 2 - self._life.periods, period)

    def beyond_use(self, closing: Expression) -> Expressions:
        """Amounts of which the greatest, if positive, will expire unsold after the last period.

        Each is the stock that must be sold by some later period, less the mean demand until then.
        The last is that of everything, with what is on order.

        Args:
            closing: The stock less the backlog, once the last period's expiry is past.
        """
        life = self._life.periods
        horizon = len(self.fresh)
        end = horizon + life + self._life.longest_wait
        sold = np.cumsum(self._item.demand.means(end, horizon)).tolist()
        amounts = [
            closing - self._since(batch + 1, horizon - 1) - sold[batch + life - 1 - horizon]
            for batch in range(max(horizon + 1 - life, 0), horizon)
        ]
        return np.array([*amounts, closing + self._deliveries.later - sold[-1]])
