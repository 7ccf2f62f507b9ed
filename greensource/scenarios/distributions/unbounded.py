"""Laws given by a mean and a standard deviation, and demand at random instants."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.quantile_tables import (
    POISSON_TOLERANCE,
    to_counts,
    to_unit_gamma,
)
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import ByPeriod, Number, at
from greensource.scenarios.randomness.streams import Noise

# Floors and ceilings that keep a division or a gamma draw finite. No result notices them.
_TINY = 1e-300
_LEAST_EXCESS_VARIANCE = 1e-12
_LARGEST_STEP_SHAPE = 1e12
_LARGEST_MEAN_TO_SD = 1e15
# A Poisson law may state its sd, rounded so that the variance is this near to the mean.
_STATED_VARIANCE_TOLERANCE = 0.02


def _dirichlet(shape: Array, noise: Noise, periods: int, steps: int) -> Array:
    """Shares of each period's total that make the steps independent gamma variables."""
    shapes = np.clip(shape / steps, _TINY, _LARGEST_STEP_SHAPE)
    by_step = np.repeat(shapes, steps) if shapes.ndim else float(shapes)
    parts = noise.draw(
        "steps", periods * steps, lambda generator, out: generator.standard_gamma(by_step, out=out)
    ).reshape(-1, periods, steps)
    # With a tiny shape every part can underflow; the whole amount then comes at once.
    parts[..., 0] += np.finfo(float).tiny
    parts /= parts.sum(axis=2, keepdims=True)
    return parts


def split_amounts(totals: Array, noise: Noise, shape: Array, steps: int) -> Array:
    """Each period's total, of a gamma law with this shape, divided among its steps."""
    parts = _dirichlet(shape, noise, totals.shape[1], steps)
    parts *= totals[..., None]
    return parts


def split_units(totals: Array, noise: Noise, mean: Array, sd: Array, steps: int) -> Array:
    """Units fall into steps at random: evenly if Poisson, and else by gamma shares."""
    excess_variance = sd**2 - mean
    shares = np.full((noise.rows, 1, steps), 1 / steps)
    if np.any(excess_variance > POISSON_TOLERANCE * mean):
        shape = mean**2 / np.maximum(excess_variance, _LEAST_EXCESS_VARIANCE)
        shares = _dirichlet(shape, noise, totals.shape[1], steps)
    rows = zip(noise.each("units"), totals.astype(np.int64), shares, strict=True)
    parts = [generator.multinomial(total, share) for generator, total, share in rows]
    return np.array(parts, dtype=float)


class Unbounded(Quantity):
    """A law that is stated by its mean and its standard deviation."""

    mean: ByPeriod
    sd: ByPeriod

    def _mean(self, periods: Ints) -> Array:
        return self._shaped(self.mean, periods)

    def _sd(self, periods: Ints) -> Array:
        return at(self.sd, periods) * self._season(periods) * self.spread


class Normal(Unbounded):
    """The normal law. As a demand, its negative values are returns."""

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
        """(mean / sd) squared, which is the gamma law's shape. Infinite where nothing varies."""
        with np.errstate(divide="ignore", invalid="ignore"):
            sd = self._sd(periods)
            ratio = np.clip(self._mean(periods) / sd, 1 / _LARGEST_MEAN_TO_SD, _LARGEST_MEAN_TO_SD)
            return np.where(sd > 0, ratio**2, np.inf)

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        values = self._driver(noise, periods)
        mean = self._mean(periods)
        shape = self._shape(periods)
        if self.distribution == "lognormal":
            log_variance = np.log1p(1 / shape)
            return np.asarray(mean * np.exp(np.sqrt(log_variance) * values - log_variance / 2))
        to_unit_gamma(values, shape)
        values *= mean
        return values

    def _split(self, totals: Array, noise: Noise, periods: Ints, steps: int) -> Array:
        if not np.any(self._sd(periods)):
            return super()._split(totals, noise, periods, steps)
        return split_amounts(totals, noise, self._shape(periods), steps)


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
        mean = np.array(self.mean)
        variance = np.array(self.sd) ** 2
        if self.distribution == "poisson":
            if not np.allclose(variance, mean, rtol=_STATED_VARIANCE_TOLERANCE):
                raise ValueError(
                    "the sd of a poisson law is the square root of its mean: "
                    "leave sd out, or use negative-binomial"
                )
        elif np.any(variance < mean * (1 - POISSON_TOLERANCE)):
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
        values = self._driver(noise, periods)
        to_counts(values, self._mean(periods), self._sd(periods))
        return values

    def _split(self, totals: Array, noise: Noise, periods: Ints, steps: int) -> Array:
        return split_units(totals, noise, self._mean(periods), self._sd(periods), steps)


class PoissonProcess(Counts):
    """Demand at random instants: single units or, given `sd`, batches of geometric size."""

    distribution: Literal["poisson-process"]  # type: ignore[assignment]

    @model_validator(mode="after")
    def _is_memoryless(self) -> Self:
        self._refuse("autocorrelation", "draw", "plus")
        return self

    def _batch(self, periods: Ints) -> Array:
        """The mean size of a batch at which the demand has its stated variance."""
        mean = np.broadcast_to(self._mean(periods), len(periods))
        return np.maximum(1, (self._sd(periods) ** 2 / np.maximum(mean, _TINY) + 1) / 2)

    def arrival_rates(self, periods: Ints) -> Array:
        """The expected number of customers in each period."""
        return self._mean(periods) / self._batch(periods)

    def _arrivals(self, noise: Noise, periods: Ints) -> Iterator[tuple[Array, Array]]:
        """As `arrivals`, before `scale` and `surges`."""
        batch = self._batch(periods)
        expected = np.concatenate([[0.0], np.cumsum(self.arrival_rates(periods))])
        # Ten sd above the mean, and a margin for small rates: no replication needs more gaps.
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
