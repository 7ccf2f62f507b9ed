"""What follows from knowing only a quantity's range, mean and upper semi-deviation."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import logsumexp

from greensource.arrays import Array
from greensource.optimize.blocks.uncertainty_sets import box_ball, radius_for
from greensource.scenarios.distributions.bounded import Bounded
from greensource.scenarios.distributions.quantity import BOX_WIDTH_IN_SD, Quantity

# A law's shape barely changes with the period, so this many are enough to measure it.
_PERIODS_MEASURED = 24
# No law has a semi-deviation above half its standard deviation, nor above half its half-width.
_MOST_SEMI_DEVIATION = 0.5
# The grid of slopes m, on either side of zero, on which the peak of (30) is first located.
_LEAST_SLOPE = 0.01
_MOST_SLOPE = 1e4
_SLOPES = 200


@lru_cache(1024)
def dispersion(mean: float, semi_deviation: float) -> float:
    """Sigma of (30): the least s with E exp(m (z - mean)) <= exp((m s)^2 / 2) for every m.

    The bound must hold for every law on [-1, 1] with this mean and semi-deviation. The one with
    mass at -1, the mean and +1 is the worst; (30) states it correctly only for a mean of 0.
    """
    if semi_deviation <= 0:
        return 0.0
    ends = np.array([semi_deviation / (1 + mean), semi_deviation / (1 - mean)])
    masses = np.append(ends, max(0.0, 1 - ends.sum()))
    offsets = np.array([-1 - mean, 1 - mean, 0.0])

    def variance(slope: Array) -> Array:
        growth = logsumexp(np.multiply.outer(slope, offsets), b=masses, axis=-1)
        return np.asarray(2 * growth / slope**2)

    # As m goes to 0 the ratio tends to the law's own variance.
    largest = 2 * semi_deviation
    positive = np.geomspace(_LEAST_SLOPE, _MOST_SLOPE, _SLOPES)
    negative = -np.geomspace(_MOST_SLOPE, _LEAST_SLOPE, _SLOPES)
    # Slow to load, and most laws need no search.
    from scipy.optimize import minimize_scalar

    for grid in (positive, negative):
        peak = int(np.clip(variance(grid).argmax(), 1, len(grid) - 2))
        found = minimize_scalar(lambda m: -float(variance(m)), bounds=grid[[peak - 1, peak + 1]])
        largest = max(largest, -found.fun)
    return math.sqrt(largest)


@dataclass(frozen=True)
class Ambiguous:
    """The ambiguity set (24): a quantity as its mean plus independent factors in [-1, 1].

    Attributes:
        means: By period.
        shifts: How far each factor moves the quantity, by period and factor.
        factor_mean: The mean of every factor.
        semi_deviation: Every factor's expected excess over its mean.
    """

    means: Array
    shifts: Array
    factor_mean: float
    semi_deviation: float

    @classmethod
    def of(cls, quantity: Quantity, horizon: int) -> Ambiguous:
        """A bounded law states its factors. Any other is measured as one factor in its box."""
        means = quantity.means(horizon)
        shifts = quantity.factor_shifts(horizon)
        if isinstance(quantity, Bounded) and quantity.bounded:
            if quantity.factor_correlation:
                # The average of dependent factors is one factor, with no larger semi-deviation.
                shifts = shifts.sum(axis=1, keepdims=True)
            return cls(means, shifts, quantity.factor_mean, quantity.factor_semi_deviation)
        if not quantity.bounded:
            shifts = BOX_WIDTH_IN_SD * quantity.sds(horizon)[:, None]
        widths = shifts[:_PERIODS_MEASURED, 0]
        if not widths.any():
            # Any variation comes after the periods measured, so the most possible is assumed.
            sds_in_box = 1 if quantity.bounded else BOX_WIDTH_IN_SD
            return cls(means, shifts, 0.0, _MOST_SEMI_DEVIATION / sds_in_box)
        ratios = quantity.semi_deviations(len(widths))[widths > 0] / widths[widths > 0]
        return cls(means, shifts, 0.0, min(_MOST_SEMI_DEVIATION, float(ratios.max())))

    @property
    def risk(self) -> Array:
        """By period: the bound of Theorem 1 on the expected excess over the mean."""
        return np.asarray(self.shifts.sum(axis=1) * self.semi_deviation)

    def extreme(self, violation: float, upward: bool) -> Array:
        """By period: a value passed at most this often. It stands for the cone system (28)."""
        if not self.shifts.any():
            return self.means
        sign = 1 if upward else -1
        # How far a factor can go from its mean in that direction.
        reach = 1 - sign * self.factor_mean
        radius = radius_for(violation) * dispersion(self.factor_mean, self.semi_deviation)
        distinct, of_period = np.unique(self.shifts * reach, axis=0, return_inverse=True)
        margins = np.array([box_ball(shifts, radius / reach) for shifts in distinct])
        return np.asarray(np.maximum(self.means + sign * margins[of_period.ravel()], 0))
