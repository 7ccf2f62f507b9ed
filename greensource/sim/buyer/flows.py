"""What an engine returns: goods moved in each period, with no prices attached."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.schema.buyer import Facts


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
    # By item and supplier, in the period of dispatch.
    ordered: Array
    shipped: Array
    defective: Array
    small_orders: Array  # orders below the supplier's minimum
    # By supplier.
    shipments: Array
    trucks: Array
    # For the buyer.
    replenishments: Array
    # By item: usable units on their way or awaiting release at the end.
    open_orders: Array

    @classmethod
    def empty(cls, facts: Facts, rows: int, periods: int) -> Flows:
        items, suppliers = len(facts.items), len(facts.suppliers)
        shapes: list[tuple[int, ...]] = [(items, periods)] * 7
        shapes += [(items, suppliers, periods)] * 4
        shapes += [(suppliers, periods)] * 2 + [(periods,), (items,)]
        # One allocation is reused from pass to pass, where many would be paged in afresh.
        ends = np.cumsum([rows * math.prod(shape) for shape in shapes])
        parts = zip(np.split(np.zeros(ends[-1]), ends[:-1]), shapes, strict=True)
        return cls._make(part.reshape(rows, *shape) for part, shape in parts)

    def row(self, row: int) -> Flows:
        """A view of one replication, without the first axis."""
        return Flows._make(array[row] for array in self)

    def since(self, period: int) -> Flows:
        return Flows._make([*(array[..., period:] for array in self[:-1]), self.open_orders])
