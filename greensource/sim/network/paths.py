"""Sample paths for a network: every draw that a rule's flows will meet."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from greensource.arrays import Array, Flags
from greensource.policies.rules.network import Route
from greensource.scenarios.distributions.quantity import Quantity
from greensource.sim.network.axes import total
from greensource.sim.network.draws import Draws
from greensource.sim.network.layout import Layout


def _within(units: Array, limit: Array) -> Array:
    """These flows, cut back in proportion until their sum is within the limit."""
    asked = total(units)
    too_much = asked > limit
    if not too_much.any():
        return units
    return np.asarray(units * np.divide(limit, asked, out=np.ones(too_much.shape), where=too_much))


class Paths:
    """Arrays have the axes that `axes` describes, with the warm-up.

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
        down: (centres, replications, steps): whether each is stopped. It has no steps if none
            ever is.
    """

    def __init__(self, draws: Draws, layout: Layout) -> None:
        self.draws = draws
        self.layout = layout
        self._facts = layout.facts
        waits = self._waits()
        # Nothing is sent for a period that is already over.
        in_time = waits < (layout.rule.advance + 1) * layout.clock.period
        self.shipped = np.where(in_time, self._within_supply(), 0.0)
        defect_rates = np.minimum(draws.of([offer.defect_rate for offer in layout.offers]), 1)
        self.defective = self.shipped * defect_rates
        self.usable = self.shipped - self.defective
        self.earmarked = self._earmarked()
        self.inbound = waits + self._lead_times(layout.purchases)
        self.assembly_orders = self._within_assembly()
        self.outbound = self._lead_times(layout.deliveries)
        self.demands = draws.of([market.demand for _, _, market in self._facts.markets()])
        self.down = self._down()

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
        drawn = self.draws.of(list(limit_of.values()))
        rationed = np.empty((*units.shape[:2], max(units.shape[2], drawn.shape[2])))
        rationed[:] = units
        for flows, most in zip(members.values(), drawn, strict=True):
            rationed[flows] = _within(units[flows], most)
        return rationed

    def _within_supply(self) -> Array:
        """The purchases, within the capacity of each offer and then of each supplier."""
        layout = self.layout
        offers = [(route.origin, route.item, route.level) for route in layout.purchases]
        own = [offer.capacity for offer in layout.offers]
        units = self._rationed(layout.ordered[..., None], offers, own)
        suppliers = [route.origin for route in layout.purchases]
        capacities = [self._facts.suppliers[name].capacity for name in suppliers]
        return self._rationed(units, suppliers, capacities)

    def _within_assembly(self) -> Array:
        """The lines' targets, within the capacity of each line and then of each centre."""
        lines = self.layout.lines
        centres = self._facts.centres
        own = [centres[line.centre].products[line.product][line.level].capacity for line in lines]
        units = self._rationed(self.layout.targets[..., None], range(len(lines)), own)
        names = [line.centre for line in lines]
        return self._rationed(units, names, [centres[name].capacity for name in names])

    def _earmarked(self) -> Array:
        layout = self.layout
        needed = np.zeros((len(layout.bins), self._facts.time.periods, 1))
        for line, target in zip(layout.lines, layout.targets, strict=True):
            for bin_, each in line.bill:
                needed[bin_, :, 0] += each * target
        sources: dict[int, list[int]] = defaultdict(list)
        for purchase, unloading in enumerate(layout.unloading):
            sources[unloading.own_level].append(purchase)
        earmarked = np.zeros(self.usable.shape)
        for bin_, purchases in sources.items():
            if needed[bin_].any():
                earmarked[purchases] = _within(self.usable[purchases], needed[bin_])
        return earmarked

    def _waits(self) -> Array:
        """In ticks: how long each order waits for its supplier's outage to end."""
        periods = self._facts.time.periods
        by_start = self.draws.stacked([self.draws.wait(r.origin) for r in self.layout.purchases])
        # The orders of the first periods are placed before any outage can begin.
        early = min(self.layout.rule.advance, periods)
        waits = np.zeros(by_start.shape)
        waits[:, early:] = by_start[:, : periods - early]
        return waits

    def _lead_times(self, routes: Sequence[Route]) -> Array:
        """In ticks: the time that the origin takes, and then the lane."""
        facts = self._facts
        clock = self.layout.clock
        sites = {**facts.centres, **facts.suppliers}
        at_site = self.draws.of([sites[route.origin].lead_time for route in routes])
        on_lane = self.draws.of([facts.lanes[r.origin][r.end].lead_time for r in routes])
        # Whatever outlasts the run is cut to its length, which keeps the ticks in range.
        periods = np.minimum(at_site + on_lane, self.layout.rule.advance + facts.time.periods)
        return np.asarray(np.rint(periods * clock.period))

    def _down(self) -> Flags:
        sampler = self.draws.sampler
        by_centre = [sampler.down(centre.name, "centres") for centre in self.layout.centres]
        if not any(down.any() for down in by_centre):
            return np.zeros((len(by_centre), sampler.rows, 0), dtype=bool)
        return np.ascontiguousarray(np.stack(np.broadcast_arrays(*by_centre)))
