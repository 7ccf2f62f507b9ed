"""A network as the planner sees it: what each activity costs, emits and scores, at its mean.

A charge is an array with the rows `COST` and `EMISSIONS`, and a column for each period.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from greensource.arrays import Array, Ints
from greensource.errors import InputError
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.supply import SIDES
from greensource.optimize.models.green_network.options import NetworkOptions
from greensource.optimize.models.green_network.service_levels import ServiceLevels
from greensource.policies.rules.network import Route
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import dotted
from greensource.scenarios.schema.common import Rate
from greensource.scenarios.schema.network import NetworkFacts, Site

# Larger programmes take minutes merely to build.
MOST_VARIABLES = 1_000_000
COST = SIDES.index("cost")
EMISSIONS = SIDES.index("emissions")

# The units along each route that is used, by period.
Flows: TypeAlias = dict[Route, Array]


class OutletKey(NamedTuple):
    zone: str
    product: str

    @property
    def demand_key(self) -> str:
        """Where the scenario states this outlet's demand."""
        return dotted(["zones", self.zone, "products", self.product, "demand"])

    @classmethod
    def served_by(cls, route: Route) -> OutletKey:
        return cls(route.end, route.item)


class Output(NamedTuple):
    """What a site makes of one item at one level or, with neither named, all that it makes."""

    site: str
    item: str | None = None
    level: str | None = None

    @classmethod
    def sent_along(cls, route: Route) -> Output:
        return cls(route.origin, route.item, route.level)


@dataclass(frozen=True)
class Activity:
    """One unit sent along a route, by period.

    Attributes:
        charges: What it costs and emits, by component.
        score: Its greenness.
        usable: The share of it that the plan counts on.
    """

    charges: dict[str, Array]
    score: Array
    usable: Array

    @cached_property
    def total(self) -> Array:
        return np.asarray(sum(self.charges.values()))


@dataclass(frozen=True)
class Outlet:
    """A product in a zone. Arrays are by period.

    Attributes:
        level: The service level promised.
        expected: Mean demand.
        target: The supply that assures the service level.
        ceiling: The most that is sent: the target, or the highest demand if that is more.
        shortage: The charge for a unit below the target.
        unsold: The charge for a unit that is sent and not sold.
    """

    demand: Quantity
    level: float
    expected: Array
    target: Array
    ceiling: Array
    price: Array
    shortage: Array
    unsold: Array


class Problem:
    """The sites, routes and outlets that a policy may use.

    Attributes:
        fixed: By site, the charge for being open.
        purchases: By route from a supplier to a centre, a part's activity.
        deliveries: By route from a centre to a zone, a product's activity.
        capacities: By period, for each output that has a limit.
        first_periods: The first period of each kind. Periods with the same figures are of one
            kind and share their flows, so a steady network is planned as a single period.
        kind_of_period: For each period, the index of its kind.

    Raises:
        InputError: There are too many flows to plan.
    """

    def __init__(self, facts: NetworkFacts, options: NetworkOptions) -> None:
        self.facts = facts
        self.options = options
        self.horizon = facts.time.horizon
        self.carbon = CarbonTerms.of(facts)
        self.service = ServiceLevels(options, self.horizon)
        self._means: dict[int, Array] = {}
        self._suppliers = {name: facts.suppliers[name] for name in options.candidates(facts)}
        self._centres = {name: facts.centres[name] for name in options.candidate_centres(facts)}

        self.sites: dict[str, Site] = {**self._suppliers, **self._centres}
        self.fixed = {name: self._charge(site.fixed) for name, site in self.sites.items()}
        keys = [OutletKey(zone, product) for zone, product, _ in facts.markets()]
        self.outlets = {key: self._outlet(key) for key in keys}
        self.purchases = {route: self._purchase(route) for route in self._purchase_routes()}
        self.deliveries = {route: self._delivery(route) for route in self._delivery_routes()}
        self.capacities = {
            output: self._mean(limit) for output, limit in self._limits() if limit is not None
        }
        self.first_periods, self.kind_of_period = self._kinds_of_period()
        size = len(self.first_periods) * (len(self.purchases) + len(self.deliveries))
        if size > MOST_VARIABLES:
            raise InputError(
                f"The network has {size:,} flows to plan, over {len(self.first_periods):,} "
                f"distinct periods; the limit is {MOST_VARIABLES:,}. Drop lanes or periods."
            )

    def _mean(self, quantity: Quantity) -> Array:
        """By period. Every mean passes through here, so `_kinds_of_period` sees them all."""
        if id(quantity) not in self._means:
            self._means[id(quantity)] = quantity.means(self.horizon)
        return self._means[id(quantity)]

    def _charge(self, rate: Rate) -> Array:
        return np.array([self._mean(rate.cost), self._mean(rate.emissions)])

    def _outlet(self, key: OutletKey) -> Outlet:
        market = self.facts.zones[key.zone].products[key.product]
        demand = market.demand
        expected = self._mean(demand)
        level = self.service.level(key.zone, key.product, demand)
        target = np.maximum(expected + self.service.margin(demand, level), 0)
        return Outlet(
            demand=demand,
            level=level,
            expected=expected,
            target=target,
            ceiling=np.maximum(target, expected + demand.half_widths(self.horizon)),
            price=self._mean(market.price),
            shortage=self._charge(market.shortage),
            unsold=self._charge(self.facts.products[key.product].unsold),
        )

    def _purchase_routes(self) -> Iterator[Route]:
        for name, supplier in self._suppliers.items():
            centres = [end for end in self.facts.lanes.get(name, ()) if end in self.sites]
            for centre in centres:
                for part, levels in supplier.parts.items():
                    yield from (Route(name, centre, part, level) for level in levels)

    def _delivery_routes(self) -> Iterator[Route]:
        for name, centre in self._centres.items():
            for zone in self.facts.lanes.get(name, ()):
                for product, levels in centre.products.items():
                    if OutletKey(zone, product) in self.outlets:
                        yield from (Route(name, zone, product, level) for level in levels)

    def _carriage(self, route: Route, weight: float) -> dict[str, Array]:
        lane = self.facts.lanes[route.origin][route.end]
        freight = [self._mean(lane.freight_of(route.item, side)) for side in SIDES]
        haul = self._charge(self.facts.transport.per_unit_distance) * (lane.distance * weight)
        return {"freight": np.array(freight), "transport": haul}

    def _purchase(self, route: Route) -> Activity:
        offer = self._suppliers[route.origin].parts[route.item][route.level]
        paid = self._charge(offer.purchase)
        defective = self._mean(offer.defect_rate)
        return Activity(
            charges={"purchase": paid} | self._carriage(route, self.facts.parts[route.item].weight),
            score=self.facts.levels[route.level] * paid[COST],
            usable=1 - defective if self.options.use_defect_rates else np.ones(self.horizon),
        )

    def _delivery(self, route: Route) -> Activity:
        line = self._centres[route.origin].products[route.item][route.level]
        assembly = self._charge(line.assembly)
        carriage = self._carriage(route, self.facts.products[route.item].weight)
        return Activity(
            charges={"assembly": assembly} | carriage,
            score=np.zeros(self.horizon),  # a product scores when it is sold, not when it is sent
            usable=np.ones(self.horizon),
        )

    def _limits(self) -> Iterator[tuple[Output, Quantity | None]]:
        for name, site in self.sites.items():
            yield Output(name), site.capacity
        for name, supplier in self._suppliers.items():
            for part, offers in supplier.parts.items():
                for level, offer in offers.items():
                    yield Output(name, part, level), offer.capacity
        for name, centre in self._centres.items():
            for product, lines in centre.products.items():
                for level, line in lines.items():
                    yield Output(name, product, level), line.capacity

    def _kinds_of_period(self) -> tuple[Ints, Ints]:
        carbon = self.carbon
        figures = [*self._means.values(), carbon.offer, carbon.bid, carbon.granted]
        for outlet in self.outlets.values():
            figures += [outlet.target, outlet.ceiling]
        changing = [by_period for by_period in figures if by_period.min() < by_period.max()]
        if not changing:
            return np.zeros(1, np.int64), np.zeros(self.horizon, np.int64)
        if carbon.banking:
            # A bank only carries forward, so like periods are not interchangeable.
            return np.arange(self.horizon), np.arange(self.horizon)
        _, first, kinds = np.unique(changing, axis=1, return_index=True, return_inverse=True)
        return first, kinds.ravel()
