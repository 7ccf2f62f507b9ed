"""The buying side of a multi-period formulation: orders, and what they set in motion."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyomo.environ as pyo

from greensource.arrays import Array
from greensource.optimize.blocks.supply import Counts, Supply
from greensource.optimize.solver.arrays import constrain, share_that_fits, values_of, variables
from greensource.optimize.solver.expressions import Block, Expressions, Row

# An order below the solver's feasibility tolerance is no order.
NO_ORDER = 1e-7
# The solver's noise lies beyond this many decimals.
_DECIMALS = 8


def whole_trucks(block: Block, supply: Supply, orders: Expressions) -> Expressions:
    """(supplier, period): a whole number of trucks that holds each load, where trucks count."""
    _, suppliers, periods = orders.shape
    trucks = np.zeros((suppliers, periods), dtype=object)
    charged = supply.charges_trucks
    if charged.any():
        shape = (int(charged.sum()), periods)
        trucks[charged] = variables(block, "trucks", shape, pyo.NonNegativeIntegers)
        room = supply.truck_size[charged, None] * trucks[charged]
        constrain(block, "whole_trucks", orders.sum(axis=0)[charged], room)
    return trucks


class Purchases:
    """Orders on a Pyomo block, with their replenishments, shipments, trucks and limits.

    Args:
        block: Where the variables and constraints go.
        supply: The suppliers.
        needed: (item, period): the most that an order placed then could be of use for.
        shares: Each supplier's fixed share of every order, or None to choose freely.

    Attributes:
        orders: By item, supplier and period.
        largest: A bound on each order, from its capacity and from what is needed.
        counts: The orders, with all else that a tariff charges for.
        capacity_rows: The constraint that bounds each order.
        minimum_rows: The constraint that each order reaches its minimum; none without minima.
    """

    def __init__(
        self, block: Block, supply: Supply, needed: Array, shares: Mapping[str, float] | None = None
    ) -> None:
        self.supply = supply
        self._block = block
        self._shares = None
        if shares is not None:
            self._shares = np.array([[shares.get(name, 0.0)] for name in supply.suppliers])
        self.minimum_rows: list[Row] = []

        self.orders = self._orders()
        self.largest = self._largest_orders(needed)
        placed = variables(block, "placed", (self.orders.shape[-1],), pyo.Binary)
        shipments = self._shipments(placed)
        self._chosen = self._minimum_orders(shipments)
        self.capacity_rows = self._capacities()
        trucks = whole_trucks(block, supply, self.orders)
        self.counts = Counts(self.orders, shipments, trucks, placed)

    def _orders(self) -> Expressions:
        """A variable for each order or, with fixed shares, for each item's total in a period."""
        items, _, periods = shape = self.supply.capacity.shape
        if self._shares is None:
            return variables(self._block, "order", shape, pyo.NonNegativeReals)
        totals = variables(self._block, "order", (items, 1, periods), pyo.NonNegativeReals)
        return self._shares * totals

    def _largest_orders(self, needed: Array) -> Array:
        """No order exceeds its capacity, nor what is needed unless a minimum forces it to."""
        supply = self.supply
        shares = self._shares
        least_usable = np.where(supply.usable > 0, supply.usable, 1).min(axis=1)
        useful = (needed / least_usable)[:, None]
        if shares is None:
            return np.asarray(np.minimum(supply.capacity, np.maximum(useful, supply.min_order)))
        totals_for_minima = supply.min_order / np.where(shares > 0, shares, np.inf)
        least_total = totals_for_minima.max(axis=1, keepdims=True)
        if np.ptp(supply.lead_time, axis=0).any():
            # Parts of an order that come too late must be made up for by the others.
            useful = useful * (1 / shares[shares > 0].min())
        return np.asarray(np.minimum(supply.capacity, shares * np.maximum(useful, least_total)))

    def _shipments(self, placed: Expressions) -> Expressions:
        """A supplier ships only in a period with a replenishment.

        Shipments need switches of their own only where they are chosen freely and charged for.
        """
        supply = self.supply
        shape = supply.lead_time.shape
        whenever_placed = np.broadcast_to(placed, shape)
        if self._shares is not None:
            return np.where(self._shares > 0, whenever_placed, 0)
        if not (supply.cost.delivery.any() or supply.emissions.delivery.any()):
            return whenever_placed
        sent = variables(self._block, "sent", shape, pyo.Binary)
        constrain(self._block, "sent_when_placed", sent, placed)
        return sent

    def _minimum_orders(self, shipments: Expressions) -> Expressions:
        """An order is nothing, or at least its minimum. Returns the switch of each order."""
        min_order = self.supply.min_order
        if not min_order.any():
            return shipments
        chosen = variables(self._block, "chosen", min_order.shape, pyo.Binary)
        constrain(self._block, "chosen_when_sent", chosen, shipments)
        self.minimum_rows = constrain(self._block, "minimum_order", min_order * chosen, self.orders)
        return chosen

    def _capacities(self) -> list[Row]:
        """An order is at most its bound if its switch is on, and else nothing."""
        has_share = np.broadcast_to(self._shares is None or self._shares > 0, self.orders.shape)
        allowed = self.largest * self._chosen
        return constrain(self._block, "capacity", self.orders[has_share], allowed[has_share])

    def solution(self) -> Array:
        """The orders, cleared of the solver's noise so that no switch or truck tips."""
        supply = self.supply
        orders = np.clip(values_of(self.orders).round(_DECIMALS), 0, self.largest)
        orders = orders * values_of(self._chosen)
        orders = np.where(orders > NO_ORDER, np.maximum(orders, supply.min_order), 0.0)
        charged = supply.charges_trucks
        if charged.any():
            room = supply.truck_size[charged, None] * values_of(self.counts.trucks[charged])
            orders[:, charged] *= share_that_fits(orders.sum(axis=0)[charged], room)
        return orders
