"""The SimPy network: suppliers ship, centres wait for parts and assemble, and zones sell."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import simpy

from greensource.arrays import Array
from greensource.scenarios.distributions.registry import ZERO
from greensource.scenarios.schema.buyer import Item
from greensource.sim.buyer.simpy_engine import Event, Moment, Process
from greensource.sim.clock import CHECKS, DELIVERIES, DEMAND, ORDERS, SLACK, TICKS_PER_STEP
from greensource.sim.network.layout import Layout
from greensource.sim.stock_point import RECORDED, StockPoint


class Flows(NamedTuple):
    """Goods moved, with replications on the first axis and periods on the last."""

    # By purchase or delivery, in the period that it was planned for.
    shipped: Array
    defective: Array
    sent: Array
    # By delivery, in the period whose customers it reached.
    shelved: Array
    # By market, as a stock point records them.
    demand: Array
    unmet: Array
    held: Array
    closing: Array
    # At the end, with no period axis.
    parts_left: Array
    in_transit: Array


class Engine:
    """What all the replications of one rule share."""

    def __init__(self, layout: Layout) -> None:
        self.layout, facts = layout, layout.facts
        self.period, self.periods = layout.clock.period, facts.time.periods
        self.early = layout.rule.advance * self.period
        self.shipped = layout.shipped()
        self.defective = self.shipped * layout.defect_rates()
        self.draws = [
            draws.transpose(0, 2, 1)
            for draws in (
                self.shipped - self.defective,
                layout.earmarked(self.shipped - self.defective),
                layout.waits + layout.lead_times(layout.purchases),
                layout.assembly_orders(),
                layout.lead_times(layout.deliveries),
                layout.demands(),
            )
        ]
        self.lines_at: dict[str, list[int]] = defaultdict(list)
        self.bins_at: dict[str, list[int]] = defaultdict(list)
        for place, (centre, _) in enumerate(layout.bins):
            self.bins_at[centre].append(place)
        shares = np.zeros_like(layout.wanted)
        for place, line in enumerate(layout.lines):
            self.lines_at[line.centre].append(place)
            target = layout.targets[place]
            shares[line.deliveries] = layout.wanted[line.deliveries] / np.where(target, target, 1)
        self.shares: list[list[float]] = shares.T.tolist()
        places = {market: place for place, market in enumerate(layout.markets)}
        self.market_of = [places[route.end, route.item] for route in layout.deliveries]
        self.shelves = [
            Item(demand=ZERO, unmet="lost", leftover=facts.products[product].leftover)
            for _, product in layout.markets
        ]
        self.down = {name: layout.sampler.down(name, "centres") for name in self.lines_at}

    def run(self, trace: list[Event] | None = None) -> Flows:
        """Every replication or, with a trace to fill, only the first."""
        rows = self.layout.sampler.rows if trace is None else 1
        networks = (_Network(self, row, trace).run() for row in range(rows))
        sent, shelved, records, parts, transit = map(np.array, zip(*networks, strict=True))
        # Rounding leaves dust where everything was used or has arrived.
        parts[parts < SLACK * self.shipped[:rows].sum(axis=(1, 2))] = 0
        transit[transit < SLACK * sent.sum(axis=(1, 2))] = 0
        recorded = (records[..., RECORDED.index(name)] for name in Flows._fields[4:8])
        moved = (flow.transpose(0, 2, 1) for flow in (sent, shelved))
        return Flows._make([self.shipped, self.defective, *moved, *recorded, parts, transit])


class _Network:
    """One replication. Tick 0 starts the warm-up, and orders placed early come before it."""

    def __init__(self, engine: Engine, row: int, trace: list[Event] | None) -> None:
        self.engine, self.layout, self.trace = engine, engine.layout, trace
        self.env = simpy.Environment(-engine.early)
        self.usable, self.earmarked, self.inbound, self.orders, self.outbound, self.demands = (
            draws[row].tolist() for draws in engine.draws
        )
        self.shelves = [StockPoint(item, engine.period) for item in engine.shelves]
        self.parts = [0.0] * len(self.layout.bins)
        self.centres = {name: _Centre(self, name, row) for name in engine.lines_at}
        self.sent = [[0.0] * len(self.layout.deliveries) for _ in range(engine.periods)]
        self.shelved = [[0.0] * len(self.layout.deliveries) for _ in range(engine.periods)]

    @property
    def now(self) -> int:
        return self.env.now  # type: ignore[return-value]

    def note_shelf(self, event: str, market: int, origin: str, units: float) -> None:
        assert self.trace is not None
        (zone, product), shelf = self.layout.markets[market], self.shelves[market]
        time, item = self.layout.clock.periods(self.now), f"{product} in {zone}"
        self.trace.append(
            Event(time, event, item, origin, units, shelf.on_hand, 0.0, shelf.position)
        )

    def note_parts(self, event: str, place: int, origin: str, units: float) -> None:
        assert self.trace is not None
        centre, (part, level) = self.layout.bins[place]
        item = f"{part} ({level}) at {centre}" if level else f"{part} at {centre}"
        time, stock = self.layout.clock.periods(self.now), self.parts[place]
        self.trace.append(Event(time, event, item, origin, units, stock, 0.0, stock))

    def planner(self) -> Process:
        """Release each period's orders to the centres and the suppliers."""
        for period in range(self.engine.periods):
            if self.trace is not None:
                for market, units in zip(
                    self.engine.market_of, self.layout.wanted[:, period].tolist(), strict=True
                ):
                    self.note_shelf("order", market, "", units)
            for centre in self.centres.values():
                centre.accept(period)
            loads: dict[float, list[int]] = defaultdict(list)
            for purchase, units in enumerate(self.usable[period]):
                if units > 0:
                    loads[self.inbound[period][purchase]].append(purchase)
            self.env.process(self.shipments(period, loads))
            yield Moment(self.env, self.engine.period, ORDERS)

    def shipments(self, period: int, loads: dict[float, list[int]]) -> Process:
        """Each load of a period's parts arrives after its own wait and lead time."""
        left = self.now
        for lead_time in sorted(loads):
            yield Moment(self.env, left + int(lead_time) - self.now, DELIVERIES)
            for purchase in loads[lead_time]:
                self.unload(purchase, period)

    def unload(self, purchase: int, period: int) -> None:
        route, earmarked = self.layout.purchases[purchase], self.earmarked[period][purchase]
        amounts = (earmarked, self.usable[period][purchase] - earmarked)
        for place, units in zip(self.layout.unloading[purchase], amounts, strict=True):
            if units > 0:
                self.parts[place] += units
                if self.trace is not None:
                    self.note_parts("delivery", place, route.origin, units)
        if route.end in self.centres:
            self.centres[route.end].wake()

    def delivery(self, delivery: int, period: int, units: float) -> None:
        """Send products to a zone. Those that would be early wait for their own period."""
        market, origin = self.engine.market_of[delivery], self.layout.deliveries[delivery].origin
        shelf, length = self.shelves[market], self.engine.period
        self.sent[period][delivery] += units
        shelf.on_order += units
        if self.trace is not None:
            self.note_shelf("shipment", market, origin, units)
        due = max(self.now + int(self.outbound[period][delivery]), period * length)

        def arrive(_: simpy.Event) -> None:
            shelf.advance(due)
            shelf.receive(units)
            shelf.on_order -= units
            self.shelved[due // length][delivery] += units
            if self.trace is not None:
                self.note_shelf("delivery", market, origin, units)

        Moment(self.env, due - self.now, DELIVERIES).callbacks.append(arrive)

    def customers(self) -> Process:
        """Customers buy as each period ends. What was not assembled for it by then lapses."""
        for period, demands in enumerate(self.demands):
            yield Moment(self.env, (period + 1) * self.engine.period - 1 - self.now, DEMAND)
            now = self.now
            for market, (shelf, units) in enumerate(zip(self.shelves, demands, strict=True)):
                shelf.advance(now)
                shelf.serve(units)
                if self.trace is not None:
                    self.note_shelf("demand", market, "", units)
                unsold = shelf.on_hand
                shelf.advance(now + 1)
                if self.trace is not None and unsold > shelf.on_hand:
                    self.note_shelf("write-off", market, "", unsold)
            for centre in self.centres.values():
                centre.cancel(period)

    def run(self) -> tuple[Sequence[object], Sequence[object], Sequence[object], float, float]:
        self.env.process(self.planner())
        self.env.process(self.customers())
        self.env.run(until=self.layout.clock.end)
        records = [shelf.records for shelf in self.shelves]
        transit = sum(shelf.on_order for shelf in self.shelves)
        return self.sent, self.shelved, records, sum(self.parts, 0.0), transit


class _Centre:
    """Assembles its oldest order first, as far as whole bills of materials are at hand."""

    def __init__(self, network: _Network, name: str, row: int) -> None:
        self.network, self.lines = network, network.engine.lines_at[name]
        self.bins, down = network.engine.bins_at[name], network.engine.down[name]
        self.down: list[bool] = down[row if len(down) > 1 else 0].tolist()
        # Each open order: its period, and the units that each line has yet to assemble.
        self.queue: deque[tuple[int, dict[int, float]]] = deque()
        self.awake = False

    def accept(self, period: int) -> None:
        orders = self.network.orders[period]
        self.queue.append((period, {line: orders[line] for line in self.lines if orders[line]}))
        if any(self.network.parts[place] for place in self.bins):
            self.wake()

    def cancel(self, period: int) -> None:
        if self.queue and self.queue[0][0] == period:
            self.queue.popleft()
            if self.queue:
                self.wake()

    def wake(self) -> None:
        """Look at the parts once everything due at this instant has come, or when work resumes."""
        if self.awake:
            return
        now = self.network.now
        step = first = now // TICKS_PER_STEP
        while 0 <= step < len(self.down) and self.down[step]:
            step += 1
        delay = 0 if step == first else step * TICKS_PER_STEP - now
        self.awake = True
        Moment(self.network.env, delay, CHECKS).callbacks.append(self._work)

    def _work(self, _: simpy.Event) -> None:
        self.awake = False
        parts, lines = self.network.parts, self.network.layout.lines
        reserved = []
        for period, order in self.queue:
            self._assemble(period, order)
            # What an older order still needs is kept from the newer ones.
            for line, units in order.items() if len(self.queue) > 1 else ():
                for place, each in lines[line].bill:
                    reserved.append((place, min(parts[place], each * units)))
                    parts[place] -= reserved[-1][1]
        for place, units in reserved:
            parts[place] += units
        while self.queue and not self.queue[0][1]:
            self.queue.popleft()

    def _assemble(self, period: int, order: dict[int, float]) -> None:
        """Lines share a scarce part in proportion; what one cannot use goes to the next."""
        network, parts, lines = self.network, self.network.parts, self.network.layout.lines
        ready = [line for line in order if all(parts[place] > 0 for place, _ in lines[line].bill)]
        if not ready:
            return
        wanted: dict[int, float] = defaultdict(float)
        for line in ready:
            for place, each in lines[line].bill:
                wanted[place] += each * order[line]
        built = {
            line: order[line] * min(1.0, *[parts[p] / wanted[p] for p, _ in lines[line].bill])
            for line in ready
        }
        for line, units in built.items():
            self._draw(line, units)
        for line, units in built.items():
            if units < order[line]:
                spare = min([parts[place] / each for place, each in lines[line].bill])
                if (extra := min(spare, order[line] - units)) > 0:
                    self._draw(line, extra)
                    units += extra
            order[line] -= units
            if order[line] <= SLACK * network.orders[period][line]:
                del order[line]
            for delivery in lines[line].deliveries:
                if share := network.engine.shares[period][delivery]:
                    network.delivery(delivery, period, units * share)

    def _draw(self, line: int, units: float) -> None:
        network = self.network
        for place, each in network.layout.lines[line].bill:
            taken = each * units
            left = network.parts[place] - taken
            network.parts[place] = left if left > 1e-3 * SLACK * taken else 0.0
            if network.trace is not None:
                network.note_parts("assembly", place, "", taken)
