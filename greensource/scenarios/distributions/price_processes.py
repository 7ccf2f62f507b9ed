"""Prices that wander: geometric Brownian motion and mean reversion, both with jumps."""

from __future__ import annotations

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import ValidationInfo, model_validator
from scipy.special import pdtr

from greensource.arrays import LARGEST, Array, Ints
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import Number, Positive, Signed, Table, known
from greensource.scenarios.randomness.streams import Noise

_MOST_JUMPS = 1000
# Keeps the variance of a wild price finite.
_LARGEST_LOG_VARIANCE = 200


class _Recursion(NamedTuple):
    """log price(t + 1) = persistence * log price(t) + pull + shock_sd * a standard normal."""

    persistence: float
    pull: float
    shock_sd: float


class Jumps(Table):
    """`rate` jumps a period on average, each adding a normal amount to the log price."""

    rate: Number
    mean: Signed = 0.0
    sd: Number = 0.0

    def growth(self, weight: Array | float) -> Array:
        """log E[exp(weight * the jumps of one period)]."""
        return np.asarray(self.rate * np.expm1(weight * self.mean + (weight * self.sd) ** 2 / 2))

    def sample(self, noise: Noise, columns: int) -> Array:
        """What the jumps add to the log price, for each replication and period."""
        # Ten sd above the mean, and a margin for small rates: no draw gets so far.
        beyond_reach = int(self.rate + 10 * np.sqrt(self.rate) + 30)
        cumulative = pdtr(np.arange(beyond_reach), self.rate)
        count = np.searchsorted(cumulative, noise.uniform(columns, "jumps"))
        scatter = np.sqrt(count) * self.sd * noise.normal(columns, "jump sizes")
        return np.asarray(count * self.mean + scatter)


class PriceProcess(Quantity):
    """log price(t + 1) = persistence * log price(t) + pull + normal shock + jumps.

    The first measured period, and any warm-up before it, has the price `start`.
    """

    start: Positive
    volatility: Number
    jumps: Jumps = Jumps(rate=0)

    @model_validator(mode="after")
    def _stays_in_range(self, info: ValidationInfo) -> Self:
        self._refuse("autocorrelation", "draw", "trend", "season")
        if self.jumps.rate > _MOST_JUMPS:
            raise ValueError(f"jumps.rate is at most {_MOST_JUMPS} a period")
        with np.errstate(over="ignore", invalid="ignore"):
            largest = self._mean(np.arange(known(info).horizon or 1)).max()
        if not largest <= LARGEST:
            raise ValueError(f"grows past {LARGEST:g}; drift and volatility are per time unit")
        return self

    @property
    def memoryless(self) -> bool:
        return False

    @property
    def persistence(self) -> float:
        """The share of a change in the log price that is left a period later."""
        return float(self._recursion().persistence)

    def _recursion(self) -> _Recursion:
        """How one period's log price leads to the next, apart from jumps."""
        raise NotImplementedError

    def _log_moment(self, power: int, periods: Ints) -> Array:
        """log E[price ** power] in each period."""
        step = self._recursion()
        weights = power * step.persistence ** np.arange(max(0, int(periods.max())) + 1)
        terms = (
            weights * step.pull + (weights * step.shock_sd) ** 2 / 2 + self.jumps.growth(weights)
        )
        moments = weights * np.log(self.start) + np.cumsum(terms) - terms
        return np.asarray(moments[np.maximum(periods, 0)])

    def _mean(self, periods: Ints) -> Array:
        return np.exp(self._log_moment(1, periods))

    def _sd(self, periods: Ints) -> Array:
        log_variance = self._log_moment(2, periods) - 2 * self._log_moment(1, periods)
        log_variance = np.clip(log_variance, 0, _LARGEST_LOG_VARIANCE)
        return np.asarray(self._mean(periods) * np.sqrt(np.expm1(log_variance)))

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        from greensource.scenarios.randomness.kernels import accumulate

        step = self._recursion()
        earliest = min(0, int(periods[0]))
        columns = int(periods[-1]) + 1 - earliest
        first_measured = -earliest
        moves = step.pull + step.shock_sd * noise.normal(columns)
        if self.jumps.rate:
            moves += self.jumps.sample(noise, columns)
        moves[:, : first_measured + 1] = np.log(self.start)
        accumulate(moves, float(step.persistence), 1.0, first_measured)
        return np.asarray(np.exp(moves[:, periods - earliest]))


class GeometricBrownian(PriceProcess):
    """The expected price is start * exp(drift * t), with or without jumps."""

    distribution: Literal["gbm"]
    drift: Signed = 0.0

    def _recursion(self) -> _Recursion:
        shock_sd = self.volatility * self.spread
        pull = self.drift - shock_sd**2 / 2 - float(self.jumps.growth(1.0))
        return _Recursion(1.0, pull, shock_sd)


class MeanReverting(PriceProcess):
    """An Ornstein-Uhlenbeck log price, drawn to log(level) at the rate `reversion`."""

    distribution: Literal["mean-reverting"]
    level: Positive
    reversion: Positive

    def _recursion(self) -> _Recursion:
        persistence = np.exp(-self.reversion)
        variance_kept = -np.expm1(-2 * self.reversion) / (2 * self.reversion)
        shock_sd = self.volatility * self.spread * np.sqrt(variance_kept)
        return _Recursion(persistence, (1 - persistence) * np.log(self.level), shock_sd)
