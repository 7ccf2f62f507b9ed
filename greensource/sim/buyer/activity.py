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
from greensource.sim.sums import by_period, over_periods


@dataclass(frozen=True)
class Window:
    """Some replications of a block, in the measured periods from `first` until before `stop`."""

    rows: slice
    first: int
    stop: int

    def cut(self, values: Array) -> Array:
        """This part of an array with replications first and measured periods last.

        An axis of length 1 stays as it is.
        """
        if values.shape[0] > 1:
            values = values[self.rows]
        return values[..., self.first : self.stop] if values.shape[-1] > 1 else values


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
        self.with_warm_up = flows.rows(window.rows)
        self._named_trucks = named_trucks
        warm_up = paths.facts.time.warm_up
        self._first_column = warm_up if by_period else min(warm_up, 1)
        self._columns = slice(warm_up + window.first, warm_up + window.stop)
        self.flows = self.with_warm_up.during(self._columns if by_period else slice(-1, None))
        self.shape = (len(self.flows.open_orders), window.stop - window.first if by_period else 1)
        self._totals: dict[Driver, Array] = {}

    def amount(self, driver: Driver) -> Array:
        """(replications, owners, periods): what rates are charged on."""
        flows = self.flows
        match driver:
            case Driver.REPLENISHMENTS:
                return flows.replenishments[:, None]
            case Driver.HELD:
                return flows.held
            case Driver.WAITING:
                return flows.waiting
            case Driver.SHORT:
                return self.short
            case Driver.RETURNED:
                return self._exposed * self._shares("returned")
            case Driver.REMANUFACTURED:
                return self._exposed * self._shares("recovered")
            case Driver.DISPOSED:
                return self.amount(Driver.RETURNED) - self.amount(Driver.REMANUFACTURED)
            case Driver.SHIPMENTS:
                return flows.shipments
            case Driver.TRUCKS:
                return flows.trucks
            case Driver.SHIPPED:
                return flows.shipped
            case Driver.LATE:
                return flows.shipped * self._delays()[:, self.paths.offers.supplier]
            case Driver.REJECTED:
                return flows.shipped * self._shares("rejected")[:, self.paths.offers.item]
            case Driver.DISCOUNTED:
                return flows.discounted
            case Driver.TRIPS:
                return self.trips

    def total(self, driver: Driver) -> Array:
        """(replications, owners): the same over the whole window."""
        if driver not in self._totals:
            self._totals[driver] = over_periods(self.amount(driver))
        return self._totals[driver]

    def charged(self, charges: Iterable[Charge]) -> Array:
        """(replications, periods): what these charges come to."""
        total = np.zeros(self.shape, order="F")
        for charge in charges:
            amount = self.amount(charge.driver)[:, charge.owners]
            total += by_period(self.window.cut(charge.rates) * amount)
        return total

    def charged_by_owner(self, charge: Charge) -> Array:
        """(replications, owners): what a charge comes to over the whole window."""
        rates = self.window.cut(charge.rates)
        if rates.shape[2] == 1:
            return np.asarray(rates[:, :, 0] * self.total(charge.driver)[:, charge.owners])
        return over_periods(rates * self.amount(charge.driver)[:, charge.owners])

    def _delays(self) -> Array:
        """(replications, supplier, period)."""
        suppliers = self.paths.facts.suppliers.values()
        delays = [self.window.cut(self.paths.sampler.measured(each.delay)) for each in suppliers]
        return np.stack(np.broadcast_arrays(*delays), axis=1)

    @cached_property
    def short(self) -> Array:
        """(replications, item, period): backlog cleared, sales lost and, last, backlog left.

        Only demand that arose in the measured horizon counts.
        """
        short = np.array(self.flows.cleared)
        if self.window.stop == self.paths.facts.time.horizon:
            short[:, :, -1] += np.maximum(-self.flows.closing[:, :, -1], 0)
        old_backlog = self._old_backlog()
        if old_backlog.any():
            short = without_old_backlog(short, old_backlog)
        loses = self.paths.shelves.loses
        if loses.any():
            np.add(short, self.flows.unmet, out=short, where=loses[:, None])
        return short

    def _old_backlog(self) -> Array:
        """(replications, item): what is owed from before the horizon, as the window opens."""
        flows = self.with_warm_up
        first = self._first_column
        opening = flows.closing[:, :, first - 1] if first else self.paths.shelves.opening[None]
        owed = np.maximum(-opening, 0)
        if owed.any() and self.window.first:
            since = flows.cleared[:, :, first : first + self.window.first]
            owed = np.maximum(owed - np.cumsum(since, axis=2)[:, :, -1], 0)
        return np.asarray(owed)

    @cached_property
    def trips(self) -> Array:
        """(replications, type of truck, period), supplier after supplier."""
        facts = self.paths.facts
        found = []
        for index, supplier in enumerate(facts.suppliers):
            fleet = facts.haulage(supplier).trucks
            named = self._named_trucks.get(supplier, ())[self.window.first : self.window.stop]
            if fleet or named:
                load = by_period(self.flows.shipped[:, self.paths.offers.of_supplier(index)])
                found += trips(supplier, fleet, named, load, self.flows.shipments[:, index])
        rows, periods = self.shape
        return np.stack(found, axis=1) if found else np.zeros((rows, 0, periods))

    def _shares(self, kind: str) -> Array:
        """(replications, item, period): one of the `ReturnShares`, or zero."""
        shares = np.zeros_like(self.flows.demand)
        for item, drawn in self.paths.returns.items():
            shares[:, item] = getattr(drawn, kind)[self.window.rows, self._columns]
        return shares

    @cached_property
    def _exposed(self) -> Array:
        """(replications, item, period): the units that returns are a share of."""
        units = np.zeros_like(self.flows.demand)
        for item, shares in self.paths.returns.items():
            units[:, item] = exposed(
                self.with_warm_up, self.paths.offers, item, shares.terms, self._columns
            )
        return units
