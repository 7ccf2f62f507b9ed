"""Turns a network's flows into profit, greenness, emissions and service."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from greensource.arrays import Array
from greensource.errors import GreensourceError
from greensource.policies.metrics import component
from greensource.policies.plan import Series
from greensource.policies.rules.network import Route
from greensource.scenarios.distributions.quantity import Quantity
from greensource.sim.carbon import Market, Settlement, against_cap, settle
from greensource.sim.network.flows import Flows
from greensource.sim.network.paths import Paths
from greensource.sim.sums import by_owner, by_period, share_kept

COMPONENTS = ("fixed", "purchase", "assembly", "freight", "transport", "shortage", "unsold")
# Demand counts as met where less than this share of it is missing: solvers round.
_ROUNDING = 2e-7


class NetworkAccounts:
    """The measured periods of a block of replications."""

    def __init__(self, paths: Paths, flows: Flows) -> None:
        self.layout = paths.layout
        self.facts = paths.layout.facts
        self.flows = flows.since(self.facts.time.warm_up)
        self.sold = self.flows.demand - self.flows.unmet
        self._with_warm_up = flows
        self._sampler = paths.sampler
        self._drawn = paths.sampler.measured
        self._shape = (paths.sampler.rows, self.facts.time.horizon)
        products = self.facts.products
        self._kept = np.array(
            [products[name].leftover == "keep" for _, name in self.layout.markets]
        )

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
        facts = self.facts
        flows = self.flows
        suppliers, centres = self.layout.rule.open_sites()
        sites = [facts.suppliers[name] for name in suppliers]
        for site in (*sites, *(facts.centres[name] for name in centres)):
            yield "fixed", getattr(site.fixed, side), np.ones(self._shape)
        for purchase, route in enumerate(self.layout.purchases):
            offer = facts.suppliers[route.origin].parts[route.item][route.level]
            units = flows.shipped[:, purchase]
            yield "purchase", getattr(offer.purchase, side), units
            yield from self._carriage(side, route, facts.parts[route.item].weight, units)
        for delivery, route in enumerate(self.layout.deliveries):
            line = facts.centres[route.origin].products[route.item][route.level]
            units = flows.sent[:, delivery]
            yield "assembly", getattr(line.assembly, side), units
            yield from self._carriage(side, route, facts.products[route.item].weight, units)
        for index, (_, product, market) in enumerate(facts.markets()):
            yield "shortage", getattr(market.shortage, side), flows.unmet[:, index]
            yield "unsold", getattr(facts.products[product].unsold, side), flows.closing[:, index]

    def _charges(self, side: str) -> dict[str, Array]:
        charges = {name: np.zeros(self._shape) for name in COMPONENTS}
        for name, rate, flow in self._activities(side):
            charges[name] += self._drawn(rate) * flow
        return {component(name, side).name: charged for name, charged in charges.items()}

    @cached_property
    def _emissions(self) -> dict[str, Array]:
        charges = self._charges("emissions")
        return {"emissions": sum(charges.values(), np.zeros(self._shape))} | charges

    @cached_property
    def _market(self) -> Market:
        return Market.drawn(self._sampler)

    @cached_property
    def _settlement(self) -> Settlement:
        return settle(self.facts.carbon, self._market, self._emissions["emissions"])

    @cached_property
    def _costs(self) -> dict[str, Array]:
        charges = self._charges("cost") | {"carbon_cost": self._settlement.cost}
        return {"cost": sum(charges.values(), np.zeros(self._shape))} | charges

    def _arrivals(self, level: str) -> Array:
        """(replications, markets, periods): the products of a level that reached the shelves."""
        arrived = np.zeros_like(self._with_warm_up.demand)
        for delivery, route in enumerate(self.layout.deliveries):
            if route.level == level:
                market = self.layout.market_of[delivery]
                arrived[:, market] += self._with_warm_up.shelved[:, delivery]
        return arrived

    def _scores_sold(self) -> Array:
        """(replications, markets, periods): the levels' scores of all that customers took.

        One price holds for every level, so customers take the greenest first.
        """
        levels = self.facts.levels
        unassigned = self._with_warm_up.demand - self._with_warm_up.unmet
        scores = np.zeros_like(unassigned)
        for level in sorted(levels, key=levels.__getitem__, reverse=True):
            arrived = self._arrivals(level)
            stock = np.zeros(unassigned.shape[:2])
            for period in range(self.facts.time.periods):
                stock = np.where(self._kept, stock, 0.0) + arrived[..., period]
                taken = np.minimum(stock, unassigned[..., period])
                stock -= taken
                unassigned[..., period] -= taken
                scores[..., period] += levels[level] * taken
        return scores[..., self.facts.time.warm_up :]

    @cached_property
    def _earnings(self) -> dict[str, Array]:
        """Greenness is the value of what is sold and bought, each weighted by its level's score."""
        facts = self.facts
        scores = self._scores_sold()
        revenue = np.zeros(self._shape)
        greenness = np.zeros(self._shape)
        for index, (_, _, market) in enumerate(facts.markets()):
            revenue += self._drawn(market.price) * self.sold[:, index]
            greenness += self._drawn(market.price) * scores[:, index]
        for purchase, (supplier, _, part, level) in enumerate(self.layout.purchases):
            paid = self._drawn(facts.suppliers[supplier].parts[part][level].purchase.cost)
            greenness += facts.levels[level] * paid * self.flows.shipped[:, purchase]
        return {"profit": revenue - self._costs["cost"], "greenness": greenness, "revenue": revenue}

    def _level_shares(self, kind: str, routes: list[Route], flow: Array) -> dict[str, Array]:
        """Each greenness level's share of the products or parts moved."""
        whole = by_period(flow).sum(axis=1)
        shares = {}
        for level in self.facts.levels:
            chosen = [index for index, route in enumerate(routes) if route.level == level]
            own = by_period(flow[:, chosen]).sum(axis=1)
            shares[f"{kind}_share[{level}]"] = own / np.where(whole > 0, whole, 1)
        return shares

    @cached_property
    def _missed(self) -> Array:
        """(replications, markets): the periods with unmet demand."""
        return np.asarray((self.flows.unmet > _ROUNDING * self.flows.demand).sum(axis=2))

    def _cycles(self) -> dict[str, Array]:
        """Every market is replenished once a period, so each period is a cycle of its own."""
        time = self.facts.time
        short = self._missed.sum(axis=1).astype(float)
        cycles = np.full_like(short, time.horizon * len(self.layout.markets))
        return {
            "cycles": cycles / time.divisor,
            "cycles_short": short / time.divisor,
            "cycle_service": share_kept(short, cycles),
        }

    def _stockouts(self) -> dict[str, Array]:
        """The share of periods with unmet demand, over all markets and in each."""
        horizon = self.facts.time.horizon
        markets = self.layout.markets
        missed = self._missed
        shares = {"stockouts": missed.sum(axis=1) / (horizon * len(markets))}
        for index, (zone, product) in enumerate(markets):
            shares[f"stockouts[{zone}, {product}]"] = missed[:, index] / horizon
        return shares

    def _totals(self) -> dict[str, Array]:
        """The metrics that add up over the horizon, on the scenario's basis."""
        flows = self.flows
        # Goods that are kept may yet be sold, so they count as unsold only at the end.
        unsold = flows.closing.copy()
        unsold[:, self._kept, :-1] = 0
        units = {
            "units_short": flows.unmet,
            "units_sold": self.sold,
            "units_unsold": unsold,
            "demand": flows.demand,
            "units_assembled": flows.sent,
            "parts_shipped": flows.shipped,
            "parts_defective": flows.defective,
        }
        series = self._earnings | self._costs | self._emissions
        series |= {name: by_period(flow) for name, flow in units.items()}
        divisor = self.facts.time.divisor
        totals = {name: values.sum(axis=1) for name, values in series.items()}
        totals |= against_cap(self.facts.carbon, self._market, self._settlement)
        return {name: values / divisor for name, values in totals.items()}

    def metrics(self) -> dict[str, Array]:
        """One value of each metric for each replication, on the scenario's basis."""
        flows = self.flows
        totals = self._totals()
        return {
            **totals,
            "fill_rate": share_kept(totals["units_short"], totals["demand"]),
            **self._cycles(),
            "on_hand": by_period(flows.held).mean(axis=1),
            "end_parts": flows.parts_left,
            "end_in_transit": flows.in_transit,
            **self._level_shares("product", self.layout.deliveries, flows.sent),
            **self._level_shares("part", self.layout.purchases, flows.shipped),
            **self._stockouts(),
        }

    def by_item(self) -> dict[str, Array]:
        """(replications, products): the metrics that each product has of its own."""
        time = self.facts.time
        names = list(self.facts.products)
        products = np.array([names.index(product) for _, product in self.layout.markets])

        def summed(flow: Array) -> Array:
            return by_owner(flow.sum(axis=2), products, len(names))

        return {
            "demand": summed(self.flows.demand) / time.divisor,
            "units_short": summed(self.flows.unmet) / time.divisor,
            "on_hand": summed(self.flows.held) / time.horizon,
        }

    def series(self, series: Series) -> Array:
        """(replications, periods). A series' item is a product, and its site a zone.

        Raises:
            GreensourceError: If the simulator records no such series.
        """
        by_market = {
            "demand": self.flows.demand,
            "sold": self.sold,
            "unmet": self.flows.unmet,
            "short": self.flows.unmet,
            "held": self.flows.held,
            "closing": self.flows.closing,
        }
        if series.name in by_market:
            chosen = [
                index
                for index, (zone, product) in enumerate(self.layout.markets)
                if series.site in (None, zone) and series.item in (None, product)
            ]
            return by_period(by_market[series.name][:, chosen])
        overall = self._earnings | self._costs | self._emissions
        if series.name in overall:
            return overall[series.name]
        raise GreensourceError(f"The network simulator records no series called {series.name!r}.")
