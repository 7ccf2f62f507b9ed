"""The expected demand: each series' own course, corrected by one regression over all of them.

The regression learns what no single series can show: how far a run of good weeks falls back, what
a first sale or a gap foretells, and what the recent sales of related items say. Every predictor is
a ratio, so series of any size share it. With few cases it changes next to nothing.
"""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array, Ints
from greensource.scenarios.forecasting.levels import Levels
from greensource.scenarios.forecasting.panel import Panel
from greensource.scenarios.forecasting.regression import Slopes, regress
from greensource.scenarios.forecasting.seasons import Season
from greensource.scenarios.forecasting.sums import TINY, discounted, lagged, related
from greensource.scenarios.forecasting.trials import Cases, Trials, distances

# That no correction is needed counts for as much as so many cases.
_PRIOR_CASES = 1000
# Is added to both sides of a ratio of levels, as a share of the usual one, to keep zeros in range.
_CUSHION = 0.15
# The same for the sales of related items, in units of their noise.
_CUSHION_OF_GROUP = 10
# Half-lives for the sales of related items, for the share of periods with a sale, and for gaps.
_GROUP_MEMORIES = (0.7, 4)
_SALE_MEMORIES = (2, 8)
_GAP_MEMORIES = (1, 6)
# A series counts as no more than e to this power times as large, or as small, as the middling one.
_FARTHEST_STANDING = 2
# An error counts for no more than so many standard deviations.
_LARGEST_ERROR = 8
# The bounds of the logarithm of a correction.
_CORRECTIONS = (-4.0, 2.0)
# From this distance on, a forecast counts as far.
_FAR = 3


def _own_levels(levels: Levels) -> list[Array]:
    """The last sales and each average against the course, and the course's growth."""
    cushion = _CUSHION * levels.usual
    against = levels.course.level + cushion
    recent = (levels.last, *levels.averages.values())
    ratios = [np.log((level + cushion) / against) for level in recent]
    return [*ratios, 4 * levels.course.growth]


def _own_habits(panel: Panel, levels: Levels) -> list[Array]:
    """How often and how steadily the series sells, how young it is, and its latest gaps."""
    sold = panel.sales > 0
    memory = 2 * panel.calendar.memory
    frequency = (discounted(sold, memory) + 0.5) / (discounted(panel.counted, memory) + 1)
    youth = 1 / (panel.counted.cumsum(axis=1) + 1)
    waited = (~panel.launched & ~np.isnan(panel.values)).cumsum(axis=1)
    habits = [np.log(frequency), youth, np.sqrt(youth), np.log1p(waited) * np.sqrt(youth)]
    habits += [levels.steadiness - 0.5, np.log(levels.steadiness + 0.01) / 3]
    for half_life in _SALE_MEMORIES:
        expected = (discounted(panel.counted, half_life) + 1) * frequency
        habits.append(np.log((discounted(sold, half_life) + frequency) / expected))
    for half_life in _GAP_MEMORIES:
        missed = discounted(panel.launched & ~panel.counted, half_life)
        habits.append(missed * (1 - 0.5 ** (1 / half_life)))
    return habits


def _standing(panel: Panel, levels: Levels) -> list[Array]:
    """How large the series looks beside the others. After few sales, some of that is luck."""
    doubt = 2 / np.sqrt(1 + discounted(panel.sales > 0, 2 * panel.calendar.memory))
    standings = []
    for values in (levels.usual, levels.noise):
        logarithms = np.log(values / np.median(values[:, -1]))
        standings.append(np.clip(logarithms, -_FARTHEST_STANDING, _FARTHEST_STANDING) * doubt)
    return standings


def _of_related(panel: Panel, season: Season, levels: Levels) -> list[Array]:
    """How the other series have lately sold against their usual levels: all, then each group."""
    weights = levels.tried / levels.noise
    sales = panel.sales * weights
    expected = lagged(levels.usual) * season.past * weights
    surprises: list[Array] = []
    for groups in related(panel):
        others_sales = groups.totals(sales)[groups.of_series] - sales
        others_expected = groups.totals(expected)[groups.of_series] - expected
        of_all = surprises[: len(_GROUP_MEMORIES)] or [np.zeros(())] * len(_GROUP_MEMORIES)
        for half_life, common in zip(_GROUP_MEMORIES, of_all, strict=True):
            sold = discounted(others_sales, half_life) + _CUSHION_OF_GROUP
            usual = discounted(others_expected, half_life) + _CUSHION_OF_GROUP
            surprises.append(np.log(sold / usual) - common)
    return surprises


def _steady_noise(levels: Levels) -> Array:
    """Halfway to each series' usual noise. Or a lean spell would weigh most, and bias the fit."""
    count = np.maximum(levels.tried.sum(axis=1, keepdims=True), 1)
    logarithms = np.log(levels.noise)
    latest = logarithms[:, -1:]
    usual = latest + ((logarithms - latest) * levels.tried).sum(axis=1, keepdims=True) / count
    return np.asarray(np.exp((logarithms + usual) / 2))


class Means:
    """A quasi-Poisson regression, whose coefficients change smoothly with the distance ahead."""

    def __init__(self, panel: Panel, season: Season, levels: Levels, trials: Trials) -> None:
        self._course = levels.course
        self._farthest = distances(panel)[-1]
        columns = [
            np.ones_like(panel.sales),
            *_own_levels(levels),
            *_own_habits(panel, levels),
            *_standing(panel, levels),
            *_of_related(panel, season, levels),
        ]
        self._predictors = np.stack(columns, axis=-1, dtype=np.float32)
        self._coefficients = self._fitted(trials, trials.cases.at_origin(_steady_noise(levels)))

    def _by_distance(self, distance: Ints) -> Array:
        """The weights of a predictor's three coefficients: for any distance, near and far."""
        within = np.minimum(distance, self._farthest)
        terms = [np.ones(within.shape), 1 / within - 0.5, np.log(np.maximum(within / _FAR, 1)) / 2]
        return np.stack(terms, axis=-1, dtype=np.float32)

    def _fitted(self, trials: Trials, noise: Array) -> Array:
        cases = trials.cases
        by_distance = self._by_distance(cases.distance)
        design = by_distance[:, :, None] * cases.at_origin(self._predictors)[:, None, :]
        course = self._course.expected(cases)
        # A series that has hardly varied so far must not outweigh the rest when it does.
        noise = np.maximum(noise, course * np.median(noise / course) / 100 if len(noise) else 0)

        def slopes(correction: Array) -> Slopes:
            expected = course * np.exp(np.clip(correction, *_CORRECTIONS)) / noise
            largest = _LARGEST_ERROR * np.sqrt(expected + 1)
            error = np.clip(trials.actual / noise - expected, -largest, largest)
            return Slopes(trials.weight * error, trials.weight * expected)

        information = trials.weight @ (course / noise) / (trials.weight.sum() + TINY)
        flat = design.reshape(len(design), design.shape[1] * design.shape[2])
        return regress(flat, slopes, _PRIOR_CASES * information).reshape(design.shape[1:])

    def expected(self, cases: Cases) -> Array:
        terms = cases.at_origin(self._predictors) @ self._coefficients.T.astype(np.float32)
        correction = (terms * self._by_distance(cases.distance)).sum(axis=-1, dtype=float)
        return np.asarray(self._course.expected(cases) * np.exp(np.clip(correction, *_CORRECTIONS)))
