"""Turns either engine's flows into cost, emissions and the other metrics."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from greensource.errors import GreensourceError
from greensource.policies.prediction import Series
from greensource.scenarios.bounded import Constant
from greensource.scenarios.fields import Array
from greensource.scenarios.quantity import Quantity
from greensource.scenarios.sampling import Sampler
from greensource.scenarios.schema import Rate
from greensource.sim.clock import SLACK
from greensource.sim.flows import Flows
from greensource.sim.settlement import Settlement, settle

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
        and all(item.max_stock is None and item.leftover == "keep" for item in facts.items.values())
        and all(not rate.random and sampler.per_period(rate).size == 1 for rate in rates)
    )


class Accounts:
    """The measured periods of a block of replications, or of only its replication `row`."""

    def __init__(
        self, sampler: Sampler, flows: Flows, row: int | None = None, by_period: bool = True
    ) -> None:
        self.sampler, self.facts, self._row = sampler, sampler.facts, row
        self.flows = flows.since(self.facts.time.warm_up if by_period else 1)
        self._shape = self.flows.replenishments.shape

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

    def _charges(self, side: str, short: Array) -> Iterator[tuple[str, Array, Array]]:
        for component, rate, distance, flow in self._activities(short):
            quantity = getattr(rate, side)
            free = isinstance(quantity, Constant) and not (
                quantity.mean or quantity.plus or quantity.trend
            )
            if distance and not free:
                yield component, self.rate(quantity) * distance, flow

    def _by_period(self, side: str, short: Array) -> Array:
        charges = (rate * flow for _, rate, flow in self._charges(side, short))
        return sum(charges, np.zeros(self._shape))

    def _by_component(self, side: str) -> dict[str, Array]:
        totals = {component: np.zeros(self._shape[0]) for component in COMPONENTS}
        for component, rate, flow in self._charges(side, self.short):
            steady = rate.shape[1] == 1
            totals[component] += rate[:, 0] * _total(flow) if steady else _total(rate * flow)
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
        return settle(carbon, self.emissions(), self.granted(), price, bid)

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
        raise GreensourceError(f"The simulator records no series called {name!r}.")
