"""The SimPy engine, which defines what the simulation means."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from itertools import count, cycle, repeat
from typing import Any, NamedTuple

import numpy as np
import simpy

from greensource.arrays import Array
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.rule_arrays import BATCHES, FIXED, Instructions
from greensource.sim.clock import DELIVERIES, DEMAND, ORDERS, SLACK, TICKS_PER_STEP
from greensource.sim.stock_point import RECORDED, StockPoint

Process = Generator[simpy.Event, Any, None]

# An item's place in the scenario, and the units of it ordered.
Line = tuple[int, float]


class Moment(simpy.Event):
    """A timeout with a phase, which orders the events of one instant."""

    def __init__(self, env: simpy.Environment, delay: int, phase: int) -> None:
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        env.schedule(self, phase, delay)  # type: ignore[arg-type]


class Event(NamedTuple):
    """A line of the trace, with the stock as the event left it."""

    time: float
    event: str
    item: str
    supplier: str
    units: float
    on_hand: float
    backlog: float
    position: float


@dataclass(slots=True)
class Pending:
    """An order that has not arrived: what was asked for, and what is really coming."""

    placed: int
    supplier: int
    ordered: list[Line]
    coming: list[Line]
    next_event: tuple[int, int, int] = (0, 0, 0)


def _path(array: Array, row: int, steps: int) -> Array:
    values = array[row if len(array) > 1 else 0]
    return np.broadcast_to(values, (*values.shape[:-1], steps))


class Buyer:
    """One replication: customers, the buyer's stock points and its suppliers."""

    def __init__(
        self,
        paths: Paths,
        row: int,
        flows: Flows,
        spans: list[int],
        trace: list[Event] | None = None,
    ):
        facts, self.clock = paths.facts, paths.clock
        self.env = simpy.Environment()
        self.paths, self.row, self.flows, self.trace = paths, row, flows.row(row), trace
        self.stocks = [StockPoint(item, self.clock.period, spans) for item in facts.items.values()]
        self._spans = spans
        self.items, self.suppliers = list(facts.items), list(facts.suppliers)
        self.period, self.end = self.clock.period, self.clock.end
        self.open: dict[int, Pending] = {}
        self._serials = count()
        steps = facts.time.periods * facts.time.steps
        self._capacity, self._defects, self._min_order, self._lead_time = (
            _path(array, row, steps)
            for array in (paths.capacity, paths.defect_rate, paths.min_order, paths.lead_time)
        )
        self._with_purchases: dict[int, Array] = {}
        for place, item in enumerate(facts.items.values()):
            if item.returns and item.returns.follow == "sales":
                self.env.process(
                    self._returns(place, item.returns.lag, paths.recovered[place][row])
                )
            elif item.returns:
                self._with_purchases[place] = paths.recovered[place][row]

    @property
    def now(self) -> int:
        return self.env.now  # type: ignore[return-value]

    def note(self, event: str, item: int, supplier: int | None, units: float) -> None:
        if self.trace is not None:
            stock, name = self.stocks[item], "" if supplier is None else self.suppliers[supplier]
            levels = stock.on_hand, stock.backlog, stock.position
            time = self.clock.periods(self.now)
            self.trace.append(Event(time, event, self.items[item], name, units, *levels))

    def demand(self, react: Callable[[int], None] | None = None) -> Process:
        """Customers come in turn. `react(item)` is the buyer's check after each."""
        demands, env, stocks, now = self.paths.demands, self.env, self.stocks, 0
        ticks: Iterable[int]
        items: Iterable[int]
        if demands.ticks is None or demands.items is None:
            grid = range(0, self.end, TICKS_PER_STEP)
            ticks = grid if len(stocks) == 1 else np.repeat(grid, len(stocks)).tolist()
            items = cycle(range(len(stocks)))
        else:
            ticks, items = demands.ticks[self.row].tolist(), demands.items[self.row].tolist()
        for tick, item, units in zip(ticks, items, demands.units[self.row].tolist(), strict=False):
            if tick >= self.end:
                return
            yield Moment(env, tick - now, DEMAND)
            now, stock = tick, stocks[item]
            stock.advance(now)
            stock.serve(units)
            if self.trace is not None and units:
                self.note("demand", item, None, units)
            if react:
                react(item)

    def _returns(self, item: int, lag: int, recovered: Array) -> Process:
        """As a period starts, part of an earlier one's sales comes back, and is remanufactured."""
        stock = self.stocks[item]
        for period in range(lag, len(recovered)):
            yield Moment(self.env, period * self.period - self.now, DELIVERIES)
            stock.advance(self.now)
            if units := stock.sold_in(period - lag) * recovered.item(period):
                stock.receive(units)
                self.note("return", item, None, units)

    def order(self, supplier: int, lines: list[Line], delay: int = 0, copies: float = 1.0) -> None:
        """Commit to `copies` equal orders, to be released after `delay` ticks."""
        ordered = [(item, units * copies) for item, units in lines]
        for item, units in ordered:
            self.stocks[item].on_order += units
            if self.trace is not None:
                self.note("order", item, supplier, units)
        order = Pending(self.now, supplier, ordered, ordered)
        self.open[id(order)] = order
        self.env.process(self._shipment(order, lines, delay, copies))

    def _wait(self, order: Pending, delay: int, phase: int) -> Moment:
        order.next_event = (self.now + delay, phase, next(self._serials))
        return Moment(self.env, delay, phase)

    def _shipment(self, order: Pending, lines: list[Line], delay: int, copies: float) -> Process:
        if delay:
            yield self._wait(order, delay, ORDERS)
        step = self.now // TICKS_PER_STEP
        order.coming = self._ship(order.supplier, lines, copies, step)
        lead_time = min(self._lead_time.item(0, order.supplier, step) * self.period, self.end)
        yield self._wait(order, round(lead_time), DELIVERIES)
        del self.open[id(order)]
        # Only now does the buyer learn of a short or spoilt shipment.
        for (item, units), (_, usable) in zip(order.ordered, order.coming, strict=True):
            stock = self.stocks[item]
            stock.advance(self.now)
            stock.receive(usable)
            stock.on_order -= units
            if self.trace is not None:
                self.note("delivery", item, order.supplier, usable)

    def _ship(self, supplier: int, lines: list[Line], copies: float, step: int) -> list[Line]:
        """Load what the supplier can. Returns the usable units of each line."""
        flows, period, load, usable = self.flows, bisect(self._spans, self.now), 0.0, []
        for item, units in lines:
            sent = min(units, self._capacity.item(item, supplier, step))
            spoilt = sent * self._defects.item(item, supplier, step)
            place = item, supplier, period
            flows.ordered[place] += units * copies
            flows.shipped[place] += sent * copies
            if spoilt:
                flows.defective[place] += spoilt * copies
            if units < self._min_order.item(item, supplier, step) * (1 - SLACK):
                flows.small_orders[place] += copies
            load += sent
            good = sent - spoilt
            if item in self._with_purchases:
                good += sent * self._with_purchases[item].item(period)
            usable.append((item, good * copies))
            if self.trace is not None:
                self.note("shipment", item, supplier, sent * copies)
        if load > 0:
            flows.shipments[supplier, period] += copies
            if (size := self.paths.truck_size[supplier]) < math.inf:
                flows.trucks[supplier, period] += math.ceil(load / size * (1 - SLACK)) * copies
        return usable

    def count_replenishments(self, number: float = 1.0) -> None:
        self.flows.replenishments[bisect(self._spans, self.now)] += number

    def advance(self) -> None:
        for stock in self.stocks:
            stock.advance(self.now)

    def record(self) -> None:
        """Copy the periods that have ended into the flows."""
        for item, stock in enumerate(self.stocks):
            columns = np.array(stock.records).reshape(-1, len(RECORDED)).T
            for name, column in zip(RECORDED, columns, strict=True):
                getattr(self.flows, name)[item, : len(column)] = column

    def run(self) -> None:
        self.env.run(until=self.end)
        self.advance()
        self.record()
        for order in sorted(self.open.values(), key=lambda order: order.next_event):
            for item, units in order.coming:
                self.flows.open_orders[item] += units


def _periodic_review(buyer: Buyer, rule: Instructions) -> Process:
    """A schedule, a standing order or an order-up-to level: one replenishment a review."""
    amounts = np.moveaxis(rule.amounts, (0, 1, 2), (2, 1, 0)).tolist()
    levels = list(zip(buyer.stocks, rule.level.tolist(), rule.trigger.tolist(), strict=True))
    yield Moment(buyer.env, 0, ORDERS)
    for table in cycle(amounts):
        buyer.advance()
        sizes: Iterable[float] = repeat(1.0)
        if rule.kind != FIXED:
            sizes = [
                level - stock.position
                if stock.position <= trigger and level - stock.position > SLACK * (1 + abs(level))
                else 0.0
                for stock, level, trigger in levels
            ]
        placed = False
        for supplier, row in enumerate(table):
            wanted = (amount * size for amount, size in zip(row, sizes, strict=False))
            if lines := [(item, units) for item, units in enumerate(wanted) if units > 0]:
                buyer.order(supplier, lines)
                placed = True
        if placed:
            buyer.count_replenishments()
        yield Moment(buyer.env, rule.review, ORDERS)


def _continuous_review(buyer: Buyer, rule: Instructions) -> Process:
    """A reorder point: after each demand, order as many batches as lift the position above it."""
    triggers, sizes = rule.trigger.tolist(), rule.amounts.sum(axis=(1, 2)).tolist()
    parts = [
        [(s, units, delay) for s, (units, delay) in enumerate(zip(*rows, strict=True)) if units > 0]
        for rows in zip(rule.amounts[:, :, 0].tolist(), rule.delay.tolist(), strict=True)
    ]

    def check(item: int) -> None:
        gap = triggers[item] - buyer.stocks[item].position
        if gap >= 0:
            batches = math.floor(gap / sizes[item]) + 1.0
            buyer.count_replenishments(batches)
            for supplier, units, delay in parts[item]:
                buyer.order(supplier, [(item, units)], delay, batches)

    return buyer.demand(check)


def follow_rule(buyer: Buyer, rule: Instructions) -> None:
    if rule.kind == BATCHES:
        buyer.env.process(_continuous_review(buyer, rule))
    else:
        buyer.env.process(_periodic_review(buyer, rule))
        buyer.env.process(buyer.demand())
    buyer.run()
