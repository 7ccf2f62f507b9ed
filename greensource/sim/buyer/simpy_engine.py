"""The SimPy engine, which defines what the simulation means. It holds mechanics, and no rule."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import count, cycle
from typing import TypeAlias

import numpy as np
import simpy

from greensource.arrays import SLACK, Array
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.history import History
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.supply import ROUNDING
from greensource.sim.clock import DELIVERIES, DEMAND, ORDERS, RETURNS, TICKS_PER_STEP
from greensource.sim.events import Event, Moment, Process
from greensource.sim.stock_point import RECORDED, StockPoint

# A line of an order: the offer, and the units of it.
Line: TypeAlias = tuple[int, float]

# The phase in which a trace notes what expired: as a period ends, before all else in the next.
_EXPIRY = -1
_DEMAND = RECORDED.index("demand")


@dataclass(slots=True)
class Pending:
    """An order that has not arrived.

    Attributes:
        placed: The tick at which it was decided.
        supplier: The supplier's position.
        ordered: What was asked for.
        coming: What will be usable. The buyer does not know this yet.
        next_event: The tick, phase and serial number of its release or delivery.
        opening: For an order that was open as the run began, its position among its item's.
    """

    placed: int
    supplier: int
    ordered: list[Line]
    coming: list[Line]
    next_event: tuple[int, int, int] = (0, 0, 0)
    opening: int | None = None


class Buyer:
    """One replication: customers, the buyer's stock points and its suppliers.

    Args:
        paths: What the block of replications meets.
        row: Which replication of the block this is.
        flows: The block's flows, of which this fills in its own row.
        spans: The tick at which each column of the flows ends.
        trace: A list to add every event to, if one is wanted.
    """

    def __init__(
        self,
        paths: Paths,
        row: int,
        flows: Flows,
        spans: list[int],
        trace: list[Event] | None = None,
    ) -> None:
        self.env = simpy.Environment()
        self.paths = paths
        self.row = row
        self.flows = flows.row(row)
        self.trace = trace
        self.offers = paths.offers
        self.clock = paths.clock
        self.period = self.clock.period
        self.end = self.clock.end
        self.stocks = [StockPoint(item, self.period, spans) for item in paths.items]
        self.item_of: list[int] = paths.offers.item.tolist()
        self.open: dict[int, Pending] = {}
        self._block_flows = flows
        self._spans = spans
        self._recorded = 0
        self._demands_recorded = 0
        self._serials = count()
        self._capacity = self._by_step(paths.supply.capacity)
        self._stated_capacity = self._by_step(paths.supply.stated_capacity)
        self._defect_rate = self._by_step(paths.supply.defect_rate)
        self._min_order = self._by_step(paths.supply.min_order)
        self._lead_time = self._by_step(paths.supply.lead_time)
        self._lots: list[float] = paths.supply.lot.tolist()
        self._has_breaks = len(paths.supply.break_from) > 0
        self._await_opening_orders()
        if trace is not None and paths.shelves.life.any():
            self.env.process(self._noting_expiry())
        self._recovered_with_purchases: dict[int, Array] = {}
        for item, shares in paths.returns.items():
            if shares.terms.follow == "sales":
                self.env.process(self._returns(item, shares.terms.lag, shares.recovered[row]))
            else:
                self._recovered_with_purchases[item] = shares.recovered[row]

    def _await_opening_orders(self) -> None:
        """They count as placed one after another, in the last ticks before the run."""
        opening = self.paths.opening_orders
        due = opening.due[self.row if len(opening.due) > 1 else 0].tolist()
        for item, stock in enumerate(self.stocks):
            first = opening.first.item(item)
            stop = opening.first.item(item + 1)
            for index in range(first, stop):
                offer = opening.offer.item(index)
                lines = [(offer, opening.units.item(index))]
                supplier = self.offers.supplier.item(offer)
                order = Pending(index - stop, supplier, lines, lines, opening=index - first)
                stock.on_order += opening.units.item(index)
                self._send(order, 0, due[index])

    def _by_step(self, draws: Array) -> Array:
        """This replication's draws, with a column for every step."""
        own = draws[self.row if len(draws) > 1 else 0]
        return np.broadcast_to(own, (len(own), self.end // TICKS_PER_STEP))

    @property
    def now(self) -> int:
        """The present tick."""
        return self.env.now  # type: ignore[return-value]

    @property
    def current_period(self) -> int:
        """The period that users see: from 0, and negative in the warm-up."""
        return self.now // self.period - self.clock.time.warm_up

    def _note(self, event: str, item: int, supplier: int | None, units: float) -> None:
        if self.trace is None:
            return
        stock = self.stocks[item]
        self.trace.append(
            Event(
                time=self.clock.periods(self.now),
                event=event,
                item=self.offers.items[item],
                supplier="" if supplier is None else self.offers.suppliers[supplier],
                units=units,
                on_hand=stock.on_hand,
                backlog=stock.backlog,
                position=stock.position,
            )
        )

    def _noting_expiry(self) -> Process:
        """Stock points let units expire by themselves. This only adds that to the trace."""
        for period in range(self.clock.time.periods):
            yield Moment(self.env, self.period, _EXPIRY)
            self.advance()
            for item, stock in enumerate(self.stocks):
                if period in stock.expired:
                    self._note("expiry", item, None, stock.expired[period])

    def _customers(self) -> Iterable[tuple[int, int, float]]:
        """The tick, item and units of each demand, in time order."""
        demands = self.paths.demands
        units = demands.units[self.row]
        if not demands.on_grid:
            ticks = demands.ticks[self.row].tolist()
            return zip(ticks, demands.items[self.row].tolist(), units.tolist(), strict=True)
        items = len(self.stocks)
        steps = range(0, self.end, TICKS_PER_STEP)
        ticks = steps if items == 1 else np.repeat(steps, items).tolist()
        step_by_step = units.reshape(items, -1).T.ravel().tolist()
        return zip(ticks, cycle(range(items)), step_by_step, strict=False)

    def demand(self, react: Callable[[int], None] | None = None) -> Process:
        """Customers come in turn. `react(item)` is the buyer's check after each."""
        env = self.env
        stocks = self.stocks
        end = self.end
        tracing = self.trace is not None
        now = 0
        for tick, item, units in self._customers():
            if tick >= end:
                return
            yield Moment(env, tick - now, DEMAND)
            now = tick
            stock = stocks[item]
            stock.advance(now)
            stock.serve(units)
            if tracing and units:
                self._note("demand", item, None, units)
            if react:
                react(item)

    def _returns(self, item: int, lag: int, recovered: Array) -> Process:
        """As a period starts, part of an earlier one's sales comes back, and is remanufactured."""
        stock = self.stocks[item]
        for period in range(lag, len(recovered)):
            yield Moment(self.env, period * self.period - self.now, RETURNS)
            stock.advance(self.now)
            if units := stock.sold_in(period - lag) * recovered.item(period):
                stock.receive(units)
                self._note("return", item, None, units)

    def order(self, supplier: int, lines: list[Line], delay: int = 0, copies: float = 1.0) -> None:
        """Commit to `copies` equal orders, to be released after `delay` ticks."""
        ordered = [(offer, units * copies) for offer, units in lines]
        for offer, units in ordered:
            item = self.item_of[offer]
            self.stocks[item].on_order += units
            if self.trace is not None:
                self._note("order", item, supplier, units)
        order = Pending(self.now, supplier, ordered, ordered)
        self.open[id(order)] = order
        self.env.process(self._shipment(order, lines, delay, copies))

    def _wait(self, order: Pending, now: int, delay: int, phase: int) -> Moment:
        order.next_event = (now + delay, phase, next(self._serials))
        return Moment(self.env, delay, phase)

    def _shipment(self, order: Pending, lines: list[Line], delay: int, copies: float) -> Process:
        """An order waits for its release, is loaded, and sets out."""
        if delay:
            yield self._wait(order, order.placed, delay, ORDERS)
        released = order.placed + delay
        order.coming = self._ship(order.supplier, lines, copies, released)
        step = released // TICKS_PER_STEP
        travels = [
            round(min(self._lead_time.item(offer, step) * self.period, self.end))
            for offer, _ in lines
        ]
        if len(lines) == 1 or min(travels) == max(travels):
            self._send(order, released, travels[0])
            return
        # Items with lead times of their own arrive apart.
        del self.open[id(order)]
        for ordered, coming, travel in zip(order.ordered, order.coming, travels, strict=True):
            self._send(Pending(order.placed, order.supplier, [ordered], [coming]), released, travel)

    def _send(self, order: Pending, now: int, travel: int) -> None:
        self.open[id(order)] = order
        arrival = self._wait(order, now, travel, DELIVERIES)
        arrival.callbacks.append(lambda _: self._deliver(order, now + travel))

    def _deliver(self, order: Pending, now: int) -> None:
        """Put an order on the shelf. Only now does the buyer learn that it is short or spoilt."""
        del self.open[id(order)]
        for (offer, units), (_, usable) in zip(order.ordered, order.coming, strict=True):
            item = self.item_of[offer]
            stock = self.stocks[item]
            stock.advance(now)
            stock.receive(usable)
            if usable > 0:
                stock.begin_cycle(order.placed)
            stock.on_order -= units
            if self.trace is not None:
                self._note("delivery", item, order.supplier, usable)

    def _check_terms(self, offer: int, units: float, copies: float, step: int, column: int) -> None:
        """Count an order that the terms do not allow. It is shipped all the same."""
        if units < self._min_order.item(offer, step) * (1 - SLACK):
            self.flows.small_orders[offer, column] += copies
        if units > self._stated_capacity.item(offer, step):
            self.flows.large_orders[offer, column] += copies
        lot = self._lots[offer]
        if lot and abs(units - lot * round(units / lot)) > ROUNDING * units:
            self.flows.odd_orders[offer, column] += copies

    def _discount(self, offer: int, units: float, sent: float, column: int) -> None:
        """Record what is sent at the last price break that an order of so many units reaches."""
        supply = self.paths.supply
        for index in reversed(range(supply.first_break[offer], supply.first_break[offer + 1])):
            if units >= supply.break_from[index] * (1 - ROUNDING):
                self.flows.discounted[index, column] += sent
                return

    def _ship(self, supplier: int, lines: list[Line], copies: float, now: int) -> list[Line]:
        """Load what the supplier can. Returns the usable units of each line."""
        flows = self.flows
        step = now // TICKS_PER_STEP
        column = bisect(self._spans, now)
        load = 0.0
        coming = []
        for offer, units in lines:
            item = self.item_of[offer]
            sent = min(units, self._capacity.item(offer, step))
            spoilt = sent * self._defect_rate.item(offer, step)
            flows.ordered[offer, column] += units * copies
            flows.shipped[offer, column] += sent * copies
            if spoilt:
                flows.defective[offer, column] += spoilt * copies
            self._check_terms(offer, units, copies, step, column)
            if self._has_breaks:
                self._discount(offer, units, sent * copies, column)
            load += sent
            usable = sent - spoilt
            if item in self._recovered_with_purchases:
                usable += sent * self._recovered_with_purchases[item].item(column)
            coming.append((offer, usable * copies))
            if self.trace is not None:
                self._note("shipment", item, supplier, sent * copies)
        if load > 0:
            flows.shipments[supplier, column] += copies
            size = self.paths.supply.truck_size.item(supplier)
            if size < math.inf:
                flows.trucks[supplier, column] += math.ceil(load / size * (1 - SLACK)) * copies
        return coming

    def replenish(self, lines: Mapping[int, list[Line]]) -> None:
        """Place one decision's orders, which are given by supplier."""
        if lines:
            for supplier in sorted(lines):
                self.order(supplier, lines[supplier])
            self.count_replenishments()

    def count_replenishments(self, number: float = 1.0) -> None:
        """Count decisions to order. One may go to several suppliers."""
        self.flows.replenishments[bisect(self._spans, self.now)] += number

    def advance(self) -> None:
        """Bring every stock point up to the present."""
        now = self.now
        for stock in self.stocks:
            stock.advance(now)

    def _record(self) -> None:
        """Copy the periods that have ended into the flows."""
        self.advance()
        first = self._recorded
        self._recorded = len(self.stocks[0].records)
        for item, stock in enumerate(self.stocks):
            if self._recorded == first + 1:
                # For a single period, making arrays would take most of the time.
                for name, value in zip(RECORDED, stock.records[first], strict=True):
                    getattr(self.flows, name)[item, first] = value
            else:
                for name, values in stock.recorded(first).items():
                    getattr(self.flows, name)[item, first : self._recorded] = values

    def past_demand(self) -> Array:
        """(items, periods): the demand of the flows, filled in for the periods that have ended."""
        demand = self.flows.demand
        ended = len(self.stocks[0].records)
        for period in range(self._demands_recorded, ended):
            for item, stock in enumerate(self.stocks):
                demand[item, period] = stock.records[period][_DEMAND]
        self._demands_recorded = ended
        return demand

    def _record_expiry(self) -> None:
        for item, stock in enumerate(self.stocks):
            for period, units in stock.expired.items():
                self.flows.expired[item, period] = units
            for period, units in stock.arrived.items():
                if period < len(self._spans):
                    self.flows.arrived[item, period] = units

    @cached_property
    def accounts_so_far(self) -> History:
        """As far as they have been asked for. `history` brings them up to the present."""
        return History(self.paths, self._block_flows, slice(self.row, self.row + 1))

    def history(self) -> History:
        """The measured periods that have ended. It needs flows that are kept by period."""
        ended = min(self.current_period, self.clock.time.horizon)
        if ended > self.accounts_so_far.ended:
            self._record()
            self.accounts_so_far.close(ended)
        return self.accounts_so_far

    def run(self) -> None:
        """Run to the end, and fill in the flows."""
        self.env.run(until=self.end)
        self._record()
        self._record_expiry()
        for order in sorted(self.open.values(), key=lambda order: order.next_event):
            for offer, units in order.coming:
                self.flows.open_orders[self.item_of[offer]] += units
