"""The compiled loop: the engine's steps, put round a rule's decision function.

Items share only their shipments, so each is played on its own, with its stock in registers.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from greensource.arrays import Array
from greensource.sim.buyer.kernel.extraction import empty_sheet
from greensource.sim.buyer.kernel.fields import BEGINNING, NEVER, Queue, Run, Shelf, Times
from greensource.sim.buyer.kernel.observation import observe
from greensource.sim.buyer.kernel.orders import (
    await_opening_orders,
    count_open_orders,
    deliver,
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
    serve,
)
from greensource.sim.buyer.outside_rules import Decide
from greensource.sim.clock import TICKS_PER_STEP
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
        if not make_room(shelf, queue):
            return False
        if times.after_demand:
            order_after_demand(shelf, queue, run, orders, batches)
        else:
            order_at_review(shelf, queue, run, orders, batches)
    if not times.after_demand:
        shelf.reviews += 1
        shelf.next_review += times.review
    return True


@step
def _is_plain(shelf: Shelf, times: Times) -> bool:
    """Whether the item's periods all go alike, with nothing that expires or comes back."""
    has_returns = shelf.recovers_with_purchases or shelf.next_return != NEVER
    return times.in_step and not (has_returns or shelf.perishes or shelf.terms_vary)


@step
def _finish_period(shelf: Shelf, queue: Queue, run: Run) -> None:
    """Play a plain period from its review to its end."""
    times = run.times
    start = shelf.next_review
    end = start + TICKS_PER_STEP
    deliver(shelf, queue, run.sheet, times, start + 1)
    serve(shelf, run.demands.units[index(shelf.row), index(shelf.customer)])
    deliver(shelf, queue, run.sheet, times, end)
    advance(shelf, end, times.per_tick)
    shelf.customer += 1
    shelf.reviews += 1
    shelf.next_review = end


def loop_for(decide: Decide) -> Loop:
    """The loop that calls this decision function, ready to be compiled."""

    @step
    def play_any(
        shelf: Shelf, queue: Queue, orders: Array, run: Run, parameters: Parameters, spans: range
    ) -> bool:
        """Play an item from event to event."""
        times = run.times
        for span in spans:
            open_span(shelf, span, times.spans[index(span)], run.sheet, run.shared)
            while _play_to_decision(shelf, queue, run):
                state = observe(shelf, queue, run.sight, times)
                if not _act(shelf, queue, run, orders, decide(state, parameters, orders)):
                    return False
            close_span(shelf, run.sheet, run.items)
        return True

    @step
    def play_plain(
        shelf: Shelf, queue: Queue, orders: Array, run: Run, parameters: Parameters, spans: range
    ) -> bool:
        """The same in the same steps, for an item whose events need not be looked for."""
        times = run.times
        # These are false already. Said here, they let the compiler leave out what they guard.
        shelf.perishes = False
        shelf.recovers_with_purchases = False
        shelf.terms_vary = False
        for span in spans:
            open_span(shelf, span, times.spans[index(span)], run.sheet, run.shared)
            while shelf.next_review < shelf.span_end:
                batches = decide(observe(shelf, queue, run.sight, times), parameters, orders)
                if batches > 0:
                    if not make_room(shelf, queue):
                        return False
                    order_at_review(shelf, queue, run, orders, batches)
                _finish_period(shelf, queue, run)
            close_span(shelf, run.sheet, run.items)
        return True

    def play(run: Run, parameters: Parameters, first: int, stop: int) -> bool:
        spans = range(max(first, 0), stop)
        times = run.times
        workspace = run.workspace
        rows, items = run.open_orders.shape
        shelf = new_shelf()
        for row in range(rows):
            for item in range(items):
                own = (row, item) if workspace.pauses else (0, 0)
                queue = workspace.queues[own]
                orders = workspace.orders[own[0]]
                select(shelf, row, item, run.items, run.supply, run.recovery.lag[item])
                if first == BEGINNING:
                    _begin(shelf, queue, run)
                else:
                    copy_shelf(workspace.shelves[own], shelf)
                if _is_plain(shelf, times):
                    had_room = play_plain(shelf, queue, orders, run, parameters, spans)
                else:
                    had_room = play_any(shelf, queue, orders, run, parameters, spans)
                if not had_room:
                    return False
                if workspace.pauses:
                    copy_shelf(shelf, workspace.shelves[own])
                if stop == len(times.spans):
                    count_open_orders(shelf, queue, run.open_orders)
            dispatch_shared_loads(row, max(first, 0), stop, run)
            if len(run.extract.totals):
                empty_sheet(run.sheet, run.extract, row, items)
        return True

    return play
