"""Turns either engine's flows into cost, emissions and the other metrics."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from greensource.arrays import Array
from greensource.errors import GreensourceError
from greensource.policies.plan import Series
from greensource.policies.rules.buyer import Schedule
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.common import Rate
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.returns import ReturnShares, exposed
from greensource.sim.buyer.trucks import trips
from greensource.sim.carbon import Settlement, settle, trade
from greensource.sim.clock import SLACK

COMPONENTS = (
    "purchase",
    "freight",
    "transport",
    "delivery",
    "ordering",
    "holding",
    "backlog",
    "shortage",
)
# The parts of buying, as against those of keeping stock or of returns.
_BUYING = COMPONENTS[:5]
_BY_ITEM_AND_SUPPLIER = ("ordered", "shipped", "defective", "small_orders")
_BY_SUPPLIER = ("shipments", "trucks")
_BY_ITEM = ("demand", "held", "waiting", "unmet", "peak_stock", "closing")


def _total(flow: Array) -> Array:
    """Each replication's sum, added in an order that no other replication affects."""
    sums = flow.sum(axis=-1).reshape(len(flow), -1)
    return np.asarray(sum(sums.T[1:], sums[:, 0]))


def totals_suffice(sampler: Sampler) -> bool:
    """Whether every metric follows from the flows' totals, which are much quicker to keep."""
    facts = sampler.facts
    rates = (
        q for key, q in sampler.quantities.items() if key.endswith(("cost", "emissions", "price"))
    )
    return (
        facts.carbon.regime in ("none", "tax")
        and not facts.loop_features
        and all(item.max_stock is None and item.leftover == "keep" for item in facts.items.values())
        and all(not rate.random and sampler.per_period(rate).size == 1 for rate in rates)
    )


class Accounts:
    """The measured periods of a block of replications, or of only its replication `row`.

    `schedule` is the rule, where it may name trucks or plan trades.
    """

    def __init__(
        self,
        sampler: Sampler,
        flows: Flows,
        row: int | None = None,
        by_period: bool = True,
        schedule: Schedule | None = None,
    ) -> None:
        self.sampler, self.facts, self._row = sampler, sampler.facts, row
        self.flows = flows.since(self.facts.time.warm_up if by_period else 1)
        self._shape = self.flows.replenishments.shape
        self._with_warm_up, self._features = flows, self.facts.loop_features
        self._named = (schedule and schedule.trucks) or {}
        self._trades = None
        if schedule and schedule.trades and self.facts.carbon.regime == "cap-and-trade":
            self._trades = np.array([schedule.trades])

    def rate(self, quantity: Quantity) -> Array:
        values = self.sampler.measured(quantity)
        return values if self._row is None or len(values) == 1 else values[self._row, None]

    def _short(self, final: bool) -> Array:
        """(replications, item, period): backlog cleared, sales lost and, last, backlog left."""
        short = self.flows.cleared.copy()
        for place, item in enumerate(self.facts.items.values()):
            if item.unmet == "lost":
                short[:, place] += self.flows.unmet[:, place]
        if final:
            short[:, :, -1] += np.maximum(-self.flows.closing[:, :, -1], 0)
        return short

    @cached_property
    def short(self) -> Array:
        return self._short(final=True)

    @cached_property
    def _trips(self) -> dict[str, dict[str, Array]]:
        """By supplier and type of truck."""
        if "truck types" not in self._features and not self._named:
            return {}
        return {
            name: trips(
                name,
                self.facts.haulage(name).trucks,
                self._named.get(name, ()),
                self.flows.shipped[:, :, s].sum(axis=1),
                self.flows.shipments[:, s],
            )
            for s, name in enumerate(self.facts.suppliers)
        }

    @cached_property
    def _returns(self) -> dict[str, tuple[Array, Array, Array]]:
        """By item: the share rejected, the units returned, and those of them remanufactured."""
        found, first = {}, self.facts.time.warm_up
        rows = slice(None) if self._row is None else slice(self._row, self._row + 1)
        for place, (name, item) in enumerate(self.facts.items.items()):
            if item.returns:
                rejected, returned, recovered = (
                    share[rows, first:] for share in ReturnShares.drawn(self.sampler, item.returns)
                )
                units = exposed(self._with_warm_up, place, item.returns)[:, first:]
                found[name] = rejected, units * returned, units * recovered
        return found

    def _loop_activities(self) -> Iterator[tuple[str, Rate, float, Array]]:
        facts = self.facts
        for name, item in facts.items.items():
            if item.returns:
                _, returned, recovered = self._returns[name]
                yield "disassembly", item.returns.disassembly, 1.0, returned
                yield "remanufacturing", item.returns.remanufacturing, 1.0, recovered
                yield "disposal", item.returns.disposal, 1.0, returned - recovered
        for s, (name, supplier) in enumerate(facts.suppliers.items()):
            fleet = facts.haulage(name).trucks
            for kind, count in self._trips.get(name, {}).items():
                truck = fleet[kind]
                for rate, distance in (
                    (truck.per_trip, 1.0),
                    (truck.per_distance, supplier.distance),
                ):
                    if truck.owner == "supplier":
                        rate = Rate.model_construct(cost=rate.cost)
                    yield "transport", rate, distance, count
            for i, item_name in enumerate(facts.items):
                terms, shipped = facts.terms(name, item_name), self.flows.shipped[:, i, s]
                if "delays" in self._features:
                    yield "lateness", terms.lateness, 1.0, shipped * self.rate(supplier.delay)
                if item_name in self._returns:
                    yield "rejection", terms.rejection, 1.0, shipped * self._returns[item_name][0]

    def _activities(self, short: Array) -> Iterator[tuple[str, Rate, float, Array]]:
        """Each component's rates, with a distance (or 1) and the flow that they apply to."""
        facts, flows = self.facts, self.flows
        yield "ordering", facts.ordering, 1.0, flows.replenishments
        for i, item in enumerate(facts.items.values()):
            yield "holding", item.holding, 1.0, flows.held[:, i]
            yield "backlog", item.backlog, 1.0, flows.waiting[:, i]
            yield "shortage", item.shortage, 1.0, short[:, i]
        for s, (name, supplier) in enumerate(facts.suppliers.items()):
            haulage = facts.haulage(name)
            yield "delivery", supplier.delivery, 1.0, flows.shipments[:, s]
            yield "transport", haulage.per_truck_distance, supplier.distance, flows.trucks[:, s]
            for i, item_name in enumerate(facts.items):
                terms, shipped = facts.terms(name, item_name), flows.shipped[:, i, s]
                yield "purchase", terms.purchase, 1.0, shipped
                yield "freight", terms.freight, 1.0, shipped
                yield "transport", haulage.per_unit_distance, supplier.distance, shipped
        if self._features:
            yield from self._loop_activities()

    def _charges(
        self, side: str, short: Array, centred: bool = False
    ) -> Iterator[tuple[str, Array, Array]]:
        """With `centred`, each rate is given less its mean."""
        for component, rate, distance, flow in self._activities(short):
            quantity = getattr(rate, side)
            free = isinstance(quantity, Constant) and not (
                quantity.mean or quantity.plus or quantity.trend
            )
            if distance and not free:
                values = self.rate(quantity)
                if centred:
                    values = values - quantity.means(self.facts.time.horizon)
                yield component, values * distance, flow

    def _by_period(self, side: str, short: Array) -> Array:
        charges = (rate * flow for _, rate, flow in self._charges(side, short))
        return sum(charges, np.zeros(self._shape))

    def _by_component(self, side: str) -> dict[str, Array]:
        totals = {component: np.zeros(self._shape[0]) for component in COMPONENTS}
        for component, rate, flow in self._charges(side, self.short):
            steady = rate.shape[1] == 1
            charge = rate[:, 0] * _total(flow) if steady else _total(rate * flow)
            totals[component] = totals.get(component, 0) + charge
        return {f"{component}_{side}": total for component, total in totals.items()}

    def emissions(self, final: bool = True) -> Array:
        """(replications, periods). Until the run is `final`, backlog may yet be cleared."""
        return self._by_period("emissions", self.short if final else self._short(final))

    def granted(self) -> Array:
        """(replications, periods): the allowances that each period brings."""
        carbon = self.facts.carbon
        if carbon.cap is None or carbon.regime in ("none", "tax"):
            return np.zeros((1, 1))
        return carbon.allowances(self.rate(carbon.cap), self.facts.time.horizon)

    @cached_property
    def _settlement(self) -> Settlement:
        carbon = self.facts.carbon
        price, bid = self.rate(carbon.price), self.rate(carbon.sell_price or carbon.price)
        if self._trades is None:
            return settle(carbon, self.emissions(), self.granted(), price, bid)
        rest = settle(carbon, self.emissions(), self.granted() + self._trades, price, bid)
        return rest._replace(cost=rest.cost + trade(self._trades, price, bid))

    def _loop_totals(self) -> dict[str, Array]:
        totals = {}
        if self._returns:
            _, returned, recovered = np.sum(list(self._returns.values()), axis=0)
            totals = {"units_returned": _total(returned), "units_remanufactured": _total(recovered)}
        if self._trips:
            counts = (count for kinds in self._trips.values() for count in kinds.values())
            totals["trucks"] = _total(sum(counts, self.flows.trucks.sum(axis=1)))
        if self._trades is not None:
            totals["unplanned_allowances_bought"] = _total(self._settlement.bought)
            totals["unplanned_allowances_sold"] = _total(self._settlement.sold)
        return totals

    def metrics(self) -> dict[str, Array]:
        """One value of each metric for each replication, on the scenario's basis."""
        facts, flows, zero = self.facts, self.flows, np.zeros(self._shape[0])
        costs, emissions = self._by_component("cost"), self._by_component("emissions")
        costs["carbon_cost"] = (
            zero if facts.carbon.regime == "none" else _total(self._settlement.cost)
        )
        demand, short, overfull, discarded = _total(flows.demand), _total(self.short), zero, zero
        for place, item in enumerate(facts.items.values()):
            if item.max_stock is not None:
                limit = item.max_stock + SLACK * (1 + item.max_stock)
                overfull = overfull + (flows.peak_stock[:, place] > limit).sum(axis=1)
            if item.leftover == "discard":
                discarded = discarded + _total(np.maximum(flows.closing[:, place], 0))
        totals = {
            "cost": sum(costs.values(), zero),
            "emissions": sum(emissions.values(), zero),
            "units_short": short,
            **costs,
            **emissions,
            "demand": demand,
            "units_shipped": _total(flows.shipped),
            "units_defective": _total(flows.defective),
            "units_discarded": discarded,
            "replenishments": _total(flows.replenishments),
            "shipments": _total(flows.shipments),
            "trucks": _total(flows.trucks),
            "stock_breaches": overfull,
            "min_order_breaches": _total(flows.small_orders),
            **self._loop_totals(),
        }
        last = flows.closing[:, :, -1]
        kept = [item.leftover == "keep" for item in facts.items.values()]
        missed = np.divide(short, demand, out=1.0 * (short > 0), where=demand > 0)
        return {name: total / facts.time.divisor for name, total in totals.items()} | {
            "fill_rate": np.maximum(1 - missed, 0),
            "on_hand": _total(flows.held) / facts.time.horizon,
            "backlog": _total(flows.waiting) / facts.time.horizon,
            "end_stock": _total(np.maximum(last, 0) * kept),
            "end_backlog": _total(np.maximum(-last, 0)),
            "end_open_orders": _total(flows.open_orders),
        }

    def series(self, series: Series) -> Array:
        """(replications, periods): what promises and a model's own measures are made of."""
        name, facts = series.name, self.facts

        def places(wanted: str | None, names: list[str]) -> slice:
            return (
                slice(None)
                if wanted is None
                else slice(names.index(wanted), names.index(wanted) + 1)
            )

        items = places(series.item, list(facts.items))
        suppliers = places(series.site, list(facts.suppliers))
        if name in _BY_ITEM_AND_SUPPLIER:
            return np.asarray(getattr(self.flows, name)[:, items, suppliers].sum(axis=(1, 2)))
        if name in _BY_SUPPLIER:
            return np.asarray(getattr(self.flows, name)[:, suppliers].sum(axis=1))
        if name in _BY_ITEM or name == "short":
            flow = self.short if name == "short" else getattr(self.flows, name)
            return np.asarray(flow[:, items].sum(axis=1))
        if name == "emissions":
            return self.emissions()
        if name == "cost":
            return self._by_period("cost", self.short) + self._settlement.cost
        if name == "uncovered":
            return self._settlement.bought
        if found := re.fullmatch("buying_(cost|emissions)(_swing)?", name):
            # A swing is what the drawn rates add to the same goods at their mean rates.
            charges = self._charges(found[1], self.short, centred=bool(found[2]))
            parts = (rate * flow for component, rate, flow in charges if component in _BUYING)
            return sum(parts, np.zeros(self._shape))
        raise GreensourceError(f"The simulator records no series called {name!r}.")
