"""How much of everything that is charged for took place, worked out from an engine's flows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greensource.arrays import Array
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.returns import exposed
from greensource.sim.buyer.service import without_old_backlog
from greensource.sim.buyer.tariff import Charge, Driver
from greensource.sim.buyer.trucks import trips
from greensource.sim.sums import by_owner


@dataclass(frozen=True)
class Window:
    """Some replications of a block, in the measured periods from `first` until before `stop`."""

    rows: slice
    first: int
    stop: int

    def cut(self, values: Array) -> Array:
        """This part of a (replications, measured periods) array. An axis of length 1 stays."""
        rows, periods = values.shape
        if rows > 1:
            values = values[self.rows]
        return values[:, self.first : self.stop] if periods > 1 else values


class Activity:
    """The goods moved in a window, with what follows from them.

    Args:
        paths: What the engine met.
        flows: What it returned, for the whole block and with the warm-up.
        window: The part to look at.
        by_period: False if the flows are totals. The window must then be the whole horizon.
        named_trucks: By supplier, the type of truck that a schedule names for each period.
    """

    def __init__(
        self,
        paths: Paths,
        flows: Flows,
        window: Window,
        by_period: bool,
        named_trucks: Mapping[str, Sequence[str]],
    ) -> None:
        self.paths = paths
        self.window = window
        self._named_trucks = named_trucks
        self._with_warm_up = flows.rows(window.rows)
        warm_up = paths.facts.time.warm_up
        self._first_column = warm_up if by_period else 1
        self._columns = slice(warm_up + window.first, warm_up + window.stop)
        self.flows = self._with_warm_up.during(self._columns if by_period else slice(1, None))
        self.shape = self.flows.replenishments.shape

    def amount(self, driver: Driver, owner: int) -> Array:
        """(replications, periods): what one rate is charged on."""
        flows = self.flows
        match driver:
            case Driver.REPLENISHMENTS:
                return flows.replenishments
            case Driver.HELD:
                return flows.held[:, owner]
            case Driver.WAITING:
                return flows.waiting[:, owner]
            case Driver.SHORT:
                return self.short[:, owner]
            case Driver.RETURNED:
                return self.returned[owner]
            case Driver.REMANUFACTURED:
                return self.remanufactured[owner]
            case Driver.DISPOSED:
                return self.returned[owner] - self.remanufactured[owner]
            case Driver.SHIPMENTS:
                return flows.shipments[:, owner]
            case Driver.TRUCKS:
                return flows.trucks[:, owner]
            case Driver.SHIPPED:
                return flows.shipped[:, owner]
            case Driver.LATE:
                return flows.shipped[:, owner] * self._delay(owner)
            case Driver.REJECTED:
                shares = self.paths.returns[self.paths.offers.item[owner]]
                return flows.shipped[:, owner] * shares.rejected[self.window.rows, self._columns]
            case Driver.TRIPS:
                return self.trips[owner]

    def _delay(self, offer: int) -> Array:
        _, supplier = self.paths.offers.pairs[offer]
        delay = self.paths.facts.suppliers[supplier].delay
        return self.window.cut(self.paths.sampler.measured(delay))

    @cached_property
    def short(self) -> Array:
        """(replications, item, period): backlog cleared, sales lost and, last, backlog left.

        Only demand that arose in the measured horizon counts.
        """
        facts = self.paths.facts
        short = self.flows.cleared.copy()
        if self.window.stop == facts.time.horizon:
            short[:, :, -1] += np.maximum(-self.flows.closing[:, :, -1], 0)
        old_backlog = self._old_backlog()
        if old_backlog.any():
            short = without_old_backlog(short, old_backlog)
        loses = np.array([item.unmet == "lost" for item in facts.items.values()])
        if loses.any():
            short[:, loses] += self.flows.unmet[:, loses]
        return short

    def _old_backlog(self) -> Array:
        """(replications, item): what is owed from before the horizon, as the window opens."""
        flows = self._with_warm_up
        first = self._first_column
        if first:
            opening = flows.closing[:, :, first - 1]
        else:
            opening = np.array([[item.initial_stock for item in self.paths.facts.items.values()]])
        owed = np.maximum(-opening, 0)
        if owed.any() and self.window.first:
            since = flows.cleared[:, :, first : first + self.window.first]
            owed = np.maximum(owed - np.cumsum(since, axis=2)[:, :, -1], 0)
        return np.asarray(owed)

    def position_change(self) -> Array:
        """(replications, item): the closing position less the opening one.

        That is all the usable units that were bought or came back, less all that were sold, owed
        or discarded. An order that has not been shipped is not paid for, and does not count.
        """
        flows = self.flows
        items = list(self.paths.facts.items.values())
        usable = flows.shipped.sum(axis=2) - flows.defective.sum(axis=2)
        change = by_owner(usable, self.paths.offers.item, len(items)) - flows.demand.sum(axis=2)
        loses = np.array([item.unmet == "lost" for item in items])
        if loses.any():
            change[:, loses] += flows.unmet[:, loses].sum(axis=2)
        for item, units in self.remanufactured.items():
            change[:, item] += units.sum(axis=1)
        return np.asarray(change - self.discarded)

    @cached_property
    def discarded(self) -> Array:
        """(replications, item): the units thrown away as periods ended."""
        discards = np.array(
            [item.leftover == "discard" for item in self.paths.facts.items.values()]
        )
        units = np.zeros(self.flows.open_orders.shape)
        if discards.any():
            units[:, discards] = np.maximum(self.flows.closing[:, discards], 0).sum(axis=2)
        return units

    @cached_property
    def trips(self) -> list[Array]:
        """For each type of truck, supplier after supplier."""
        facts = self.paths.facts
        found = []
        for index, supplier in enumerate(facts.suppliers):
            fleet = facts.haulage(supplier).trucks
            named = self._named_trucks.get(supplier, ())[self.window.first : self.window.stop]
            if fleet or named:
                load = self.flows.shipped[:, self.paths.offers.of_supplier(index)].sum(axis=1)
                found += trips(supplier, fleet, named, load, self.flows.shipments[:, index])
        return found

    @cached_property
    def _exposed(self) -> dict[int, Array]:
        offers = self.paths.offers
        return {
            item: exposed(self._with_warm_up, offers, item, shares.terms)[:, self._columns]
            for item, shares in self.paths.returns.items()
        }

    @cached_property
    def returned(self) -> dict[int, Array]:
        """The units that came back, by the position of each item that has returns."""
        return {
            item: self._exposed[item] * shares.returned[self.window.rows, self._columns]
            for item, shares in self.paths.returns.items()
        }

    @cached_property
    def remanufactured(self) -> dict[int, Array]:
        """Those of them that were sold again."""
        return {
            item: self._exposed[item] * shares.recovered[self.window.rows, self._columns]
            for item, shares in self.paths.returns.items()
        }

    def charged(self, charges: Iterable[Charge]) -> Array:
        """(replications, periods): what these charges come to."""
        total = np.zeros(self.shape)
        for charge in charges:
            total += self.window.cut(charge.rate) * self.amount(charge.driver, charge.owner)
        return total
