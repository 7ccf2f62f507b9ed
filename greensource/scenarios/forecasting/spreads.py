"""The law about the mean: the chance of no demand, and the variance of demand when there is some.

Each starts from the series' own record, and is corrected by a regression over the errors of past
forecasts. That shrinks a short record towards the other series, and learns how the variance grows
with the mean and with the distance ahead.
"""

from __future__ import annotations

import numpy as np
from scipy.special import digamma, expit, logit

from greensource.arrays import Array, Flags
from greensource.scenarios.distributions.hurdle import Hurdle
from greensource.scenarios.forecasting.levels import Levels
from greensource.scenarios.forecasting.panel import Panel
from greensource.scenarios.forecasting.regression import Slopes, regress
from greensource.scenarios.forecasting.seasons import Season
from greensource.scenarios.forecasting.sums import TINY, discounted, lagged
from greensource.scenarios.forecasting.trials import Cases, Trials

# Keeps the log-odds of a zero finite.
_CHANCES = (1e-9, 1 - 1e-9)
# The share of zeros that a series' noise implies counts for as much as so many periods.
_PRIOR_PERIODS = 4
# Where no zero has been seen, so many are implied for each time that the mean holds the noise.
_SALES_PER_NOISE = 1.5
# Whole numbers are counts, unless their variance is under this share of the Poisson's.
_LEAST_DISPERSION = 0.4
# A count that is above zero exceeds one by at least this much on average.
_LEAST_EXCESS = 0.02
# The variance grows as this power of `_remoteness` until errors show otherwise, and within these.
_PRIOR_GROWTH = 0.35
_GROWTHS = (0.02, 1.5)
# Further measures of a series' past errors, each by its memory and its power.
_OTHER_NOISES = ((0.25, 1.0), (2.0, 1.0))
# A variance that rests on few errors is wider by this number over theirs.
_DOUBT = 4.0
# Whole numbers with less variance than this share of their mean are all but constant.
_NEARLY_CONSTANT = 0.05
# Ridge penalties: on the constant and the growth, which one series can show, and on the rest.
_LIGHT_PENALTY = 2.0
_PENALTY = 15.0
# The bounds of the logarithm of a correction, and of the pull of a single error.
_CORRECTIONS = (-8.0, 6.0)
_LARGEST_SCORE = 15.0
# Beyond this shape, differences of digammas lose their digits.
_LARGEST_SHAPE = 1e8


def _remoteness(cases: Cases) -> Array:
    """The logarithm of a variance that grows in step with the distance, as a random walk's does."""
    return np.asarray(np.log1p((cases.distance - 1) / 2))


def _stacked(columns: list[Array | float]) -> Array:
    return np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float32)


def _penalties(count: int, light: list[int]) -> Array:
    penalties = np.full(count, _PENALTY)
    penalties[light] = _LIGHT_PENALTY
    return penalties


def _implied_zeros(mean: Array, noise: Array, whole: Flags) -> Array:
    """The chance of a zero: negative binomial for counts, and else that of no customer."""
    dispersion = np.maximum(noise, 1 + 1e-6)
    of_counts = np.log(dispersion) / (dispersion - 1)
    return np.asarray(np.exp(-mean * np.where(whole, of_counts, _SALES_PER_NOISE / noise)))


class _Zeros:
    """A logistic regression for the chance that nothing is demanded in a period."""

    def __init__(self, panel: Panel, levels: Levels, trials: Trials, mean: Array) -> None:
        self._levels = levels
        self._counts = panel.whole[:, None] & (levels.noise > _LEAST_DISPERSION / 2)
        memory = panel.calendar.memory
        self.share = self._share(panel, 2 * memory)
        self._recent_share = self._share(panel, memory / 4)
        start, predictors = self._terms(trials.cases, mean)
        is_zero = trials.actual == 0
        weight = trials.weight

        def slopes(correction: Array) -> Slopes:
            chance = expit(start + correction)
            return Slopes(weight * (is_zero - chance), weight * chance * (1 - chance))

        self._coefficients = regress(predictors, slopes, _penalties(predictors.shape[1], [0]))

    def _share(self, panel: Panel, half_life: float) -> Array:
        """The share of zeros so far."""
        implied = _implied_zeros(self._levels.usual, self._levels.noise, self._counts)
        zeros = discounted(panel.counted & (panel.sales == 0), half_life) + _PRIOR_PERIODS * implied
        return np.clip(zeros / (discounted(panel.counted, half_life) + _PRIOR_PERIODS), *_CHANCES)

    def _terms(self, cases: Cases, mean: Array) -> tuple[Array, Array]:
        """The log-odds to start from, and the predictors of a correction."""
        levels = self._levels
        share = cases.at_origin(self.share)
        lift = np.clip(mean / cases.at_origin(levels.usual), 1e-3, 1e3)
        start = logit(np.clip(share**lift, *_CHANCES))
        implied = _implied_zeros(mean, cases.at_origin(levels.noise), cases.at_origin(self._counts))
        # An item that seldom sells keeps the size of its sales, so its mean says how often.
        at_usual_size = np.clip(1 - mean / cases.at_origin(levels.size), 0.05, _CHANCES[1])
        columns = [
            1.0,
            2 * share * np.clip(logit(at_usual_size) - start, -3, 3),
            np.clip(start, -8, 4) / 2,
            np.clip(logit(np.clip(implied, *_CHANCES)) - start, -3, 3),
            np.clip(logit(cases.at_origin(self._recent_share)) - logit(share), -3, 3),
            np.log(lift),
            np.log(cases.season),
            _remoteness(cases),
            _remoteness(cases) * cases.at_origin(levels.steadiness),
        ]
        return start, _stacked(columns)

    def chance(self, cases: Cases, mean: Array) -> Array:
        start, predictors = self._terms(cases, mean)
        return np.asarray(np.minimum(expit(start + predictors @ self._coefficients), _CHANCES[1]))


def _gamma_slopes(actual: Array, mean: Array, variance: Array) -> Slopes:
    """In the logarithm of the variance."""
    shape = np.minimum(mean**2 / variance, _LARGEST_SHAPE)
    ratio = actual / mean
    score = shape * (ratio - 1 - np.log(ratio) + digamma(shape) - np.log(shape))
    return Slopes(score, 0.5 + 0.5 / (1 + shape))


def _count_slopes(actual: Array, mean: Array, excess: Array) -> Slopes:
    """Of the negative binomial, in the logarithm of its variance beyond the Poisson's."""
    shape = np.minimum(mean**2 / excess, _LARGEST_SHAPE)
    by_shape = digamma(actual + shape) - digamma(shape) - np.log1p(mean / shape)
    by_shape += (mean - actual) / (shape + mean)
    return Slopes(-shape * by_shape, 0.5 * (excess / (excess + mean)) ** 2)


class Spreads:
    """The law of each case, given its mean. Counts and other amounts have a regression each."""

    def __init__(
        self, panel: Panel, season: Season, levels: Levels, trials: Trials, mean: Array
    ) -> None:
        self._levels = levels
        self._whole = panel.whole
        self._zeros = _Zeros(panel, levels, trials, mean)
        sold = levels.tried & (panel.sales > 0)
        selling = 1 - lagged(self._zeros.share)
        size = lagged(levels.course.level) * season.past / selling
        self._usual_size = levels.usual / (1 - self._zeros.share)
        scale = np.maximum(lagged(self._usual_size), self._usual_size) * season.past
        self._noise = levels.noise_about(size, sold, scale)
        self._other_noises = [
            levels.noise_about(size, sold, scale, *each) for each in _OTHER_NOISES
        ]
        self._sales_seen = discounted(sold, 2 * panel.calendar.memory)
        poisson = np.maximum(1 - 1 / levels.size[:, -1], 0)
        self._is_count = panel.whole & (self._noise[:, -1] >= _LEAST_DISPERSION * poisson)
        self._is_count &= levels.noise[:, -1] > _NEARLY_CONSTANT
        self._widening = 1 + _DOUBT / (1 + levels.tried.sum())
        is_count = self._is_count[trials.cases.series]
        counts = (trials.actual > 0) & is_count
        amounts = (trials.actual > 0) & ~is_count
        self._of_counts = self._fitted(trials.where(counts), mean[counts], are_counts=True)
        self._of_amounts = self._fitted(trials.where(amounts), mean[amounts], are_counts=False)

    def _sizes(self, cases: Cases, mean: Array) -> Array:
        """The mean demand in a period that has some."""
        size = mean / (1 - self._zeros.chance(cases, mean))
        least = np.where(self._is_count, 1 + _LEAST_EXCESS, self._whole)[cases.series]
        return np.asarray(np.maximum(size, least + TINY))

    def _terms(self, cases: Cases, mean: Array, size: Array) -> tuple[Array, Array]:
        """The variance to start from, and the predictors. The last two are for its growth."""
        levels = self._levels
        noise = cases.at_origin(self._noise)
        usual_size = cases.at_origin(self._usual_size)
        is_count = self._is_count[cases.series]
        # For counts it is the variance beyond the Poisson's, of which some is always allowed.
        beyond = np.maximum(noise * size - (size - 1), noise * (size - 1) / 4)
        start = np.where(is_count, beyond, noise * size)
        doubt = 1 / (1 + cases.at_origin(self._sales_seen))
        relative = np.clip(np.log(start / size**2) + 1, -4, 4)
        others = [
            np.clip(np.log(cases.at_origin(each) / noise), -3, 3) for each in self._other_noises
        ]
        steadiness = cases.at_origin(levels.steadiness)
        columns = [
            1.0,
            relative,
            relative * np.sqrt(doubt),
            np.sqrt(doubt),
            *others,
            *(other * steadiness for other in others),
            np.abs(np.log(cases.season)) * 2 * steadiness,
            np.log(cases.season) * 2 * steadiness,
            np.clip(np.log(size / usual_size), -3, 3),
            np.clip(np.log(cases.at_origin(levels.averages[2] / levels.usual)), -2, 2),
            np.abs(np.log(cases.season)),
            np.log(cases.season),
            np.clip(np.log(mean / size), -3, 0),
            np.where(is_count, np.clip(np.log(np.abs(size - 1) + TINY), -3, 4) / 2, 0),
            _remoteness(cases),
            _remoteness(cases) * (steadiness - 0.5),
        ]
        return start * np.exp(_PRIOR_GROWTH * _remoteness(cases)), _stacked(columns)

    def _fitted(self, trials: Trials, mean: Array, are_counts: bool) -> Array:
        size = self._sizes(trials.cases, mean)
        start, predictors = self._terms(trials.cases, mean, size)

        def slopes(correction: Array) -> Slopes:
            variance = start * np.exp(np.clip(correction, *_CORRECTIONS))
            if are_counts:
                score, information = _count_slopes(trials.actual - 1, size - 1, variance)
            else:
                score, information = _gamma_slopes(trials.actual, size, variance)
            score = np.minimum(score, _LARGEST_SCORE)
            return Slopes(trials.weight * score, trials.weight * information)

        return regress(predictors, slopes, _penalties(predictors.shape[1], [0, -2]))

    def law(self, cases: Cases, mean: Array) -> Hurdle:
        size = self._sizes(cases, mean)
        start, predictors = self._terms(cases, mean, size)
        is_count = self._is_count[cases.series]
        terms = predictors * np.where(is_count[..., None], self._of_counts, self._of_amounts)
        slowest, fastest = ((bound - _PRIOR_GROWTH) * _remoteness(cases) for bound in _GROWTHS)
        growth = np.clip(terms[..., -2:].sum(axis=-1), slowest, fastest)
        correction = np.clip(terms[..., :-2].sum(axis=-1) + growth, *_CORRECTIONS)
        variance = start * np.exp(correction) * self._widening + np.where(is_count, size - 1, 0)
        return Hurdle(np.maximum(1 - mean / size, 0), size, variance)
