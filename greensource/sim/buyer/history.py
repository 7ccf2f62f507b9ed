"""The accounts of a run that is still going on: what a decision may know of the past."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.sim.buyer.activity import Window
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.meter import Meter
from greensource.sim.buyer.paths import Paths
from greensource.sim.carbon import Market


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
        self.emissions = np.zeros((horizon, count)).T
        self.market = Market._make(
            np.broadcast_to(whole.cut(values), (count, horizon)) for values in paths.market
        )
        first_price = np.full(count, paths.first_price)
        self.carbon = CarbonSoFar(np.zeros(count), np.zeros(count), first_price)

    @cached_property
    def _meter(self) -> Meter:
        return Meter(self._paths, self._flows, self._rows, "emissions")

    def close(self, ended: int) -> None:
        """Take in the periods before `ended`, whose flows must be complete."""
        if ended <= self.ended:
            return
        emissions, allowances, price = self.carbon
        for period in range(self.ended, ended):
            emitted = self._meter.read(period)
            self.emissions[:, period] = emitted
            emissions += emitted
            allowances += self.market.granted[:, period]
        price[:] = self.market.price[:, ended - 1]
        self.ended = ended
