"""The normal law in whole units."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import ByPeriod, at
from greensource.scenarios.randomness.streams import Noise

# A normal lies beyond so many sd with a chance of 1e-19.
_REACH_IN_SD = 9
# Above this sd, the formula for a wide law is within a millionth of a unit of the sum.
_WIDEST_SUMMED = 8.0
# Stands in for an sd of zero as a divisor.
_LEAST_SD = 1e-100


class _Moments(NamedTuple):
    mean: Array
    variance: Array


def _summed(centre: Array, width: Array) -> _Moments:
    """From the chance of reaching each whole number."""
    reach = int(_REACH_IN_SD * width.max()) + 1
    lowest = np.maximum(np.floor(centre) - reach, 0)
    mean = np.zeros_like(centre)
    mean_square = np.zeros_like(centre)
    for above in range(1, 2 * reach + 2):
        chance = ndtr((centre - (lowest + above - 0.5)) / np.maximum(width, _LEAST_SD))
        mean += chance
        mean_square += (2 * above - 1) * chance
    return _Moments(lowest + mean, np.maximum(mean_square - mean**2, 0))


def _of_wide_law(centre: Array, width: Array) -> _Moments:
    """Those of the normal cut at zero, with the Euler-Maclaurin term for the rounding."""
    z = np.minimum(centre / width, _REACH_IN_SD)
    positive = ndtr(z)
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    cut_mean = z * positive + density
    cut_variance = (z**2 + 1) * positive + z * density - cut_mean**2
    return _Moments(
        centre * positive + width * density - density / (24 * width),
        width**2 * cut_variance + (positive + cut_mean * density) / 12,
    )


class RoundedNormal(Quantity):
    """A normal value, rounded to the nearest whole number and to no less than zero.

    `mean` and `sd` are those of the normal. Planners see the moments of the rounded values.
    """

    distribution: Literal["rounded-normal"]
    mean: ByPeriod
    sd: ByPeriod

    def _width(self, periods: Ints) -> Array:
        return at(self.sd, periods) * self._season(periods) * self.spread

    def _moments(self, periods: Ints) -> _Moments:
        centre, width = np.broadcast_arrays(self._shaped(self.mean, periods), self._width(periods))
        narrow = _summed(centre, np.minimum(width, _WIDEST_SUMMED))
        wide = _of_wide_law(centre, np.maximum(width, _WIDEST_SUMMED))
        is_wide = width > _WIDEST_SUMMED
        # Without any spread, a value half way between two numbers always goes up.
        narrow_mean = np.where(width > 0, narrow.mean, np.floor(centre + 0.5))
        narrow_variance = np.where(width > 0, narrow.variance, 0.0)
        return _Moments(
            np.where(is_wide, wide.mean, narrow_mean),
            np.where(is_wide, wide.variance, narrow_variance),
        )

    def _mean(self, periods: Ints) -> Array:
        return self._moments(periods).mean

    def _sd(self, periods: Ints) -> Array:
        return np.sqrt(self._moments(periods).variance)

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        values = self._driver(noise, periods)
        values *= self._width(periods)
        values += self._shaped(self.mean, periods) + 0.5
        return np.asarray(np.maximum(np.floor(values), 0))
