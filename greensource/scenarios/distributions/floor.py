"""Laws of a fixed shape, which a falling trend or a wide spread would push below zero.

Cutting such a law at zero would raise its mean. So where it is cut, what is left is scaled down
until the mean is the stated one again, and the stated sd is that of the result. With values
0, 0 and 30 and a mean that has fallen to 5, for example, the draws are 0, 0 and 15.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.scenarios.distributions.quantity import Quantity

# A law whose lowest value is below the floor by this share of its range only touches it.
_ROUNDING = 1e-9


class Shape(NamedTuple):
    """A law's deviations from its mean, at a width of 1, with the chance of each."""

    deviations: Array
    chances: Array


class _Cut(NamedTuple):
    """By period: what scales the cut heights back to their mean, and their sd afterwards."""

    factor: Array
    sd: Array


def _cut(shape: Shape, height: Array, width: Array) -> _Cut:
    """Of max(0, height + width * deviation), by sums over the deviations that are not cut."""
    order = np.argsort(shape.deviations)
    deviations = shape.deviations[order]
    chances = shape.chances[order]
    first_kept = np.searchsorted(deviations, -height / np.where(width > 0, width, np.inf))

    def kept(power: int) -> Array:
        from_each_on = np.cumsum((chances * deviations**power)[::-1])[::-1]
        return np.asarray(np.append(from_each_on, 0.0)[first_kept])

    mean = height * kept(0) + width * kept(1)
    mean_square = height**2 * kept(0) + 2 * height * width * kept(1) + width**2 * kept(2)
    factor = height / np.where(mean > 0, mean, np.inf)
    return _Cut(factor, factor * np.sqrt(np.maximum(mean_square - mean**2, 0)))


class Floored(Quantity):
    """mean + width * deviation, kept from going below zero without a change of the mean.

    A law supplies `_width`, `_deepest` and `_shape`, and passes its draws through `_floored` and
    its sd through `_floored_sd`. Periods in which it stays above zero are left as they are.
    """

    def _width(self, periods: Ints) -> Array:
        """What multiplies the deviations in each period."""
        raise NotImplementedError

    @property
    def _deepest(self) -> float:
        """How far below the mean the lowest value lies, at a width of 1."""
        raise NotImplementedError

    def _shape(self) -> Shape:
        raise NotImplementedError

    @property
    def _floor(self) -> float:
        """The value that `scale`, `plus` and a surge turn into zero."""
        largest_multiplier = self.scale * max(1.0, self.surges.size if self.surges else 1.0)
        return -self.plus / largest_multiplier if largest_multiplier else 0.0

    def _height(self, periods: Ints) -> Array:
        return self._mean(periods) - self._floor

    def _dips(self, periods: Ints) -> Flags:
        depth = self._width(periods) * self._deepest
        return np.asarray(depth * (1 - _ROUNDING) > self._height(periods))

    def _cut(self, periods: Ints) -> _Cut:
        return _cut(self._shape(), self._height(periods), self._width(periods))

    def _floored(self, values: Array, periods: Ints) -> Array:
        """These draws, cut and scaled in the periods where the law dips below zero."""
        dips = self._dips(periods)
        if not dips.any():
            return values
        heights = np.maximum(values - self._floor, 0) * self._cut(periods).factor
        return np.where(dips, self._floor + heights, values)

    def _floored_sd(self, sd: Array, periods: Ints) -> Array:
        dips = self._dips(periods)
        return np.where(dips, self._cut(periods).sd, sd) if dips.any() else sd

    def _one_factor_shifts(self, horizon: int) -> Array:
        """`factor_shifts` for a single factor, which reaches the value farthest from the mean."""
        periods = self._periods(horizon)
        mean = self._mean(periods)
        deviations = self._shape().deviations
        width = self._width(periods)
        highest = self._floored(mean + width * deviations.max(), periods)
        reach = np.where(
            self._dips(periods),
            np.maximum(highest - mean, self._height(periods)),
            width * np.abs(deviations).max(),
        )
        return np.broadcast_to(reach * self.scale, horizon)[:, None].copy()
