"""Trend and season: the mean is a straight line times a repeating factor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from greensource.arrays import Array, Ints

CYCLES = {"day": 7, "week": 52, "month": 12, "quarter": 4}
_SMOOTH_WAVES = 2
_FEWEST_FOR_TREND = 8


@dataclass(frozen=True)
class Pattern:
    """Time is 0 in the first period after the data, and `season` begins there."""

    name: str
    level: float
    trend: float
    season: Array
    parameters: int

    def factors(self, times: Ints) -> Array:
        return self.season[times % len(self.season)]

    def means(self, times: Ints) -> Array:
        return (self.level + self.trend * times) * self.factors(times)


def memory(residuals: Array, times: Ints) -> float:
    """The correlation between neighbouring periods."""
    adjacent = np.diff(times) == 1
    total = residuals @ residuals
    return float(residuals[1:][adjacent] @ residuals[:-1][adjacent] / total) if total else 0.0


def rank_patterns(values: Array, times: Ints, unit: str) -> list[tuple[Pattern, float]]:
    """The patterns that the data can support, with their BIC, best first."""
    cycle = CYCLES.get(unit, 1)
    seasons = [0]
    if cycle > 1 and np.bincount(times % cycle, minlength=cycle).min() >= 2:
        seasons += [cycle] + [_SMOOTH_WAVES] * (cycle >= 12)
    trends = [False, True] if len(values) >= _FEWEST_FOR_TREND else [False]
    ranked = []
    for trended in trends:
        for waves in seasons:
            if trended and waves and np.count_nonzero(values) < min(len(values), 3 * cycle):
                continue  # together they can explain any few orders, and foresee nothing
            if pattern := _fit(values, times, trended, cycle if waves else 1, waves):
                ranked.append((pattern, _criterion(pattern, values, times)))
    return sorted(ranked, key=lambda pair: pair[1])


def _criterion(pattern: Pattern, values: Array, times: Ints) -> float:
    residuals, count = values - pattern.means(times), len(values)
    floor = 1e-18 * (values @ values)
    fit = count * np.log(max(residuals @ residuals, floor) / count)
    fit += pattern.parameters * max(np.log(count), 4)  # plain BIC is too lenient on short series
    if pattern.parameters >= len(pattern.season) > 1:
        # One large order is no season: each period must be foreseen by its peers in other cycles.
        place, line = times % len(pattern.season), pattern.level + pattern.trend * times
        unseen = residuals / np.maximum(1 - line / np.bincount(place, line)[place], 1e-6)
        fit = max(fit, count * np.log(max(unseen @ unseen, floor) / count) + 2 * np.log(count))
    # Without allowing for memory, any slow swing would pass for a trend.
    discounted = count * np.log1p(-(max(0.0, memory(residuals, times)) ** 2)) + np.log(count)
    return float(fit + min(0, discounted))


def _fit(values: Array, times: Ints, trended: bool, cycle: int, waves: int) -> Pattern | None:
    """Fit the line and the factors in turn. None if the mean would not stay positive."""
    place, season = times % cycle, np.ones(cycle)
    level, trend = float(values.mean()), 0.0
    for _ in range(8 if trended and waves else 1):
        if trended:
            weights = season[place]
            centre = weights @ times / weights.sum()
            offsets = times - centre
            trend = float(offsets @ values / max(float(weights @ offsets**2), 1e-12))
            level = float(values.sum() / weights.sum() - trend * centre)
        line = level + trend * times
        if min(level, line[0]) <= 0:
            return None
        if waves:
            season = np.bincount(place, values, cycle) / np.bincount(place, line, cycle)
            if waves < cycle:
                season = np.fft.irfft(np.fft.rfft(season)[: waves + 1], cycle)
            if season.min() < 0:
                return None
            size = float(season.mean())
            season, level, trend = season / size, level * size, trend * size
    parts = ["trend"] * trended + ["season" if waves == cycle else "smooth season"] * bool(waves)
    count = 1 + trended + min(2 * waves, cycle - 1)
    return Pattern(" and ".join(parts) or "level", level, trend, season, count)
