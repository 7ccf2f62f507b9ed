"""How each item is kept, as arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts, Item


class Shelves(NamedTuple):
    """By item.

    Attributes:
        opening: The stock at the start, or the backlog if negative.
        loses: Whether unmet demand is lost.
        discards: Whether leftovers are thrown away as each period ends.
        life: The periods of demand that a unit can serve, or 0 if that has no limit of its own.
        store: The most that may be on hand.
    """

    opening: Array
    loses: Flags
    discards: Flags
    life: Ints
    store: Array

    @classmethod
    def of(cls, items: Sequence[Item]) -> Shelves:
        """The shelves of these items."""
        stores = [np.inf if item.max_stock is None else item.max_stock for item in items]
        return cls(
            opening=np.array([item.initial_stock for item in items], dtype=float),
            loses=np.array([item.unmet == "lost" for item in items], dtype=bool),
            discards=np.array([item.leftover == "discard" for item in items], dtype=bool),
            life=np.array([item.life for item in items], dtype=np.int64),
            store=np.array(stores, dtype=float),
        )


def sales_ahead(facts: Facts, offers: Offers) -> dict[int, Array]:
    """For each item that does not keep, by its position: the demand that follows the horizon.

    It runs for as long as what was ordered in the last period can be sold. An item that is
    discarded every period is bought for a high demand, so all of that counts.
    """
    horizon = facts.time.horizon
    terms = offers.terms(facts)
    sales = {}
    for index, name in enumerate(offers.items):
        item = facts.items[name]
        if not item.life and item.leftover == "keep":
            continue
        lead_times = [terms[offer].lead_time.average(horizon) for offer in offers.of_item(index)]
        last = horizon + max(item.life - 1, 0) + math.ceil(max(lead_times, default=0))
        sales[index] = item.demand.means(last, horizon)
        if item.leftover == "discard":
            sales[index] += item.demand.half_widths(last)[horizon:]
    return sales
