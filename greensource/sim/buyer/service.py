"""How well each item's customers were served in the measured horizon."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.sim.buyer.flows import Flows
from greensource.sim.sums import over_periods


class Cycles(NamedTuple):
    """By replication and item: the replenishment cycles, and those with a shortage."""

    all: Array
    short: Array

    @classmethod
    def of(cls, flows: Flows) -> Cycles:
        """From the flows of the measured periods.

        A cycle that began in the warm-up counts only if the horizon would otherwise hide it: where
        no other begins, or where it alone is short.
        """
        short = np.maximum(over_periods(flows.short_cycles), over_periods(flows.unmet) > 0)
        has_demand = over_periods(flows.demand) != 0
        begun = np.where(has_demand, np.maximum(over_periods(flows.cycles), 1), 0)
        return cls(np.maximum(begun, short), short)


def without_old_backlog(short: Array, old_backlog: Array) -> Array:
    """Units short by period, less the backlog from before, which is the first to be served.

    Args:
        short: (replications, items, periods).
        old_backlog: (replications, items): what was still owed from before the horizon.
    """
    earlier = np.cumsum(short, axis=2) - short
    old = np.clip(old_backlog[..., None] - earlier, 0, short)
    return np.asarray(short - old)
