"""Demand that may be zero, and is otherwise of a skewed size: the law of a forecast's period.

A size is gamma. A whole one is 1 plus a negative binomial count or, if it varies too little or is
too large for that, 1 plus a gamma value that is rounded up or down at random.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from greensource.arrays import Array, Flags, Ints
from greensource.scenarios.distributions.quantile_tables import (
    CONSTANT_SHAPE,
    can_count_out,
    to_counts,
    to_unit_gamma,
)

# Gamma shapes are rounded to powers of this, so that all items share a few tables of quantiles.
# That keeps the mean, and moves the sd by 1% at most.
_SHAPE_STEP = 1.04
# A variance of this share of the mean is the Poisson's, near enough.
_NEARLY_POISSON = 0.95
# Keeps a ratio, or the normal value of a chance, finite. No result notices it.
_TINY = 1e-100
_ALMOST_ONE = 1 - 1e-15


class Hurdle(NamedTuple):
    """With the chance `zeros` nothing, and else a value of mean `size` and this `variance`."""

    zeros: Array
    size: Array
    variance: Array

    @property
    def mean(self) -> Array:
        return (1 - self.zeros) * self.size

    @property
    def sd(self) -> Array:
        return np.sqrt((1 - self.zeros) * (self.variance + self.zeros * self.size**2))

    def of(self, rows: int | Ints) -> Hurdle:
        """Only these rows."""
        return Hurdle(self.zeros[rows], self.size[rows], self.variance[rows])

    @classmethod
    def with_moments(cls, mean: Array, sd: Array, zeros: Array, least: float) -> Hurdle:
        """The law of this mean whose sizes are `least` or more, as near to the rest as can be."""
        square = sd**2 + mean**2 + _TINY
        chance = np.maximum(1 - zeros, mean**2 / square)
        if least:
            chance = np.minimum(chance, mean / least)
        divisor = np.maximum(chance, _TINY)
        size = np.maximum(mean / divisor, least)
        variance = np.where(size > least, np.maximum(square / divisor - size**2, 0), 0.0)
        return cls(np.where(mean > 0, 1 - chance, 1.0), size, variance)

    def _are_counts(self, least: float) -> Flags:
        excess = self.size - least
        is_wide_enough = self.variance >= _NEARLY_POISSON * excess
        return np.asarray(is_wide_enough & can_count_out(excess, self.variance))

    def _gamma_shape(self, least: float) -> Array:
        shape = (self.size - least) ** 2 / (self.variance + _TINY)
        steps = np.log(np.clip(shape, 1 / CONSTANT_SHAPE, CONSTANT_SHAPE)) / np.log(_SHAPE_STEP)
        return np.asarray(_SHAPE_STEP ** steps.round())

    def draw(self, normals: Array, least: float, rounding: Callable[[], Array] | None) -> Array:
        """Turn standard normals into values, with a column for each entry of the law.

        Args:
            normals: (replications, entries). A larger one gives no smaller a value.
            least: The smallest size.
            rounding: For whole values, gives uniform numbers in the shape of `normals`.
        """
        beyond = special.ndtr(-normals) / np.maximum(1 - self.zeros, _TINY)
        values = -special.ndtri(np.clip(beyond, _TINY, _ALMOST_ONE))
        excess = self.size - least
        counted = self._are_counts(least) & (rounding is not None)
        if counted.any():
            counts = np.ascontiguousarray(values[:, counted])
            to_counts(counts, excess[counted], np.sqrt(self.variance[counted]))
            values[:, counted] = counts
        if not counted.all():
            amounts = np.ascontiguousarray(values[:, ~counted])
            to_unit_gamma(amounts, self._gamma_shape(least)[~counted])
            amounts *= excess[~counted]
            if rounding is not None:
                amounts = np.floor(amounts + rounding()[:, ~counted])
            values[:, ~counted] = amounts
        return np.where((beyond <= 1) & (self.zeros < 1), least + values, 0.0)

    def chance_up_to(self, values: Array, whole: Flags) -> Array:
        """The chance of each value or less. Where it is `whole`, sizes begin at 1."""
        excess = np.maximum(self.size - whole, _TINY)
        above = np.maximum(values - whole, 0)
        variance = np.maximum(self.variance, excess * (1 + 1e-6))
        successes = np.maximum(excess**2 / (variance - excess), _TINY)
        of_counts = special.betainc(successes, above + 1, excess / variance)
        shape = np.clip(excess**2 / (self.variance + _TINY), _TINY, CONSTANT_SHAPE)
        of_amounts = special.gammainc(shape, shape * (above + whole / 2) / excess)
        of_size = np.where(whole & self._are_counts(1), of_counts, of_amounts)
        chance = self.zeros + (1 - self.zeros) * of_size * (values > 0)
        return np.where(values < 0, 0.0, chance)
