"""The cost of each period as a stepper plays it. Together they are the cost in the accounts."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array
from greensource.sim.buyer.meter import Meter
from greensource.sim.buyer.stepper import Stepper
from greensource.sim.carbon import Market, settle


class PeriodCosts:
    """Follows a stepper. Ask it after every step."""

    def __init__(self, stepper: Stepper) -> None:
        self._stepper = stepper
        self._paths = stepper.paths
        self._meter = Meter(self._paths, stepper.flows, slice(None), "cost")
        self._allowances_bought = np.zeros(self._paths.rows)

    def latest(self) -> Array:
        """By replication, that of the period just played, with carbon. It is 0 in the warm-up."""
        period = self._stepper.period - 1
        if period < 0:
            return np.zeros(self._paths.rows)
        cost = self._meter.read(period)
        if self._paths.facts.carbon.regime != "none":
            cost += self._carbon(period)
        return cost

    def _carbon(self, period: int) -> Array | float:
        """What falls due in this period."""
        carbon = self._paths.facts.carbon
        history = self._stepper.history()
        if carbon.regime == "tax" or (carbon.settle == "period" and not carbon.banking):
            now = np.s_[:, period : period + 1]
            market = Market._make(values[now] for values in history.market)
            return settle(carbon, market, history.emissions[now]).cost[:, 0]
        if self._stepper.done:
            return settle(carbon, history.market, history.emissions).cost[:, -1]
        if carbon.settle == "horizon":
            return 0.0
        so_far = history.carbon
        lacking = np.maximum(so_far.emissions - so_far.allowances - self._allowances_bought, 0)
        self._allowances_bought += lacking
        return np.asarray(lacking * history.market.price[:, period])
