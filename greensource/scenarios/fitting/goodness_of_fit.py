"""Which law describes a sample best. Each candidate keeps the sample's mean and sd.

A plan's cost rests on the mean, so no law may buy a better likelihood by moving it. A value counts
as the interval that rounds to it, which makes whole and continuous laws comparable and lets a
zero-day lead time stand under a gamma law.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from greensource.arrays import Array, Flags, Ints
from greensource.errors import Notice
from greensource.scenarios.fitting.result import Candidate, Law, rounded

COUNTING_LAWS = ("poisson", "negative-binomial")
STANDARD_LAWS = ("normal", "gamma", "lognormal", *COUNTING_LAWS)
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


class Sample(NamedTuple):
    """Values, and the mean and sd that every law for them keeps.

    Where the moments move with a trend or season, `by_value` has those that each is judged by.
    """

    values: Array
    mean: float
    sd: float
    by_value: Moments | None = None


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
    return float(_distances(lower, upper, weights / weights.sum(), np.zeros(len(lower), int))[0])


def _distances(lower: Array, upper: Array, shares: Array, sample: Ints) -> Array:
    """`distance` for each `sample`, whose values stand together with their shares of its weight."""
    slopes = shares / np.maximum(upper - lower, _NARROWEST_INTERVAL)
    width = len(_LEVELS) + 1

    def ramps(corners: Array) -> Array:
        """At each level, the sum of the slopes times its height above their corners."""
        first_level = sample * width + np.searchsorted(_LEVELS, corners)

        def begun(amounts: Array) -> Array:
            sums = np.bincount(first_level, amounts, (int(sample[-1]) + 1) * width)
            return sums.reshape(-1, width)[:, :-1].cumsum(axis=1)

        return np.asarray(_LEVELS * begun(slopes) - begun(slopes * corners))

    below = ramps(lower) - ramps(np.maximum(upper, lower + _NARROWEST_INTERVAL))
    return np.asarray(np.abs(below - _LEVELS).max(axis=1))


class _Weighted(NamedTuple):
    """A sample's values with their moments. Those that are judged alike count once, by weight."""

    values: Array
    weights: Array
    means: Array
    sds: Array

    @classmethod
    def of(cls, sample: Sample) -> _Weighted:
        if sample.by_value is not None:
            ones = np.ones(len(sample.values))
            return cls(sample.values, ones, ones * sample.by_value.mean, ones * sample.by_value.sd)
        values, counts = np.unique(sample.values, return_counts=True)
        ones = np.ones(len(values))
        return cls(values, ones * counts, ones * sample.mean, ones * sample.sd)


class _Pool:
    """The values of many samples, end to end.

    Attributes:
        sample: By value, the index of its sample.
        steps: By sample, the step in which its values come.
    """

    def __init__(self, samples: Sequence[Sample]) -> None:
        parts = [_Weighted.of(each) for each in samples]
        sizes = np.array([len(part.values) for part in parts])
        self._values, self._weights, self._means, self._sds = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self._starts = np.cumsum(sizes) - sizes
        self.sample = np.repeat(np.arange(len(samples)), sizes)
        self._mean = np.array([each.mean for each in samples])
        self._sd = np.array([each.sd for each in samples])
        self.steps = self._resolutions()
        step = self.steps[self.sample]
        # A zero stands for anything that is nearer to it than to the smallest amount seen.
        smallest = self._each(np.minimum, np.where(self._values > 0, self._values, np.inf))
        self._below = self._values - step / 2
        self._above = self._values + np.where(self._values == 0, smallest[self.sample], step) / 2
        self._shares = self._weights / self._each(np.add, self._weights)[self.sample]

    def _each(self, reduction: np.ufunc, values: np.ndarray) -> np.ndarray:
        return np.asarray(reduction.reduceat(values, self._starts))

    def _resolutions(self) -> Array:
        """Such as 1, 0.01 or a pack of 500. Where there is no step, a fine one."""
        scaled = self._values * _THOUSANDTHS
        whole = np.round(scaled)
        divisors = np.abs(self._each(np.gcd, whole.astype(np.int64)))
        on_steps = self._each(np.maximum, np.abs(scaled - whole)) <= _STEP_TOLERANCE
        return np.where(on_steps & (divisors > 0), divisors, self._sd) / _THOUSANDTHS

    def possible(self, name: str) -> Flags:
        """The samples that this law could have given."""
        if name == "normal":
            return np.ones(len(self.steps), dtype=bool)
        possible = self._each(np.minimum, self._values) >= 0
        if name in COUNTING_LAWS:
            possible &= self.steps == 1
        if name == "negative-binomial":
            possible &= self._sd**2 > _OVERDISPERSED * self._mean
        return np.asarray(possible)

    def judged(self, name: str, samples: Flags) -> tuple[Array, Array]:
        """The log-likelihood and the distance of each of these samples under this law."""
        rows = samples[self.sample]
        sample = (np.cumsum(samples) - 1)[self.sample[rows]]
        moments = Moments(self._means[rows], self._sds[rows])
        lower = distribution_function(name, self._below[rows], *moments)
        upper = distribution_function(name, self._above[rows], *moments)
        logs = self._weights[rows] * np.log(np.maximum(upper - lower, _LEAST_LIKELIHOOD))
        log_likelihoods = np.bincount(sample, logs).astype(float)
        return log_likelihoods, _distances(lower, upper, self._shares[rows], sample)


def rank_laws(samples: Sequence[Sample]) -> list[list[Candidate]]:
    """For each sample, the laws with its mean and sd, by rising AIC."""
    pool = _Pool(samples)
    moments = [{"mean": rounded(each.mean, 6), "sd": rounded(each.sd)} for each in samples]
    candidates: list[list[Candidate]] = [[] for _ in samples]
    for name in STANDARD_LAWS:
        possible = pool.possible(name)
        if not possible.any():
            continue
        keys = ("mean",) if name == "poisson" else ("mean", "sd")
        log_likelihoods, distances = pool.judged(name, possible)
        aics = 2 * len(keys) - 2 * log_likelihoods
        for index, aic, gap in zip(np.flatnonzero(possible), aics, distances, strict=True):
            law: Law = {"distribution": name} | {key: moments[index][key] for key in keys}
            candidates[index].append(Candidate(name, law, float(aic), float(gap)))
    return [sorted(each, key=lambda candidate: candidate.aic) for each in candidates]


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
