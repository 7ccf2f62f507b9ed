"""The SimPy network: suppliers ship, centres wait for parts and assemble, and zones sell."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import simpy

from greensource.arrays import Array
from greensource.scenarios.distributions.registry import ZERO
from greensource.scenarios.schema.buyer import Item
from greensource.sim.clock import DELIVERIES, DEMAND, ORDERS
from greensource.sim.events import Event, Moment, Process
from greensource.sim.network.centre import Centre
from greensource.sim.network.flows import Flows
from greensource.sim.network.paths import Paths
from greensource.sim.stock_point import RECORDED, StockPoint


def run_simpy(paths: Paths) -> Flows:
    """The flows of a block of replications."""
    flows = Flows.empty(paths.layout, paths.draws.rows)
    shared = _Shared.of(paths)
    for row in range(paths.draws.rows):
        network = _Network(paths, shared, row, None)
        network.run()
        network.record(flows, row)
    return flows


def first_events(paths: Paths) -> list[Event]:
    """The trace of the block's first replication."""
    trace: list[Event] = []
    _Network(paths, _Shared.of(paths), 0, trace).run()
    return trace


class _Shared(NamedTuple):
    """What all the replications of one rule share.

    Attributes:
        shares: By period and delivery, its share of what its line assembles.
        goods: By market, how its shelf is kept.
    """

    shares: list[list[float]]
    goods: list[Item]

    @classmethod
    def of(cls, paths: Paths) -> _Shared:
        layout = paths.layout
        goods = [
            Item(demand=ZERO, unmet="lost", leftover=layout.facts.products[product].leftover)
            for _, product in layout.markets
        ]
        return cls(layout.shares().T.tolist(), goods)


class _Network:
    """One replication. Tick 0 starts the warm-up, and orders placed early come before it."""

    def __init__(self, paths: Paths, shared: _Shared, row: int, trace: list[Event] | None) -> None:
        def by_period(draws: Array) -> list[list[float]]:
            rows: list[list[float]] = draws[..., min(row, draws.shape[2] - 1)].T.tolist()
            return rows

        self.layout = layout = paths.layout
        self.trace = trace
        self.period = layout.clock.period
        self.end = layout.clock.end
        self.periods = layout.facts.time.periods
        self.env = simpy.Environment(-layout.rule.advance * self.period)
        self.shares = shared.shares
        self.usable = by_period(paths.usable)
        self.earmarked = by_period(paths.earmarked)
        self.inbound = by_period(paths.inbound)
        self.assembly_orders = by_period(paths.assembly_orders)
        self.outbound = by_period(paths.outbound)
        self.demands = by_period(paths.demands)
        self.shelves = [StockPoint(item, self.period) for item in shared.goods]
        self.parts = [0.0] * len(layout.bins)
        self.centres = {
            site.name: Centre(self, position, paths.down[position, row].tolist())
            for position, site in enumerate(layout.centres)
        }
        self.sent = [[0.0] * len(layout.deliveries) for _ in range(self.periods)]
        self.shelved = [[0.0] * len(layout.deliveries) for _ in range(self.periods)]
        self.in_transit = [0.0] * len(layout.deliveries)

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
            for lead_time, purchases in loads.items():
                self.ship(period, purchases, int(lead_time))
            yield Moment(self.env, self.period, ORDERS)

    def ship(self, period: int, purchases: list[int], lead_time: int) -> None:
        """A load of a period's parts arrives after its own wait and lead time."""

        def arrive(_: simpy.Event) -> None:
            for purchase in purchases:
                self.unload(purchase, period)

        Moment(self.env, lead_time, DELIVERIES).callbacks.append(arrive)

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
        if due >= self.end:
            self.in_transit[delivery] += units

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

    def run(self) -> None:
        self.env.process(self.planner())
        self.env.process(self.customers())
        self.env.run(until=self.end)

    def record(self, flows: Flows, row: int) -> None:
        """Copy the finished run into a block's flows."""
        flows.sent[..., row] = np.transpose(self.sent)
        flows.shelved[..., row] = np.transpose(self.shelved)
        records = np.array([shelf.records for shelf in self.shelves])
        for name in ("unmet", "held", "closing"):
            getattr(flows, name)[..., row] = records[..., RECORDED.index(name)]
        flows.parts_left[:, row] = self.parts
        flows.in_transit[:, row] = self.in_transit
