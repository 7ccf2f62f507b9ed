"""The built-in rules as one compiled loop. It mirrors the SimPy engine, operation for operation.

Numba's cache notices edits to this file only, so the kernel takes everything as arguments.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from greensource.sim.clock import SLACK, TICKS_PER_STEP
from greensource.sim.flows import Flows
from greensource.sim.instructions import BATCHES, TOP_UP, Instructions
from greensource.sim.paths import Paths


def _compile(function: Callable[..., None]) -> Callable[..., None]:
    try:
        return numba.njit(cache=True, error_model="numpy")(function)  # type: ignore[no-any-return]
    except RuntimeError:
        # No cache folder is writable, so compile in each process.
        return numba.njit(error_model="numpy")(function)  # type: ignore[no-any-return]


@_compile
def _kernel(clock: Any, stocks: Any, demands: Any, supply: Any, rule: Any, flows: Any) -> None:
    step_ticks, period_ticks, end, slack = clock
    opening, loses, discards = stocks
    units_of, tick_of, item_of, on_grid = demands
    capacity, defect_rate, min_order, lead_time, truck_size = supply
    tops_up, batches, amounts, batch_size, level, trigger, delay, review = rule
    demand, held, waiting, unmet, cleared, peak, closing = flows[:7]
    ordered, shipped, defective, small, shipments, trucks, replenishments, open_orders = flows[7:]
    items, suppliers, periods = ordered.shape[1:]
    on_hand, backlog, on_order = np.empty(items), np.empty(items), np.empty(items)
    size, since = np.ones(items), np.empty(items, np.int64)
    # Events: (2 * tick + is it a delivery, serial, item, supplier, units, copies or usable).
    # The last one never comes, so the heap is never empty.
    heap = [(4 * end + 2, 0, 0, 0, 0.0, 0.0)]
    row = period = serial = 0

    def drawn(values: Any, item: int, supplier: int, step: int) -> Any:
        return values[min(row, len(values) - 1), item, supplier, min(step, values.shape[3] - 1)]

    def advance(item: int, now: int) -> None:
        if now > since[item]:
            stay = (now - since[item]) / period_ticks
            held[row, item, period] += on_hand[item] * stay
            waiting[row, item, period] += backlog[item] * stay
            since[item] = now

    def add(item: int, units: float) -> Any:
        served = units
        if units >= backlog[item] * (1 - slack):
            served, backlog[item] = backlog[item], 0.0
            if units > served:
                on_hand[item] += units - served
        else:
            backlog[item] -= units
        return served

    def ship(item: int, supplier: int, units: float, copies: float, now: int) -> Any:
        step = now // step_ticks
        sent = min(units, drawn(capacity, item, supplier, step))
        spoilt = sent * drawn(defect_rate, item, supplier, step)
        ordered[row, item, supplier, period] += units * copies
        shipped[row, item, supplier, period] += sent * copies
        if spoilt:
            defective[row, item, supplier, period] += spoilt * copies
        if units < drawn(min_order, item, supplier, step) * (1 - slack):
            small[row, item, supplier, period] += copies
        due = now + np.int64(np.rint(min(drawn(lead_time, 0, supplier, step) * period_ticks, end)))
        usable = (sent - spoilt) * copies
        heapq.heappush(heap, (2 * due + 1, serial, item, supplier, units * copies, usable))
        return sent

    def dispatch(supplier: int, load: float, copies: float) -> None:
        if load > 0:
            shipments[row, supplier, period] += copies
            if truck_size[supplier] < np.inf:
                filled = np.ceil(load / truck_size[supplier] * (1 - slack))
                trucks[row, supplier, period] += filled * copies

    for row in range(len(units_of)):
        for item in range(items):
            on_hand[item], backlog[item] = max(opening[item], 0.0), max(-opening[item], 0.0)
            on_order[item], since[item] = 0.0, 0
        column = reviews = grid_tick = grid_item = 0
        next_review = end if batches else 0
        for period in range(periods):
            period_end = (period + 1) * period_ticks
            while True:
                next_demand = grid_tick
                if not on_grid:
                    next_demand = tick_of[row, column] if column < tick_of.shape[1] else end
                next_event = heap[0][0] >> 1
                now = min(next_review, next_event, next_demand)
                if now >= period_end:
                    break

                if now == next_review:
                    for item in range(items):
                        advance(item, now)
                        if tops_up:
                            position = on_hand[item] - backlog[item] + on_order[item]
                            gap = level[item] - position
                            wanted = position <= trigger[item] and gap > slack * (
                                1 + abs(level[item])
                            )
                            size[item] = gap if wanted else 0.0
                    first = serial
                    for supplier in range(suppliers):
                        load = 0.0
                        for item in range(items):
                            units = (
                                amounts[item, supplier, min(reviews, amounts.shape[2] - 1)]
                                * size[item]
                            )
                            if units > 0:
                                on_order[item] += units
                                serial += 1
                                load += ship(item, supplier, units, 1.0, now)
                        dispatch(supplier, load, 1.0)
                    replenishments[row, period] += serial > first
                    reviews += 1
                    next_review += review

                elif now == next_event:
                    key, _, item, supplier, units, amount = heapq.heappop(heap)
                    if key & 1:
                        advance(item, now)
                        cleared[row, item, period] += add(item, amount)
                        on_order[item] -= units
                    else:
                        serial += 1
                        dispatch(supplier, ship(item, supplier, units, amount, now), amount)

                else:
                    item, units = (
                        grid_item if on_grid else item_of[row, column],
                        units_of[row, column],
                    )
                    column += 1
                    grid_item += 1
                    if grid_item == items:
                        grid_item, grid_tick = 0, grid_tick + step_ticks
                    advance(item, now)
                    demand[row, item, period] += units
                    if backlog[item] == 0 and units <= on_hand[item]:
                        on_hand[item] -= units
                    elif units < 0:
                        add(item, -units)
                    elif units <= on_hand[item]:
                        on_hand[item] -= units
                    else:
                        missing, on_hand[item] = units - on_hand[item], 0.0
                        if missing > units * slack:
                            unmet[row, item, period] += missing
                            if not loses[item]:
                                backlog[item] += missing
                    peak[row, item, period] = max(peak[row, item, period], on_hand[item])
                    gap = trigger[item] - (on_hand[item] - backlog[item] + on_order[item])
                    if batches and gap >= 0:
                        copies = np.floor(gap / batch_size[item]) + 1.0
                        replenishments[row, period] += copies
                        for supplier in range(suppliers):
                            units = amounts[item, supplier, 0]
                            if units > 0:
                                on_order[item] += units * copies
                                serial += 1
                                if delay[item, supplier]:
                                    key = 2 * (now + delay[item, supplier])
                                    heapq.heappush(
                                        heap, (key, serial, item, supplier, units, copies)
                                    )
                                else:
                                    dispatch(
                                        supplier, ship(item, supplier, units, copies, now), copies
                                    )

            for item in range(items):
                advance(item, period_end)
                closing[row, item, period] = on_hand[item] - backlog[item]
                if discards[item]:
                    on_hand[item] = 0.0

        while len(heap) > 1:
            key, _, item, _, units, amount = heapq.heappop(heap)
            open_orders[row, item] += amount if key & 1 else units * amount


def run_compiled(paths: Paths, rule: Instructions) -> Flows:
    flows, items = Flows.empty(paths.facts, paths.rows), paths.facts.items.values()
    demands, unused = paths.demands, np.zeros((1, 1), dtype=np.int64)
    on_grid = demands.ticks is None
    _kernel(
        (TICKS_PER_STEP, paths.clock.period, paths.clock.end, SLACK),
        (
            np.array([item.initial_stock for item in items]),
            np.array([item.unmet == "lost" for item in items]),
            np.array([item.leftover == "discard" for item in items]),
        ),
        (
            demands.units,
            unused if on_grid else demands.ticks,
            unused if on_grid else demands.items,
            on_grid,
        ),
        (paths.capacity, paths.defect_rate, paths.min_order, paths.lead_time, paths.truck_size),
        (
            rule.kind == TOP_UP,
            rule.kind == BATCHES,
            rule.amounts,
            rule.amounts.sum(axis=(1, 2)),
            rule.level,
            rule.trigger,
            rule.delay,
            rule.review,
        ),
        tuple(flows),
    )
    return flows
