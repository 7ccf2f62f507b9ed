"""Trend and season: the mean is a straight line times a repeating factor."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints

# The periods in one season, for each unit that has one.
CYCLES = {"day": 7, "week": 52, "month": 12, "quarter": 4}

# A smooth season is the sum of so many sine waves. Only a long cycle saves parameters by it.
_SMOOTH_WAVES = 2
_SHORTEST_SMOOTH_CYCLE = 12
_FEWEST_FOR_TREND = 8
_FEWEST_CYCLES = 2
# Trend and season together can explain any few orders, so they need this many cycles' worth.
_FEWEST_CYCLES_OF_ORDERS = 3
# Fitting the line and the season in turn has settled after so many rounds.
_ROUNDS = 8
# The cost of a parameter. Plain BIC, the log of the count, is too lenient on short series.
_LEAST_PENALTY = 4
# Floors that keep a perfect fit, or a degenerate one, finite.
_LEAST_ERROR_SHARE = 1e-18
_LEAST_PEER_SHARE = 1e-6
_LEAST_TIME_SPREAD = 1e-12


@dataclass(frozen=True)
class Pattern:
    """Time is 0 in the first period after the data, and `season` begins there.

    `parameters` counts the numbers that were fitted. A plain level has one.
    """

    name: str
    level: float
    trend: float
    season: Array
    parameters: int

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


def autocorrelation(residuals: Array, times: Ints) -> float:
    """The correlation between neighbouring periods."""
    adjacent = np.diff(times) == 1
    total = residuals @ residuals
    return float(residuals[1:][adjacent] @ residuals[:-1][adjacent] / total) if total else 0.0


def rank_patterns(values: Array, times: Ints, unit: str) -> list[ScoredPattern]:
    """The patterns that the data can support, best first. A plain level is always among them."""
    cycle = CYCLES.get(unit, 1)
    seasons = _possible_seasons(times, cycle)
    enough_orders = np.count_nonzero(values) >= min(len(values), _FEWEST_CYCLES_OF_ORDERS * cycle)
    patterns = [_fit(values, times, season, trended=False) for season in seasons]
    if len(values) >= _FEWEST_FOR_TREND:
        beside_a_trend = seasons if enough_orders else [_NO_SEASON]
        patterns += [_fit(values, times, season, trended=True) for season in beside_a_trend]
    scored = [ScoredPattern(each, _score(each, values, times)) for each in patterns if each]
    return sorted(scored, key=lambda each: each.score)


class _Season(NamedTuple):
    """A form of season: a free factor for each period of a cycle, or a smooth curve."""

    cycle: int
    smooth: bool = False

    @property
    def parameters(self) -> int:
        return 2 * _SMOOTH_WAVES if self.smooth else self.cycle - 1


_NO_SEASON = _Season(cycle=1)


def _possible_seasons(times: Ints, cycle: int) -> list[_Season]:
    seasons = [_NO_SEASON]
    if cycle > 1 and np.bincount(times % cycle, minlength=cycle).min() >= _FEWEST_CYCLES:
        seasons.append(_Season(cycle))
        if cycle >= _SHORTEST_SMOOTH_CYCLE:
            seasons.append(_Season(cycle, smooth=True))
    return seasons


def _score(pattern: Pattern, values: Array, times: Ints) -> float:
    """BIC, made wary of a season that rests on one order and of a trend that is a slow swing."""
    count = len(values)
    floor = _LEAST_ERROR_SHARE * (values @ values)

    def misfit(errors: Array) -> float:
        return float(count * np.log(max(errors @ errors, floor) / count))

    residuals = values - pattern.means(times)
    score = misfit(residuals) + pattern.parameters * max(np.log(count), _LEAST_PENALTY)
    has_free_factors = pattern.parameters >= len(pattern.season) > 1
    if has_free_factors:
        # Each period must also be foreseen by its peers in other cycles, with itself left out.
        phase = times % len(pattern.season)
        line = pattern.line(times)
        peer_share = 1 - line / np.bincount(phase, line)[phase]
        left_out_errors = residuals / np.maximum(peer_share, _LEAST_PEER_SHARE)
        score = max(score, misfit(left_out_errors) + 2 * np.log(count))
    # Autocorrelation is one more parameter, which counts only where it pays.
    explained = max(0.0, autocorrelation(residuals, times)) ** 2
    gain = count * np.log1p(-explained) + np.log(count)
    return float(score + min(0, gain))


def _fit(values: Array, times: Ints, form: _Season, *, trended: bool) -> Pattern | None:
    """Fit the line and the factors in turn. None if the mean would not stay positive."""
    seasonal = form != _NO_SEASON
    phase = times % form.cycle
    season = np.ones(form.cycle)
    level = float(values.mean())
    trend = 0.0
    for _ in range(_ROUNDS if trended and seasonal else 1):
        if trended:
            level, trend = _fit_line(values, times, season[phase])
        line = level + trend * times
        if min(level, line[0]) <= 0:
            return None
        if seasonal:
            season = _fit_season(values, line, phase, form)
            if season.min() < 0:
                return None
            # The factors average 1, and the line takes up the rest.
            size = float(season.mean())
            season = season / size
            level *= size
            trend *= size
    parts = []
    parameters = 1 + form.parameters
    if trended:
        parts.append("trend")
        parameters += 1
    if seasonal:
        parts.append("smooth season" if form.smooth else "season")
    return Pattern(" and ".join(parts) or "level", level, trend, season, parameters)


def _fit_line(values: Array, times: Ints, factors: Array) -> tuple[float, float]:
    """The level and trend of values / factors, by least squares weighted with the factors."""
    centre = factors @ times / factors.sum()
    offsets = times - centre
    trend = float(offsets @ values / max(float(factors @ offsets**2), _LEAST_TIME_SPREAD))
    return float(values.sum() / factors.sum() - trend * centre), trend


def _fit_season(values: Array, line: Array, phase: Ints, form: _Season) -> Array:
    """For each period of the cycle, the ratio of its values to the line."""
    factors = np.bincount(phase, values, form.cycle) / np.bincount(phase, line, form.cycle)
    if form.smooth:
        return np.fft.irfft(np.fft.rfft(factors)[: _SMOOTH_WAVES + 1], form.cycle)
    return np.asarray(factors)
