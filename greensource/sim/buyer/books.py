"""The books of some or all of a buyer's items: the figures that add up from part to part."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greensource.arrays import SLACK, Array
from greensource.errors import GreensourceError
from greensource.policies.plan import Series
from greensource.sim.buyer.activity import Activity, Window
from greensource.sim.buyer.expiry import doomed
from greensource.sim.buyer.flows import BY_ITEM, BY_OFFER, BY_SUPPLIER, Played
from greensource.sim.buyer.keeping import (
    DRIVERS_BY_PERIOD,
    charges_in,
    is_one_column,
    needs_periods,
)
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.service import Cycles
from greensource.sim.buyer.tariff import Charge, Driver, Side
from greensource.sim.sums import (
    across,
    added,
    by_owner,
    by_period,
    is_nothing,
    nothing,
    over_periods,
)


class Charged(NamedTuple):
    """Costs or emissions over the horizon, before any carbon settlement.

    Attributes:
        components: By name, each replication's total.
        own: (replications, items): the part that single items cause.
    """

    components: dict[str, Array]
    own: Array


class Summary(NamedTuple):
    """All that the accounts need of some books, once their flows are gone.

    Attributes:
        cost: What was paid.
        emissions: What was emitted.
        goods: By name, (replications, items): units and counts over the horizon.
        shared: By name, each replication's count of what items share.
        series: Those that were asked for.
    """

    cost: Charged
    emissions: Charged
    goods: dict[str, Array]
    shared: dict[str, Array]
    series: dict[Series, Array]

    def detached(self) -> Summary:
        """The same without its series, and with no view that would keep the flows in memory."""
        goods = {
            name: units if is_nothing(units) else units.copy() for name, units in self.goods.items()
        }
        return self._replace(goods=goods, series={})


class Books:
    """The measured periods of one engine's flows.

    Args:
        paths: What the engine met.
        played: What it returned. `kept_by_period` says which flows it must have by period.
        named_trucks: By supplier, the type of truck that a schedule names for each period.

    Attributes:
        totals: Every flow over the horizon, as a single column.
    """

    def __init__(
        self, paths: Paths, played: Played, named_trucks: Mapping[str, Sequence[str]]
    ) -> None:
        self.paths = paths
        self._played = played
        self._named_trucks = named_trucks
        self._horizon = Window(slice(None), 0, paths.facts.time.horizon)
        self._in_total = Activity(paths, played.totals, self._horizon, False, {})
        self.totals = self._in_total.flows
        self._shape = self.totals.open_orders.shape
        self._nothing = nothing(*self._shape)
        # By the identity of each charge, which the tariff keeps.
        self._charges: dict[int, Array] = {}

    @cached_property
    def by_period(self) -> Activity:
        """The flows that were kept by period, and what follows from them."""
        return Activity(self.paths, self._played.periods, self._horizon, True, self._named_trucks)

    def _total(self, driver: Driver) -> Array:
        return (self.by_period if driver in DRIVERS_BY_PERIOD else self._in_total).total(driver)

    def _charged_by_owner(self, charge: Charge) -> Array:
        if id(charge) not in self._charges:
            activity = self.by_period if needs_periods(charge) else self._in_total
            self._charges[id(charge)] = activity.charged_by_owner(charge)
        return self._charges[id(charge)]

    def summary(self, wanted: Collection[Series] = ()) -> Summary:
        """The totals, and those of the `wanted` series that these items add to."""
        offers = self.paths.offers
        relevant = [each for each in wanted if each.item is None or each.item in offers.items]
        return Summary(
            cost=self._charged("cost"),
            emissions=self._charged("emissions"),
            goods=self._goods(),
            shared=self._shared() if self.paths.with_shared else {},
            series={each: self.series(each) for each in relevant},
        )

    def _charged(self, side: Side) -> Charged:
        components: dict[str, list[Array]] = defaultdict(list)
        own = []
        for charge in self.paths.tariff.charges(side):
            charged = self._charged_by_owner(charge)
            components[charge.component].append(across(charged))
            if charge.items is not None:
                own.append(by_owner(charged, charge.items, len(self.paths.items)))
        totals = {name: added(parts, self.paths.rows) for name, parts in components.items()}
        return Charged(totals, added(own, *self._shape))

    def _shared(self) -> dict[str, Array]:
        total = self._total
        by_truck = [Driver.TRUCKS]
        if self._named_trucks or self.paths.has_fleets:
            by_truck.append(Driver.TRIPS)
        return {
            "replenishments": across(total(Driver.REPLENISHMENTS)),
            "shipments": across(total(Driver.SHIPMENTS)),
            "trucks": added((across(total(driver)) for driver in by_truck), self.paths.rows),
        }

    def _of_offers(self, flow: Array) -> Array:
        """(replications, items): the total of a flow by offer."""
        if is_nothing(flow):
            return self._nothing
        return by_owner(over_periods(flow), self.paths.offers.item, self._shape[1])

    def _goods(self) -> dict[str, Array]:
        flows = self.totals
        total = self._total
        cycles = Cycles.of(flows)
        goods = {
            "demand": over_periods(flows.demand),
            "units_short": total(Driver.SHORT),
            "units_shipped": self._of_offers(flows.shipped),
            "units_defective": self._of_offers(flows.defective),
            "units_discarded": self._discarded(),
            "units_expired": self._expired(),
            "stock_breaches": self._periods_overfull(),
            "min_order_breaches": self._of_offers(flows.small_orders),
            "capacity_breaches": self._of_offers(flows.large_orders),
            "pack_breaches": self._of_offers(flows.odd_orders),
            "cycles": cycles.all,
            "cycles_short": cycles.short,
            "held": total(Driver.HELD),
            "waiting": total(Driver.WAITING),
            "end_stock": self._end_stock,
            "end_backlog": np.maximum(-flows.closing[:, :, -1], 0),
            "end_open_orders": flows.open_orders,
            "units_returned": self._of_returns(Driver.RETURNED),
            "units_remanufactured": self._of_returns(Driver.REMANUFACTURED),
        }
        return goods | self._valued(goods)

    def _of_returns(self, driver: Driver) -> Array:
        return self._total(driver) if self.paths.returns else self._nothing

    @cached_property
    def _end_stock(self) -> Array:
        left = np.maximum(self.totals.closing[:, :, -1], 0)
        if self.paths.shelves.life.any():
            left -= self.by_period.flows.expired[:, :, -1]
        discards = self.paths.shelves.discards
        return np.where(discards, 0.0, left) if discards.any() else left

    def _discarded(self) -> Array:
        discards = self.paths.shelves.discards
        if not discards.any():
            return self._nothing
        left = np.maximum(self.by_period.flows.closing, 0)
        return np.where(discards, over_periods(left), 0.0)

    def _expired(self) -> Array:
        if not self.paths.shelves.life.any():
            return self._nothing
        return over_periods(self.totals.expired)

    def _periods_overfull(self) -> Array:
        store = self.paths.shelves.store
        if not np.isfinite(store).any():
            return self._nothing
        limit = store + SLACK * (1 + store)
        is_overfull = self.by_period.flows.peak_stock > limit[:, None]
        return np.asarray(is_overfull.sum(axis=2, dtype=float))

    def _position_change(self, goods: Mapping[str, Array]) -> Array:
        """The closing position less the opening one.

        That is all the usable units that were bought or came back, less all that were sold, owed
        or thrown away. An order that has not been shipped is not paid for, and does not count.
        """
        change = _less(goods["units_shipped"], goods["units_defective"]) - goods["demand"]
        loses = self.paths.shelves.loses
        if loses.any():
            change += np.where(loses, over_periods(self.totals.unmet), 0.0)
        change = added([change, goods["units_remanufactured"]], *self._shape)
        return _less(_less(change, goods["units_discarded"]), goods["units_expired"])

    def _valued(self, goods: Mapping[str, Array]) -> dict[str, Array]:
        """What the change in position, and the units that expired, stand for."""
        change = self._position_change(goods)
        worth_keeping = change
        if self.paths.shelves.life.any() or self.paths.shelves.discards.any():
            worth_keeping = change - doomed(self.paths, self._played.periods, self._end_stock)
        cost = np.array([value.cost for value in self.paths.closing_values])
        emissions = np.array([value.emissions for value in self.paths.closing_values])
        expired = goods["units_expired"]
        return {
            "position_change": change,
            "closing_credit": worth_keeping * cost,
            "closing_emissions": worth_keeping * emissions,
            "expired_cost": expired if is_nothing(expired) else expired * cost,
            "expired_emissions": expired if is_nothing(expired) else expired * emissions,
        }

    def series(self, series: Series) -> Array:
        """(replications, periods): these items' part of a series, before any carbon settlement.

        Most totals have a single column: see `is_one_column`.

        Raises:
            GreensourceError: If the simulator records no such series.
        """
        name = series.name
        charges = charges_in(series, self.paths)
        if charges is not None and is_one_column(series):
            amounts = (across(self._charged_by_owner(charge)) for charge in charges)
            return added(amounts, self.paths.rows)[:, None]
        if charges is not None:
            return self.by_period.charged(charges)
        if name not in (*BY_ITEM, *BY_OFFER, *BY_SUPPLIER, "short"):
            raise GreensourceError(f"The simulator records no series called {name!r}.")
        activity = self._in_total if is_one_column(series) else self.by_period
        flow = activity.short if name == "short" else getattr(activity.flows, name)
        return by_period(flow[:, self._owners(series)])

    def _owners(self, series: Series) -> slice | list[int]:
        """The items, offers or suppliers that a series of goods is summed over."""
        offers = self.paths.offers
        if series.name in BY_SUPPLIER:
            return _named(series.site, offers.suppliers) if self.paths.with_shared else []
        if series.name not in BY_OFFER:
            return _named(series.item, offers.items)
        if series.item is None and series.site is None:
            return slice(None)
        return [
            offer
            for offer, (item, supplier) in enumerate(offers.pairs)
            if series.item in (None, item) and series.site in (None, supplier)
        ]


def _less(units: Array, taken: Array) -> Array:
    return units if is_nothing(taken) else units - taken


def _named(name: str | None, names: tuple[str, ...]) -> slice:
    if name is None:
        return slice(None)
    index = names.index(name)
    return slice(index, index + 1)
