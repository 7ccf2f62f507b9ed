"""A network rule laid out for the engine: its routes, assembly lines and bins of parts."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags
from greensource.policies.rules.network import FlowTable, NetworkRule, Route, flows_of
from greensource.scenarios.fields import at
from greensource.scenarios.schema.network import Need, NetworkFacts
from greensource.sim.clock import Clock


class Bin(NamedTuple):
    """Where a centre keeps the parts for one entry of its bills."""

    centre: str
    need: Need


class Line(NamedTuple):
    """A product and level at a centre.

    `bill` has each bin that it draws on, with the parts in one unit. It feeds the `deliveries`.
    """

    centre: str
    product: str
    level: str
    bill: list[tuple[int, float]]
    deliveries: list[int]


class Unloading(NamedTuple):
    """Where a purchase goes: to the bin for bills that insist on its level, or that for any."""

    own_level: int
    any_level: int


class Site(NamedTuple):
    """A centre that the rule uses, with its lines, its bins and the purchases that feed it."""

    name: str
    lines: list[int]
    bins: list[int]
    purchases: list[int]


class Layout:
    """Everything is referred to by its position in these lists. Periods include the warm-up.

    Attributes:
        markets: Each (zone, product).
        keeps: By market, whether what is unsold stays for the next period.
        purchases: The routes from suppliers to centres.
        offers: By purchase, the supplier's terms.
        ordered: By purchase and period, the planned units.
        deliveries: The routes from centres to zones.
        wanted: By delivery and period, the planned units.
        market_of: By delivery, the market that it serves.
        lines: What the centres assemble.
        targets: By line and period, the planned units.
        unloading: By purchase.
        bins: Where parts wait.
        centres: Those that assemble or get parts. Lines and bins are in their order.
    """

    def __init__(self, facts: NetworkFacts, rule: NetworkRule) -> None:
        self.facts = facts
        self.rule = rule
        self.clock = Clock(facts.time)
        self.markets = [(zone, product) for zone, product, _ in facts.markets()]
        leftovers = [facts.products[product].leftover for _, product in self.markets]
        self.keeps: Flags = np.array(leftovers) == "keep"
        self.purchases, self.ordered = self._planned(rule.purchases)
        self.offers = [
            facts.suppliers[route.origin].parts[route.item][route.level] for route in self.purchases
        ]
        self.deliveries, self.wanted = self._planned(rule.deliveries)
        self._market_index = {market: index for index, market in enumerate(self.markets)}
        self.market_of = [self._market_index[route.end, route.item] for route in self.deliveries]
        self.bins = self._bins()
        self._bin_index = {bin_: index for index, bin_ in enumerate(self.bins)}
        self.lines = self._lines()
        targets = [self.wanted[line.deliveries].sum(axis=0) for line in self.lines]
        self.targets = np.array(targets).reshape(len(self.lines), facts.time.periods)
        self.unloading = [
            Unloading(self._bin(centre, (part, level)), self._bin(centre, (part, None)))
            for _, centre, part, level in self.purchases
        ]
        self.centres = self._centres()

    def _planned(self, table: FlowTable) -> tuple[list[Route], Array]:
        time = self.facts.time
        periods = np.arange(-time.warm_up, time.horizon)
        flows = dict(flows_of(table))
        planned = np.empty((len(flows), len(periods)))
        for index, units in enumerate(flows.values()):
            planned[index] = at(units, periods)
        return list(flows), planned

    def _bins(self) -> list[Bin]:
        needs_at: dict[str, list[Need]] = defaultdict(list)
        for centre, _, product, level in self.deliveries:
            needs_at[centre] += self.facts.products[product].needs(level)
        for _, centre, part, level in self.purchases:
            needs_at[centre] += [(part, level), (part, None)]
        bins = [Bin(centre, need) for centre, needs in needs_at.items() for need in needs]
        return list(dict.fromkeys(bins))

    def _bin(self, centre: str, need: Need) -> int:
        return self._bin_index[Bin(centre, need)]

    def _centres(self) -> list[Site]:
        sites = {bin_.centre: Site(bin_.centre, [], [], []) for bin_ in self.bins}
        for index, line in enumerate(self.lines):
            sites[line.centre].lines.append(index)
        for index, bin_ in enumerate(self.bins):
            sites[bin_.centre].bins.append(index)
        for index, route in enumerate(self.purchases):
            sites[route.end].purchases.append(index)
        return list(sites.values())

    def _lines(self) -> list[Line]:
        fed: dict[tuple[str, str, str], list[int]] = defaultdict(list)
        for delivery, route in enumerate(self.deliveries):
            fed[route.origin, route.item, route.level].append(delivery)
        lines = []
        for (centre, product, level), deliveries in fed.items():
            needs = self.facts.products[product].needs(level)
            bill = [(self._bin(centre, need), units) for need, units in needs.items()]
            lines.append(Line(centre, product, level, bill, deliveries))
        return lines

    def markets_in(self, zone: str | None, product: str | None) -> list[int]:
        """The markets of a zone and a product. None stands for any."""
        if zone is not None and product is not None and (zone, product) in self._market_index:
            return [self._market_index[zone, product]]
        return [
            index
            for index, (own_zone, own_product) in enumerate(self.markets)
            if zone in (None, own_zone) and product in (None, own_product)
        ]

    def shares(self) -> Array:
        """By delivery and period: its share of what its line assembles."""
        shares = np.zeros_like(self.wanted)
        for line, target in zip(self.lines, self.targets, strict=True):
            shares[line.deliveries] = self.wanted[line.deliveries] / np.where(target, target, 1)
        return shares
