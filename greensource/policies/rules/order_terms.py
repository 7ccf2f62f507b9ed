"""The terms that an order must keep to, and the rounding that makes it keep to them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Time

# A solver's answer may be off by this much of a unit or a pack, which is no reason to order more.
_DUST = 1e-6
# Three packs of 0.1 come to 0.3 only but for the last digits.
_LAST_DIGITS = 1e-13


class OrderTerms(NamedTuple):
    """What the planner was told an order may be. A random limit is at the top of its range.

    So an order reaches whatever minimum is drawn, and asks for all that a supplier may have.

    Attributes:
        min_order: By offer and period, from the warm-up on. One column holds for every period.
        capacity: Likewise; infinite where there is no limit.
        lot: By offer, what an order must be a multiple of, or 0 where any amount will do.
        warm_up: The periods before period 0.
    """

    min_order: Array
    capacity: Array
    lot: Array
    warm_up: int

    @classmethod
    def of(cls, facts: Facts, offers: Offers) -> OrderTerms:
        """The terms of these offers."""
        terms = list(offers.terms(facts))
        return cls(
            min_order=_tops([each.min_order for each in terms], facts.time),
            capacity=_tops([each.capacity for each in terms], facts.time),
            lot=offers.lots(facts),
            warm_up=facts.time.warm_up,
        )

    @classmethod
    def if_rounding(cls, rounds: bool | None, facts: Facts, offers: Offers) -> OrderTerms:
        """The terms for a rule that `rounds`. Any other never reads them, and gets none."""
        if rounds:
            return cls.of(facts, offers)
        return cls(np.zeros((0, 1)), np.zeros((0, 1)), np.zeros(0), 0)

    def held_back(self, delays: Array) -> OrderTerms:
        """The terms for orders that are released so many periods, by offer, after their decision.

        Where the release may fall in either of two periods, the stricter limit holds.
        """
        shifts = (np.floor(delays), np.ceil(delays))
        return self._replace(
            min_order=np.maximum(*(_later(self.min_order, shift) for shift in shifts)),
            capacity=np.minimum(*(_later(self.capacity, shift) for shift in shifts)),
        )


def _later(limits: Array, periods: Array) -> Array:
    """Each offer's limits so many periods on. The last period's hold ever after."""
    columns = np.minimum(np.arange(limits.shape[1]) + periods[:, None], limits.shape[1] - 1)
    return np.take_along_axis(limits, columns.astype(np.int64), axis=1)


def _top(limit: Quantity | None, time: Time) -> Array:
    if limit is None:
        return np.array([np.inf])
    if limit.steady is not None:
        return np.array([limit.steady])
    top = limit.means(time.horizon, -time.warm_up)
    if limit.random:
        top = top + limit.half_widths(time.horizon).max()
    return top[:1] if top.min() == top.max() else top


def _tops(limits: Sequence[Quantity | None], time: Time) -> Array:
    if not limits:
        return np.zeros((0, 1))
    return np.stack(np.broadcast_arrays(*(_top(limit, time) for limit in limits)))


def rounded_to_terms(units: float, terms: OrderTerms, offer: int, period: int) -> float:
    """An order raised to its minimum and to whole packs, and cut to what its capacity allows.

    It is nothing if no size keeps all the terms. A decision function may call this in either
    engine, so it must stay within what Numba compiles.

    >>> terms = OrderTerms(np.array([[20.0]]), np.array([[50.0]]), lot=np.array([6.0]), warm_up=0)
    >>> [float(rounded_to_terms(units, terms, offer=0, period=3)) for units in (0, 5, 31, 80)]
    [0.0, 24.0, 36.0, 48.0]
    """
    column = period + terms.warm_up
    least: float = terms.min_order[offer, min(column, terms.min_order.shape[1] - 1)]
    most: float = terms.capacity[offer, min(column, terms.capacity.shape[1] - 1)]
    lot: float = terms.lot[offer]
    if not lot:
        if units <= _DUST or least > most:
            return 0.0
        return min(max(units, least), most)
    packs: float = np.ceil(units / lot - _DUST)
    fewest_packs: float = np.ceil(least / lot * (1 - _LAST_DIGITS))
    most_packs: float = np.floor(most / lot * (1 + _LAST_DIGITS))
    if packs <= 0 or fewest_packs > most_packs:
        return 0.0
    return min(lot * min(max(packs, fewest_packs), most_packs), most)
