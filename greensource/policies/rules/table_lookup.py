"""Reading a table of orders at any state, on its grid or off it. Numba compiles all of this."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import SLACK, Array, Ints
from greensource.policies.item_state import ItemState
from greensource.policies.rules.order_terms import OrderTerms, rounded_to_terms
from greensource.policies.rules.packed import Codes

# Neighbouring orders within so many steps lie on one slope. Further apart, they lie either side
# of a threshold, and an order between the two would be worse than either.
_SAME_SLOPE = 1.5


class Lookup(NamedTuple):
    """A table as arrays. Its columns are the suppliers in the order in which they are decided.

    Attributes:
        step: The units between two points of the grid.
        lowest: The first point of axis 0, which is stock. Every other axis starts at nothing.
        lookahead: Orders that are due within so many periods count as stock.
        price_edges: The carbon prices half way between those of the grid.
        layer: Which layer serves each period from `first_period`. The list repeats.
        first_period: Negative where the table covers a warm-up.
        warm_up: That of the run.
        offer: By column.
        lead_time: By offer, in whole periods.
        usable: By offer, the share of an order that is not defective.
        points: By column and axis. The first column's are those of the state before any order.
        first_code: By column, where its entries begin in `codes`.
        first_size: By column, where its sizes begin in `sizes`.
        codes: For each column, layer, point and price, the position of the size to order.
        sizes: In units.
        places: For each layer, point and price, whether to order at all. If empty, always.
        opening_units: The orders that are open as the run begins.
        opening_due: The whole periods from then until each can serve demand.
        expects_opening: Whether the layers allow for those, so that no axis need show them.
        terms: What an order must keep to.
    """

    step: float
    lowest: float
    lookahead: int
    price_edges: Array
    layer: Ints
    first_period: int
    warm_up: int
    offer: Ints
    lead_time: Ints
    usable: Array
    points: Ints
    first_code: Ints
    first_size: Ints
    codes: Codes
    sizes: Array
    places: Codes
    opening_units: Array
    opening_due: Ints
    expects_opening: bool
    terms: OrderTerms


def units_on_axis(state: ItemState, table: Lookup, orders: Array, axis: int) -> float:
    """Usable units, with the `orders` decided so far: stock, or what comes `axis` periods later."""
    elapsed = state.period + table.warm_up
    units = state.on_hand - state.backlog if axis == 0 else 0.0
    open_units = state.open_units
    open_offers = state.open_offers
    open_ages = state.open_ages
    for order in range(len(open_units)):
        offer = open_offers[order]
        if open_ages[order] > elapsed:
            if axis == 0:
                units += open_units[order]
        elif max(table.lead_time[offer] - round(open_ages[order]) - table.lookahead, 0) == axis:
            units += open_units[order] * table.usable[offer]
    # The state does not say when an opening order is due. So all were taken as stock above, and
    # those that the planner expects later are moved here.
    last_axis = max(table.points.shape[1] - 2, 0)
    for order in range(len(table.opening_units)):
        wait = table.opening_due[order] - elapsed - table.lookahead
        if wait > 0 and axis == 0:
            units -= table.opening_units[order]
        if wait > 0 and axis == min(wait, last_axis) and not table.expects_opening:
            units += table.opening_units[order]
    for offer in table.offer:
        if table.lead_time[offer] - table.lookahead == axis:
            units += orders[offer] * table.usable[offer]
    return float(units)


def place_on_axis(state: ItemState, table: Lookup, orders: Array, axis: int) -> float:
    """The same in steps from the axis's first point. It may lie beyond either end."""
    first = table.lowest if axis == 0 else 0.0
    return (units_on_axis(state, table, orders, axis) - first) / table.step


def nearest_entry(state: ItemState, table: Lookup, orders: Array, column: int) -> int:
    """The position, among a column's entries, of this period's point nearest to the state."""
    entry = table.layer[(state.period - table.first_period) % len(table.layer)]
    for axis in range(table.points.shape[1]):
        points = table.points[column, axis]
        point = min(max(round(place_on_axis(state, table, orders, axis)), 0), points - 1)
        entry = entry * points + point
    carbon_price = state.carbon_price
    price = 0
    while price < len(table.price_edges) and carbon_price > table.price_edges[price]:
        price += 1
    return int(entry * (len(table.price_edges) + 1) + price)


def size_at(table: Lookup, column: int, entry: int) -> float:
    """The units that one of a column's entries orders."""
    code = table.codes[table.first_code[column] + entry]
    return float(table.sizes[table.first_size[column] + code])


def order_of(state: ItemState, table: Lookup, orders: Array, column: int) -> float:
    """What to order from a column's supplier, after the `orders` from those before it.

    Between points, the order follows the table's slope. Beyond the grid, it makes up for each
    unit that the state has less than the nearest point, and leaves out each unit more.
    """
    offer = table.offer[column]
    entry = nearest_entry(state, table, orders, column)
    listed = size_at(table, column, entry)
    one_step = table.step / table.usable[offer]
    units = listed
    stride = len(table.price_edges) + 1
    for axis in range(table.points.shape[1] - 1, -1, -1):
        points = table.points[column, axis]
        place = place_on_axis(state, table, orders, axis)
        inside = min(max(place, 0.0), points - 1.0)
        if listed > 0:
            units -= (place - inside) * one_step
        aside = inside - round(inside)
        if abs(aside) > SLACK:
            rise = size_at(table, column, entry + (stride if aside > 0 else -stride)) - listed
            if abs(rise) <= _SAME_SLOPE * one_step:
                units += rise * abs(aside)
        stride *= points
    lot = table.terms.lot[offer]
    if lot:
        units = lot * np.rint(units / lot)
    return rounded_to_terms(units, table.terms, offer, state.period)
