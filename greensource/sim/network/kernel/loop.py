"""The compiled loop.

A plan does not react, so centres share nothing but the zones that they send to. Each is played
alone from beginning to end, and then each market, with no common calendar of events.
"""

from __future__ import annotations

from pathlib import Path

from greensource.arrays import Flags
from greensource.sim.compiling import PACKAGE, index, kept_on_disk
from greensource.sim.network.flows import Flows
from greensource.sim.network.kernel.centres import play_centre
from greensource.sim.network.kernel.fields import Floor, Inbound, Markets, Outbound, Records, Times
from greensource.sim.network.kernel.markets import sell


def _play(
    progress: Records,
    centres: Records,
    down: Flags,
    inbound: Inbound,
    floor: Floor,
    outbound: Outbound,
    markets: Markets,
    times: Times,
    flows: Flows,
) -> bool:
    """Fill in the flows. False means that a replication's batches found no room."""
    at = progress[0]
    for row in range(flows.sent.shape[2]):
        at.row = row
        at.batches = 0
        for site in range(len(centres)):
            play_centre(at, site, centres[site], down, inbound, floor, outbound, times)
        if at.batches > len(outbound.batches):
            return False
        for market in range(len(markets.keeps)):
            sell(row, market, markets, outbound, times, flows)
        for bin_ in range(len(floor.parts)):
            flows.parts_left[index(bin_), index(row)] = floor.parts[index(bin_)]
            floor.parts[index(bin_)] = 0.0
    return True


_SOURCES = [*sorted(Path(__file__).parent.glob("*.py")), PACKAGE / "sim/network/centre.py"]
play = kept_on_disk(_play, "network", _SOURCES)
