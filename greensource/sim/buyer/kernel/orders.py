"""The loop's steps for an order: it is placed, released, shipped and delivered."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import SLACK, Array
from greensource.sim.buyer import sheet as lines
from greensource.sim.buyer.kernel.fields import OpenOrder, Queue, Run, Shelf, Times
from greensource.sim.buyer.kernel.queue import (
    delivery_key,
    is_delivery,
    pop,
    push,
    release_key,
    tick_of,
)
from greensource.sim.buyer.kernel.stock import add_stock, advance, begin_cycle, date, offers_of
from greensource.sim.buyer.sheet import Sheet
from greensource.sim.buyer.supply import ROUNDING, OpeningOrders, Supply
from greensource.sim.clock import TICKS_PER_STEP
from greensource.sim.compiling import index, step


@step
def _drawn(draws: Array, row: int, offer: int, time_step: int) -> float:
    """An offer's draw. An axis of length 1 holds for every row or step."""
    row = min(row, draws.shape[0] - 1)
    time_step = min(time_step, draws.shape[2] - 1)
    value: float = draws[index(row), index(offer), index(time_step)]
    return value


@step
def await_opening_orders(shelf: Shelf, queue: Queue, opening: OpeningOrders) -> None:
    """They count as placed one after another, in the last ticks before the run."""
    row = min(shelf.row, len(opening.due) - 1)
    stop = opening.first[shelf.item + 1]
    for order in range(opening.first[shelf.item], stop):
        units = opening.units[order]
        shelf.on_order += units
        key = delivery_key(opening.due[row, order])
        push(shelf, queue, key, opening.offer[order], order - stop, units, 1.0, units)


@step
def _discount(
    shelf: Shelf, supply: Supply, sheet: Sheet, offer: int, units: float, sent: float
) -> None:
    """Record what is sent at the last price break that an order of so many units reaches."""
    for price_break in range(supply.first_break[offer + 1] - 1, supply.first_break[offer] - 1, -1):
        if units >= supply.break_from[price_break] * (1 - ROUNDING):
            sheet.cells[shelf.column + sheet.breaks_at + price_break] += sent
            return


@step
def _load(
    shelf: Shelf, supply: Supply, sheet: Sheet, offer: int, units: float, copies: float, now: int
) -> tuple[float, float]:
    """The units that the terms let a supplier send of an order, and how many of them are spoilt.

    An order that the terms do not allow is counted, and shipped all the same.
    """
    terms = supply.first_terms[index(offer)]
    capacity = terms.capacity
    stated_capacity = terms.stated_capacity
    defect_rate = terms.defect_rate
    min_order = terms.min_order
    if shelf.terms_vary:
        time_step = now // TICKS_PER_STEP
        capacity = _drawn(supply.capacity, shelf.row, offer, time_step)
        stated_capacity = _drawn(supply.stated_capacity, shelf.row, offer, time_step)
        defect_rate = _drawn(supply.defect_rate, shelf.row, offer, time_step)
        min_order = _drawn(supply.min_order, shelf.row, offer, time_step)
    sent = min(units, capacity)
    spoilt = sent * defect_rate
    cells = sheet.cells
    cell = shelf.column + sheet.offers_at + offer * lines.OFFER_LINES
    if spoilt > 0:
        cells[index(cell + lines.DEFECTIVE)] += spoilt * copies
    if units < min_order * (1 - SLACK):
        cells[index(cell + lines.SMALL_ORDERS)] += copies
    if units > stated_capacity:
        cells[index(cell + lines.LARGE_ORDERS)] += copies
    lot = terms.lot
    if lot > 0 and abs(units - lot * np.rint(units / lot)) > ROUNDING * units:
        cells[index(cell + lines.ODD_ORDERS)] += copies
    if len(supply.break_from):
        _discount(shelf, supply, sheet, offer, units, sent * copies)
    return sent, spoilt


class _Shipment(NamedTuple):
    """The units `sent` on each copy of an order, those `usable` in all, and when they are due."""

    sent: float
    usable: float
    due: int


@step
def _ship(shelf: Shelf, run: Run, offer: int, units: float, copies: float, now: int) -> _Shipment:
    """Load what the supplier can, and send it on its way."""
    supply = run.supply
    sheet = run.sheet
    sent = units
    spoilt = 0.0
    if supply.has_terms:
        sent, spoilt = _load(shelf, supply, sheet, offer, units, copies, now)
    cell = shelf.column + sheet.offers_at + offer * lines.OFFER_LINES
    sheet.cells[index(cell + lines.ORDERED)] += units * copies
    sheet.cells[index(cell + lines.SHIPPED)] += sent * copies
    travel = supply.first_terms[index(offer)].travel
    if supply.lead_times_vary:
        lead_time = _drawn(supply.lead_time, shelf.row, offer, now // TICKS_PER_STEP)
        travel = int(np.rint(min(lead_time * run.times.period, run.times.end)))
    usable = sent - spoilt
    if shelf.recovers_with_purchases:
        usable += sent * run.recovery.shares[index(shelf.row), index(shelf.item), index(shelf.span)]
    return _Shipment(sent, usable * copies, now + travel)


@step
def _dispatch(
    cells: Array, column: int, supplier: int, truck_size: float, load: float, copies: float
) -> None:
    """Count the shipments and the trucks that a load takes."""
    if load > 0:
        cell = column + lines.SUPPLIERS_AT + supplier * lines.SUPPLIER_LINES
        cells[index(cell + lines.SHIPMENTS)] += copies
        if truck_size < np.inf:
            cells[index(cell + lines.TRUCKS)] += np.ceil(load / truck_size * (1 - SLACK)) * copies


@step
def _receive(shelf: Shelf, usable: float, placed: int, sheet: Sheet, times: Times) -> None:
    if shelf.perishes:
        date(shelf, sheet, times, usable)
    shelf.cleared += add_stock(shelf, usable)
    if usable > 0:
        begin_cycle(shelf, placed)


@step
def _deliver(shelf: Shelf, order: OpenOrder, sheet: Sheet, times: Times) -> None:
    advance(shelf, tick_of(order.key), times.per_tick)
    _receive(shelf, order.usable, order.placed, sheet, times)
    shelf.on_order -= order.units * order.copies


@step
def deliver(shelf: Shelf, queue: Queue, sheet: Sheet, times: Times, before: int) -> None:
    """Handle every delivery that is due before this tick, where no order awaits its release."""
    while shelf.next_key < release_key(before):
        _deliver(shelf, queue[index(pop(shelf, queue))], sheet, times)


@step
def release_and_deliver(shelf: Shelf, queue: Queue, run: Run, before: int) -> None:
    """Handle every release and delivery that is due before this tick."""
    while shelf.next_key < release_key(before):
        order = queue[index(pop(shelf, queue))]
        if is_delivery(order.key):
            _deliver(shelf, order, run.sheet, run.times)
        else:
            offer = order.offer
            copies = order.copies
            sent, usable, due = _ship(shelf, run, offer, order.units, copies, tick_of(order.key))
            push(shelf, queue, delivery_key(due), offer, order.placed, order.units, copies, usable)
            terms = run.supply.first_terms[index(offer)]
            cells = run.shared.cells
            _dispatch(cells, shelf.shared_column, terms.supplier, terms.truck_size, sent, copies)


@step
def _taken(orders: Array, offer: int) -> float:
    """What a decision ordered at this offer, which is wiped for the next."""
    units: float = orders[index(offer)]
    orders[index(offer)] = 0.0
    return units


@step
def order_at_review(shelf: Shelf, queue: Queue, run: Run, orders: Array, batches: float) -> None:
    """Ship a review's orders at once. Several items' loads are dispatched together, later."""
    now = shelf.since
    workspace = run.workspace
    cells = run.shared.cells
    alone = workspace.loads.shape[1] == 0
    placed = False
    any_arrived = False
    for offer in offers_of(shelf):
        units = _taken(orders, offer) * batches
        if units > 0:
            placed = True
            shelf.on_order += units
            sent, usable, due = _ship(shelf, run, offer, units, 1.0, now)
            if due == now and shelf.next_key > delivery_key(now):
                # It would be the first in the queue, so it need not enter it.
                _receive(shelf, usable, now, run.sheet, run.times)
                orders[index(offer)] = units
                any_arrived = True
            else:
                push(shelf, queue, delivery_key(due), offer, now, units, 1.0, usable)
            terms = run.supply.first_terms[index(offer)]
            if alone:
                _dispatch(cells, shelf.shared_column, terms.supplier, terms.truck_size, sent, 1.0)
            else:
                workspace.loads[shelf.row, shelf.reviews, terms.supplier] += sent
    if any_arrived:
        # They leave the open orders only now, so that the sum is rounded as in the SimPy engine.
        for offer in offers_of(shelf):
            shelf.on_order -= _taken(orders, offer)
    if placed and alone:
        cells[index(shelf.shared_column + lines.REPLENISHMENTS)] += 1
    elif placed:
        workspace.replenished[shelf.row, shelf.reviews] = True


@step
def order_after_demand(shelf: Shelf, queue: Queue, run: Run, orders: Array, batches: float) -> None:
    """Queue each part of the batches for its release. Every batch is a replenishment."""
    now = shelf.since
    placed = False
    for offer in offers_of(shelf):
        units = _taken(orders, offer)
        if units > 0:
            placed = True
            shelf.on_order += units * batches
            key = release_key(now + run.times.delay[index(offer)])
            push(shelf, queue, key, offer, now, units, batches, units * batches)
    if placed:
        run.shared.cells[index(shelf.shared_column + lines.REPLENISHMENTS)] += batches


@step
def dispatch_shared_loads(row: int, first: int, stop: int, run: Run) -> None:
    """Items that were ordered at one review travel together. This covers a range of spans."""
    workspace = run.workspace
    if workspace.loads.shape[1] == 0 or not workspace.dispatches:
        return
    times = run.times
    shared = run.shared
    start = times.spans[first - 1] if first else 0
    review = -(-start // times.review)
    for span in range(first, stop):
        column = row * shared.row_stride + span * shared.span_stride
        while review * times.review < times.spans[span]:
            for supplier, truck_size in enumerate(run.supply.truck_size):
                load = workspace.loads[row, review, supplier]
                _dispatch(shared.cells, column, supplier, truck_size, load, 1.0)
            if workspace.replenished[row, review]:
                shared.cells[column + lines.REPLENISHMENTS] += 1
            review += 1


@step
def count_open_orders(shelf: Shelf, queue: Queue, open_orders: Array) -> None:
    """As the run ends, record the usable units that are still to come."""
    for position in range(shelf.head, shelf.tail):
        open_orders[index(shelf.row), index(shelf.item)] += queue[index(position)].usable
