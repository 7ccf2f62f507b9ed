"""Turns any engine's flows into cost, emissions and the other metrics."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from greensource.arrays import SLACK, Array
from greensource.errors import GreensourceError
from greensource.policies.metrics import NET, component
from greensource.policies.plan import Series
from greensource.policies.rules import Schedule
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.roles import Role
from greensource.sim.buyer.activity import Activity, Window
from greensource.sim.buyer.flows import BY_ITEM, BY_OFFER, BY_SUPPLIER, Flows
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.service import Cycles
from greensource.sim.buyer.tariff import Side, has_delays
from greensource.sim.carbon import Settlement, settle
from greensource.sim.sums import share_kept, total

# The parts of buying, as against those of keeping stock or of returns.
_BUYING = ("purchase", "freight", "transport", "delivery", "ordering")
# The components that every run reports, even where they are zero.
COMPONENTS = (*_BUYING, "holding", "backlog", "shortage")

# Series of what buying costs or emits: the side, and whether it is a swing. A swing is what the
# drawn rates add to the same goods at their mean rates.
_BUYING_SERIES: dict[str, tuple[Side, bool]] = {
    "buying_cost": ("cost", False),
    "buying_emissions": ("emissions", False),
    "buying_cost_swing": ("cost", True),
    "buying_emissions_swing": ("emissions", True),
}


def totals_suffice(sampler: Sampler[Facts]) -> bool:
    """Whether every metric follows from the flows' totals, which are much quicker to keep."""
    facts = sampler.facts
    if facts.carbon.regime not in ("none", "tax") or has_delays(facts):
        return False
    if any(facts.haulage(supplier).trucks for supplier in facts.suppliers):
        return False
    for item in facts.items.values():
        if item.returns or item.max_stock is not None or item.leftover != "keep":
            return False
    return all(
        not each.quantity.random and sampler.per_period(each.quantity).size == 1
        for each in facts.declared().values()
        if each.role in (Role.COST, Role.EMISSION_FACTOR, Role.PRICE)
    )


class Accounts:
    """The measured periods of a block of replications.

    Args:
        paths: What the engine met.
        flows: What it returned.
        by_period: False if the flows are totals. There are then no series.
        schedule: The rule, where it may name trucks or plan trades.
    """

    def __init__(
        self, paths: Paths, flows: Flows, by_period: bool = True, schedule: Schedule | None = None
    ) -> None:
        self.paths = paths
        self.facts = paths.facts
        whole = Window(slice(None), 0, self.facts.time.horizon)
        named_trucks = schedule.trucks if schedule else None
        self._activity = Activity(paths, flows, whole, by_period, named_trucks or {})
        self.flows = self._activity.flows
        self._trades = planned_trades(schedule, self.facts)

    @cached_property
    def _emissions(self) -> Array:
        return self._activity.charged(self.paths.tariff.charges("emissions"))

    @cached_property
    def _settlement(self) -> Settlement:
        return settle(self.facts.carbon, self.paths.market, self._emissions, self._trades)

    def _by_component(self, side: Side) -> dict[str, Array]:
        totals = {name: np.zeros(self.paths.rows) for name in COMPONENTS}
        for charge in self.paths.tariff.charges(side):
            amount = self._activity.amount(charge.driver, charge.owner)
            if charge.rate.shape[1] == 1:
                charged = charge.rate[:, 0] * total(amount)
            else:
                charged = total(charge.rate * amount)
            totals[charge.component] = totals.get(charge.component, 0) + charged
        return {component(name, side).name: charged for name, charged in totals.items()}

    def _carbon_cost(self) -> Array:
        if self.facts.carbon.regime == "none":
            return np.zeros(self.paths.rows)
        return total(self._settlement.cost)

    def _periods_overfull(self) -> Array:
        count = np.zeros(self.paths.rows)
        for index, item in enumerate(self.facts.items.values()):
            if item.max_stock is not None:
                limit = item.max_stock + SLACK * (1 + item.max_stock)
                count += (self.flows.peak_stock[:, index] > limit).sum(axis=1)
        return count

    def _net_of_position(self, cost: Array, emissions: Array) -> dict[str, Array]:
        """Cost and emissions as if the run had ended with the position that it began with."""
        change = self._activity.position_change()
        values = self.paths.closing_values
        return {
            "net_cost": cost - total(change * [value.cost for value in values]),
            "net_emissions": emissions - total(change * [value.emissions for value in values]),
            "position_change": total(change),
        }

    def _closed_loop_totals(self) -> dict[str, Array]:
        """The metrics that only returns, types of truck and planned trades bring."""
        activity = self._activity
        totals = {}
        if activity.returned:
            totals["units_returned"] = total(np.sum(list(activity.returned.values()), axis=0))
            remanufactured = np.sum(list(activity.remanufactured.values()), axis=0)
            totals["units_remanufactured"] = total(remanufactured)
        if activity.trips:
            totals["trucks"] = total(sum(activity.trips, self.flows.trucks.sum(axis=1)))
        if self._trades is not None:
            totals["unplanned_allowances_bought"] = total(self._settlement.bought)
            totals["unplanned_allowances_sold"] = total(self._settlement.sold)
        return totals

    def _totals(self) -> dict[str, Array]:
        """The metrics that add up over the horizon."""
        flows = self.flows
        zero = np.zeros(self.paths.rows)
        costs = self._by_component("cost") | {"carbon_cost": self._carbon_cost()}
        emissions = self._by_component("emissions")
        cost = sum(costs.values(), zero)
        emitted = sum(emissions.values(), zero)
        cycles = Cycles.of(flows)
        return {
            "cost": cost,
            "emissions": emitted,
            **self._net_of_position(cost, emitted),
            "units_short": total(self._activity.short),
            **costs,
            **emissions,
            "demand": total(flows.demand),
            "units_shipped": total(flows.shipped),
            "units_defective": total(flows.defective),
            "units_discarded": total(self._activity.discarded),
            "replenishments": total(flows.replenishments),
            "shipments": total(flows.shipments),
            "trucks": total(flows.trucks),
            "stock_breaches": self._periods_overfull(),
            "min_order_breaches": total(flows.small_orders),
            "capacity_breaches": total(flows.large_orders),
            "cycles": total(cycles.all),
            "cycles_short": total(cycles.short),
            **self._closed_loop_totals(),
        }

    def metrics(self) -> dict[str, Array]:
        """One value of each metric for each replication, on the scenario's basis."""
        time = self.facts.time
        totals = self._totals()
        last = self.flows.closing[:, :, -1]
        kept = [item.leftover == "keep" for item in self.facts.items.values()]
        return {name: values / time.divisor for name, values in totals.items()} | {
            "fill_rate": share_kept(totals["units_short"], totals["demand"]),
            "cycle_service": share_kept(totals["cycles_short"], totals["cycles"]),
            "on_hand": total(self.flows.held) / time.horizon,
            "backlog": total(self.flows.waiting) / time.horizon,
            "end_stock": total(np.where(kept, np.maximum(last, 0), 0.0)),
            "end_backlog": total(np.maximum(-last, 0)),
            "end_open_orders": total(self.flows.open_orders),
        }

    def by_item(self) -> dict[str, Array]:
        """(replications, items): the metrics that each item has of its own."""
        time = self.facts.time
        return {
            "demand": self.flows.demand.sum(axis=2) / time.divisor,
            "units_short": self._activity.short.sum(axis=2) / time.divisor,
            "on_hand": self.flows.held.sum(axis=2) / time.horizon,
        }

    def series(self, series: Series) -> Array:
        """(replications, periods): what promises and a model's own measures are made of.

        Raises:
            GreensourceError: If the simulator records no such series.
        """
        name = series.name
        tariff = self.paths.tariff
        if name in (*BY_ITEM, *BY_OFFER, *BY_SUPPLIER, "short"):
            flow = self._activity.short if name == "short" else getattr(self.flows, name)
            return np.asarray(flow[:, self._owners(series)].sum(axis=1))
        if name == "emissions":
            return self._emissions
        if name == "cost":
            return self._activity.charged(tariff.charges("cost")) + self._settlement.cost
        if name in NET.values():
            return self._net_series(name)
        if name == "uncovered":
            return self._settlement.bought
        if name in _BUYING_SERIES:
            charges = tariff.charges(*_BUYING_SERIES[name])
            return self._activity.charged(each for each in charges if each.component in _BUYING)
        raise GreensourceError(f"The simulator records no series called {name!r}.")

    def _net_series(self, name: str) -> Array:
        """Cost or emissions by period, with the change of position counted in the last."""
        [gross] = (each for each, net in NET.items() if net == name)
        series = self.series(Series(gross)).copy()
        nothing = np.zeros(self.paths.rows)
        series[:, -1] += self._net_of_position(nothing, nothing)[name]
        return series

    def _owners(self, series: Series) -> slice | list[int]:
        """The items, offers or suppliers that a series of goods is summed over."""
        offers = self.paths.offers
        if series.name in BY_SUPPLIER:
            return _named(series.site, offers.suppliers)
        if series.name not in BY_OFFER:
            return _named(series.item, offers.items)
        if series.item is None and series.site is None:
            return slice(None)
        return [
            offer
            for offer, (item, supplier) in enumerate(offers.pairs)
            if series.item in (None, item) and series.site in (None, supplier)
        ]


def planned_trades(schedule: Schedule | None, facts: Facts) -> Array | None:
    """(1, periods): the allowances that a schedule buys, where the regime allows trading."""
    if schedule and schedule.trades and facts.carbon.regime == "cap-and-trade":
        return np.array([schedule.trades])
    return None


def _named(name: str | None, names: tuple[str, ...]) -> slice:
    if name is None:
        return slice(None)
    index = names.index(name)
    return slice(index, index + 1)
