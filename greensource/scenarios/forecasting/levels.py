"""Each series' level and trend in every period, as they could be told at the time.

Averages, straight lines, a growth curve and the last value run side by side. Each series blends
them by how well they have foretold its own next period.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags
from greensource.scenarios.forecasting.panel import Panel
from greensource.scenarios.forecasting.seasons import Season
from greensource.scenarios.forecasting.sums import TINY, discounted, lagged
from greensource.scenarios.forecasting.trials import Cases, past_trials

# An average rests on the next slower one by so many periods, which tells after a long gap.
_WEIGHT_OF_SLOWER = 0.05
# The half-lives of the straight lines, as shares of the calendar's memory.
_LINE_MEMORIES = (0.2, 1.0)
# Holds a line through two or three points nearly flat, in squared periods.
_WEIGHT_OF_FLAT = 2.0
# A falling line is followed down to this share of its own average.
_LOWEST_LINE = 0.3
# No level falls below this share of the series' mean so far, so that ratios stay in range.
_LOWEST_LEVEL = 1e-4
# Nor does it grow or shrink by more than this share in a period.
_STEEPEST = 0.3
# Before any error is seen, the variance of a sale is taken as this share of its size squared.
_PRIOR_NOISE = 0.3
_LEAST_NOISE = 1e-8
_TRIALS_FOR_SETTINGS = 20_000
# This share of the usual level is added to forecast and sales, so that no one miss decides them.
_CUSHION = 0.1


class Blend(NamedTuple):
    """`keenness` is the power of the likelihood that weighs a candidate. Averages start at 1."""

    keenness: float
    weight_of_line: float


_BLENDS = (Blend(0.1, 0.1), Blend(0.3, 0.3), Blend(1.0, 1.0))
# The share of a trend that is left after each period.
_DAMPINGS = (0.8, 0.9, 0.98)


class Course(NamedTuple):
    """The level, and its growth as a share of it a period, which fades by `damping`."""

    level: Array
    growth: Array
    damping: float

    def expected(self, cases: Cases) -> Array:
        """A rise is carried on in a line, and a fall by shares, so that it never passes zero."""
        periods = self.damping * (1 - self.damping**cases.distance) / (1 - self.damping)
        change = cases.at_origin(self.growth) * periods
        factor = np.where(change > 0, 1 + change, np.exp(np.minimum(change, 0)))
        return np.asarray(cases.at_origin(self.level) * factor * cases.season)


class _Line(NamedTuple):
    height: Array
    slope: Array


def _least_squares(totals: Array, weights: Array, half_life: float) -> tuple[Array, _Line]:
    """After each period, the discounted mean of `totals / weights`, and their straight line."""
    time = np.arange(totals.shape[1])
    weight = discounted(weights, half_life) + TINY
    total = discounted(totals, half_life)
    centre = discounted(weights * time, half_life) / weight
    covariance = discounted(totals * time, half_life) - total * centre
    variance = discounted(weights * time**2, half_life) - weight * centre**2
    slope = covariance / (variance + _WEIGHT_OF_FLAT)
    average = total / weight
    return average, _Line(average + slope * np.minimum(time - centre, 2 * half_life), slope)


class Levels:
    """What is known of each series after each period, without its season: (series, periods).

    Attributes:
        averages: Discounted means of the sales, by half-life.
        usual: That of the calendar's memory.
        last: The sales of that period itself.
        size: The mean of the sales above zero.
        tried: The periods for which a forecast could be made, and checked.
        course: The blend and damping that foretold the whole panel's past best.
        noise: The variance of the errors one period ahead, over the mean.
        steadiness: Near 0 where chance decides a period's sales, and near 1 where the level does.
    """

    def __init__(self, panel: Panel, season: Season) -> None:
        self._panel = panel
        self._season = season
        self._memory = panel.calendar.memory
        self._exposure = panel.counted * season.past
        self.averages = self._averages()
        self.usual = self.averages[self._memory]
        self.last: Array = np.where(panel.counted, panel.sales / season.past, self.averages[1])
        sold = panel.sales.cumsum(axis=1)
        self.size: Array = sold / np.maximum((panel.sales > 0).cumsum(axis=1), 1) + TINY
        self.tried = panel.counted & np.pad(panel.launched[:, :-1], ((0, 0), (1, 0)))
        # Errors are measured against this, so that those of a busy time do not swamp the rest.
        self._scale = np.maximum(lagged(self.usual), self.usual) * season.past
        self.course = self._best_course()
        self.noise = self.noise_about(lagged(self.course.level) * season.past, self.tried)
        self.steadiness: Array = self.usual / (self.usual + 2 * self.noise)

    def noise_about(
        self,
        expected: Array,
        periods: Flags,
        scale: Array | None = None,
        memory: float = 2.0,
        power: float = 2.0,
    ) -> Array:
        """The squared errors so far in these periods, over a scale: by default the usual level.

        `memory` is their half-life, as a multiple of the calendar's. They are averaged to this
        `power`; below 2, a rare large one counts for less.
        """
        half_life = memory * self._memory
        scale = self._scale if scale is None else scale
        errors = np.abs(self._panel.sales - expected) / np.sqrt(scale)
        total = discounted(periods * errors**power, half_life)
        count = discounted(periods, half_life)
        prior = (_PRIOR_NOISE * self.size) ** (power / 2)
        # The prior fades fast, or it would swamp a large series that hardly varies.
        fading = 1 / (1 + count) ** 4
        mean = (total + fading * prior) / (count + fading)
        return np.asarray(mean ** (2 / power) + _LEAST_NOISE * self.size)

    def _averages(self) -> dict[int, Array]:
        sales = self._panel.sales
        slower = sales.cumsum(axis=1) / (self._exposure.cumsum(axis=1) + TINY)
        lowest = _LOWEST_LEVEL * slower + TINY
        averages = {}
        half_life = 4 * self._memory
        while half_life:
            total = discounted(sales, half_life) + _WEIGHT_OF_SLOWER * slower
            slower = total / (discounted(self._exposure, half_life) + _WEIGHT_OF_SLOWER)
            averages[half_life] = np.maximum(slower, lowest)
            half_life //= 2
        return averages

    def _line(self, half_life: float) -> _Line:
        average, line = _least_squares(self._panel.sales, self._exposure, half_life)
        lowest = _LOWEST_LINE * np.maximum(average, _LOWEST_LEVEL * self.usual)
        return _Line(np.maximum(line.height, lowest), line.slope)

    def _curve(self, half_life: float, otherwise: _Line) -> _Line:
        """A line through the logarithms, for as long as the series has had no zero."""
        panel = self._panel
        sold = panel.sales > 0
        logarithms = np.log(np.where(sold, panel.sales / self._season.past, 1))
        _, line = _least_squares(logarithms, sold.astype(float), half_life)
        applies = panel.launched & ~np.logical_or.accumulate(panel.counted & ~sold, axis=1)
        height = np.where(applies, np.exp(line.height), otherwise.height)
        return _Line(height, np.where(applies, height * line.slope, otherwise.slope))

    def _courses(self) -> list[Course]:
        short, long = (share * self._memory for share in _LINE_MEMORIES)
        lines = [self._line(short), self._line(long)]
        lines.append(self._curve(short, lines[0]))
        lines.append(_Line(np.maximum(self.last, _LOWEST_LINE * self.averages[1]), 0 * self.last))
        heights = np.array([*self.averages.values(), *(height for height, _ in lines)])
        slopes = np.array([slope for _, slope in lines])
        are_lines = slice(len(self.averages), None)
        following = heights.copy()
        following[are_lines] = np.maximum(heights[are_lines] + slopes, 0)
        errors = self._panel.sales - lagged(following) * self._season.past
        squares = discounted(errors**2 * (self.tried / self._scale), 2 * self._memory)
        squares += _LEAST_NOISE * self.size
        count = discounted(self.tried, 2 * self._memory)
        log_likelihood = -count / 2 * np.log(squares / squares.min(axis=0))
        courses = []
        for blend in _BLENDS:
            weights = np.exp(blend.keenness * log_likelihood)
            weights[are_lines] *= blend.weight_of_line
            total = (weights * heights).sum(axis=0)
            growth = (weights[are_lines] * slopes).sum(axis=0) / total
            growth = np.clip(growth, -_STEEPEST, _STEEPEST)
            level = total / weights.sum(axis=0)
            courses += [Course(level, growth, damping) for damping in _DAMPINGS]
        return courses

    def _best_course(self) -> Course:
        """By rolling origin, with the Poisson deviance of each series in units of its own noise."""
        panel = self._panel
        trials = past_trials(panel, self._season, np.ones_like(self.usual), _TRIALS_FOR_SETTINGS)
        noise = self.noise_about(lagged(self.averages[2]) * self._season.past, self.tried)
        weights = trials.weight / noise[trials.cases.series, -1]
        cushion = _CUSHION * trials.cases.at_origin(self.usual)
        actual = trials.actual + cushion

        def loss(course: Course) -> float:
            ratio = (course.expected(trials.cases) + cushion) / actual
            return float(weights @ (actual * (ratio - 1 - np.log(ratio))))

        return min(self._courses(), key=loss)
