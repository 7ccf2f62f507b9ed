"""The compiled loop: the engine's steps, put round a rule's decision function.

Items share only their shipments, so each is played on its own, with its stock in registers.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from greensource.arrays import Array
from greensource.sim.buyer.kernel.extraction import empty_sheet
from greensource.sim.buyer.kernel.fields import BEGINNING, Queue, Run, Shelf
from greensource.sim.buyer.kernel.observation import observe
from greensource.sim.buyer.kernel.orders import (
    await_opening_orders,
    count_open_orders,
    dispatch_shared_loads,
    order_after_demand,
    order_at_review,
    release_and_deliver,
)
from greensource.sim.buyer.kernel.queue import make_room
from greensource.sim.buyer.kernel.registers import new_shelf
from greensource.sim.buyer.kernel.stock import (
    advance,
    close_span,
    copy_shelf,
    date,
    meet_customer,
    open_shelf,
    open_span,
    select,
)
from greensource.sim.buyer.outside_rules import Decide
from greensource.sim.compiling import index, step

Parameters: TypeAlias = tuple[object, ...]
# Plays the spans from `first` until before `stop`. False means that a queue was too short.
Loop: TypeAlias = Callable[[Run, Parameters, int, int], bool]


@step
def _begin(shelf: Shelf, queue: Queue, run: Run) -> None:
    """Set an item's opening stock, and the orders that are already on their way."""
    open_shelf(shelf, run.items, run.demands, run.times, run.recovery.lag[shelf.item])
    if shelf.perishes:
        date(shelf, run.sheet, run.times, shelf.on_hand)
    await_opening_orders(shelf, queue, run.opening_orders)


@step
def _play_to_decision(shelf: Shelf, queue: Queue, run: Run) -> bool:
    """Play on until the rule must decide. Returns False if the span ends first."""
    times = run.times
    span_end = shelf.span_end
    while True:
        # At one instant, the review comes first, then releases, deliveries, returns and demand.
        before = min(shelf.next_review, shelf.next_demand + 1, span_end)
        release_and_deliver(shelf, queue, run, before)
        now = min(shelf.next_review, shelf.next_demand)
        if now >= span_end:
            advance(shelf, span_end, times.per_tick)
            return False
        if now == shelf.next_review:
            advance(shelf, now, times.per_tick)
            return True
        met = meet_customer(shelf, run.demands, times, run.recovery, run.sheet)
        if met and times.after_demand:
            return True


@step
def _act(shelf: Shelf, queue: Queue, run: Run, orders: Array, batches: float) -> bool:
    """Place what was decided, and make ready for the next. False if the queue is too short."""
    times = run.times
    if batches > 0:
        if not make_room(shelf, queue, shelf.stop_offer - shelf.first_offer):
            return False
        if times.after_demand:
            order_after_demand(shelf, queue, run, orders, batches)
        else:
            order_at_review(shelf, queue, run, orders, batches)
    if not times.after_demand:
        shelf.reviews += 1
        shelf.next_review += times.review
    return True


def loop_for(decide: Decide) -> Loop:
    """The loop that calls this decision function, ready to be compiled."""

    def play(run: Run, parameters: Parameters, first: int, stop: int) -> bool:
        times = run.times
        workspace = run.workspace
        rows, items = run.open_orders.shape
        shelf = new_shelf()
        for row in range(rows):
            for item in range(items):
                own = (row, item) if workspace.pauses else (0, 0)
                queue = workspace.queues[own]
                orders = workspace.orders[own[0]]
                select(shelf, row, item, run.items, run.supply.first_offer, run.recovery.lag[item])
                if first == BEGINNING:
                    _begin(shelf, queue, run)
                else:
                    copy_shelf(workspace.shelves[own], shelf)
                for span in range(max(first, 0), stop):
                    open_span(shelf, span, times.spans[index(span)], run.sheet, run.shared)
                    while _play_to_decision(shelf, queue, run):
                        state = observe(shelf, queue, run.sight, times)
                        if not _act(shelf, queue, run, orders, decide(state, parameters, orders)):
                            return False
                    close_span(shelf, run.sheet, run.items)
                if workspace.pauses:
                    copy_shelf(shelf, workspace.shelves[own])
                if stop == len(times.spans):
                    count_open_orders(shelf, queue, run.open_orders)
            dispatch_shared_loads(row, max(first, 0), stop, run)
            if len(run.extract.totals):
                empty_sheet(run.sheet, run.extract, row, items)
        return True

    return play
