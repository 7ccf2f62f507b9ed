"""Turns a network's flows into profit, greenness, emissions and service."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from greensource.arrays import Array
from greensource.errors import GreensourceError
from greensource.policies.plan import Series
from greensource.policies.rules.network import Route
from greensource.scenarios.distributions.quantity import Quantity
from greensource.sim.carbon import settle
from greensource.sim.network.layout import Layout
from greensource.sim.network.simpy_engine import Flows

COMPONENTS = ("fixed", "purchase", "assembly", "freight", "transport", "shortage", "unsold")
# Demand counts as met where less than this share of it is missing: solvers round.
_ROUNDING = 2e-7


def _added(flows: Array) -> Array:
    """The sum over the middle axis, in an order that no other replication affects."""
    return np.asarray(sum(flows.transpose(1, 0, 2), np.zeros((len(flows), flows.shape[2]))))


class NetworkAccounts:
    """The measured periods of a block of replications."""

    def __init__(self, layout: Layout, flows: Flows) -> None:
        self.layout, self.facts, self._whole = layout, layout.facts, flows
        self.rate, first = layout.sampler.measured, layout.facts.time.warm_up
        self.flows = Flows._make([*(flow[..., first:] for flow in flows[:-2]), *flows[-2:]])
        self.sold = self.flows.demand - self.flows.unmet
        self._shape = (layout.sampler.rows, layout.facts.time.horizon)

    def _carriage(
        self, side: str, route: Route, weight: float, units: Array
    ) -> Iterator[tuple[str, Quantity, Array]]:
        lane = self.facts.lanes[route.origin][route.end]
        yield "freight", lane.freight_of(route.item, side), units
        if lane.distance:
            haulage = getattr(self.facts.transport.per_unit_distance, side)
            yield "transport", haulage, units * (weight * lane.distance)

    def _activities(self, side: str) -> Iterator[tuple[str, Quantity, Array]]:
        """Each component's rates of "cost" or "emissions", with the flow that they apply to."""
        facts, flows, layout = self.facts, self.flows, self.layout
        suppliers, centres = layout.rule.open_sites()
        for site in (*map(facts.suppliers.get, suppliers), *map(facts.centres.get, centres)):
            assert site is not None
            yield "fixed", getattr(site.fixed, side), np.ones(self._shape)
        for place, route in enumerate(layout.purchases):
            offer = facts.suppliers[route.origin].parts[route.item][route.level]
            units = flows.shipped[:, place]
            yield "purchase", getattr(offer.purchase, side), units
            yield from self._carriage(side, route, facts.parts[route.item].weight, units)
        for place, route in enumerate(layout.deliveries):
            line = facts.centres[route.origin].products[route.item][route.level]
            units = flows.sent[:, place]
            yield "assembly", getattr(line.assembly, side), units
            yield from self._carriage(side, route, facts.products[route.item].weight, units)
        for place, (_, product, market) in enumerate(facts.markets()):
            yield "shortage", getattr(market.shortage, side), flows.unmet[:, place]
            yield "unsold", getattr(facts.products[product].unsold, side), flows.closing[:, place]

    def _charges(self, side: str) -> dict[str, Array]:
        charges = {f"{component}_{side}": np.zeros(self._shape) for component in COMPONENTS}
        for component, quantity, flow in self._activities(side):
            charges[f"{component}_{side}"] += self.rate(quantity) * flow
        return charges

    @cached_property
    def _emissions(self) -> dict[str, Array]:
        charges = self._charges("emissions")
        return {"emissions": sum(charges.values(), np.zeros(self._shape))} | charges

    @cached_property
    def _costs(self) -> dict[str, Array]:
        carbon, granted = self.facts.carbon, np.zeros((1, 1))
        if carbon.cap is not None:
            granted = carbon.allowances(self.rate(carbon.cap), self.facts.time.horizon)
        price, bid = self.rate(carbon.price), self.rate(carbon.sell_price or carbon.price)
        settled = settle(carbon, self._emissions["emissions"], granted, price, bid)
        charges = self._charges("cost") | {"carbon_cost": settled.cost}
        return {"cost": sum(charges.values(), np.zeros(self._shape))} | charges

    def _scores_sold(self) -> Array:
        """(replications, markets, periods): the levels' scores of all that customers took.

        One price holds for every level, so customers take the greenest first.
        """
        layout, flows, levels = self.layout, self._whole, self.facts.levels
        places = {market: place for place, market in enumerate(layout.markets)}
        kept = np.array([self.facts.products[p].leftover == "keep" for _, p in layout.markets])
        wanted, scores = flows.demand - flows.unmet, np.zeros_like(flows.demand)
        for level in sorted(levels, key=levels.__getitem__, reverse=True):
            arrived, stock = np.zeros_like(wanted), np.zeros(wanted.shape[:2])
            for place, route in enumerate(layout.deliveries):
                if route.level == level:
                    arrived[:, places[route.end, route.item]] += flows.shelved[:, place]
            for period in range(self.facts.time.periods):
                stock = stock * kept + arrived[..., period]
                taken = np.minimum(stock, wanted[..., period])
                stock -= taken
                wanted[..., period] -= taken
                scores[..., period] += levels[level] * taken
        return scores[..., self.facts.time.warm_up :]

    @cached_property
    def _earnings(self) -> dict[str, Array]:
        facts, scores = self.facts, self._scores_sold()
        revenue, greenness = np.zeros((2, *self._shape))
        for place, (*_, market) in enumerate(facts.markets()):
            revenue += self.rate(market.price) * self.sold[:, place]
            greenness += self.rate(market.price) * scores[:, place]
        for place, (supplier, _, part, level) in enumerate(self.layout.purchases):
            paid = self.rate(facts.suppliers[supplier].parts[part][level].purchase.cost)
            greenness += facts.levels[level] * paid * self.flows.shipped[:, place]
        return {"profit": revenue - self._costs["cost"], "greenness": greenness, "revenue": revenue}

    def _shares(self) -> dict[str, Array]:
        shares = {}
        for kind, routes, flow in (
            ("product", self.layout.deliveries, self.flows.sent),
            ("part", self.layout.purchases, self.flows.shipped),
        ):
            whole = _added(flow).sum(axis=1)
            for level in self.facts.levels:
                places = [place for place, route in enumerate(routes) if route.level == level]
                own = _added(flow[:, places]).sum(axis=1)
                shares[f"{kind}_share[{level}]"] = own / np.where(whole > 0, whole, 1)
        return shares

    def metrics(self) -> dict[str, Array]:
        """One value of each metric for each replication, on the scenario's basis."""
        facts, flows, time = self.facts, self.flows, self.facts.time
        # Goods that are kept may yet be sold, so they count as unsold only at the end.
        unsold = flows.closing.copy()
        for place, (_, product) in enumerate(self.layout.markets):
            if facts.products[product].leftover == "keep":
                unsold[:, place, :-1] = 0
        units = {
            "units_short": flows.unmet,
            "units_sold": self.sold,
            "units_unsold": unsold,
            "demand": flows.demand,
            "units_assembled": flows.sent,
            "parts_shipped": flows.shipped,
            "parts_defective": flows.defective,
        }
        by_period = self._earnings | self._costs | self._emissions
        by_period |= {name: _added(flow) for name, flow in units.items()}
        totals = {name: values.sum(axis=1) / time.divisor for name, values in by_period.items()}
        missed = (flows.unmet > _ROUNDING * flows.demand).sum(axis=2)
        demand = np.where(totals["demand"] > 0, totals["demand"], 1)
        return {
            **totals,
            "fill_rate": 1 - totals["units_short"] / demand,
            "on_hand": _added(flows.held).mean(axis=1),
            "end_parts": flows.parts_left,
            "end_in_transit": flows.in_transit,
            **self._shares(),
            "stockouts": missed.sum(axis=1) / (time.horizon * len(self.layout.markets)),
            **{
                f"stockouts[{zone}, {product}]": missed[:, place] / time.horizon
                for place, (zone, product) in enumerate(self.layout.markets)
            },
        }

    def series(self, series: Series) -> Array:
        """(replications, periods). A series' item is a product, and its site a zone."""
        name = series.name
        if name in ("demand", "sold", "unmet", "short", "held", "closing"):
            flow = (
                self.sold if name == "sold" else getattr(self.flows, name.replace("short", "unmet"))
            )
            places = [
                place
                for place, (zone, product) in enumerate(self.layout.markets)
                if series.site in (None, zone) and series.item in (None, product)
            ]
            return _added(flow[:, places])
        if name in (by_period := self._earnings | self._costs | self._emissions):
            return by_period[name]
        raise GreensourceError(f"The network simulator records no series called {name!r}.")
