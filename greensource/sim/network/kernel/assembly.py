"""The loop's steps on a centre's floor: lines take parts from the bins, oldest order first."""

from __future__ import annotations

import numpy as np

from greensource.arrays import SLACK
from greensource.sim.compiling import index, step
from greensource.sim.network.centre import DUST
from greensource.sim.network.kernel.fields import Floor, Outbound, Record, Times
from greensource.sim.network.kernel.markets import drawn, send

# In place of a line's fair amount, where it has no order or lacks a part.
_NOT_READY = -1.0


@step
def _mark_ready(floor: Floor, centre: Record, period: int) -> bool:
    """Find the lines that have all their parts, and add up their needs. False if there is none."""
    for bin_ in range(centre.first_bin, centre.stop_bin):
        floor.wanted[index(bin_)] = 0.0
    any_ready = False
    for position in range(centre.first_line, centre.stop_line):
        line = floor.lines[index(position)]
        to_do = floor.to_do[index(period), index(position)]
        ready = to_do > 0
        for entry in range(line.first_need, line.stop_need):
            ready &= floor.parts[index(floor.needs[index(entry)].bin)] > 0
        floor.built[index(position)] = to_do if ready else _NOT_READY
        if ready:
            any_ready = True
            for entry in range(line.first_need, line.stop_need):
                need = floor.needs[index(entry)]
                floor.wanted[index(need.bin)] += need.units * to_do
    return any_ready


@step
def _share_scarce_parts(floor: Floor, centre: Record) -> None:
    """Cut each ready line back to its fair amount."""
    for position in range(centre.first_line, centre.stop_line):
        if floor.built[index(position)] != _NOT_READY:
            line = floor.lines[index(position)]
            covered = 1.0
            for entry in range(line.first_need, line.stop_need):
                bin_ = index(floor.needs[index(entry)].bin)
                covered = min(covered, floor.parts[bin_] / floor.wanted[bin_])
            floor.built[index(position)] *= covered


@step
def _draw(floor: Floor, line: Record, units: float) -> None:
    """Take the parts for so many units from the bins."""
    for entry in range(line.first_need, line.stop_need):
        need = floor.needs[index(entry)]
        taken = need.units * units
        left = floor.parts[index(need.bin)] - taken
        floor.parts[index(need.bin)] = left if left > DUST * taken else 0.0


@step
def _spare(floor: Floor, line: Record) -> float:
    """How many more units the bins hold the parts for."""
    spare = np.inf
    for entry in range(line.first_need, line.stop_need):
        need = floor.needs[index(entry)]
        spare = min(spare, floor.parts[index(need.bin)] / need.units)
    return spare


@step
def _assemble(
    at: Record, floor: Floor, outbound: Outbound, times: Times, centre: Record, period: int
) -> None:
    """Each ready line takes its fair amount. What one cannot use then goes to the next."""
    _share_scarce_parts(floor, centre)
    for position in range(centre.first_line, centre.stop_line):
        if floor.built[index(position)] != _NOT_READY:
            _draw(floor, floor.lines[index(position)], floor.built[index(position)])
    for position in range(centre.first_line, centre.stop_line):
        units = floor.built[index(position)]
        if units == _NOT_READY:
            continue
        line = floor.lines[index(position)]
        to_do = floor.to_do[index(period), index(position)]
        extra = min(_spare(floor, line), to_do - units) if units < to_do else 0.0
        if extra > 0:
            _draw(floor, line, extra)
            units += extra
        is_done = to_do - units <= SLACK * drawn(floor.orders, position, period, at.row)
        floor.to_do[index(period), index(position)] = 0.0 if is_done else to_do - units
        send(at, outbound, times, line, period, units)


@step
def _reserve(at: Record, floor: Floor, centre: Record, period: int) -> None:
    """Keep what an order still needs from the newer ones."""
    for position in range(centre.first_line, centre.stop_line):
        to_do = floor.to_do[index(period), index(position)]
        if to_do > 0:
            line = floor.lines[index(position)]
            for entry in range(line.first_need, line.stop_need):
                need = floor.needs[index(entry)]
                kept = floor.reserved[index(at.reserved)]
                kept.bin = need.bin
                kept.units = min(floor.parts[index(need.bin)], need.units * to_do)
                floor.parts[index(need.bin)] -= kept.units
                at.reserved += 1


@step
def _is_done(floor: Floor, centre: Record, period: int) -> bool:
    done = True
    for position in range(centre.first_line, centre.stop_line):
        done &= floor.to_do[index(period), index(position)] == 0
    return done


@step
def work(at: Record, floor: Floor, outbound: Outbound, times: Times, centre: Record) -> None:
    """Assemble as much of the open orders as the bins allow."""
    at.reserved = 0
    for period in range(at.oldest, at.accepted):
        if _mark_ready(floor, centre, period):
            _assemble(at, floor, outbound, times, centre, period)
        if at.accepted - at.oldest > 1:
            _reserve(at, floor, centre, period)
    for entry in range(at.reserved):
        kept = floor.reserved[index(entry)]
        floor.parts[index(kept.bin)] += kept.units
    while at.oldest < at.accepted and _is_done(floor, centre, at.oldest):
        at.oldest += 1
