"""What the hindsight buyer may order: any number of shipments a period, each at its own price."""

from __future__ import annotations

import numpy as np
import pyomo.core as pyo

from greensource.arrays import Array
from greensource.optimize.blocks.deliveries import ROUNDING
from greensource.optimize.blocks.packs import rounded_down, rounded_up
from greensource.optimize.blocks.purchasing import whole_trucks
from greensource.optimize.blocks.supply import Counts, Supply
from greensource.optimize.solver.arrays import bound_above, constrain, variables, variables_where
from greensource.optimize.solver.expressions import Block, Expressions


def buy(model: Block, supply: Supply, needed: Array, holds: list[int]) -> Counts:
    """Orders, with any number of shipments and replenishments in a period to carry them."""
    _, suppliers, periods = supply.capacity.shape
    orders = variables_where(model, "order", supply.on_offer, pyo.NonNegativeReals)
    sent = variables(model, "sent", (suppliers, periods), pyo.NonNegativeIntegers)
    placed = variables(model, "placed", (periods,), pyo.NonNegativeIntegers)
    useful = needed[:, None, None] / np.where(supply.usable > 0, supply.usable, np.inf)
    starts = np.where(np.isfinite(supply.break_from), supply.break_from, 0)
    useful = rounded_up(np.maximum(useful, starts.max(axis=0, initial=0)), supply.lot)
    largest = np.minimum(supply.capacity, useful)
    constrain(model, "capacity", orders[supply.on_offer], (largest * sent)[supply.on_offer])
    if not len(supply.break_from):
        # HiGHS spends most of a short solve on integers that have no bound.
        most = _most_shipments(useful, largest)
        bound_above(sent, most)
        bound_above(placed, np.full(periods, most.max() * (max(holds) + 1)))
    for supplier, hold in enumerate(holds):
        released = _releases(model, supplier, placed, hold)
        constrain(model, f"paid_for_{supplier}", sent[supplier], released)
    at_break = _at_breaks(model, supply, orders, sent, largest)
    return Counts(orders, sent, whole_trucks(model, supply, orders), placed, at_break)


def _most_shipments(useful: Array, largest: Array) -> Array:
    """(supplier, period): enough to carry all that is of use, where size changes no price."""
    return np.asarray(np.ceil(useful / np.where(largest > 0, largest, np.inf)).max(axis=0))


def _at_breaks(
    model: Block, supply: Supply, orders: Expressions, sent: Expressions, largest: Array
) -> Expressions:
    """By break, item, supplier and period, the units of the shipments that pay its price.

    A price goes by what is ordered, so a shipment that the capacity cuts short may have any break.
    """
    exists = np.isfinite(supply.break_from) & (largest > 0)
    if not exists.any():
        return np.zeros(exists.shape)
    units = variables_where(model, "at_break", exists, pyo.NonNegativeReals)
    shipments = variables_where(model, "sent_at_break", exists, pyo.NonNegativeIntegers)
    starts = np.minimum(supply.break_from, largest)
    ends = np.concatenate([starts[1:], largest[None]])
    constrain(model, "from_the_break", (starts * shipments)[exists], units[exists])
    constrain(model, "below_the_next", units[exists], (ends * shipments)[exists])
    has_breaks = exists.any(axis=0)
    usual = (orders - units.sum(axis=0))[has_breaks]
    other_shipments = (sent - shipments.sum(axis=0))[has_breaks]
    constrain(model, "breaks_within_order", 0, usual)
    constrain(model, "below_the_first", usual, starts[0][has_breaks] * other_shipments)
    return units


def lots_shipped(supply: Supply) -> Array:
    """Each offer's lot, or 0 where a capacity can cut an order of whole packs to part of one."""
    fits = np.isclose(rounded_down(supply.capacity, supply.lot), supply.capacity, rtol=ROUNDING)
    return np.where(fits.all(axis=2, keepdims=True), supply.lot, 0.0)


def _releases(model: Block, supplier: int, placed: Expressions, hold: int) -> Expressions:
    """A replenishment pays for one shipment from the supplier, at once or up to `hold` later."""
    if not hold:
        return placed
    periods = len(placed)
    held = variables(model, f"held_{supplier}", (hold + 1, periods), pyo.NonNegativeReals)
    constrain(model, f"one_each_{supplier}", held.sum(axis=0), placed)

    def released_in(period: int) -> Expressions:
        return sum(held[wait, period - wait] for wait in range(min(hold, period) + 1))

    return [released_in(period) for period in range(periods)]
