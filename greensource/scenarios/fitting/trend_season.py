"""Trend and season: the mean is a straight line times a repeating factor.

Many series are fitted at once, as the rows of one array.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.data.four_weeks import FOUR_WEEKS

# The periods in one season, for each unit that has one.
CYCLES = {"day": 7, "week": 52, "month": 12, "quarter": 4, FOUR_WEEKS: 13}
# Periods with a seasonal factor below this, such as Sundays, say little of the law.
NEARLY_SHUT = 0.2
# The usual line between smooth and intermittent demand, in periods for each one with demand.
_INTERMITTENT = 1.32

# A smooth season is the sum of so many sine waves. Only a long cycle saves parameters by it.
SMOOTH_WAVES = 2
SHORTEST_SMOOTH_CYCLE = 12
FEWEST_FOR_TREND = 8
FEWEST_CYCLES = 2
# Trend and season together can explain any few orders, so they need this many cycles' worth.
_FEWEST_CYCLES_OF_ORDERS = 3
# Fitting the line and the season in turn has settled after so many rounds.
_ROUNDS = 8
# The cost of a parameter. Plain BIC, the log of the count, is too lenient on short series.
LEAST_PENALTY = 4
# Floors that keep a perfect fit, or a degenerate one, finite.
_LEAST_ERROR_SHARE = 1e-18
_LEAST_PEER_SHARE = 1e-6
_LEAST_TIME_SPREAD = 1e-12


@dataclass(frozen=True)
class Pattern:
    """Time is 0 in the first period after the data, and `season` begins there.

    `parameters` counts the numbers that were fitted. A plain level has one. `since` is the first
    time that it was fitted to, if it leaves out earlier ones.
    """

    name: str
    level: float
    trend: float
    season: Array
    parameters: int
    since: int | None = None

    def line(self, times: Ints) -> Array:
        """The mean without its season."""
        return np.asarray(self.level + self.trend * times)

    def factors(self, times: Ints) -> Array:
        return self.season[times % len(self.season)]

    def means(self, times: Ints) -> Array:
        return self.line(times) * self.factors(times)


class ScoredPattern(NamedTuple):
    """A pattern with its Bayesian information criterion. Lower is better."""

    pattern: Pattern
    score: float


def known_values(values: Array) -> tuple[Array, Ints]:
    """The values that are not NaN, and their times. That of the last period is -1."""
    known = ~np.isnan(values)
    return values[known], np.flatnonzero(known) - len(known)


def is_intermittent(values: Array) -> bool:
    """Whether so many periods have no demand that a continuous law would not do."""
    return bool(len(values) > _INTERMITTENT * np.count_nonzero(values))


def autocorrelation(residuals: Array, times: Ints) -> float:
    """The correlation between neighbouring periods."""
    adjacent = np.diff(times) == 1
    total = residuals @ residuals
    return float(residuals[1:][adjacent] @ residuals[:-1][adjacent] / total) if total else 0.0


def rank_patterns(values: Array, times: Ints, unit: str) -> list[ScoredPattern]:
    """The patterns that the data can support, best first. A plain level is always among them."""
    return rank_patterns_of_all([(values, times)], unit)[0]


def rank_patterns_of_all(
    series: Sequence[tuple[Array, Ints]], unit: str
) -> list[list[ScoredPattern]]:
    """As `rank_patterns`, for each of these pairs of values and times. Each has a positive mean."""
    cycle = CYCLES.get(unit, 1)
    panel = _Panel(series, cycle)
    ranked: list[list[ScoredPattern]] = [[] for _ in series]
    # A series that a form does not suit is carried along, and its figures are never used.
    with np.errstate(all="ignore"):
        for form, trended, supported in _forms(panel, cycle):
            if not supported.any():
                continue
            fits = _fit(panel, form, trended=trended)
            scores = _scores(fits, panel)
            for index in np.flatnonzero(supported & fits.positive).tolist():
                ranked[index].append(ScoredPattern(fits.pattern(index), float(scores[index])))
    return [sorted(scored, key=lambda each: each.score) for scored in ranked]


class _Panel:
    """Series that end together, a row for each, over a whole number of cycles.

    Attributes:
        times: Those of the columns.
        known: Which values are.
        values: Zero where they are not.
        counts: By series, the number of known values.
    """

    def __init__(self, series: Sequence[tuple[Array, Ints]], cycle: int) -> None:
        self._first = np.array([times[0] for _, times in series])
        self.times = np.arange(self._first.min() // cycle * cycle, 0)
        self.known = np.zeros((len(series), len(self.times)), dtype=bool)
        self.values = np.zeros(self.known.shape)
        for row, (values, times) in enumerate(series):
            self.known[row, times] = True
            self.values[row, times] = values
        self.counts = self.known.sum(axis=1)

    def by_phase(self, amounts: np.ndarray, cycle: int) -> Array:
        """(series, cycle): the sum of the amounts at each period of the cycle."""
        return np.asarray(amounts.reshape(len(amounts), -1, cycle).sum(axis=1), dtype=float)

    def repeated(self, by_phase: Array) -> Array:
        """(series, times): each figure at every time that has its phase."""
        return np.tile(by_phase, len(self.times) // by_phase.shape[1])

    def stays_positive(self, level: Array, trend: Array) -> Flags:
        """Whether each line is above zero from its series' first value until time 0."""
        return np.asarray(np.minimum(level, level + trend * self._first) > 0)


class _Season(NamedTuple):
    """A form of season: a free factor for each period of a cycle, or a smooth curve."""

    cycle: int
    smooth: bool = False

    @property
    def parameters(self) -> int:
        return 2 * SMOOTH_WAVES if self.smooth else self.cycle - 1


_NO_SEASON = _Season(cycle=1)


def _forms(panel: _Panel, cycle: int) -> list[tuple[_Season, bool, Flags]]:
    """Each form of season, without a trend and with one, and the series that can support it."""
    seasons = {_NO_SEASON: np.ones(len(panel.counts), dtype=bool)}
    if cycle > 1:
        seen = panel.by_phase(panel.known, cycle).min(axis=1) >= FEWEST_CYCLES
        seasons[_Season(cycle)] = seen
        if cycle >= SHORTEST_SMOOTH_CYCLE:
            seasons[_Season(cycle, smooth=True)] = seen
    orders = np.count_nonzero(panel.values, axis=1)
    enough_orders = orders >= np.minimum(panel.counts, _FEWEST_CYCLES_OF_ORDERS * cycle)
    forms = [(form, False, supported) for form, supported in seasons.items()]
    for form, supported in seasons.items():
        beside_a_trend = supported if form == _NO_SEASON else supported & enough_orders
        forms.append((form, True, beside_a_trend & (panel.counts >= FEWEST_FOR_TREND)))
    return forms


class _Fits(NamedTuple):
    """One form of pattern, fitted to each series. It holds where the mean stays `positive`."""

    form: _Season
    trended: bool
    level: Array
    trend: Array
    season: Array
    positive: Flags

    @property
    def parameters(self) -> int:
        return (2 if self.trended else 1) + self.form.parameters

    def pattern(self, index: int) -> Pattern:
        parts = ["trend"] if self.trended else []
        if self.form != _NO_SEASON:
            parts.append("smooth season" if self.form.smooth else "season")
        name = " and ".join(parts) or "level"
        level = float(self.level[index])
        return Pattern(name, level, float(self.trend[index]), self.season[index], self.parameters)


def _dot(left: Array, right: Array) -> Array:
    """The product of each row with its fellow."""
    return np.asarray(np.einsum("ij,ij->i", left, right))


def _scores(fits: _Fits, panel: _Panel) -> Array:
    """BIC, made wary of a season that rests on one order and of a trend that is a slow swing."""
    counts = panel.counts
    floor = _LEAST_ERROR_SHARE * _dot(panel.values, panel.values)

    def misfit(errors: Array) -> Array:
        return np.asarray(counts * np.log(np.maximum(_dot(errors, errors), floor) / counts))

    line = (fits.level[:, None] + fits.trend[:, None] * panel.times) * panel.known
    residuals = panel.values - line * panel.repeated(fits.season)
    scores = misfit(residuals) + fits.parameters * np.maximum(np.log(counts), LEAST_PENALTY)
    if fits.form != _NO_SEASON and not fits.form.smooth:
        # Each period must also be foreseen by its peers in other cycles, with itself left out.
        peer_share = 1 - line / panel.repeated(panel.by_phase(line, fits.form.cycle))
        left_out_errors = residuals / np.maximum(peer_share, _LEAST_PEER_SHARE)
        scores = np.maximum(scores, misfit(left_out_errors) + 2 * np.log(counts))
    # Autocorrelation is one more parameter, which counts only where it pays.
    correlations = _dot(residuals[:, 1:], residuals[:, :-1]) / _dot(residuals, residuals)
    explained = np.maximum(0, np.nan_to_num(correlations)) ** 2
    gains = counts * np.log1p(-explained) + np.log(counts)
    return np.asarray(scores + np.minimum(0, gains))


class _Sums:
    """All that fitting needs of the data: sums by series and by period of the cycle."""

    def __init__(self, panel: _Panel, cycle: int) -> None:
        self.count = panel.by_phase(panel.known, cycle)
        self.times = panel.by_phase(panel.known * panel.times, cycle)
        self.squared_times = panel.by_phase(panel.known * panel.times**2, cycle)
        self.values = panel.by_phase(panel.values, cycle)
        self.total = self.values.sum(axis=1)
        self.values_by_time = (panel.values * panel.times).sum(axis=1)


def _fit(panel: _Panel, form: _Season, *, trended: bool) -> _Fits:
    """Fit the line and the factors in turn."""
    seasonal = form != _NO_SEASON
    sums = _Sums(panel, form.cycle)
    season = np.ones(sums.values.shape)
    level = sums.total / panel.counts
    trend = np.zeros(len(level))
    positive = np.ones(len(level), dtype=bool)
    for _ in range(_ROUNDS if trended and seasonal else 1):
        if trended:
            level, trend = _fit_line(sums, season)
            positive &= panel.stays_positive(level, trend)
        if seasonal:
            season = _fit_season(sums, level, trend, form)
            positive &= season.min(axis=1) >= 0
            # The factors average 1, and the line takes up the rest.
            size = season.mean(axis=1)
            season = season / size[:, None]
            level = level * size
            trend = trend * size
    return _Fits(form, trended, level, trend, season, positive)


def _fit_line(sums: _Sums, season: Array) -> tuple[Array, Array]:
    """The level and trend of values / factors, by least squares weighted with the factors."""
    weight = _dot(season, sums.count)
    centre = _dot(season, sums.times) / weight
    time_spread = _dot(season, sums.squared_times) - weight * centre**2
    trend = sums.values_by_time - centre * sums.total
    trend /= np.maximum(time_spread, _LEAST_TIME_SPREAD)
    return sums.total / weight - trend * centre, trend


def _fit_season(sums: _Sums, level: Array, trend: Array, form: _Season) -> Array:
    """For each period of the cycle, the ratio of its values to the line."""
    factors = sums.values / (level[:, None] * sums.count + trend[:, None] * sums.times)
    if form.smooth:
        return np.fft.irfft(np.fft.rfft(factors)[:, : SMOOTH_WAVES + 1], form.cycle)
    return np.asarray(factors)
