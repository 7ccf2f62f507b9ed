"""The accounts of a run that is still going on: what a decision may know of the past."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.sim.buyer.activity import Activity, Window
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.paths import Paths
from greensource.sim.carbon import Market, settle


class CarbonSoFar(NamedTuple):
    """By replication: the totals of the periods that have ended, and the last price seen."""

    emissions: Array
    allowances: Array
    price: Array


class History:
    """The measured periods that have ended, in some replications. Each is worked out once.

    Args:
        paths: What the engine meets.
        flows: What it is filling in, by period.
        rows: The replications to follow.

    Attributes:
        ended: How many measured periods have been closed.
        emissions: (replications, horizon), zero from `ended` on.
        market: The carbon market, each array in that shape. It is not cut at `ended`.
        carbon: The totals so far. Its arrays are updated in place.
    """

    def __init__(self, paths: Paths, flows: Flows, rows: slice) -> None:
        self._paths = paths
        self._flows = flows
        self._rows = rows
        horizon = paths.facts.time.horizon
        count = len(flows.open_orders[rows])
        whole = Window(rows, 0, horizon)
        self.ended = 0
        self.emissions = np.zeros((count, horizon))
        self.market = Market._make(
            np.broadcast_to(whole.cut(values), (count, horizon)) for values in paths.market
        )
        first_price = np.full(count, paths.first_price)
        self.carbon = CarbonSoFar(np.zeros(count), np.zeros(count), first_price)

    def _activity(self, first: int, stop: int) -> Activity:
        return Activity(self._paths, self._flows, Window(self._rows, first, stop), True, {})

    def close(self, ended: int) -> None:
        """Take in the periods before `ended`, whose flows must be complete."""
        if ended <= self.ended:
            return
        charges = self._paths.tariff.charges("emissions")
        self.emissions[:, self.ended : ended] = self._activity(self.ended, ended).charged(charges)
        for period in range(self.ended, ended):
            self.carbon.emissions[:] += self.emissions[:, period]
            self.carbon.allowances[:] += self.market.granted[:, period]
        self.carbon.price[:] = self.market.price[:, ended - 1]
        self.ended = ended

    def cost(self, period: int) -> Array:
        """By replication, the cost of a period that has been closed, carbon included."""
        charged = self._activity(period, period + 1).charged(self._paths.tariff.charges("cost"))
        carbon = self._paths.facts.carbon
        if carbon.regime == "none":
            return charged[:, 0]
        # What a period pays depends on no later one, so the zeros still to come do no harm.
        settled = settle(carbon, self.market, self.emissions)
        return np.asarray(charged[:, 0] + settled.cost[:, period])
