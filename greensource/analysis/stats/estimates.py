"""Estimates with 95% intervals, from one value for each replication."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from greensource.arrays import Array

# The confidence of every interval, and the share of worst runs that a CVaR averages.
LEVEL = 0.95
TAIL = 0.05
# With fewer replications, the tail holds too few of them to say how sure a CVaR is.
FEWEST_FOR_TAIL = 100
NO_CLEAR_DIFFERENCE = "no clear difference"
# A divisor is kept at least this large, so that zero gives a huge ratio instead of an error.
TINY = 1e-300

# The standard normal quantile that leaves 2.5% above it.
_Z = 1.959963984540054
# This many replications for each control variate keep the regression's own noise small.
_REPLICATIONS_PER_CONTROL = 20
# A singular value below this share of the largest marks controls that repeat each other.
_COLLINEAR = 1e-8
# Two values that differ by less than this share of their size differ by rounding alone.
_ROUNDING = 1e-11


class Interval(NamedTuple):
    """A value with the ends of its interval, which need not be symmetric."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Estimate:
    """A value whose error follows Student's t.

    Attributes:
        value: The estimate itself.
        error: Its standard error, which is NaN when the replications are too few to give it.
        degrees: The degrees of freedom of that error.
    """

    value: float
    error: float
    degrees: int

    @property
    def half_width(self) -> float:
        return float(stdtrit(self.degrees, (1 + LEVEL) / 2) * self.error)

    @property
    def low(self) -> float:
        return self.value - self.half_width

    @property
    def high(self) -> float:
        return self.value + self.half_width

    @property
    def p_value(self) -> float:
        """The chance of a value this far from zero, were the truth zero."""
        if not self.value or math.isnan(self.error):
            return 1.0
        if not self.error:
            return 0.0
        return float(2 * stdtr(self.degrees, -abs(self.value) / self.error))


class Controls:
    """Control variates: sampled totals whose true mean is zero.

    Regressing a metric on them removes the luck that they share with it. The regression's
    intercept estimates the metric's mean, with a narrower interval than the plain average has.
    """

    def __init__(self, columns: Sequence[Array]) -> None:
        count = len(columns[0])
        varying = [column for column in columns if np.ptp(column) > 0]
        used = varying[: count // _REPLICATIONS_PER_CONTROL]
        design = np.column_stack([np.ones(count), *(column / column.std() for column in used)])
        # One decomposition serves the regression of every metric.
        basis, singular_values, directions = np.linalg.svd(design, full_matrices=False)
        independent = singular_values > _COLLINEAR * singular_values[0]
        self._basis = basis[:, independent]
        self._intercept_weights = directions[independent, 0] / singular_values[independent]

    def mean(self, values: Array) -> Estimate:
        """The mean of a metric, from the same replications as the controls."""
        weights = self._intercept_weights
        centred = values - values.mean()
        coefficients = self._basis.T @ centred
        degrees = len(values) - self._basis.shape[1]
        residual_variance = np.square(centred - self._basis @ coefficients).sum() / degrees
        error = math.sqrt(residual_variance * (weights @ weights))
        return Estimate(float(values.mean() + weights @ coefficients), error, degrees)


def mean(values: Array, controls: Controls | None = None) -> Estimate:
    """The mean over replications, narrowed by control variates if there are any."""
    count = len(values)
    if values.min() == values.max():
        return Estimate(float(values[0]), 0.0 if count > 1 else math.nan, count - 1)
    if controls:
        return controls.mean(values)
    return Estimate(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(count), count - 1)


def difference(values: Array, others: Array, controls: Controls | None = None) -> Estimate:
    """The paired difference on common random numbers. Rounding error counts as none."""
    gaps = values - others
    gaps[np.abs(gaps) <= _ROUNDING * np.abs(others)] = 0
    return mean(gaps, controls)


def tail_scores(values: Array, higher_is_better: bool = False) -> Array:
    """Values whose mean is the CVaR, the mean of the worst 5%; they also give its error.

    Each is the value at risk plus the run's excess over it, divided by the tail's share.
    """
    if higher_is_better:
        return -tail_scores(-values)
    value_at_risk = np.quantile(values, 1 - TAIL, method="inverted_cdf")
    return np.asarray(value_at_risk + np.maximum(values - value_at_risk, 0) / TAIL)


def of_tail(estimate: Estimate, count: int) -> Estimate:
    """An estimate made from `count` tail scores, without its error if they are too few."""
    return estimate if count >= FEWEST_FOR_TAIL else replace(estimate, error=math.nan)


def cvar(values: Array, higher_is_better: bool = False) -> Estimate:
    """The mean of the worst 5% of the values."""
    return of_tail(mean(tail_scores(values, higher_is_better)), len(values))


def spread(values: Array) -> Interval:
    """The standard deviation and its interval, which assumes no particular law."""
    count = len(values)
    if count < 2:
        return Interval(math.nan, math.nan, math.nan)
    if values.min() == values.max():
        return Interval(0.0, 0.0, 0.0)
    variance = mean(np.square(values - values.mean()) * (count / (count - 1)))
    return Interval(
        math.sqrt(variance.value), math.sqrt(max(0, variance.low)), math.sqrt(variance.high)
    )


def quantile(ordered: Array, share: float) -> Interval:
    """A quantile of sorted values, and the order statistics that bound it."""
    last = len(ordered) - 1
    position = share * last
    below = ordered[math.floor(position)]
    above = ordered[math.ceil(position)]
    value = below + (above - below) * (position % 1)
    # The count of values below the true quantile is binomial.
    margin = _Z * math.sqrt(len(ordered) * share * (1 - share))
    low = ordered[max(0, math.floor(position - margin))]
    high = ordered[min(last, math.ceil(position + margin))]
    return Interval(float(value), float(low), float(high))


def wilson(share: float, trials: float) -> Interval:
    """Wilson's interval for a share of trials, which holds even near 0 and 1."""
    shrinkage = _Z**2 / trials
    centre = (share + shrinkage / 2) / (1 + shrinkage)
    margin = math.sqrt(shrinkage * share * (1 - share) + shrinkage**2 / 4) / (1 + shrinkage)
    low = centre - margin if share > 0 else 0.0
    high = centre + margin if share < 1 else 1.0
    return Interval(share, low, high)


def frequency(shares: Array, periods: int = 1) -> Interval:
    """How often something happens, with a Wilson interval.

    Args:
        shares: For each run, the share of its periods in which it happened.
        periods: The periods in a run. These need not be independent, so they count for as many
            trials as the spread between runs justifies.
    """
    share = float(shares.mean())
    trials_per_run = 1.0
    if periods > 1 and 0 < share < 1 and len(shares) > 1:
        justified = share * (1 - share) / max(float(shares.var(ddof=1)), TINY)
        trials_per_run = min(max(justified, 1.0), periods)
    return wilson(share, len(shares) * trials_per_run)


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values corrected for being many, so that any false finding has a chance under 5%."""
    order = np.argsort(p_values, kind="stable")
    tests_left = np.arange(len(order), 0, -1)
    corrected = np.maximum.accumulate(np.array(p_values)[order] * tests_left)
    in_given_order = np.minimum(corrected, 1)[np.argsort(order)]
    return [float(p_value) for p_value in in_given_order]


def verdicts(differences: Sequence[Estimate]) -> list[str]:
    """For a family of differences: "higher", "lower" or "no clear difference"."""

    def verdict(estimate: Estimate, p_value: float) -> str:
        if p_value >= 1 - LEVEL:
            return NO_CLEAR_DIFFERENCE
        return "higher" if estimate.value > 0 else "lower"

    corrected = holm([estimate.p_value for estimate in differences])
    return list(map(verdict, differences, corrected))


def promise_verdict(allowed: float, observed: float, low: float, high: float) -> str:
    """Whether a figure stays within what is allowed: "kept", "broken" or "unclear"."""
    if low > allowed:
        return "broken"
    # No sample can prove "never", so an unbroken record keeps such a promise.
    never_broken = observed == allowed == 0
    return "kept" if high <= allowed or never_broken else "unclear"
