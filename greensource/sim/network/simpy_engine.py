"""The SimPy network: suppliers ship, centres wait for parts and assemble, and zones sell."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import simpy

from greensource.arrays import SLACK, Array
from greensource.scenarios.distributions.registry import ZERO
from greensource.scenarios.schema.buyer import Item
from greensource.sim.clock import DELIVERIES, DEMAND, ORDERS
from greensource.sim.events import Event, Moment, Process
from greensource.sim.network.centre import Centre
from greensource.sim.network.flows import Flows
from greensource.sim.network.paths import Paths
from greensource.sim.stock_point import RECORDED, StockPoint


class _Replication(NamedTuple):
    """What one replication moved. `sent` and `shelved` are by period and delivery."""

    sent: list[list[float]]
    shelved: list[list[float]]
    records: list[list[tuple[float, ...]]]
    parts_left: float
    in_transit: float


class Engine:
    """What all the replications of one rule share."""

    def __init__(self, paths: Paths) -> None:
        layout = paths.layout
        self.paths = paths
        self.lines_at: dict[str, list[int]] = defaultdict(list)
        for index, line in enumerate(layout.lines):
            self.lines_at[line.centre].append(index)
        self.bins_at: dict[str, list[int]] = defaultdict(list)
        for index, bin_ in enumerate(layout.bins):
            self.bins_at[bin_.centre].append(index)
        self.shares: list[list[float]] = layout.shares().T.tolist()
        self.goods = [
            Item(demand=ZERO, unmet="lost", leftover=layout.facts.products[product].leftover)
            for _, product in layout.markets
        ]
        self.down = {name: paths.sampler.down(name, "centres") for name in self.lines_at}

    def run(self, trace: list[Event] | None = None) -> Flows:
        """Every replication or, with a trace to fill, only the first."""
        paths = self.paths
        rows = paths.sampler.rows if trace is None else 1
        runs = [_Network(self, row, trace).run() for row in range(rows)]
        sent = np.array([run.sent for run in runs])
        shelved = np.array([run.shelved for run in runs])
        records = np.array([run.records for run in runs])
        recorded = dict(zip(RECORDED, np.moveaxis(records, -1, 0), strict=True))
        parts_left = np.array([run.parts_left for run in runs])
        in_transit = np.array([run.in_transit for run in runs])
        # Rounding leaves dust where everything was used or has arrived.
        parts_left[parts_left < SLACK * paths.shipped[:rows].sum(axis=(1, 2))] = 0
        in_transit[in_transit < SLACK * sent.sum(axis=(1, 2))] = 0
        return Flows(
            shipped=paths.shipped,
            defective=paths.defective,
            sent=sent.transpose(0, 2, 1),
            shelved=shelved.transpose(0, 2, 1),
            demand=recorded["demand"],
            unmet=recorded["unmet"],
            held=recorded["held"],
            closing=recorded["closing"],
            parts_left=parts_left,
            in_transit=in_transit,
        )


class _Network:
    """One replication. Tick 0 starts the warm-up, and orders placed early come before it."""

    def __init__(self, engine: Engine, row: int, trace: list[Event] | None) -> None:
        def by_period(draws: Array) -> list[list[float]]:
            rows: list[list[float]] = draws[row].T.tolist()
            return rows

        paths = engine.paths
        self.layout = layout = paths.layout
        self.trace = trace
        self.period = layout.clock.period
        self.periods = layout.facts.time.periods
        self.env = simpy.Environment(-layout.rule.advance * self.period)
        self.shares = engine.shares
        self.usable = by_period(paths.usable)
        self.earmarked = by_period(paths.earmarked)
        self.inbound = by_period(paths.inbound)
        self.assembly_orders = by_period(paths.assembly_orders)
        self.outbound = by_period(paths.outbound)
        self.demands = by_period(paths.demands)
        self.shelves = [StockPoint(item, self.period) for item in engine.goods]
        self.parts = [0.0] * len(layout.bins)
        self.centres: dict[str, Centre] = {}
        for name, lines in engine.lines_at.items():
            down = engine.down[name]
            own = down[row if len(down) > 1 else 0].tolist()
            self.centres[name] = Centre(self, lines, engine.bins_at[name], own)
        self.sent = [[0.0] * len(layout.deliveries) for _ in range(self.periods)]
        self.shelved = [[0.0] * len(layout.deliveries) for _ in range(self.periods)]

    @property
    def now(self) -> int:
        return self.env.now  # type: ignore[return-value]

    def _note(
        self, event: str, item: str, origin: str, units: float, stock: float, position: float
    ) -> None:
        assert self.trace is not None
        time = self.layout.clock.periods(self.now)
        self.trace.append(Event(time, event, item, origin, units, stock, 0.0, position))

    def note_shelf(self, event: str, market: int, origin: str, units: float) -> None:
        zone, product = self.layout.markets[market]
        shelf = self.shelves[market]
        self._note(event, f"{product} in {zone}", origin, units, shelf.on_hand, shelf.position)

    def note_parts(self, event: str, bin_: int, origin: str, units: float) -> None:
        centre, (part, level) = self.layout.bins[bin_]
        item = f"{part} ({level}) at {centre}" if level else f"{part} at {centre}"
        self._note(event, item, origin, units, self.parts[bin_], self.parts[bin_])

    def planner(self) -> Process:
        """Release each period's orders to the centres and the suppliers."""
        for period in range(self.periods):
            if self.trace is not None:
                for delivery, market in enumerate(self.layout.market_of):
                    self.note_shelf("order", market, "", self.layout.wanted.item(delivery, period))
            for centre in self.centres.values():
                centre.accept(period)
            loads: dict[float, list[int]] = defaultdict(list)
            for purchase, units in enumerate(self.usable[period]):
                if units > 0:
                    loads[self.inbound[period][purchase]].append(purchase)
            self.env.process(self.shipments(period, loads))
            yield Moment(self.env, self.period, ORDERS)

    def shipments(self, period: int, loads: dict[float, list[int]]) -> Process:
        """Each load of a period's parts arrives after its own wait and lead time."""
        ordered = self.now
        for lead_time in sorted(loads):
            yield Moment(self.env, ordered + int(lead_time) - self.now, DELIVERIES)
            for purchase in loads[lead_time]:
                self.unload(purchase, period)

    def unload(self, purchase: int, period: int) -> None:
        """Put a purchase in its bins, and tell the centre."""
        route = self.layout.purchases[purchase]
        earmarked = self.earmarked[period][purchase]
        amounts = (earmarked, self.usable[period][purchase] - earmarked)
        for bin_, units in zip(self.layout.unloading[purchase], amounts, strict=True):
            if units > 0:
                self.parts[bin_] += units
                if self.trace is not None:
                    self.note_parts("delivery", bin_, route.origin, units)
        if route.end in self.centres:
            self.centres[route.end].wake()

    def send(self, line: int, period: int, units: float) -> None:
        for delivery in self.layout.lines[line].deliveries:
            if share := self.shares[period][delivery]:
                self.deliver(delivery, period, units * share)

    def deliver(self, delivery: int, period: int, units: float) -> None:
        """Send products to a zone. Those that would be early wait for their own period."""
        market = self.layout.market_of[delivery]
        origin = self.layout.deliveries[delivery].origin
        shelf = self.shelves[market]
        self.sent[period][delivery] += units
        shelf.on_order += units
        if self.trace is not None:
            self.note_shelf("shipment", market, origin, units)
        now = self.now
        due = max(now + int(self.outbound[period][delivery]), period * self.period)

        def arrive(_: simpy.Event) -> None:
            shelf.advance(due)
            shelf.receive(units)
            shelf.on_order -= units
            self.shelved[due // self.period][delivery] += units
            if self.trace is not None:
                self.note_shelf("delivery", market, origin, units)

        Moment(self.env, due - now, DELIVERIES).callbacks.append(arrive)

    def customers(self) -> Process:
        """Customers buy as each period ends. What was not assembled for it by then lapses."""
        for period, demands in enumerate(self.demands):
            last_tick = (period + 1) * self.period - 1
            yield Moment(self.env, last_tick - self.now, DEMAND)
            for market, (shelf, units) in enumerate(zip(self.shelves, demands, strict=True)):
                shelf.advance(last_tick)
                shelf.serve(units)
                if self.trace is not None:
                    self.note_shelf("demand", market, "", units)
                unsold = shelf.on_hand
                shelf.advance(last_tick + 1)
                if self.trace is not None and unsold > shelf.on_hand:
                    self.note_shelf("write-off", market, "", unsold)
            for centre in self.centres.values():
                centre.cancel(period)

    def run(self) -> _Replication:
        self.env.process(self.planner())
        self.env.process(self.customers())
        self.env.run(until=self.layout.clock.end)
        return _Replication(
            sent=self.sent,
            shelved=self.shelved,
            records=[shelf.records for shelf in self.shelves],
            parts_left=sum(self.parts, 0.0),
            in_transit=sum((shelf.on_order for shelf in self.shelves), 0.0),
        )
