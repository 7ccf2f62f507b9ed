"""The loop's steps for an order: it is placed, released, shipped and delivered."""

from __future__ import annotations

import numpy as np

from greensource.arrays import SLACK, Array
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.kernel.fields import Queue, Shelf, Times, Workspace
from greensource.sim.buyer.kernel.queue import (
    delivery_key,
    is_delivery,
    pop,
    push,
    release_key,
    tick_of,
)
from greensource.sim.buyer.kernel.stock import add_stock, advance, begin_cycle, date, offers_of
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
    shelf: Shelf, supply: Supply, discounted: Array, offer: int, units: float, sent: float
) -> None:
    """Record what is sent at the last price break that an order of so many units reaches."""
    for price_break in range(supply.first_break[offer + 1] - 1, supply.first_break[offer] - 1, -1):
        if units >= supply.break_from[price_break] * (1 - ROUNDING):
            discounted[shelf.row, price_break, shelf.span] += sent
            return


@step
def _check_terms(
    shelf: Shelf, supply: Supply, flows: Flows, offer: int, units: float, copies: float, when: int
) -> None:
    """Count an order that the terms do not allow at this step. It is shipped all the same."""
    cell = (index(shelf.row), index(offer), index(shelf.span))
    if units < _drawn(supply.min_order, shelf.row, offer, when) * (1 - SLACK):
        flows.small_orders[cell] += copies
    if units > _drawn(supply.stated_capacity, shelf.row, offer, when):
        flows.large_orders[cell] += copies
    lot = supply.lot[index(offer)]
    if lot and abs(units - lot * np.rint(units / lot)) > ROUNDING * units:
        flows.odd_orders[cell] += copies


@step
def _ship(
    shelf: Shelf,
    queue: Queue,
    supply: Supply,
    recovered: Array,
    times: Times,
    flows: Flows,
    offer: int,
    units: float,
    copies: float,
    placed: int,
    now: int,
) -> float:
    """Load what the supplier can, and queue the delivery. Returns the units sent on each copy."""
    time_step = now // TICKS_PER_STEP
    cell = (index(shelf.row), index(offer), index(shelf.span))
    sent = units
    spoilt = 0.0
    if supply.has_terms:
        sent = min(units, _drawn(supply.capacity, shelf.row, offer, time_step))
        spoilt = sent * _drawn(supply.defect_rate, shelf.row, offer, time_step)
        if spoilt:
            flows.defective[cell] += spoilt * copies
        _check_terms(shelf, supply, flows, offer, units, copies, time_step)
        if len(supply.break_from):
            _discount(shelf, supply, flows.discounted, offer, units, sent * copies)
    flows.ordered[cell] += units * copies
    flows.shipped[cell] += sent * copies
    lead_time = _drawn(supply.lead_time, shelf.row, offer, time_step)
    due = now + int(np.rint(min(lead_time * times.period, times.end)))
    usable = sent - spoilt
    if shelf.recovers_with_purchases:
        usable += sent * recovered[index(shelf.row), index(shelf.item), index(shelf.span)]
    push(shelf, queue, delivery_key(due), offer, placed, units, copies, usable * copies)
    return sent


@step
def _dispatch(
    flows: Flows, truck_size: Array, row: int, supplier: int, span: int, load: float, copies: float
) -> None:
    """Count the shipments and the trucks that a load takes."""
    if load > 0:
        cell = (index(row), index(supplier), index(span))
        flows.shipments[cell] += copies
        size = truck_size[index(supplier)]
        if size < np.inf:
            flows.trucks[cell] += np.ceil(load / size * (1 - SLACK)) * copies


@step
def release_and_deliver(
    shelf: Shelf,
    queue: Queue,
    supply: Supply,
    recovered: Array,
    times: Times,
    flows: Flows,
    before: int,
) -> None:
    """Handle every release and delivery that is due before this tick."""
    while shelf.next_key < release_key(before):
        order = queue[index(pop(shelf, queue))]
        now = tick_of(order.key)
        if is_delivery(order.key):
            advance(shelf, now, times.per_tick)
            if shelf.perishes:
                date(shelf, flows.arrived, times.period, order.usable)
            shelf.cleared += add_stock(shelf, order.usable)
            if order.usable > 0:
                begin_cycle(shelf, order.placed)
            shelf.on_order -= order.units * order.copies
        else:
            offer = order.offer
            copies = order.copies
            sent = _ship(
                shelf,
                queue,
                supply,
                recovered,
                times,
                flows,
                offer,
                order.units,
                copies,
                order.placed,
                now,
            )
            supplier = supply.supplier[index(offer)]
            _dispatch(flows, supply.truck_size, shelf.row, supplier, shelf.span, sent, copies)


@step
def _taken(orders: Array, offer: int) -> float:
    """What a decision ordered at this offer, which is wiped for the next."""
    units: float = orders[index(offer)]
    orders[index(offer)] = 0.0
    return units


@step
def order_at_review(
    shelf: Shelf,
    queue: Queue,
    supply: Supply,
    recovered: Array,
    times: Times,
    flows: Flows,
    workspace: Workspace,
    orders: Array,
    batches: float,
) -> None:
    """Ship a review's orders at once. Several items' loads are dispatched together, later."""
    now = shelf.since
    alone = workspace.loads.shape[1] == 0
    placed = False
    for offer in offers_of(shelf):
        units = _taken(orders, offer) * batches
        if units > 0:
            placed = True
            shelf.on_order += units
            sent = _ship(shelf, queue, supply, recovered, times, flows, offer, units, 1.0, now, now)
            supplier = supply.supplier[index(offer)]
            if alone:
                _dispatch(flows, supply.truck_size, shelf.row, supplier, shelf.span, sent, 1.0)
            else:
                workspace.loads[shelf.row, shelf.reviews, supplier] += sent
    if placed and alone:
        flows.replenishments[index(shelf.row), index(shelf.span)] += 1
    elif placed:
        workspace.replenished[shelf.row, shelf.reviews] = True


@step
def order_after_demand(
    shelf: Shelf,
    queue: Queue,
    supply: Supply,
    times: Times,
    flows: Flows,
    orders: Array,
    batches: float,
) -> None:
    """Queue each part of the batches for its release. Every batch is a replenishment."""
    now = shelf.since
    placed = False
    for offer in offers_of(shelf):
        units = _taken(orders, offer)
        if units > 0:
            placed = True
            shelf.on_order += units * batches
            key = release_key(now + times.delay[index(offer)])
            push(shelf, queue, key, offer, now, units, batches, units * batches)
    if placed:
        flows.replenishments[index(shelf.row), index(shelf.span)] += batches


@step
def dispatch_shared_loads(
    row: int,
    first: int,
    stop: int,
    supply: Supply,
    times: Times,
    flows: Flows,
    workspace: Workspace,
) -> None:
    """Items that were ordered at one review travel together. This covers a range of spans."""
    if workspace.loads.shape[1] == 0 or not workspace.dispatches:
        return
    start = times.spans[first - 1] if first else 0
    review = -(-start // times.review)
    for span in range(first, stop):
        while review * times.review < times.spans[span]:
            for supplier in range(workspace.loads.shape[2]):
                load = workspace.loads[row, review, supplier]
                _dispatch(flows, supply.truck_size, row, supplier, span, load, 1.0)
            if workspace.replenished[row, review]:
                flows.replenishments[row, span] += 1
            review += 1


@step
def count_open_orders(shelf: Shelf, queue: Queue, flows: Flows) -> None:
    """As the run ends, record the usable units that are still to come."""
    for position in range(shelf.head, shelf.tail):
        flows.open_orders[shelf.row, shelf.item] += queue[position].usable
