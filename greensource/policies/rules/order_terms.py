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


class OrderTerms(NamedTuple):
    """What the planner was told an order may be. A random limit is at the top of its range.

    So an order reaches whatever minimum is drawn, and asks for all that a supplier may have.

    Attributes:
        min_order: By offer and period, from the warm-up on. One column holds for every period.
        capacity: Likewise; infinite where there is no limit.
        warm_up: The periods before period 0.
    """

    min_order: Array
    capacity: Array
    warm_up: int

    @classmethod
    def of(cls, facts: Facts, offers: Offers) -> OrderTerms:
        """The terms of these offers."""
        terms = list(offers.terms(facts))
        return cls(
            min_order=_tops([each.min_order for each in terms], facts.time),
            capacity=_tops([each.capacity for each in terms], facts.time),
            warm_up=facts.time.warm_up,
        )

    @classmethod
    def unlimited(cls) -> OrderTerms:
        """For a rule that does not round, and so never reads its terms."""
        return cls(np.zeros((0, 1)), np.zeros((0, 1)), 0)


def _top(limit: Quantity | None, time: Time) -> Array:
    if limit is None:
        return np.array([np.inf])
    top = limit.means(time.horizon, -time.warm_up)
    if limit.random:
        top = top + limit.half_widths(time.horizon).max()
    return top[:1] if top.min() == top.max() else top


def _tops(limits: Sequence[Quantity | None], time: Time) -> Array:
    if not limits:
        return np.zeros((0, 1))
    return np.stack(np.broadcast_arrays(*(_top(limit, time) for limit in limits)))


def rounded_to_terms(units: float, terms: OrderTerms, offer: int, period: int) -> float:
    """An order raised to its minimum and cut to its capacity; nothing, if no size keeps both.

    A decision function may call this in either engine, so it must stay within what Numba compiles.

    >>> terms = OrderTerms(min_order=np.array([[20.0]]), capacity=np.array([[50.0]]), warm_up=0)
    >>> [float(rounded_to_terms(units, terms, offer=0, period=3)) for units in (0, 5, 30, 80)]
    [0.0, 20.0, 30.0, 50.0]
    """
    column = period + terms.warm_up
    least: float = terms.min_order[offer, min(column, terms.min_order.shape[1] - 1)]
    most: float = terms.capacity[offer, min(column, terms.capacity.shape[1] - 1)]
    if units <= 0 or least > most:
        return 0.0
    return min(max(units, least), most)
