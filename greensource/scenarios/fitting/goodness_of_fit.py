"""Which law describes a sample best. Each candidate keeps the sample's mean and sd.

A plan's cost rests on the mean, so no law may buy a better likelihood by moving it. A value counts
as the interval that rounds to it, which makes whole and continuous laws comparable and lets a
zero-day lead time stand under a gamma law.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from greensource.arrays import Array
from greensource.errors import Notice
from greensource.scenarios.fitting.result import Candidate, Law, rounded

_LEVELS = np.linspace(0.01, 0.99, 99)
_MOST_VALUES = 40
POOR_FIT = Notice("poor-fit", "no standard law fits, so the values themselves are the law")


def distribution_function(name: str, x: Array, mean: Array | float, sd: Array | float) -> Array:
    if name == "normal":
        return np.asarray(special.ndtr((x - mean) / sd))
    ratio, positive = (sd / mean) ** 2, np.maximum(x, 1e-300)
    if name == "gamma":
        below = special.gammainc(1 / ratio, positive / (mean * ratio))
    elif name == "lognormal":
        variance = np.log1p(ratio)
        below = special.ndtr((np.log(positive) - np.log(mean) + variance / 2) / np.sqrt(variance))
    elif name == "poisson":
        below = special.pdtr(np.floor(positive), mean)
    else:
        variance = np.maximum(sd**2, mean * (1 + 1e-6))
        below = special.betainc(
            mean**2 / (variance - mean), np.floor(positive) + 1, mean / variance
        )
    return np.where(x < 0, 0.0, below)


def distance(lower: Array, upper: Array, weights: Array | None = None) -> float:
    """How far from uniform the values' probability intervals are: Kolmogorov's statistic."""
    weights = np.ones(len(lower)) if weights is None else weights
    slopes = weights / weights.sum() / np.maximum(upper - lower, 1e-7)

    def ramps(corners: Array) -> Array:
        """At each level, the sum of the slopes times its height above their corners."""
        cell = np.searchsorted(_LEVELS, corners)
        rise, offset = (np.bincount(cell, w, 100)[:99].cumsum() for w in (slopes, slopes * corners))
        return np.asarray(_LEVELS * rise - offset)

    below = ramps(lower) - ramps(np.maximum(upper, lower + 1e-7))
    return float(np.abs(below - _LEVELS).max())


def _resolution(values: Array, sd: float) -> float:
    """The step in which the values come, such as 1, 0.01 or a pack of 500."""
    scaled = values * 1000
    whole = np.round(scaled)
    if np.abs(scaled - whole).max() > 1e-3 or not whole.any():
        return sd / 1000
    return float(np.gcd.reduce(whole.astype(np.int64))) / 1000


def rank_laws(
    values: Array, mean: float, sd: float, moving: tuple[Array, Array] | None = None
) -> list[Candidate]:
    """The laws with this mean and sd, best first. `moving` gives each value its own pair."""
    means, sds = moving or (mean, sd)
    weights = np.ones(len(values))
    if moving is None:
        values, counts = np.unique(values, return_counts=True)
        weights = counts.astype(float)
    step = _resolution(values, sd)
    names = ["normal"]
    if values.min() >= 0:
        names += ["gamma", "lognormal"]
        if step == 1:
            names += ["poisson"] + ["negative-binomial"] * (sd**2 > 1.05 * mean)
    # A zero stands for anything that is nearer to it than to the smallest amount seen.
    reach = np.where(values == 0, values[values > 0].min(initial=np.inf), step) / 2
    found = []
    for name in names:
        lower = distribution_function(name, values - step / 2, means, sds)
        upper = distribution_function(name, values + reach, means, sds)
        law: Law = {"distribution": name, "mean": rounded(mean, 6)}
        if name != "poisson":
            law["sd"] = rounded(sd)
        likelihood = weights @ np.log(np.maximum(upper - lower, 1e-15))
        aic = 2 * (len(law) - 1) - 2 * likelihood
        found.append(Candidate(name, law, float(aic), distance(lower, upper, weights)))
    return sorted(found, key=lambda candidate: candidate.aic)


def first_sound(candidates: list[Candidate], values: Array) -> Law | None:
    """The best law whose gap is within chance (at the 5% level), or too small to matter."""
    if values.min() < 0:
        return candidates[0].law
    for each in candidates:
        goes_negative = each.name == "normal" and each.law["mean"] < 2.5 * each.law["sd"]
        if not goes_negative and each.distance <= max(0.05, 1.36 / np.sqrt(len(values))):
            return each.law
    return None


def empirical(values: Array) -> Law:
    """The values with their counts. Many are merged into groups, finer in the upper tail."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) > _MOST_VALUES:
        above = 1 - (np.cumsum(counts) - counts) / counts.sum()
        group = (_MOST_VALUES * (1 - np.sqrt(above))).astype(int) + (distinct > 0)
        group = np.unique(group + (distinct == distinct[-1]), return_inverse=True)[1]
        totals = np.bincount(group, distinct * counts)
        counts = np.bincount(group, counts).astype(np.intp)
        distinct = totals / counts
    return {
        "distribution": "empirical",
        "values": [rounded(value, 6) for value in distinct],
        "weights": [int(count) for count in counts],
    }
