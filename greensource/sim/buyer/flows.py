"""What an engine returns: goods moved in each period, with no prices attached."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.offers import Offers


class Flows(NamedTuple):
    """Every array has replications on its first axis and, but for the last, periods on its last.

    Where only totals are needed, the last axis has two columns: the warm-up and the horizon.
    """

    # By item.
    demand: Array
    held: Array  # units on hand, times the periods for which they were
    waiting: Array  # the same for backlog
    unmet: Array  # demand that found no stock
    cleared: Array  # backlog that deliveries served
    peak_stock: Array  # the most on hand after a demand
    closing: Array  # on hand less backlog as the period ends, before any is discarded
    cycles: Array  # replenishment cycles that met their first demand
    short_cycles: Array  # cycles that met their first shortage
    # By item if any has a shelf life, and otherwise empty.
    arrived: Array  # usable units, in the first period whose start they were there for
    expired: Array
    # By offer, in the period of dispatch.
    ordered: Array
    shipped: Array
    defective: Array
    small_orders: Array  # orders below the supplier's minimum
    large_orders: Array  # orders above its stated capacity
    odd_orders: Array  # orders that are no whole number of packs or units
    # By price break: the units shipped at its price.
    discounted: Array
    # By supplier.
    shipments: Array
    trucks: Array
    # For the buyer.
    replenishments: Array
    # By item: usable units on their way or awaiting release at the end.
    open_orders: Array

    @classmethod
    def empty(
        cls, offers: Offers, rows: int, periods: int, breaks: int, perishable: bool, suppliers: int
    ) -> Flows:
        """All zero, for an engine to fill in."""
        items = len(offers.items)
        shapes: dict[str, tuple[int, ...]] = {
            **dict.fromkeys(BY_ITEM, (rows, items, periods)),
            **dict.fromkeys(OF_EXPIRY, (rows, items if perishable else 0, periods)),
            "discounted": (rows, breaks, periods),
            **dict.fromkeys(BY_OFFER, (rows, len(offers), periods)),
            **dict.fromkeys(BY_SUPPLIER, (rows, suppliers, periods)),
            "replenishments": (rows, periods),
            "open_orders": (rows, items),
        }
        # One allocation is reused from pass to pass, where many would be paged in afresh.
        ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
        parts = np.split(np.zeros(ends[-1]), ends[:-1])
        named = zip(shapes, parts, strict=True)
        return cls(**{name: part.reshape(shapes[name]) for name, part in named})

    def row(self, row: int) -> Flows:
        """A view of one replication, without the first axis."""
        return Flows._make(array[row] for array in self)

    def rows(self, rows: slice) -> Flows:
        """A view of some replications."""
        return Flows._make(array[rows] for array in self)

    def during(self, columns: slice) -> Flows:
        """A view of some periods."""
        cut = Flows._make(array[..., columns] for array in self)
        return cut._replace(open_orders=self.open_orders)


BY_ITEM = (
    "demand",
    "held",
    "waiting",
    "unmet",
    "cleared",
    "peak_stock",
    "closing",
    "cycles",
    "short_cycles",
)
BY_OFFER = ("ordered", "shipped", "defective", "small_orders", "large_orders", "odd_orders")
OF_EXPIRY = ("arrived", "expired")
BY_SUPPLIER = ("shipments", "trucks")
