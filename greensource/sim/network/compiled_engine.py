"""The compiled engine for a network: lays a block out for the loop in `kernel`, and calls it."""

from __future__ import annotations

from collections.abc import Iterable, Sized
from itertools import accumulate, pairwise

import numpy as np

from greensource.arrays import Array
from greensource.sim.network.flows import Flows
from greensource.sim.network.kernel import fields
from greensource.sim.network.kernel.fields import Floor, Inbound, Markets, Outbound, Records, Times
from greensource.sim.network.kernel.loop import play
from greensource.sim.network.layout import Layout
from greensource.sim.network.paths import Paths

# A delivery seldom leaves in more batches a period. Where they do, their room grows this much.
_FIRST_ROOM = 4
_GROWTH = 4


def _runs(lists: Iterable[Sized]) -> list[tuple[int, int]]:
    """Where each list would begin and stop, if they were laid end to end."""
    return list(pairwise(accumulate(map(len, lists), initial=0)))


def _in_order(draws: Array) -> Array:
    """The loop is compiled for one order in memory only."""
    return np.ascontiguousarray(draws)


def _centres(layout: Layout) -> Records:
    lines = _runs(centre.lines for centre in layout.centres)
    bins = _runs(centre.bins for centre in layout.centres)
    sources = _runs(centre.purchases for centre in layout.centres)
    return np.array(
        [sum(runs, ()) for runs in zip(lines, bins, sources, strict=True)], fields.CENTRE
    )


def _inbound(paths: Paths) -> Inbound:
    layout = paths.layout
    purchases = [purchase for centre in layout.centres for purchase in centre.purchases]
    most = max((len(centre.purchases) for centre in layout.centres), default=0)
    return Inbound(
        sources=np.array([(each, *layout.unloading[each]) for each in purchases], fields.SOURCE),
        usable=_in_order(paths.usable),
        earmarked=_in_order(paths.earmarked),
        lead_times=_in_order(paths.inbound),
        loads=np.zeros(most * layout.facts.time.periods + 1, fields.LOAD),
    )


def _floor(paths: Paths) -> Floor:
    layout = paths.layout
    periods = layout.facts.time.periods
    bills = _runs(line.bill for line in layout.lines)
    outlets = _runs(line.deliveries for line in layout.lines)
    needs = [need for line in layout.lines for need in line.bill]
    most_open = min(layout.rule.advance + 1, periods)
    return Floor(
        lines=np.array([bill + fed for bill, fed in zip(bills, outlets, strict=True)], fields.LINE),
        needs=np.array(needs, fields.PARTS),
        orders=_in_order(paths.assembly_orders),
        parts=np.zeros(len(layout.bins)),
        to_do=np.zeros((periods, len(layout.lines))),
        built=np.zeros(len(layout.lines)),
        wanted=np.zeros(len(layout.bins)),
        reserved=np.zeros(most_open * len(needs), fields.PARTS),
    )


def _outbound(paths: Paths, flows: Flows, room: int) -> Outbound:
    layout = paths.layout
    deliveries = [delivery for line in layout.lines for delivery in line.deliveries]
    chains = (len(layout.markets), layout.facts.time.periods)
    return Outbound(
        outlets=np.array([(each, layout.market_of[each]) for each in deliveries], fields.OUTLET),
        shares=_in_order(layout.shares()),
        lead_times=_in_order(paths.outbound),
        batches=np.zeros(room, fields.BATCH),
        first_batch=np.full(chains, fields.NO_BATCH, np.int64),
        sent=flows.sent,
        in_transit=flows.in_transit,
    )


def run_compiled(paths: Paths) -> Flows:
    """The flows of a block of replications."""
    layout = paths.layout
    times = Times(layout.clock.period, layout.facts.time.periods, layout.rule.advance)
    progress = np.zeros(1, fields.PROGRESS)
    centres = _centres(layout)
    inbound = _inbound(paths)
    markets = Markets(layout.keeps, _in_order(paths.demands))
    room = _FIRST_ROOM * int(np.count_nonzero(layout.wanted))
    while True:
        flows = Flows.empty(layout, paths.draws.rows)
        floor = _floor(paths)
        outbound = _outbound(paths, flows, room)
        if play(progress, centres, paths.down, inbound, floor, outbound, markets, times, flows):
            return flows
        room *= _GROWTH
