"""Which law describes a sample best. Each candidate keeps the sample's mean and sd.

A plan's cost rests on the mean, so no law may buy a better likelihood by moving it. A value counts
as the interval that rounds to it, which makes whole and continuous laws comparable and lets a
zero-day lead time stand under a gamma law.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from greensource.arrays import Array
from greensource.errors import Notice
from greensource.scenarios.fitting.result import Candidate, Law, rounded

STANDARD_LAWS = ("normal", "gamma", "lognormal", "poisson", "negative-binomial")
POOR_FIT = Notice("poor-fit", "no standard law fits, so the values themselves are the law")

# The probabilities at which a law's distribution function is compared with the data's.
_LEVELS = np.linspace(0.01, 0.99, 99)
# The 5% point of Kolmogorov's statistic, times the root of the count.
_KOLMOGOROV_LIMIT = 1.36
# With very many values every law fails that test, by a gap too small to matter.
_HARMLESS_DISTANCE = 0.05
# A normal law with its mean nearer to zero than this would too often be negative.
_LEAST_MEAN_IN_SD = 2.5
# A negative binomial is tried only where the variance is clearly above the Poisson's.
_OVERDISPERSED = 1.05
_MOST_EMPIRICAL_VALUES = 40
# Values come in steps if they are whole thousandths, to within a thousandth of that.
_THOUSANDTHS = 1000
_STEP_TOLERANCE = 1e-3
# Floors that keep a logarithm or a division finite.
_TINY = 1e-300
_LEAST_EXCESS_VARIANCE = 1e-6
_NARROWEST_INTERVAL = 1e-7
_LEAST_LIKELIHOOD = 1e-15


class Moments(NamedTuple):
    """A mean and a standard deviation: one for all values, or one for each."""

    mean: Array | float
    sd: Array | float


def distribution_function(name: str, x: Array, mean: Array | float, sd: Array | float) -> Array:
    """The chance of `x` or less under the named law with this mean and sd."""
    if name == "normal":
        return np.asarray(special.ndtr((x - mean) / sd))
    relative_variance = (sd / mean) ** 2
    positive = np.maximum(x, _TINY)
    if name == "gamma":
        below = special.gammainc(1 / relative_variance, positive / (mean * relative_variance))
    elif name == "lognormal":
        variance = np.log1p(relative_variance)
        below = special.ndtr((np.log(positive) - np.log(mean) + variance / 2) / np.sqrt(variance))
    elif name == "poisson":
        below = special.pdtr(np.floor(positive), mean)
    else:
        variance = np.maximum(sd**2, mean * (1 + _LEAST_EXCESS_VARIANCE))
        successes = mean**2 / (variance - mean)
        below = special.betainc(successes, np.floor(positive) + 1, mean / variance)
    return np.where(x < 0, 0.0, below)


def distance(lower: Array, upper: Array, weights: Array | None = None) -> float:
    """Kolmogorov's statistic: how far from uniform the values' probabilities are under a law.

    Each value's weight is spread evenly from its `lower` probability to its `upper`. So the data's
    distribution function is a sum of ramps that begin at the one, less ramps from the other.
    """
    weights = np.ones(len(lower)) if weights is None else weights
    slopes = weights / weights.sum() / np.maximum(upper - lower, _NARROWEST_INTERVAL)

    def ramps(corners: Array) -> Array:
        """At each level, the sum of the slopes times its height above their corners."""
        first_level = np.searchsorted(_LEVELS, corners)

        def begun(amounts: Array) -> Array:
            return np.bincount(first_level, amounts, len(_LEVELS))[: len(_LEVELS)].cumsum()

        return np.asarray(_LEVELS * begun(slopes) - begun(slopes * corners))

    below = ramps(lower) - ramps(np.maximum(upper, lower + _NARROWEST_INTERVAL))
    return float(np.abs(below - _LEVELS).max())


def _resolution(values: Array, sd: float) -> float:
    """The step in which the values come, such as 1, 0.01 or a pack of 500. If none, a fine one."""
    scaled = values * _THOUSANDTHS
    whole = np.round(scaled)
    if np.abs(scaled - whole).max() > _STEP_TOLERANCE or not whole.any():
        return sd / _THOUSANDTHS
    return float(np.gcd.reduce(whole.astype(np.int64))) / _THOUSANDTHS


def _possible_laws(values: Array, step: float, mean: float, sd: float) -> list[str]:
    if values.min() < 0:
        return ["normal"]
    names = ["normal", "gamma", "lognormal"]
    if step == 1:
        names.append("poisson")
        if sd**2 > _OVERDISPERSED * mean:
            names.append("negative-binomial")
    return names


def rank_laws(
    values: Array, mean: float, sd: float, by_value: Moments | None = None
) -> list[Candidate]:
    """The laws with this mean and sd, by rising AIC.

    Where the moments move with a trend or season, `by_value` has those that each value is
    judged by.
    """
    moments = by_value or Moments(mean, sd)
    weights = np.ones(len(values))
    if by_value is None:
        values, counts = np.unique(values, return_counts=True)
        weights = counts.astype(float)
    step = _resolution(values, sd)
    # A zero stands for anything that is nearer to it than to the smallest amount seen.
    smallest = values[values > 0].min(initial=np.inf)
    reach_above = np.where(values == 0, smallest, step) / 2
    candidates = []
    for name in _possible_laws(values, step, mean, sd):
        lower = distribution_function(name, values - step / 2, moments.mean, moments.sd)
        upper = distribution_function(name, values + reach_above, moments.mean, moments.sd)
        parameters = {"mean": rounded(mean, 6)}
        if name != "poisson":
            parameters["sd"] = rounded(sd)
        log_likelihood = weights @ np.log(np.maximum(upper - lower, _LEAST_LIKELIHOOD))
        aic = 2 * len(parameters) - 2 * log_likelihood
        law: Law = {"distribution": name, **parameters}
        candidates.append(Candidate(name, law, float(aic), distance(lower, upper, weights)))
    return sorted(candidates, key=lambda candidate: candidate.aic)


def first_sound(candidates: list[Candidate], values: Array) -> Law | None:
    """The best law whose gap is within chance (at the 5% level), or too small to matter."""
    if values.min() < 0:
        return candidates[0].law  # an empirical law cannot hold negative values
    limit = max(_HARMLESS_DISTANCE, _KOLMOGOROV_LIMIT / np.sqrt(len(values)))
    for candidate in candidates:
        law = candidate.law
        goes_negative = candidate.name == "normal" and law["mean"] < _LEAST_MEAN_IN_SD * law["sd"]
        if not goes_negative and candidate.distance <= limit:
            return law
    return None


def empirical(values: Array) -> Law:
    """The values with their counts. Many are merged into groups, finer in the upper tail."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) > _MOST_EMPIRICAL_VALUES:
        group = _groups(distinct, counts)
        totals = np.bincount(group, distinct * counts)
        counts = np.bincount(group, counts).astype(np.intp)
        distinct = totals / counts
    return {
        "distribution": "empirical",
        "values": [rounded(value, 6) for value in distinct],
        "weights": [int(count) for count in counts],
    }


def _groups(distinct: Array, counts: np.ndarray) -> np.ndarray:
    """The group of each value, numbered from 0. Zero and the largest value each stand alone."""
    share_from_here = 1 - (np.cumsum(counts) - counts) / counts.sum()
    group = (_MOST_EMPIRICAL_VALUES * (1 - np.sqrt(share_from_here))).astype(int)
    group[distinct > 0] += 1
    group[-1] += 1
    _, renumbered = np.unique(group, return_inverse=True)
    return renumbered
