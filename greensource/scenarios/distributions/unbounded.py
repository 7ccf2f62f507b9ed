"""Laws given by a mean and a standard deviation, and demand at random instants."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import ByPeriod, Number, at
from greensource.scenarios.randomness.streams import Noise

# Values come from a normal driver through the quantile function, so that a changed parameter
# moves every draw smoothly. Tables of it span this range of the driver.
_REACH = 8.25
_GRID = np.linspace(-_REACH, _REACH, 8193)
_MOST_TABLES = 512


def _groups(first: Array, second: Array, columns: int) -> Iterator[tuple[float, float, Ints]]:
    """Each distinct pair of parameters, with the columns that have it."""
    if np.ndim(first) == 0 and np.ndim(second) == 0:
        yield float(first), float(second), np.arange(columns)
        return
    pairs, which = np.unique(np.broadcast_to(first + 1j * second, columns), return_inverse=True)
    order = np.argsort(which, kind="stable")
    for pair, where in zip(pairs, np.split(order, np.cumsum(np.bincount(which))[:-1]), strict=True):
        yield pair.real, pair.imag, where


def _unit_gamma(shape: float, normals: Array) -> Array:
    """The quantiles of the gamma law with mean 1."""
    if shape > 1e10:
        return np.asarray(1 + (shape < 1e29) * normals / np.sqrt(shape))
    # Each tail is inverted from its own side, where the probability keeps its digits.
    values, tail = np.empty_like(normals), special.ndtr(-np.abs(normals))
    values[normals < 0] = special.gammaincinv(shape, tail[normals < 0])
    values[normals >= 0] = special.gammainccinv(shape, tail[normals >= 0])
    return values / shape


@lru_cache(_MOST_TABLES)
def _gamma_table(shape: float) -> Array:
    """Reading between these knots is a hundred times faster, and moves the mean by about 1e-6."""
    return _unit_gamma(shape, _GRID)


def _dirichlet(shape: Array, noise: Noise, periods: int, steps: int) -> Array:
    """Shares of each period's total that make the steps independent gamma variables."""
    shapes = np.clip(shape / steps, 1e-300, 1e12)
    each = np.repeat(shapes, steps) if shapes.ndim else float(shapes)
    parts = noise.draw(
        "steps", periods * steps, lambda generator, out: generator.standard_gamma(each, out=out)
    ).reshape(-1, periods, steps)
    # With a tiny shape every part can underflow; the whole amount then comes at once.
    parts[..., 0] += np.finfo(float).tiny
    parts /= parts.sum(axis=2, keepdims=True)
    return parts


class Unbounded(Quantity):
    mean: ByPeriod
    sd: ByPeriod

    def _mean(self, periods: Ints) -> Array:
        return self._shaped(self.mean, periods)

    def _sd(self, periods: Ints) -> Array:
        return at(self.sd, periods) * self._season(periods) * self.spread


class Normal(Unbounded):
    signed: ClassVar[bool] = True
    distribution: Literal["normal"]

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        values = self._driver(noise, periods)
        values *= self._sd(periods)
        values += self._mean(periods)
        return values

    def _split(self, totals: Array, noise: Noise, periods: Ints, steps: int) -> Array:
        # A Brownian bridge: given normal totals, the steps are independent and normal.
        parts = noise.normal(len(periods) * steps, "steps").reshape(-1, len(periods), steps)
        parts *= (self._sd(periods) / np.sqrt(steps))[..., None]
        parts += ((totals - parts.sum(axis=2)) / steps)[..., None]
        return parts


class StudentT(Normal):
    """Heavy tails: the fewer the degrees of freedom, the heavier."""

    distribution: Literal["student-t"]  # type: ignore[assignment]
    degrees: Annotated[Number, Field(gt=2)] = 4.0

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        normals = self._driver(noise, periods)
        tail = special.stdtrit(self.degrees, special.ndtr(-np.abs(normals)))
        standard = np.copysign(tail, normals) * np.sqrt(1 - 2 / self.degrees)
        return np.asarray(self._mean(periods) + self._sd(periods) * standard)


class Skewed(Unbounded):
    """Positive laws with a long right tail."""

    distribution: Literal["gamma", "lognormal"]

    @model_validator(mode="after")
    def _mean_is_positive(self) -> Self:
        if np.any((np.array(self.mean) == 0) & (np.array(self.sd) > 0)):
            raise ValueError(f"a {self.distribution} law with mean 0 cannot have an sd above 0")
        return self

    def _sd(self, periods: Ints) -> Array:
        return np.where(self._mean(periods) > 0, super()._sd(periods), 0.0)

    def _shape(self, periods: Ints) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            sd = self._sd(periods)
            return np.where(sd > 0, np.clip(self._mean(periods) / sd, 1e-15, 1e15) ** 2, np.inf)

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        normals, mean, shape = (
            self._driver(noise, periods),
            self._mean(periods),
            self._shape(periods),
        )
        if self.distribution == "lognormal":
            variance = np.log1p(1 / shape)
            return np.asarray(mean * np.exp(np.sqrt(variance) * normals - variance / 2))
        from greensource.scenarios.randomness.kernels import interpolate

        # Rounding lets a season, which scales mean and sd alike, share one table.
        shape = np.minimum(shape, 1e30).astype(np.float32).astype(float)
        groups = list(_groups(shape, np.zeros(()), len(periods)))
        for each, _, where in groups:
            if len(groups) <= _MOST_TABLES // 8:
                interpolate(normals, where, _gamma_table(each), _REACH)
            else:
                normals[:, where] = _unit_gamma(each, normals[:, where])
        normals *= mean
        return normals

    def _split(self, totals: Array, noise: Noise, periods: Ints, steps: int) -> Array:
        if not np.any(self._sd(periods)):
            return super()._split(totals, noise, periods, steps)
        parts = _dirichlet(self._shape(periods), noise, len(periods), steps)
        parts *= totals[..., None]
        return parts


@lru_cache(_MOST_TABLES)
def _count_table(mean: float, variance: float) -> tuple[Array, Array, Ints]:
    """Whole values, the driver's threshold above each, and a guide to the thresholds."""
    sd = np.sqrt(variance)
    low, high = max(0, int(mean - 9 * sd)), int(mean + 9 * sd + 40 * variance / mean + 10)
    # A law too wide to list one by one is listed in strides of under a thousandth of its sd.
    stride = max(1, min((high - low) // 100_000, int(sd / 1000)), (high - low) // 2_000_000)
    counts = np.arange(low, high + stride, stride, dtype=float)
    edges = counts[:-1] + stride // 2
    if variance <= mean * (1 + 1e-9):
        above = special.pdtrc(edges, mean)
    else:
        above = special.betainc(edges + 1, mean**2 / (variance - mean), 1 - mean / variance)
    thresholds = np.append(-special.ndtri(above), np.inf)
    return counts, thresholds, np.searchsorted(thresholds, _GRID[::4])


class Counts(Quantity):
    """Whole units. No such law varies less than the Poisson, whose variance is its mean."""

    distribution: Literal["poisson", "negative-binomial"]
    mean: ByPeriod
    sd: ByPeriod | None = None

    @model_validator(mode="after")
    def _sd_is_possible(self) -> Self:
        if self.sd is None:
            if self.distribution == "negative-binomial":
                raise ValueError("negative-binomial needs an sd")
            return self
        mean, variance = np.array(self.mean), np.array(self.sd) ** 2
        if self.distribution == "poisson":
            if not np.allclose(variance, mean, rtol=0.02):
                raise ValueError(
                    "the sd of a poisson law is the square root of its mean: "
                    "leave sd out, or use negative-binomial"
                )
        elif np.any(variance < mean * (1 - 1e-9)):
            raise ValueError(f"{self.distribution} needs an sd of at least the mean's square root")
        return self

    def _mean(self, periods: Ints) -> Array:
        return self._shaped(self.mean, periods)

    def _sd(self, periods: Ints) -> Array:
        mean = self._mean(periods)
        if self.sd is None or self.distribution == "poisson":
            sd = np.sqrt(mean)
        else:
            sd = at(self.sd, periods) * self._season(periods)
        return np.where(mean > 0, np.maximum(sd * self.spread, np.sqrt(mean)), 0.0)

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        from greensource.scenarios.randomness.kernels import look_up

        values = self._driver(noise, periods)
        for mean, sd, where in _groups(self._mean(periods), self._sd(periods), len(periods)):
            if mean == 0:
                values[:, where] = 0
            else:
                look_up(values, where, _count_table(mean, sd**2), _REACH)
        return values

    def _split(self, totals: Array, noise: Noise, periods: Ints, steps: int) -> Array:
        mean = self._mean(periods)
        excess = self._sd(periods) ** 2 - mean
        shares = np.full((noise.rows, 1, steps), 1 / steps)
        if np.any(excess > 1e-9 * mean):
            shape = mean**2 / np.maximum(excess, 1e-12)
            shares = _dirichlet(shape, noise, len(periods), steps)
        rows = zip(noise.each("units"), totals.astype(np.int64), shares, strict=True)
        return np.array([draw.multinomial(total, share) for draw, total, share in rows], float)


class PoissonProcess(Counts):
    """Demand at random instants: single units or, given `sd`, batches of geometric size."""

    distribution: Literal["poisson-process"]  # type: ignore[assignment]

    @model_validator(mode="after")
    def _is_memoryless(self) -> Self:
        self._refuse("autocorrelation", "draw", "plus")
        return self

    def _batch(self, periods: Ints) -> Array:
        mean = np.broadcast_to(self._mean(periods), len(periods))
        return np.maximum(1, (self._sd(periods) ** 2 / np.maximum(mean, 1e-300) + 1) / 2)

    def arrival_rates(self, periods: Ints) -> Array:
        return self._mean(periods) / self._batch(periods)

    def _arrivals(self, noise: Noise, periods: Ints) -> Iterator[tuple[Array, Array]]:
        batch = self._batch(periods)
        expected = np.concatenate([[0.0], np.cumsum(self.arrival_rates(periods))])
        count = int(expected[-1] + 10 * np.sqrt(expected[-1]) + 40)
        for gaps, sizes in zip(noise.each("gaps"), noise.each("sizes"), strict=True):
            # A unit-rate process on a stretched clock keeps its numbers when the rate changes.
            clock = np.cumsum(gaps.standard_exponential(count))
            times = np.interp(clock[clock < expected[-1]], expected, np.arange(len(expected)))
            with np.errstate(divide="ignore"):
                decay = -np.log1p(-1 / batch[times.astype(np.intp)])
            yield times, 1 + np.floor(sizes.standard_exponential(len(times)) / decay)

    def arrivals(self, noise: Noise, periods: Ints) -> Iterator[tuple[Array, Array]]:
        """Each replication's instants, in periods since the first, and their amounts."""
        factors = np.broadcast_to(self._multiplier(noise, periods), (noise.rows, len(periods)))
        for factor, (times, sizes) in zip(factors, self._arrivals(noise, periods), strict=True):
            yield times, sizes * factor[times.astype(np.intp)]

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        return np.array(
            [
                np.bincount(times.astype(np.intp), sizes, len(periods))
                for times, sizes in self._arrivals(noise, periods)
            ],
            dtype=float,
        )
