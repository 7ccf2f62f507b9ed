"""A rule laid out for the engine, with every draw that its flows will meet."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.policies.rules.network import FlowTable, NetworkRule, Route, flows_of
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import at
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.network import Need, NetworkFacts
from greensource.sim.clock import TICKS_PER_STEP, Clock


class Bin(NamedTuple):
    """Where a centre keeps the parts for one entry of its bills."""

    centre: str
    need: Need


class Line(NamedTuple):
    """A product and level at a centre: its (bin, units) and the deliveries that it feeds."""

    centre: str
    product: str
    level: str
    bill: list[tuple[int, float]]
    deliveries: list[int]


def _within(units: Array, most: Array) -> Array:
    """These flows (the middle axis), cut back in proportion until their sum is at most `most`."""
    asked = units.sum(axis=1, keepdims=True)
    return np.asarray(units * np.divide(most, asked, out=np.ones_like(asked), where=asked > most))


class Layout:
    """Arrays have the axes (replications, flows or lines, periods), the warm-up included.

    A period's flows meet that period's draws, however early they are ordered.
    """

    def __init__(self, sampler: Sampler, facts: NetworkFacts, rule: NetworkRule) -> None:
        self.sampler, self.facts, self.rule = sampler, facts, rule
        self.clock = Clock(facts.time)
        self.markets = [(zone, product) for zone, product, _ in facts.markets()]
        self.purchases, self.ordered = self._planned(rule.purchases)
        self.deliveries, self.wanted = self._planned(rule.deliveries)
        self._places: dict[Bin, int] = {}
        self.lines = self._lines()
        self.targets = np.array(
            [self.wanted[line.deliveries].sum(axis=0) for line in self.lines]
        ).reshape(len(self.lines), facts.time.periods)
        self.unloading = self._unloading()
        self.bins = list(self._places)

    def _planned(self, table: FlowTable) -> tuple[list[Route], Array]:
        flows, periods = dict(flows_of(table)), self.sampler.periods
        units = [np.broadcast_to(at(units, periods), len(periods)) for units in flows.values()]
        return list(flows), np.array(units).reshape(len(flows), len(periods))

    def _bin(self, centre: str, need: Need) -> int:
        return self._places.setdefault(Bin(centre, need), len(self._places))

    def _lines(self) -> list[Line]:
        fed: dict[tuple[str, str, str], list[int]] = defaultdict(list)
        for place, route in enumerate(self.deliveries):
            fed[route.origin, route.item, route.level].append(place)
        lines = []
        for (centre, product, level), deliveries in fed.items():
            needs = self.facts.products[product].needs(level)
            bill = [(self._bin(centre, need), units) for need, units in needs.items()]
            lines.append(Line(centre, product, level, bill, deliveries))
        return lines

    def _unloading(self) -> list[tuple[int, int]]:
        """For each purchase, the bin for bills that insist on its level, and that for the rest."""
        return [
            (self._bin(end, (part, level)), self._bin(end, (part, None)))
            for _, end, part, level in self.purchases
        ]

    def earmarked(self, usable: Array) -> Array:
        """How much of each shipment is for that period's bills that insist on its level."""
        needed = np.zeros((len(self.bins), self.facts.time.periods))
        for line, target in zip(self.lines, self.targets, strict=True):
            for place, each in line.bill:
                needed[place] += each * target
        named = np.array([place for place, _ in self.unloading])
        earmarked = np.zeros_like(usable)
        for place in set(named):
            earmarked[:, named == place] = _within(usable[:, named == place], needed[place])
        return earmarked

    def _draws(self, quantities: Sequence[Quantity | None]) -> Array:
        values = np.full((self.sampler.rows, len(quantities), self.facts.time.periods), np.inf)
        for place, quantity in enumerate(quantities):
            if quantity is not None:
                values[:, place] = self.sampler.per_period(quantity)
        return values

    def _rationed(self, units: Array, limits: Sequence[tuple[object, Quantity | None]]) -> Array:
        """`units`, with those that share a key held to its limit."""
        groups: dict[object, list[int]] = defaultdict(list)
        for place, (key, limit) in enumerate(limits):
            if limit is not None:
                groups[key].append(place)
        units = np.array(np.broadcast_to(units, (self.sampler.rows, *units.shape[-2:])))
        for places in groups.values():
            units[:, places] = _within(units[:, places], self._draws([limits[places[0]][1]]))
        return units

    def shipped(self) -> Array:
        """What the suppliers send: no more than they can, and nothing for a period already over."""
        suppliers = self.facts.suppliers
        limits = [
            ((r.origin, r.item, r.level), suppliers[r.origin].parts[r.item][r.level].capacity)
            for r in self.purchases
        ]
        units = self._rationed(self.ordered, limits)
        units = self._rationed(
            units, [(r.origin, suppliers[r.origin].capacity) for r in self.purchases]
        )
        return np.asarray(units * (self.waits < (self.rule.advance + 1) * self.clock.period))

    @cached_property
    def waits(self) -> Array:
        """In ticks: how long each order waits for its supplier's outage to end."""
        time = self.facts.time
        waits = np.zeros((self.sampler.rows, len(self.purchases), time.periods))
        early = min(self.rule.advance, time.periods)
        for supplier in dict.fromkeys(route.origin for route in self.purchases):
            if (down := self.sampler.down(supplier)).any():
                steps = np.arange(down.shape[1])
                working = np.where(down, len(steps), steps)
                resumes = np.minimum.accumulate(working[:, ::-1], axis=1)[:, ::-1]
                own = [route.origin == supplier for route in self.purchases]
                at_orders = (resumes - steps)[:, None, :: time.steps][..., : time.periods - early]
                waits[:, own, early:] = at_orders * TICKS_PER_STEP
        return waits

    def defect_rates(self) -> Array:
        offers = [self.facts.suppliers[r.origin].parts[r.item][r.level] for r in self.purchases]
        return np.minimum(self._draws([offer.defect_rate for offer in offers]), 1)

    def assembly_orders(self) -> Array:
        """What each line sets out to assemble, within its own and its centre's capacity."""
        centres = self.facts.centres
        limits = [
            (place, centres[line.centre].products[line.product][line.level].capacity)
            for place, line in enumerate(self.lines)
        ]
        units = self._rationed(self.targets, limits)
        return self._rationed(
            units, [(line.centre, centres[line.centre].capacity) for line in self.lines]
        )

    def lead_times(self, routes: Sequence[Route]) -> Array:
        """In ticks: the time that the origin takes, and then the lane."""
        facts = self.facts
        sites = [facts.suppliers.get(r.origin) or facts.centres[r.origin] for r in routes]
        periods = self._draws([site.lead_time for site in sites])
        periods += self._draws([facts.lanes[r.origin][r.end].lead_time for r in routes])
        return np.rint(periods * self.clock.period)

    def demands(self) -> Array:
        return self._draws([market.demand for *_, market in self.facts.markets()])
