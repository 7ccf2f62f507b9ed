"""The built-in rules as one compiled loop. It mirrors the SimPy engine, operation for operation.

Under these rules items share only shipments, so each is run on its own, with its stock in
registers. Numba's cache notices edits to this file alone, so everything comes as an argument.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from greensource.arrays import Ints
from greensource.scenarios.randomness.kernels import compiled
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.rule_arrays import BATCHES, TOP_UP, Instructions
from greensource.sim.clock import SLACK, TICKS_PER_STEP

# An unsigned index spares the test for counting from the end.
index = np.uintp


# The kernel allocates nothing, and counting references would double its time.
@compiled(_nrt=False)
def _kernel(
    clock: Any, stocks: Any, demands: Any, supply: Any, rule: Any, flows: Any, scratch: Any
) -> bool:
    """Fill in the flows. Returns False if more orders were open than the queue can hold."""
    step_ticks, period_ticks, spans, end, slack = clock
    opening, loses, discards = stocks
    units_of, tick_of, item_of, on_grid = demands
    capacity, defect_rate, min_order, lead_time, truck_size = supply
    tops_up, batches, amounts, batch_size, levels, triggers, delay, review = rule
    demand_in, held_in, waiting_in, unmet_in, cleared_in, peak_in, closing_in = flows[:7]
    ordered, shipped, defective, small, shipments, trucks, replenishments, open_orders = flows[7:]
    # A ring of coming events in time order. A key is 2 * tick for a release, 1 more for a
    # delivery; its entry is (supplier, units, copies) or (supplier, units ordered, usable).
    keys, entries, loads = scratch
    rows, items, suppliers, periods = ordered.shape
    wrap, per_tick, never = len(keys) - 1, 1 / period_ticks, 4 * end + 2
    row = item = period = head = tail = since = 0
    on_hand = backlog = held = waiting = 0.0
    next_key = never

    most, spoils, least, takes = capacity[0, 0], defect_rate[0, 0], min_order[0, 0], lead_time[0, 0]

    def drawn(values: Any, supplier: int, step: int) -> Any:
        return values[index(supplier), index(min(step, values.shape[1] - 1))]

    def advance(now: int) -> None:
        nonlocal held, waiting, since
        stay = (now - since) * per_tick
        held += on_hand * stay
        waiting += backlog * stay
        since = now

    def add(units: float) -> Any:
        nonlocal on_hand, backlog
        served = backlog if units >= backlog * (1 - slack) else units
        on_hand += max(units - served, 0.0)
        backlog -= served
        return served

    def expect(key: int, supplier: int, units: float, amount: float) -> None:
        nonlocal tail, next_key
        place = tail
        while place > head and keys[(place - 1) & wrap] > key:
            keys[place & wrap] = keys[(place - 1) & wrap]
            for column in range(3):
                entries[place & wrap, column] = entries[(place - 1) & wrap, column]
            place -= 1
        place &= wrap
        keys[place], entries[place, 0] = key, supplier
        entries[place, 1], entries[place, 2] = units, amount
        tail, next_key = tail + 1, min(next_key, key)

    def ship(supplier: int, units: float, copies: float, now: int, step: int) -> Any:
        sent = min(units, drawn(most, supplier, step))
        spoilt = sent * drawn(spoils, supplier, step)
        at = index(row), index(item), index(supplier), index(period)
        ordered[at] += units * copies
        shipped[at] += sent * copies
        if spoilt:
            defective[at] += spoilt * copies
        if units < drawn(least, supplier, step) * (1 - slack):
            small[at] += copies
        due = now + int(np.rint(min(drawn(takes, supplier, step) * period_ticks, end)))
        expect(2 * due + 1, supplier, units * copies, (sent - spoilt) * copies)
        return sent

    def dispatch(supplier: int, load: float, copies: float) -> None:
        if load > 0:
            shipments[index(row), index(supplier), index(period)] += copies
            if truck_size[index(supplier)] < np.inf:
                filled = np.ceil(load / truck_size[supplier] * (1 - slack))
                trucks[row, supplier, period] += filled * copies

    for row in range(rows):
        for item in range(items):
            on_hand, backlog, on_order = max(opening[item], 0.0), max(-opening[item], 0.0), 0.0
            level, trigger, wanted = levels[item], triggers[item], amounts[item]
            most = capacity[min(row, len(capacity) - 1), item]
            spoils = defect_rate[min(row, len(defect_rate) - 1), item]
            least = min_order[min(row, len(min_order) - 1), item]
            takes = lead_time[min(row, len(lead_time) - 1), 0]
            head = tail = since = reviews = 0
            next_key, next_review, column = never, end if batches else 0, item if on_grid else 0
            next_demand = 0 if on_grid else tick_of[row, 0]
            for period in range(periods):
                period_end = spans[period]
                demand = held = waiting = unmet = cleared = peak = 0.0
                while True:
                    if tail - head + suppliers > wrap:
                        return False
                    now = min(next_review, next_demand, period_end)

                    # Releases and deliveries. At a review's instant they come after it.
                    while next_key < 2 * min(next_review, next_demand + 1, period_end):
                        key, place = next_key, head & wrap
                        units, amount, head = entries[place, 1], entries[place, 2], head + 1
                        next_key = keys[head & wrap] if head < tail else never
                        if key & 1:
                            advance(key >> 1)
                            cleared += add(amount)
                            on_order -= units
                        else:
                            supplier, step = int(entries[place, 0]), (key >> 1) // step_ticks
                            dispatch(
                                supplier, ship(supplier, units, amount, key >> 1, step), amount
                            )
                    if now == period_end:
                        break

                    if now == next_review:
                        advance(now)
                        size = 1.0
                        if tops_up:
                            position = on_hand - backlog + on_order
                            size = level - position
                            if position > trigger or size <= slack * (1 + abs(level)):
                                size = 0.0
                        step = reviews if review == step_ticks else now // step_ticks
                        first = tail
                        for supplier in range(suppliers if size else 0):
                            units = drawn(wanted, supplier, reviews) * size
                            if units > 0:
                                on_order += units
                                sent = ship(supplier, units, 1.0, now, step)
                                if items == 1:
                                    dispatch(supplier, sent, 1.0)
                                else:
                                    loads[reviews, supplier] += sent
                        if tail > first and items == 1:
                            replenishments[index(row), index(period)] += 1
                        elif tail > first:
                            loads[reviews, suppliers] = 1
                        reviews, next_review = reviews + 1, next_review + review
                        continue

                    units = units_of[index(row), index(column)]
                    if on_grid:
                        column, next_demand = column + items, now + step_ticks
                    else:
                        column += 1
                        next_demand = tick_of[row, column] if column < tick_of.shape[1] else end
                        if item_of[row, column - 1] != item:
                            continue
                    advance(now)
                    demand += units
                    if units <= on_hand and (backlog == 0 or units >= 0):
                        on_hand -= units
                    elif units < 0:
                        add(-units)
                    else:
                        missing, on_hand = units - on_hand, 0.0
                        if missing > units * slack:
                            unmet += missing
                            backlog += 0.0 if loses[item] else missing
                    peak = max(peak, on_hand)
                    gap = trigger - (on_hand - backlog + on_order)
                    if batches and gap >= 0:
                        copies = np.floor(gap / batch_size[item]) + 1.0
                        replenishments[row, period] += copies
                        for supplier in range(suppliers):
                            units = wanted[supplier, 0]
                            if units > 0:
                                on_order += units * copies
                                expect(2 * (now + delay[item, supplier]), supplier, units, copies)

                advance(period_end)
                at = index(row), index(item), index(period)
                demand_in[at], held_in[at], waiting_in[at] = demand, held, waiting
                unmet_in[at], cleared_in[at], peak_in[at] = unmet, cleared, peak
                closing_in[at] = on_hand - backlog
                if discards[item]:
                    on_hand = 0.0

            for place in range(head, tail):
                units, amount = entries[place & wrap, 1], entries[place & wrap, 2]
                open_orders[row, item] += amount if keys[place & wrap] & 1 else units * amount

        # Items ordered at one review travel together.
        period = 0
        for reviews in range(len(loads)):
            while spans[period] <= reviews * review:
                period += 1
            for supplier in range(suppliers):
                dispatch(supplier, loads[reviews, supplier], 1.0)
                loads[reviews, supplier] = 0
            replenishments[row, period] += loads[reviews, suppliers]
            loads[reviews, suppliers] = 0
    return True


def run_compiled(paths: Paths, rule: Instructions, spans: Ints) -> Flows:
    facts, demands, unused = paths.facts, paths.demands, np.zeros((1, 1), dtype=np.int64)
    items, on_grid = facts.items.values(), demands.ticks is None
    inputs = (
        (TICKS_PER_STEP, paths.clock.period, spans, paths.clock.end, SLACK),
        (
            np.array([item.initial_stock for item in items]),
            np.array([item.unmet == "lost" for item in items]),
            np.array([item.leftover == "discard" for item in items]),
        ),
        (demands.units, *((unused, unused) if on_grid else demands[1:]), on_grid),
        (paths.capacity, paths.defect_rate, paths.min_order, paths.lead_time, paths.truck_size),
        (
            *(rule.kind == TOP_UP, rule.kind == BATCHES),
            *(rule.amounts, rule.amounts.sum(axis=(1, 2)), rule.level, rule.trigger),
            *(rule.delay, rule.review),
        ),
    )
    shared_reviews = -(-paths.clock.end // rule.review) if len(items) > 1 else 0
    room = 1024
    while True:
        flows = Flows.empty(facts, paths.rows, len(spans))
        loads = np.zeros((shared_reviews, len(facts.suppliers) + 1))
        if _kernel(*inputs, tuple(flows), (np.empty(room, np.int64), np.empty((room, 3)), loads)):
            return flows
        room *= 16
