"""The buying side of a multi-period formulation: orders, and what they set in motion."""

from __future__ import annotations

import threading
from collections.abc import Mapping

import numpy as np
import pyomo.core as pyo

from greensource.arrays import Array
from greensource.optimize.blocks.order_sizes import OrderSizes
from greensource.optimize.blocks.packs import rounded_up
from greensource.optimize.blocks.supply import Counts, Supply, Tariff
from greensource.optimize.solver.arrays import (
    constrain,
    share_that_fits,
    values_of,
    variables,
    variables_where,
)
from greensource.optimize.solver.bare_model import BareModel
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


def _by_supplier(supply: Supply, shares: Mapping[str, float]) -> Array:
    return np.array([[shares.get(name, 0.0)] for name in supply.suppliers])


def largest_orders(supply: Supply, needed: Array, shares: Mapping[str, float] | None) -> Array:
    """No order exceeds its capacity, nor what is needed but to reach a minimum or a price."""
    least_usable = np.where(supply.usable > 0, supply.usable, 1).min(axis=1)
    useful = (needed / least_usable)[:, None]
    threshold = np.maximum(supply.min_order, supply.last_break)
    if shares is None:
        largest = rounded_up(np.maximum(useful, threshold), supply.lot)
        return np.asarray(np.minimum(supply.capacity, largest))
    parts = _by_supplier(supply, shares)
    totals_for_thresholds = (threshold + supply.lot) / np.where(parts > 0, parts, np.inf)
    least_total = totals_for_thresholds.max(axis=1, keepdims=True)
    if np.ptp(supply.lead_time, axis=1).any():
        # Parts of an order that come too late must be made up for by the others.
        useful = useful * (1 / parts[parts > 0].min())
    # Each part may be rounded down by half a pack, which a larger total must make up for.
    total = np.maximum(useful + supply.lot.sum(axis=1, keepdims=True), least_total)
    return np.asarray(np.minimum(supply.capacity, rounded_up(parts * total, supply.lot)))


class Purchases:
    """Orders on a block, with their replenishments, shipments, trucks and limits.

    Args:
        block: Where the variables and constraints go.
        supply: The suppliers.
        needed: (item, period): the most that an order placed then could be of use for.
        shares: Each supplier's fixed share of every order, or None to choose freely. A part that
            comes in packs is the nearest number of them to its share.

    Attributes:
        orders: By item, supplier and period.
        largest: A bound on each order, from its capacity and from what is needed.
        counts: The orders, with all else that a tariff charges for.
        sizes: Their packs and price breaks.
        capacity_rows: The constraint that bounds each order that is on offer.
        minimum_rows: The constraint that each of those reaches its minimum; none without minima.
    """

    def __init__(
        self, block: Block, supply: Supply, needed: Array, shares: Mapping[str, float] | None = None
    ) -> None:
        self.supply = supply
        self._block = block
        self._shares = None if shares is None else _by_supplier(supply, shares)
        self._exact_shares = None if supply.lot.any() else self._shares
        self.minimum_rows: list[Row] = []
        self._totals: dict[int, tuple[Tariff, Expressions]] = {}

        self.orders = self._orders()
        self.largest = largest_orders(supply, needed, shares)
        placed = variables(block, "placed", (self.orders.shape[-1],), pyo.Binary)
        shipments = self._shipments(placed)
        self._chosen = self._minimum_orders(shipments)
        self.capacity_rows = self._capacities()
        trucks = whole_trucks(block, supply, self.orders)
        self.sizes = OrderSizes(block, supply, self.orders, self._chosen, self.largest)
        self.counts = Counts(self.orders, shipments, trucks, placed, self.sizes.at_break)

    def _orders(self) -> Expressions:
        """A variable for each order or, with fixed shares, for each item's total in a period."""
        block = self._block
        supply = self.supply
        if self._shares is None:
            return variables_where(block, "order", supply.on_offer, pyo.NonNegativeReals)
        shape = (len(supply.items), 1, supply.periods)
        parts = self._shares * variables(block, "order", shape, pyo.NonNegativeReals)
        if self._exact_shares is not None:
            return parts
        # Few totals divide into whole packs exactly, and with some shares none does.
        orders = variables_where(block, "in_packs", supply.on_offer, pyo.NonNegativeReals)
        constrain(block, "share_rounded_up", orders, parts + supply.lot / 2)
        constrain(block, "share_rounded_down", parts - supply.lot / 2, orders)
        return orders

    def _shipments(self, placed: Expressions) -> Expressions:
        """A supplier ships only in a period with a replenishment.

        Shipments need switches of their own only where they are chosen freely and charged for.
        """
        supply = self.supply
        shape = (len(supply.suppliers), supply.periods)
        whenever_placed = np.broadcast_to(placed, shape)
        if self._exact_shares is not None:
            return np.where(self._exact_shares > 0, whenever_placed, 0)
        if not (supply.cost.delivery.any() or supply.emissions.delivery.any()):
            return whenever_placed
        sent = variables(self._block, "sent", shape, pyo.Binary)
        constrain(self._block, "sent_when_placed", sent, placed)
        return sent

    def _minimum_orders(self, shipments: Expressions) -> Expressions:
        """An order is nothing, or at least its minimum. Returns the switch of each order."""
        block = self._block
        supply = self.supply
        if not supply.min_order.any():
            return np.broadcast_to(shipments, self.orders.shape)
        on_offer = supply.on_offer
        chosen = variables_where(block, "chosen", on_offer, pyo.Binary)
        sent = np.broadcast_to(shipments, chosen.shape)
        constrain(block, "chosen_when_sent", chosen[on_offer], sent[on_offer])
        least = (rounded_up(supply.min_order, supply.lot) * chosen)[on_offer]
        self.minimum_rows = constrain(block, "minimum_order", least, self.orders[on_offer])
        return chosen

    def _capacities(self) -> list[Row]:
        """An order is at most its bound if its switch is on, and else nothing."""
        exists = self.supply.on_offer
        if self._exact_shares is not None:
            exists = np.broadcast_to(self._exact_shares > 0, self.orders.shape)
        allowed = self.largest * self._chosen
        return constrain(self._block, "capacity", self.orders[exists], allowed[exists])

    def total(self, tariff: Tariff) -> Expressions:
        """By period, what the orders come to. The tariff is kept, so that no other takes its id."""
        if id(tariff) not in self._totals:
            self._totals[id(tariff)] = (tariff, tariff.total(self.counts))
        return self._totals[id(tariff)][1]

    def solution(self) -> Array:
        """The orders, cleared of the solver's noise so that no switch, truck or price tips."""
        supply = self.supply
        orders = np.clip(values_of(self.orders).round(_DECIMALS), 0, self.largest)
        orders = orders * values_of(self._chosen)
        orders = np.where(orders > NO_ORDER, np.maximum(orders, supply.min_order), 0.0)
        charged = supply.charges_trucks
        if charged.any():
            room = supply.truck_size[charged, None] * values_of(self.counts.trucks[charged])
            orders[:, charged] *= share_that_fits(orders.sum(axis=0)[charged], room)
        return self.sizes.cleaned(orders)


class KeptPurchases(threading.local):
    """The buying side of the plans that all runs make in one period, from one supply and shares.

    A run's state reaches it only through the bounds on the orders, so it is stated again only
    when those change. Each thread has its own, since a solution is loaded into its variables.
    """

    _model: BareModel
    _purchases: Purchases | None = None

    def started(
        self, supply: Supply, needed: Array, shares: Mapping[str, float] | None
    ) -> tuple[BareModel, Purchases]:
        """A new model that has only the purchases so far, and those."""
        largest = largest_orders(supply, needed, shares)
        if self._purchases is None or not np.array_equal(largest, self._purchases.largest):
            self._model = BareModel()
            self._purchases = Purchases(self._model, supply, needed, shares)
        return self._model.copy(), self._purchases
