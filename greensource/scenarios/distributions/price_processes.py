"""Prices that wander: geometric Brownian motion and mean reversion, both with jumps."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
from pydantic import ValidationInfo, model_validator
from scipy.special import pdtr

from greensource.arrays import LARGEST, Array, Ints
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import Number, Positive, Signed, Table, known
from greensource.scenarios.randomness.streams import Noise


class Jumps(Table):
    """`rate` jumps a period on average, each adding a normal amount to the log price."""

    rate: Number
    mean: Signed = 0.0
    sd: Number = 0.0

    def growth(self, weight: Array | float) -> Array:
        """log E[exp(weight * the jumps of one period)]."""
        return np.asarray(self.rate * np.expm1(weight * self.mean + (weight * self.sd) ** 2 / 2))

    def sample(self, noise: Noise, columns: int) -> Array:
        below = pdtr(np.arange(int(self.rate + 10 * np.sqrt(self.rate) + 30)), self.rate)
        count = np.searchsorted(below, noise.uniform(columns, "jumps"))
        return np.asarray(
            count * self.mean + np.sqrt(count) * self.sd * noise.normal(columns, "jump sizes")
        )


class PriceProcess(Quantity):
    """log price(t + 1) = memory * log price(t) + pull + normal shock + jumps.

    The first measured period, and any warm-up before it, has the price `start`.
    """

    start: Positive
    volatility: Number
    jumps: Jumps = Jumps(rate=0)

    @model_validator(mode="after")
    def _stays_in_range(self, info: ValidationInfo) -> Self:
        self._refuse("autocorrelation", "draw", "trend", "season")
        if self.jumps.rate > 1000:
            raise ValueError("jumps.rate is at most 1000 a period")
        with np.errstate(over="ignore", invalid="ignore"):
            largest = self._mean(np.arange(known(info).horizon or 1)).max()
        if not largest <= LARGEST:
            raise ValueError(f"grows past {LARGEST:g}; drift and volatility are per time unit")
        return self

    @property
    def memoryless(self) -> bool:
        return False

    def _recursion(self) -> tuple[float, float, float]:
        """The memory, the pull and the sd of the shock."""
        raise NotImplementedError

    def _log_moment(self, power: int, periods: Ints) -> Array:
        memory, pull, shock = self._recursion()
        weights = power * memory ** np.arange(max(0, int(periods.max())) + 1)
        terms = weights * pull + (weights * shock) ** 2 / 2 + self.jumps.growth(weights)
        moments = weights * np.log(self.start) + np.cumsum(terms) - terms
        return np.asarray(moments[np.maximum(periods, 0)])

    def _mean(self, periods: Ints) -> Array:
        return np.exp(self._log_moment(1, periods))

    def _sd(self, periods: Ints) -> Array:
        excess = self._log_moment(2, periods) - 2 * self._log_moment(1, periods)
        return np.asarray(self._mean(periods) * np.sqrt(np.expm1(np.clip(excess, 0, 200))))

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        from greensource.scenarios.randomness.kernels import accumulate

        memory, pull, shock = self._recursion()
        earliest = min(0, int(periods[0]))
        columns, first = int(periods[-1]) + 1 - earliest, -earliest
        moves = pull + shock * noise.normal(columns)
        if self.jumps.rate:
            moves += self.jumps.sample(noise, columns)
        moves[:, : first + 1] = np.log(self.start)
        accumulate(moves, float(memory), 1.0, first)
        return np.asarray(np.exp(moves[:, periods - earliest]))


class GeometricBrownian(PriceProcess):
    """The expected price is start * exp(drift * t), with or without jumps."""

    distribution: Literal["gbm"]
    drift: Signed = 0.0

    def _recursion(self) -> tuple[float, float, float]:
        shock = self.volatility * self.spread
        return 1.0, self.drift - shock**2 / 2 - float(self.jumps.growth(1.0)), shock


class MeanReverting(PriceProcess):
    """An Ornstein-Uhlenbeck log price, drawn to log(level) at the rate `reversion`."""

    distribution: Literal["mean-reverting"]
    level: Positive
    reversion: Positive

    def _recursion(self) -> tuple[float, float, float]:
        memory = np.exp(-self.reversion)
        kept = -np.expm1(-2 * self.reversion) / (2 * self.reversion)
        shock = self.volatility * self.spread * np.sqrt(kept)
        return memory, (1 - memory) * np.log(self.level), shock
