"""Orders in whole packs, and the price break that each reaches, as variables and constraints."""

from __future__ import annotations

import numpy as np
import pyomo.core as pyo

from greensource.arrays import Array, Flags
from greensource.optimize.blocks.packs import nearest_packs, rounded_down, rounded_up
from greensource.optimize.blocks.supply import Supply
from greensource.optimize.solver.arrays import constrain, equate, values_of, variables_where
from greensource.optimize.solver.expressions import Block, Expressions, Row

# The name of the integer variables on their block.
PACK_COUNTS = "packs_so_far"
# An order that is to stay below a break, and may have any size, stays below by this share.
_JUST_BELOW = 1e-6


def whole_packs(block: Block, orders: Expressions, lot: Array) -> list[Row]:
    """Each order is a multiple of its `lot`, which is the same in every period.

    The integers count the packs so far. Stock follows from those directly, so a branch on one
    settles a period's stock, where a branch on one order only moves the fraction to the next.
    """
    if not lot.any():
        return []
    packed = np.broadcast_to(lot > 0, orders.shape)
    so_far = variables_where(block, PACK_COUNTS, packed, pyo.NonNegativeIntegers)
    packs = np.diff(so_far, axis=-1, prepend=0)
    return equate(block, "whole_packs", orders[packed], (lot * packs)[packed])


class OrderSizes:
    """The packs and all-units price breaks of some orders.

    Args:
        block: Where the variables and constraints go.
        supply: The suppliers.
        orders: By item, supplier and period.
        chosen: For each order, a switch that is on if it is placed.
        largest: A bound on each order.

    Attributes:
        at_break: By break, item, supplier and period, the units that are bought at its price.
        pack_rows: The constraints that orders are whole packs.
    """

    def __init__(
        self, block: Block, supply: Supply, orders: Expressions, chosen: Expressions, largest: Array
    ) -> None:
        self._lot = lot = supply.lot
        self.pack_rows = whole_packs(block, orders, lot)
        self.at_break = self._reached = np.zeros((len(supply.break_from), *largest.shape))
        if not len(supply.break_from):
            return
        # The first range is that of the usual price.
        starts = rounded_up(supply.break_from, lot)
        ends = np.where(lot > 0, starts - lot, starts * (1 - _JUST_BELOW))
        self._least = np.concatenate([np.zeros((1, *lot.shape)), starts])
        ends = np.concatenate([ends, np.full((1, *lot.shape), np.inf)])
        self._most = np.minimum(ends, rounded_down(largest, lot))
        # Within a solver's tolerance, an order could keep its minimum and stay below such a break.
        is_passed = (lot == 0) & (supply.min_order >= starts)
        self._most[:-1][np.broadcast_to(is_passed, self._most[:-1].shape)] = 0
        within_reach: Flags = starts <= self._most[1:]
        if within_reach.any():
            self._add_breaks(block, orders, chosen, within_reach)

    def _add_breaks(
        self, block: Block, orders: Expressions, chosen: Expressions, within_reach: Flags
    ) -> None:
        """All of an order lies in the range of one price."""
        units = variables_where(block, "at_break", within_reach, pyo.NonNegativeReals)
        reached = variables_where(block, "break_reached", within_reach, pyo.Binary)
        least = np.where(within_reach, self._least[1:], 0) * reached
        most = self._most[1:] * reached
        constrain(block, "from_the_break", least[within_reach], units[within_reach])
        constrain(block, "below_the_next", units[within_reach], most[within_reach])
        has_breaks = within_reach.any(axis=0)
        usual = (orders - units.sum(axis=0))[has_breaks]
        at_usual_price = (chosen - reached.sum(axis=0))[has_breaks]
        constrain(block, "one_price", 0, at_usual_price)
        constrain(block, "breaks_within_order", 0, usual)
        constrain(block, "below_the_first", usual, self._most[0][has_breaks] * at_usual_price)
        self.at_break = units
        self._reached = reached

    def cleaned(self, orders: Array) -> Array:
        """The solved orders as exact packs, each within the range of the price that it pays."""
        if len(self._reached):
            reached = values_of(self._reached) > 0
            paid = np.concatenate([~reached.any(axis=0, keepdims=True), reached])
            least = np.where(paid, self._least, 0).sum(axis=0)
            orders = np.clip(orders, least, np.where(paid, self._most, 0).sum(axis=0))
        return nearest_packs(orders, self._lot) if self.pack_rows else orders
