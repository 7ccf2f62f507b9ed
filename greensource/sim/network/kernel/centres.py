"""The loop's steps that take one centre through a replication, an instant at a time."""

from __future__ import annotations

from greensource.arrays import Flags
from greensource.sim.clock import TICKS_PER_STEP
from greensource.sim.compiling import index, step
from greensource.sim.network.kernel.assembly import work
from greensource.sim.network.kernel.fields import NEVER, Floor, Inbound, Outbound, Record, Times
from greensource.sim.network.kernel.markets import drawn


@step
def _list_loads(row: int, inbound: Inbound, times: Times, centre: Record) -> None:
    """List the centre's loads as they arrive or, at one instant, as they were ordered."""
    loads = inbound.loads
    count = 0
    for period in range(times.periods):
        ordered = (period - times.advance) * times.period
        for source in range(centre.first_source, centre.stop_source):
            purchase = inbound.sources[index(source)].purchase
            if drawn(inbound.usable, purchase, period, row) <= 0:
                continue
            due = ordered + int(drawn(inbound.lead_times, purchase, period, row))
            if due >= times.periods * times.period:
                continue
            position = count
            while position > 0 and loads[index(position - 1)].due > due:
                loads[index(position)] = loads[index(position - 1)]
                position -= 1
            load = loads[index(position)]
            load.due = due
            load.period = period
            load.source = source
            count += 1
    loads[index(count)].due = NEVER


@step
def _unload(row: int, inbound: Inbound, floor: Floor, load: Record) -> None:
    """Put a purchase in its bins."""
    source = inbound.sources[index(load.source)]
    earmarked = drawn(inbound.earmarked, source.purchase, load.period, row)
    rest = drawn(inbound.usable, source.purchase, load.period, row) - earmarked
    floor.parts[index(source.own_level)] += earmarked
    floor.parts[index(source.any_level)] += max(rest, 0.0)


@step
def _accept(row: int, floor: Floor, centre: Record, period: int) -> bool:
    """Take on a period's order. Returns whether there are any parts to look at."""
    for line in range(centre.first_line, centre.stop_line):
        floor.to_do[index(period), index(line)] = drawn(floor.orders, line, period, row)
    has_parts = False
    for bin_ in range(centre.first_bin, centre.stop_bin):
        has_parts |= floor.parts[index(bin_)] > 0
    return has_parts


@step
def _resumes(at: Record, down: Flags, site: int) -> int:
    """The first tick, from now on, at which the centre is not stopped."""
    resumes: int = at.now
    time_step = resumes // TICKS_PER_STEP
    while 0 <= time_step < down.shape[2] and down[index(site), index(at.row), index(time_step)]:
        time_step += 1
        resumes = time_step * TICKS_PER_STEP
    return resumes


@step
def play_centre(
    at: Record,
    site: int,
    centre: Record,
    down: Flags,
    inbound: Inbound,
    floor: Floor,
    outbound: Outbound,
    times: Times,
) -> None:
    """At one instant an order is accepted, loads come, a period ends, and then the centre works."""
    _list_loads(at.row, inbound, times, centre)
    at.oldest = 0
    at.accepted = 0
    ended = 0
    unloaded = 0
    next_work = NEVER
    while ended < times.periods:
        next_order = (at.accepted - times.advance) * times.period
        if at.accepted == times.periods:
            next_order = NEVER
        last_tick = (ended + 1) * times.period - 1
        now = min(min(next_order, inbound.loads[index(unloaded)].due), min(last_tick, next_work))
        at.now = now
        woken = False
        if now == next_order:
            woken = _accept(at.row, floor, centre, at.accepted)
            at.accepted += 1
        while now == inbound.loads[index(unloaded)].due:
            _unload(at.row, inbound, floor, inbound.loads[index(unloaded)])
            unloaded += 1
            woken = True
        if now == last_tick:
            if at.oldest == ended:
                at.oldest += 1
                woken |= at.oldest < at.accepted
            ended += 1
        if woken and next_work == NEVER:
            next_work = _resumes(at, down, site)
        if now == next_work:
            next_work = NEVER
            work(at, floor, outbound, times, centre)
