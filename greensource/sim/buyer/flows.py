"""What an engine returns: goods moved in each period, with no prices attached."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.sim.sums import over_periods


class Owners(NamedTuple):
    """How many have flows of each kind. Where any item is perishable, all count as such."""

    suppliers: int
    items: int
    perishables: int
    offers: int
    price_breaks: int

    def by_flows(self) -> list[tuple[tuple[str, ...], int]]:
        """The names of each kind of flows, with the number of their owners."""
        return [
            (("replenishments",), 1),
            (BY_SUPPLIER, self.suppliers),
            (BY_ITEM, self.items),
            (OF_EXPIRY, self.perishables),
            (BY_OFFER, self.offers),
            (("discounted",), self.price_breaks),
        ]


class Flows(NamedTuple):
    """Every array has replications on its first axis and, but for the last, periods on its last.

    As totals, they have a column for the warm-up if there is one, and one for the horizon.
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
    def empty(cls, owners: Owners, rows: int, periods: int) -> Flows:
        """All zero, for an engine to fill in."""
        shapes: dict[str, tuple[int, ...]] = {
            name: (rows, count, periods) for names, count in owners.by_flows() for name in names
        }
        shapes["replenishments"] = (rows, periods)
        shapes["open_orders"] = (rows, owners.items)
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

    def not_summed(self, parts: Sequence[slice]) -> dict[str, Array]:
        """The two flows whose totals over these stretches of columns are no sums."""
        peaks = [self.peak_stock[..., each].max(axis=-1) for each in parts]
        return {
            "closing": np.stack([self.closing[..., each][..., -1] for each in parts], axis=-1),
            "peak_stock": np.stack(peaks, axis=-1),
        }

    def totalled(self, first_measured: int) -> Flows:
        """These flows as totals, which are the compiled loop's own to the last bit."""
        parts = stretches(first_measured)
        sums = {
            name: np.stack([over_periods(flow[..., each]) for each in parts], axis=-1)
            for name, flow in self._asdict().items()
            if flow is not self.open_orders
        }
        return self._replace(**sums | self.not_summed(parts))


def stretches(first_measured: int) -> list[slice]:
    """The columns of the warm-up, if there is one, and those of the horizon."""
    horizon = slice(first_measured, None)
    return [slice(first_measured), horizon] if first_measured else [horizon]


class Played(NamedTuple):
    """What a block of replications came to.

    Attributes:
        totals: Every flow.
        periods: By period, at least the flows that were asked for.
    """

    totals: Flows
    periods: Flows

    @classmethod
    def of(cls, flows: Flows, first_measured: int) -> Played:
        """From every flow, whose columns are measured from this one on."""
        return cls(flows.totalled(first_measured), flows)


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
EVERY_FLOW = frozenset(Flows._fields)
