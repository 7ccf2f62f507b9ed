"""A network as the planner sees it: what each activity costs, emits and scores, at its mean."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greensource.arrays import Array, Ints
from greensource.errors import InputError
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.models.green_network.service_levels import ServiceOptions
from greensource.policies.rules.network import Route
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.common import Rate
from greensource.scenarios.schema.network import NetworkFacts

MOST_VARIABLES = 1_000_000
COST, EMISSIONS = 0, 1


@dataclass(frozen=True)
class Activity:
    """Every array has a column for each period; those of `charges` have the rows cost, emissions.

    `usable` is the share of a purchase that the plan counts on.
    """

    charges: dict[str, Array]
    score: Array
    usable: Array

    @cached_property
    def total(self) -> Array:
        return np.asarray(sum(self.charges.values()))


@dataclass(frozen=True)
class Outlet:
    """A product in a zone. `target` includes the margin, and no more than `ceiling` is sent."""

    demand: Quantity
    level: float
    expected: Array
    target: Array
    ceiling: Array
    price: Array
    shortage: Array
    unsold: Array


class Problem:
    """`capacities` is keyed by (site,) for a whole site, and by (site, item, level)."""

    def __init__(
        self,
        facts: NetworkFacts,
        suppliers: Sequence[str],
        centres: Sequence[str],
        service: ServiceOptions,
        use_defect_rates: bool,
    ) -> None:
        self.facts, self.horizon, self.carbon = facts, facts.time.horizon, CarbonTerms.of(facts)
        self._means: dict[int, Array] = {}
        self.sites = {name: facts.suppliers[name] for name in suppliers} | {
            name: facts.centres[name] for name in centres
        }
        self.fixed = {name: self._rate(site.fixed) for name, site in self.sites.items()}
        self.outlets = {
            (zone, product): self._outlet(zone, product, service)
            for zone, product, _ in facts.markets()
        }
        self.purchases = {
            Route(name, end, part, level): self._purchase(name, end, part, level, use_defect_rates)
            for name in suppliers
            for end in facts.lanes.get(name, ())
            if end in self.sites
            for part, offers in facts.suppliers[name].parts.items()
            for level in offers
        }
        self.deliveries = {
            Route(name, end, product, level): self._delivery(name, end, product, level)
            for name in centres
            for end in facts.lanes.get(name, ())
            for product, lines in facts.centres[name].products.items()
            if (end, product) in self.outlets
            for level in lines
        }
        self.capacities = self._capacities(suppliers, centres)
        self.first_periods, self.kind_of_period = self._kinds_of_period()
        size = len(self.first_periods) * (len(self.purchases) + len(self.deliveries))
        if size > MOST_VARIABLES:
            raise InputError(
                f"The network has {size:,} flows to plan, over {len(self.first_periods):,} "
                f"distinct periods; the limit is {MOST_VARIABLES:,}. Drop lanes or periods."
            )

    def mean(self, quantity: Quantity) -> Array:
        if id(quantity) not in self._means:
            self._means[id(quantity)] = quantity.means(self.horizon)
        return self._means[id(quantity)]

    def _rate(self, rate: Rate) -> Array:
        return np.array([self.mean(rate.cost), self.mean(rate.emissions)])

    def _outlet(self, zone: str, product: str, service: ServiceOptions) -> Outlet:
        market = self.facts.zones[zone].products[product]
        demand, expected = market.demand, self.mean(market.demand)
        level = service.level(zone, product, demand)
        target = np.maximum(expected + service.margin(demand, level, self.horizon), 0)
        return Outlet(
            demand,
            level,
            expected,
            target,
            np.maximum(target, expected + demand.half_widths(self.horizon)),
            self.mean(market.price),
            self._rate(market.shortage),
            self._rate(self.facts.products[product].unsold),
        )

    def _carriage(self, origin: str, end: str, item: str, weight: float) -> dict[str, Array]:
        lane = self.facts.lanes[origin][end]
        freight = [self.mean(lane.freight_of(item, side)) for side in ("cost", "emissions")]
        haul = self._rate(self.facts.transport.per_unit_distance) * (lane.distance * weight)
        return {"freight": np.array(freight), "transport": haul}

    def _purchase(self, name: str, end: str, part: str, level: str, defects: bool) -> Activity:
        offer = self.facts.suppliers[name].parts[part][level]
        paid = self._rate(offer.purchase)
        return Activity(
            {"purchase": paid} | self._carriage(name, end, part, self.facts.parts[part].weight),
            self.facts.levels[level] * paid[COST],
            1 - defects * self.mean(offer.defect_rate),
        )

    def _delivery(self, name: str, end: str, product: str, level: str) -> Activity:
        assembly = self._rate(self.facts.centres[name].products[product][level].assembly)
        carriage = self._carriage(name, end, product, self.facts.products[product].weight)
        # A product scores when it is sold, not when it is sent.
        return Activity(
            {"assembly": assembly} | carriage, np.zeros(self.horizon), np.ones(self.horizon)
        )

    def _capacities(
        self, suppliers: Sequence[str], centres: Sequence[str]
    ) -> dict[tuple[str, ...], Array]:
        stated: dict[tuple[str, ...], Quantity | None] = {
            (name,): site.capacity for name, site in self.sites.items()
        }
        for name in suppliers:
            for part, offers in self.facts.suppliers[name].parts.items():
                stated |= {(name, part, level): offer.capacity for level, offer in offers.items()}
        for name in centres:
            for product, lines in self.facts.centres[name].products.items():
                stated |= {(name, product, level): line.capacity for level, line in lines.items()}
        return {key: self.mean(most) for key, most in stated.items() if most is not None}

    def _kinds_of_period(self) -> tuple[Ints, Ints]:
        """Periods with the same figures share their flows: the first of each kind, and each's."""
        carbon = self.carbon
        rows = [*self._means.values(), carbon.offer, carbon.bid, carbon.granted]
        rows += [row for outlet in self.outlets.values() for row in (outlet.target, outlet.ceiling)]
        moving = [row for row in rows if row.min() < row.max()]
        if not moving:
            return np.zeros(1, np.int64), np.zeros(self.horizon, np.int64)
        if carbon.banking:
            # A bank only carries forward, so like periods are not interchangeable.
            return np.arange(self.horizon), np.arange(self.horizon)
        _, first, kinds = np.unique(moving, axis=1, return_index=True, return_inverse=True)
        return first, kinds.ravel()
