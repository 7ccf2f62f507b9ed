"""Turns a buyer's books into cost, emissions and the other metrics, with carbon settled."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from greensource.arrays import Array
from greensource.policies.metrics import component
from greensource.policies.plan import Series
from greensource.policies.rules import Rule, Schedule
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.books import Books, Charged, Summary
from greensource.sim.buyer.flows import Flows, Played
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.tariff import BUYING, Side
from greensource.sim.carbon import Market, Settlement, against_cap, settle, totals_suffice
from greensource.sim.outcome import Total
from greensource.sim.sums import across, added, is_nothing, nothing, over_periods, share_kept

# The components that every run reports, even where they are zero.
COMPONENTS = (*BUYING, "holding", "backlog", "shortage")
# The others, in an order that does not depend on which items are simulated together.
_WHERE_CHARGED = ("disassembly", "remanufacturing", "disposal", "lateness", "rejection")
EMISSIONS = Series("emissions")
# Each net series, with its gross one and the figure by item that is taken off.
_NET_SERIES = {
    "net_cost": ("cost", "closing_credit"),
    "net_emissions": ("emissions", "closing_emissions"),
}

# Figures by item whose totals are metrics, in the order in which they are reported.
_UNITS = ("demand", "units_shipped", "units_defective", "units_discarded")
_COUNTS = ("stock_breaches", "min_order_breaches", "capacity_breaches", "cycles", "cycles_short")
_AT_THE_END = ("end_stock", "end_backlog", "end_open_orders")
_OF_EXPIRY = ("units_expired", "expired_cost", "expired_emissions")
_OF_RETURNS = ("units_returned", "units_remanufactured")


def planned_trades(rule: Rule, facts: Facts) -> Array | None:
    """(1, periods): the allowances that a rule buys or sells, if it plans any and there are any."""
    if isinstance(rule, Schedule) and rule.trades and facts.carbon.regime == "cap-and-trade":
        return np.array([rule.trades])
    return None


def emissions_to_settle(facts: Facts, market: Market, trades: Array | None = None) -> Series:
    """The series on which carbon is settled: the total where that is enough."""
    is_enough = trades is None and totals_suffice(facts.carbon, market)
    return Total.of(EMISSIONS) if is_enough else EMISSIONS


def _gross(series: Series) -> Series:
    name, _ = _NET_SERIES.get(series.name, (series.name, None))
    return replace(series, name=name)


def series_of_books(wanted: Iterable[Series], settled: Series) -> set[Series]:
    """The series that the books must keep, for the accounts to settle carbon and give these."""
    needed = {settled}
    for series in map(_gross, wanted):
        if series.name != "uncovered":
            needed.add(series)
        if series.name in ("cost", "uncovered") and not isinstance(series, Total):
            needed.add(EMISSIONS)
    return needed


class Accounts:
    """The measured periods of a block of replications.

    Args:
        sampler: The world, and the block.
        parts: The books of all the items, in their order.
        series: Gives a series over all the items, before any carbon settlement.
        trades: The `planned_trades`.
    """

    def __init__(
        self,
        sampler: Sampler[Facts],
        parts: Sequence[Summary],
        series: Callable[[Series], Array],
        trades: Array | None,
    ) -> None:
        self.facts = sampler.facts
        self._sampler = sampler
        self._series = series
        self._cost = _joined([part.cost for part in parts])
        self._emissions = _joined([part.emissions for part in parts])
        self._goods = {
            name: _side_by_side(part.goods[name] for part in parts) for name in parts[0].goods
        }
        self._shared = parts[-1].shared
        self._trades = trades

    @cached_property
    def _market(self) -> Market:
        return Market.drawn(self._sampler)

    def _settled_on(self, emissions: Series) -> Settlement:
        return settle(self.facts.carbon, self._market, self._series(emissions), self._trades)

    @cached_property
    def _settlement(self) -> Settlement:
        """By period, or in one column where that is enough for the metrics."""
        return self._settled_on(emissions_to_settle(self.facts, self._market, self._trades))

    def _settlement_for(self, series: Series) -> Settlement:
        if isinstance(series, Total):
            return Settlement._make(over_periods(each)[:, None] for each in self._settlement)
        is_by_period = self._settlement.cost.shape[1] == self.facts.time.horizon
        return self._settlement if is_by_period else self._settled_on(EMISSIONS)

    def _components(self, charged: Charged, side: Side) -> dict[str, Array]:
        found = dict.fromkeys(COMPONENTS, nothing(self._sampler.rows)) | charged.components
        names = sorted(found, key=(*COMPONENTS, *_WHERE_CHARGED).index)
        return {component(name, side).name: found[name] for name in names}

    @cached_property
    def _carbon_cost(self) -> Array:
        if self.facts.carbon.regime == "none":
            return nothing(self._sampler.rows)
        return over_periods(self._settlement.cost)

    def _summed(self, names: Iterable[str]) -> dict[str, Array]:
        return {name: across(self._goods[name]) for name in names}

    def _of_stated_facts(self) -> list[str]:
        """The figures by item that are reported only where a scenario has what they measure."""
        items = self.facts.items.values()
        names: list[str] = []
        if self.facts.has_lots:
            names.append("pack_breaches")
        if any(item.life for item in items):
            names += _OF_EXPIRY
        if any(item.returns for item in items):
            names += _OF_RETURNS
        return names

    def _on_basis(self, totals: dict[str, Array]) -> dict[str, Array]:
        """These totals as the scenario reports them: as they are, or by period."""
        divisor = self.facts.time.divisor
        if divisor == 1:
            return totals
        return {name: each if is_nothing(each) else each / divisor for name, each in totals.items()}

    def _totals(self) -> dict[str, Array]:
        """The metrics that add up over the horizon."""
        costs = self._components(self._cost, "cost") | {"carbon_cost": self._carbon_cost}
        emissions = self._components(self._emissions, "emissions")
        cost = added(costs.values(), self._sampler.rows)
        emitted = added(emissions.values(), self._sampler.rows)
        totals = {
            "cost": cost,
            "emissions": emitted,
            "net_cost": cost - across(self._goods["closing_credit"]),
            "net_emissions": emitted - across(self._goods["closing_emissions"]),
            **self._summed(["position_change", "units_short"]),
            **costs,
            **emissions,
            **self._summed(_UNITS),
            **self._shared,
            **self._summed([*_COUNTS, *self._of_stated_facts()]),
        }
        if self.facts.carbon.cap is not None:
            totals |= against_cap(self.facts.carbon, self._market, self._settlement, self._trades)
        if self._trades is not None:
            totals["unplanned_allowances_bought"] = over_periods(self._settlement.bought)
            totals["unplanned_allowances_sold"] = over_periods(self._settlement.sold)
        return totals

    def metrics(self) -> dict[str, Array]:
        """One value of each metric for each replication, on the scenario's basis."""
        time = self.facts.time
        totals = self._totals()
        return self._on_basis(totals) | {
            "fill_rate": share_kept(totals["units_short"], totals["demand"]),
            "cycle_service": share_kept(totals["cycles_short"], totals["cycles"]),
            "on_hand": across(self._goods["held"]) / time.horizon,
            "backlog": across(self._goods["waiting"]) / time.horizon,
            **self._summed(_AT_THE_END),
        }

    def _with_share_of_the_rest(self, charged: Charged) -> Array:
        """(replications, items): their own charges, and the shared ones by the units shipped."""
        whole = added(charged.components.values(), self._sampler.rows)
        if charged.own.shape[1] == 1:
            return whole[:, None]
        return charged.own + _shared_out(whole - across(charged.own), self._goods["units_shipped"])

    def by_item(self) -> dict[str, Array]:
        """(replications, items): each item's metrics. They add up to the buyer's.

        The carbon cost is shared out by the items' emissions.
        """
        goods = self._goods
        emissions = self._with_share_of_the_rest(self._emissions)
        cost = self._with_share_of_the_rest(self._cost) + _shared_out(self._carbon_cost, emissions)
        totals = {
            "cost": cost,
            "net_cost": cost - goods["closing_credit"],
            "emissions": emissions,
            "net_emissions": emissions - goods["closing_emissions"],
            "demand": goods["demand"],
            "units_short": goods["units_short"],
        }
        if any(item.life for item in self.facts.items.values()):
            totals["units_expired"] = goods["units_expired"]
        return self._on_basis(totals) | {"on_hand": goods["held"] / self.facts.time.horizon}

    def series(self, series: Series) -> Array:
        """(replications, periods): what promises and a model's own measures are made of.

        Raises:
            GreensourceError: If the simulator records no such series.
        """
        if series.name in _NET_SERIES:
            # The change of position counts in the last period.
            _, credit = _NET_SERIES[series.name]
            values = np.array(self.series(_gross(series)))
            values[:, -1] -= across(self._goods[credit])
            return values
        if series.name == "uncovered":
            return self._settlement_for(series).bought
        if series.name == "cost":
            return self._series(series) + self._settlement_for(series).cost
        return self._series(series)


class WholeAccounts(Accounts):
    """The accounts of items that were simulated all together.

    Args:
        paths: What the engine met.
        played: What it returned. Any series can be had whose flows it has by period.
        rule: What it followed, which may name trucks and plan trades.
    """

    def __init__(self, paths: Paths, played: Played, rule: Rule | None = None) -> None:
        named_trucks = rule.trucks if isinstance(rule, Schedule) else None
        self._books = Books(paths, played, named_trucks or {})
        trades = planned_trades(rule, paths.facts) if rule else None
        super().__init__(paths.sampler, [self._books.summary()], cache(self._books.series), trades)

    @property
    def flows(self) -> Flows:
        """The measured periods of what the engine returned."""
        return self._books.by_period.flows


def _side_by_side(parts: Iterable[Array]) -> Array:
    first, *others = parts
    return np.concatenate([first, *others], axis=1) if others else first


def _joined(parts: Sequence[Charged]) -> Charged:
    if len(parts) == 1:
        return parts[0]
    components: dict[str, Array] = {}
    for part in parts:
        for name, values in part.components.items():
            components[name] = components.get(name, 0) + values
    return Charged(components, _side_by_side(part.own for part in parts))


def _shared_out(amounts: Array, weights: Array) -> Array:
    """Each replication's amount, divided among the items by weight; evenly, where all are zero."""
    if weights.shape[1] == 1:
        return amounts[:, None]
    whole = across(weights)[:, None]
    even = np.full(weights.shape, 1 / weights.shape[1])
    return np.asarray(amounts[:, None] * np.divide(weights, whole, out=even, where=whole > 0))
