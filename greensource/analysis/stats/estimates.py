"""Estimates with 95% intervals, from one value for each replication."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr, stdtrit

from greensource.arrays import Array

LEVEL = 0.95
TAIL = 0.05
# With fewer replications, the tail holds too few of them to say how sure a CVaR is.
FEWEST_FOR_TAIL = 100
NO_CLEAR_DIFFERENCE = "no clear difference"
_Z = 1.959963984540054


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error, which is NaN when one replication cannot give it."""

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
        return float(2 * stdtr(self.degrees, -abs(self.value) / self.error)) if self.error else 0.0


class Controls:
    """Control variates: columns with mean zero, on which each metric is regressed."""

    def __init__(self, columns: Sequence[Array]) -> None:
        count = len(columns[0])
        # Twenty replications a column keep the regression's own noise small.
        useful = [column for column in columns if np.ptp(column) > 0][: count // 20]
        design = np.column_stack([np.ones(count), *(column / column.std() for column in useful)])
        basis, sizes, axes = np.linalg.svd(design, full_matrices=False)
        kept = sizes > 1e-8 * sizes[0]
        self._basis, self._intercept = basis[:, kept], axes[kept, 0] / sizes[kept]

    def mean(self, values: Array) -> Estimate:
        centred = values - values.mean()
        fitted = self._basis.T @ centred
        degrees = len(values) - self._basis.shape[1]
        variance = np.square(centred - self._basis @ fitted).sum() / degrees
        error = math.sqrt(variance * (self._intercept @ self._intercept))
        return Estimate(float(values.mean() + self._intercept @ fitted), error, degrees)


def mean(values: Array, controls: Controls | None = None) -> Estimate:
    count = len(values)
    if values.min() == values.max():
        return Estimate(float(values[0]), 0.0 if count > 1 else math.nan, count - 1)
    if controls:
        return controls.mean(values)
    return Estimate(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(count), count - 1)


def difference(values: Array, others: Array, controls: Controls | None = None) -> Estimate:
    """The paired difference on common random numbers. Rounding error counts as none."""
    gaps = values - others
    gaps[np.abs(gaps) <= 1e-11 * np.abs(others)] = 0
    return mean(gaps, controls)


def tail_scores(values: Array, higher_is_better: bool = False) -> Array:
    """Values whose mean is the CVaR, the mean of the worst 5%; they also give its error."""
    if higher_is_better:
        return -tail_scores(-values)
    edge = np.quantile(values, 1 - TAIL, method="inverted_cdf")
    return np.asarray(edge + np.maximum(values - edge, 0) / TAIL)


def of_tail(estimate: Estimate, count: int) -> Estimate:
    """An estimate made from `count` tail scores, without its error if they are too few."""
    return estimate if count >= FEWEST_FOR_TAIL else replace(estimate, error=math.nan)


def cvar(values: Array, higher_is_better: bool = False) -> Estimate:
    return of_tail(mean(tail_scores(values, higher_is_better)), len(values))


def spread(values: Array) -> tuple[float, float, float]:
    """The standard deviation and its interval, which assumes no particular law."""
    if len(values) < 2:
        return math.nan, math.nan, math.nan
    if values.min() == values.max():
        return 0.0, 0.0, 0.0
    variance = mean(np.square(values - values.mean()) * (len(values) / (len(values) - 1)))
    return math.sqrt(variance.value), math.sqrt(max(0, variance.low)), math.sqrt(variance.high)


def quantile(ordered: Array, share: float) -> tuple[float, float, float]:
    """A quantile of sorted values, and the order statistics that bound it."""
    last = len(ordered) - 1
    place, reach = share * last, _Z * math.sqrt(len(ordered) * share * (1 - share))
    below, above = ordered[math.floor(place)], ordered[math.ceil(place)]
    low, high = max(0, math.floor(place - reach)), min(last, math.ceil(place + reach))
    return float(below + (above - below) * (place % 1)), float(ordered[low]), float(ordered[high])


def wilson(share: float, trials: float) -> tuple[float, float]:
    pull = _Z**2 / trials
    centre = (share + pull / 2) / (1 + pull)
    reach = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return (centre - reach if share > 0 else 0.0), (centre + reach if share < 1 else 1.0)


def frequency(shares: Array, periods: int = 1) -> tuple[float, float, float]:
    """How often something happens, with a Wilson interval.

    `shares` is each run's share of its `periods`. These need not be independent, so they count
    for as many trials as the spread between runs justifies.
    """
    share, worth = float(shares.mean()), 1.0
    if periods > 1 and 0 < share < 1 and len(shares) > 1:
        worth = share * (1 - share) / max(float(shares.var(ddof=1)), 1e-300)
    return share, *wilson(share, len(shares) * min(max(worth, 1.0), periods))


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values corrected for being many, so that any false finding has a chance under 5%."""
    order = np.argsort(p_values, kind="stable")
    raised = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(raised, 1)[np.argsort(order)].tolist()  # type: ignore[no-any-return]


def verdicts(differences: Sequence[Estimate]) -> list[str]:
    """For a family of differences: "higher", "lower" or "no clear difference"."""
    corrected = holm([estimate.p_value for estimate in differences])
    return [
        NO_CLEAR_DIFFERENCE if p >= 1 - LEVEL else "higher" if estimate.value > 0 else "lower"
        for estimate, p in zip(differences, corrected, strict=True)
    ]


def promise_verdict(allowed: float, observed: float, low: float, high: float) -> str:
    if low > allowed:
        return "broken"
    # No sample can prove "never", so an unbroken record keeps such a promise.
    return "kept" if high <= allowed or observed == allowed == 0 else "unclear"
