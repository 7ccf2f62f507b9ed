"""What one more unit of emissions is expected to cost, given the last carbon price seen."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from greensource.arrays import Array
from greensource.optimize.models.dynamic_programme.laws import Law, stratified_law
from greensource.scenarios.distributions.price_processes import PriceProcess
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts

# The points span so many sd of the log price either way. A price lies beyond once in 16,000.
_REACH_IN_SD = 4.0


def wanders(price: Quantity) -> bool:
    """Whether the last value of this price says all that can be known of the next, and matters."""
    return isinstance(price, PriceProcess) and price.surges is None and bool(price.sds(2)[1])


class Prices:
    """A carbon price of which the last value says nothing. It has one point.

    Periods count from the start of the warm-up.

    Attributes:
        seen: The price at each point.
        opening: The point at which a run begins.
    """

    def __init__(self, facts: Facts, price: Quantity) -> None:
        self._time = facts.time
        self._settles_at_end = facts.carbon.settle == "horizon" and facts.carbon.regime != "tax"
        self._means = price.means(facts.time.horizon, -facts.time.warm_up)
        self.seen = self._means[:1]
        self.opening = 0

    def _settled_in(self, period: int) -> int:
        last = self._time.periods - 1
        return last if self._settles_at_end else min(period, last)

    @property
    def is_stationary(self) -> bool:
        """Whether the price of emissions behaves alike in every period."""
        return self._settles_at_end or not np.ptp(self._means)

    def expected(self, period: int, later: int = 0) -> Array:
        """By point: what a decision in this period expects to pay for emissions so much `later`."""
        return np.array([self._means[self._settled_in(period + later)]])

    def moves(self, period: int) -> Array | None:
        """(points, points): the chances of what the next decision sees. None if it is the same."""
        return None


class WanderingPrices(Prices):
    """A price process, on points that are evenly spaced in its logarithm.

    A decision sees the price of the period before it. So the first two both see the opening one.
    """

    def __init__(self, facts: Facts, price: PriceProcess, points: int, long_run: bool) -> None:
        super().__init__(facts, price)
        self._long_run = long_run
        self._process = price
        from_one = price.model_copy(update={"start": 1.0, "scale": 1.0, "plus": 0.0})
        self._growth = from_one.means(facts.time.horizon + 1)
        ratios = stratified_law(from_one, period=1)
        self._shock = Law(np.log(ratios.values), ratios.chances)
        start = np.log(price.start)
        weights = price.persistence ** np.arange(facts.time.horizon)
        centres = start * weights * price.persistence + np.cumsum(weights) * self._shock.mean
        reaches = _REACH_IN_SD * np.sqrt(np.cumsum(weights**2) * self._shock.variance)
        low = min(start, (centres - reaches).min())
        high = max(start, (centres + reaches).max())
        self._spacing = (high - low) / (points - 1)
        self.opening = round((start - low) / self._spacing)
        self._logs = start + (np.arange(points) - self.opening) * self._spacing
        self.seen = np.exp(self._logs) * price.scale + price.plus

    @property
    def is_stationary(self) -> bool:
        return self._process.persistence < 1 and not self._settles_at_end

    def expected(self, period: int, later: int = 0) -> Array:
        last_seen = max(period - 1, self._time.warm_up)
        ahead = later + 1 if self._long_run else self._settled_in(period + later) - last_seen
        ahead = min(max(ahead, 0), self._time.horizon)
        process = self._process
        grown = np.exp(self._logs * process.persistence**ahead) * self._growth[ahead]
        return np.asarray(grown * process.scale + process.plus)

    def moves(self, period: int) -> Array | None:
        return self._chances if self._long_run or period > self._time.warm_up else None

    @cached_property
    def _chances(self) -> Array:
        points = len(self._logs)
        rows = []
        for log in self._logs:
            places = self._process.persistence * log + self._shock.values - self._logs[0]
            following = Law(places, self._shock.chances).in_steps(self._spacing)
            columns = np.clip(following.values, 0, points - 1).astype(np.int64)
            rows.append(np.bincount(columns, following.chances, minlength=points))
        return np.array(rows)


def prices_of(facts: Facts, price: Quantity, points: int, long_run: bool) -> Prices:
    """This price as the programme follows it. With one point, it is known only by its means."""
    if points > 1 and isinstance(price, PriceProcess) and wanders(price):
        return WanderingPrices(facts, price, points, long_run)
    return Prices(facts, price)
