"""Sample paths for a network: every draw that a rule's flows will meet."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from greensource.arrays import Array
from greensource.policies.rules.network import Route
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.network import NetworkFacts
from greensource.sim.clock import TICKS_PER_STEP
from greensource.sim.network.layout import Layout


def _within(units: Array, limit: Array) -> Array:
    """These flows (the middle axis), cut back in proportion until their sum is within the limit."""
    asked = units.sum(axis=1, keepdims=True)
    return np.asarray(units * np.divide(limit, asked, out=np.ones_like(asked), where=asked > limit))


class Paths:
    """Arrays have the axes (replications, routes or lines or markets, periods), with the warm-up.

    A period's flows meet that period's draws, however early they are ordered.

    Attributes:
        shipped: By purchase: what the supplier sends.
        defective: The part of that which cannot be used.
        usable: The rest.
        earmarked: The part of that which is for the period's bills that insist on its level.
        inbound: By purchase: the ticks from its order to its arrival.
        assembly_orders: By line: what it sets out to assemble.
        outbound: By delivery: the ticks from assembly to arrival.
        demands: By market.
    """

    def __init__(self, sampler: Sampler[NetworkFacts], layout: Layout) -> None:
        self.sampler = sampler
        self.layout = layout
        self._facts = sampler.facts
        self._offers = [
            self._facts.suppliers[route.origin].parts[route.item][route.level]
            for route in layout.purchases
        ]
        waits = self._waits()
        # Nothing is sent for a period that is already over.
        in_time = waits < (layout.rule.advance + 1) * layout.clock.period
        self.shipped = np.where(in_time, self._within_supply(), 0.0)
        defect_rates = np.minimum(self._draws([offer.defect_rate for offer in self._offers]), 1)
        self.defective = self.shipped * defect_rates
        self.usable = self.shipped - self.defective
        self.earmarked = self._earmarked()
        self.inbound = waits + self._lead_times(layout.purchases)
        self.assembly_orders = self._within_assembly()
        self.outbound = self._lead_times(layout.deliveries)
        self.demands = self._draws([market.demand for _, _, market in self._facts.markets()])

    def _draws(self, quantities: Sequence[Quantity]) -> Array:
        values = np.empty((self.sampler.rows, len(quantities), self._facts.time.periods))
        for index, quantity in enumerate(quantities):
            values[:, index] = self.sampler.per_period(quantity)
        return values

    def _rationed(
        self, units: Array, owners: Sequence[Hashable], limits: Sequence[Quantity | None]
    ) -> Array:
        """`units`, with the flows that share an owner held to its limit."""
        members: dict[Hashable, list[int]] = defaultdict(list)
        limit_of: dict[Hashable, Quantity] = {}
        for flow, (owner, limit) in enumerate(zip(owners, limits, strict=True)):
            if limit is not None:
                members[owner].append(flow)
                limit_of[owner] = limit
        units = np.array(np.broadcast_to(units, (self.sampler.rows, *units.shape[-2:])))
        for owner, flows in members.items():
            units[:, flows] = _within(units[:, flows], self._draws([limit_of[owner]]))
        return units

    def _within_supply(self) -> Array:
        """The purchases, within the capacity of each offer and then of each supplier."""
        routes = self.layout.purchases
        offers = [(route.origin, route.item, route.level) for route in routes]
        units = self._rationed(self.layout.ordered, offers, [o.capacity for o in self._offers])
        suppliers = [route.origin for route in routes]
        capacities = [self._facts.suppliers[name].capacity for name in suppliers]
        return self._rationed(units, suppliers, capacities)

    def _within_assembly(self) -> Array:
        """The lines' targets, within the capacity of each line and then of each centre."""
        lines = self.layout.lines
        centres = self._facts.centres
        own = [centres[line.centre].products[line.product][line.level].capacity for line in lines]
        units = self._rationed(self.layout.targets, range(len(lines)), own)
        names = [line.centre for line in lines]
        return self._rationed(units, names, [centres[name].capacity for name in names])

    def _earmarked(self) -> Array:
        layout = self.layout
        needed = np.zeros((len(layout.bins), self._facts.time.periods))
        for line, target in zip(layout.lines, layout.targets, strict=True):
            for bin_, each in line.bill:
                needed[bin_] += each * target
        bins = np.array([unloading.own_level for unloading in layout.unloading])
        earmarked: Array = np.zeros_like(self.usable)
        for bin_ in set(bins):
            earmarked[:, bins == bin_] = _within(self.usable[:, bins == bin_], needed[bin_])
        return earmarked

    def _waits(self) -> Array:
        """In ticks: how long each order waits for its supplier's outage to end."""
        time = self._facts.time
        purchases = self.layout.purchases
        waits = np.zeros((self.sampler.rows, len(purchases), time.periods))
        # The orders of the first periods are placed before any outage can begin.
        early = min(self.layout.rule.advance, time.periods)
        for supplier in dict.fromkeys(route.origin for route in purchases):
            down = self.sampler.down(supplier)
            if not down.any():
                continue
            steps = np.arange(down.shape[1])
            working = np.where(down, len(steps), steps)
            resumes = np.minimum.accumulate(working[:, ::-1], axis=1)[:, ::-1]
            as_periods_start = (resumes - steps)[:, None, :: time.steps]
            own = [route.origin == supplier for route in purchases]
            waits[:, own, early:] = as_periods_start[..., : time.periods - early] * TICKS_PER_STEP
        return waits

    def _lead_times(self, routes: Sequence[Route]) -> Array:
        """In ticks: the time that the origin takes, and then the lane."""
        facts = self._facts
        sites = {**facts.centres, **facts.suppliers}
        periods = self._draws([sites[route.origin].lead_time for route in routes])
        periods += self._draws([facts.lanes[route.origin][route.end].lead_time for route in routes])
        return np.asarray(np.rint(periods * self.layout.clock.period))
