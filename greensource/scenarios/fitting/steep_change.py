"""Demand that has grown or shrunk too much for one straight line: a line through its recent past.

The season comes from the whole history. The line is fitted to the longest recent stretch whose
level agrees with that of every shorter one, which is Lepski's rule for choosing a window. It never
crosses a recent step from one level to another, which it would carry on as a trend.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.data.series.calendar_units import DAYS, YEAR
from greensource.scenarios.fitting.trend_season import (
    CYCLES,
    FEWEST_CYCLES,
    FEWEST_FOR_TREND,
    LEAST_PENALTY,
    NEARLY_SHUT,
    SHORTEST_SMOOTH_CYCLE,
    SMOOTH_WAVES,
    Pattern,
    autocorrelation,
    is_intermittent,
)

# A change is steep if the line through all of it is so many times higher at one end.
_STEEP = 2.5
# A slope counts from so many standard errors, and two levels differ from so many.
_CLEAR_SLOPE = 3
_CLEAR_GAP = 2.5
# A stretch must agree more closely than that, since a line that is too long lags behind a curve.
_AGREEMENT = 1.5
# The pattern of the whole history stands if its level is off by no more than this share.
_NEAR_ENOUGH = 0.03
# Each stretch has this share of the one before, down to the shortest for its unit.
_SHRINKAGE = 0.75
_SHORTEST_STRETCH = {"day": 28, "week": 13}
# With sales in under this share of the periods, not even closed days explain the zeros.
_LEAST_SHARE_SOLD = 0.5
# The course of growth, beside a season, is a polynomial of this degree in the logarithm.
_DEGREE = 3
# Two levels show a step if one is so many times the other, and they leave under this share of the
# squared error of a line. The later has at least half of the shortest stretch.
_STEP = 2
_STEP_ERROR_SHARE = 0.5
_LAST_FEW = 3
_LEAST_ERROR = 1e-12


class _Line(NamedTuple):
    """A least-squares line from the time `since`, with the standard errors of its two figures."""

    since: int
    mean: float
    level: float
    trend: float
    level_error: float
    trend_error: float

    @classmethod
    def through(cls, values: Array, times: Ints) -> _Line:
        count = len(values)
        centre = times.sum() / count
        mean = values.sum() / count
        offsets = times - centre
        spread = offsets @ offsets
        deviations = values - mean
        trend = offsets @ deviations / spread
        variance = max(0.0, deviations @ deviations - trend**2 * spread) / (count - 2)
        level_error = (variance * (1 / count + centre**2 / spread)) ** 0.5
        trend_error = (variance / spread) ** 0.5
        return cls(int(times[0]), mean, mean - trend * centre, trend, level_error, trend_error)

    @property
    def slopes(self) -> bool:
        return abs(self.trend) > _CLEAR_SLOPE * self.trend_error

    @property
    def is_steep(self) -> bool:
        ends = (self.level, self.level + self.trend * self.since)
        return self.slopes and max(ends) > _STEEP * min(ends)

    def allows(self, level: float, errors: float) -> bool:
        """Whether this level is within so many standard errors of its own."""
        return abs(level - self.level) <= errors * self.level_error + _LEAST_ERROR * self.mean


class _Season(NamedTuple):
    """Factors from time 0, and the number of figures that were fitted for them."""

    factors: Array
    parameters: int


def recent_pattern(values: Array, times: Ints, unit: str, whole: Pattern) -> Pattern | None:
    """The pattern of the recent past. None where that of the `whole` history will do."""
    if len(values) < FEWEST_FOR_TREND:
        return None
    shortest = _SHORTEST_STRETCH.get(unit, FEWEST_FOR_TREND)
    is_steep = _Line.through(values, times).is_steep
    if not is_steep and not _has_turned(values, times, unit, whole, shortest // 2):
        return None
    sold = np.flatnonzero(values > 0)
    if len(sold) < max(_LAST_FEW, _LEAST_SHARE_SOLD * (sold[-1] + 1 - sold[0])):
        return None
    season = _season(values[sold[0] :], times[sold[0] :], CYCLES.get(unit, 1))
    factors = season.factors[times % len(season.factors)]
    busy = factors > NEARLY_SHUT
    adjusted = values[busy] / factors[busy]
    times = times[busy]
    if len(times) < FEWEST_FOR_TREND or is_intermittent(np.trim_zeros(adjusted)):
        return None
    begins = _last_step(adjusted, times, shortest)
    line = _recent_line(adjusted[begins:], times[begins:], shortest)
    if begins:
        # So few periods show a level, and any slope in them may be chance.
        line = line._replace(level=line.mean, trend=0.0)
    is_near = abs(whole.level - line.level) <= _NEAR_ENOUGH * line.level
    if whole.trend and (is_near or line.allows(whole.level, _CLEAR_GAP)):
        return None
    return _pattern(line, season, adjusted, times)


def _has_turned(values: Array, times: Ints, unit: str, whole: Pattern, count: int) -> bool:
    """Whether each of the last periods is far from the fit, and their sum from a year before."""
    last = values[-count:]
    expected = whole.means(times[-count:])
    has_risen = (last > _STEP * expected).all()
    if not (has_risen or ((last > 0) & (_STEP * last < expected)).all()):
        return False
    a_year_before = values[np.isin(times, times[-count:] - round(YEAR / DAYS[unit]))]
    if len(a_year_before) < count:
        return False  # it may be a season
    change = last.sum() / max(a_year_before.sum(), _LEAST_ERROR)
    return bool(change > _STEP if has_risen else change < 1 / _STEP)


def _last_step(values: Array, times: Ints, shortest: int) -> int:
    """The index at which a new level begins within the shortest stretch, or else 0."""
    recent = values[-2 * shortest :]
    first = len(values) - len(recent)
    fewest = shortest // 2

    def error(cut: int) -> float:
        return float(recent[:cut].var() * cut + recent[cut:].var() * (len(recent) - cut))

    cuts = range(_LAST_FEW, len(recent))
    cut = min(cuts, key=error)
    low, high = sorted((recent[:cut].mean(), recent[cut:].mean()))
    if not fewest <= len(recent) - cut < shortest or low <= 0 or high < _STEP * low:
        return 0
    line = _Line.through(recent, times[first:])
    misses = recent - line.level - line.trend * times[first:]
    return first + cut if error(cut) < _STEP_ERROR_SHARE * (misses @ misses) else 0


def _recent_line(values: Array, times: Ints, shortest: int) -> _Line:
    lengths = [len(values)]
    while lengths[-1] > shortest:
        lengths.append(max(shortest, int(_SHRINKAGE * lengths[-1])))
    agreed: list[_Line] = []
    for length in reversed(lengths):
        line = _Line.through(values[-length:], times[-length:])
        if not all(shorter.allows(line.level, _AGREEMENT) for shorter in agreed):
            break
        agreed.append(line)
    return agreed[-1]


def _pattern(line: _Line, season: _Season, values: Array, times: Ints) -> Pattern | None:
    """The line as a pattern whose mean is above zero from its first time on."""
    level = line.level if line.slopes else line.mean
    trend = line.trend if line.slopes else 0.0
    if level <= 0:
        # A decline flattens as it nears zero, and the line overshoots.
        level = float(values[-_LAST_FEW:].mean())
    kept = times[(times >= line.since) & (level + trend * times > 0)]
    parameters = 2 if trend else 1
    if level <= 0 or len(kept) < parameters + _LAST_FEW:
        return None
    name = "recent trend" if trend else "recent level"
    if season.parameters:
        name += " and season"
    # The season was fitted to the whole history, so only its share is charged to this stretch.
    parameters += season.parameters * len(kept) // len(times)
    parameters = min(parameters, len(kept) - 1)
    return Pattern(name, float(level), float(trend), season.factors, parameters, int(kept[0]))


def _season(values: Array, times: Ints, cycle: int) -> _Season:
    """The season with the lowest BIC about a smooth course. A factor of 1 stands for none."""
    best = _Season(np.ones(1), 0)
    phases = times % cycle
    if cycle == 1 or np.bincount(phases, minlength=cycle).min() < FEWEST_CYCLES:
        return best
    count = len(values)
    sold = values > 0
    powers = np.vander(times / count, _DEGREE + 1)
    # Small amounts have the noisiest logarithms.
    weights = np.sqrt(values[sold])
    least = np.inf
    for terms in _seasonal_terms(cycle):
        design = np.hstack([powers, terms[phases]])[sold] * weights[:, None]
        fitted = np.linalg.lstsq(design, np.log(values[sold]) * weights)[0]
        logs = powers @ fitted[: _DEGREE + 1]
        course = np.exp(np.clip(logs, logs[sold].min(), logs[sold].max()))
        factors = np.exp(terms @ fitted[_DEGREE + 1 :])
        if terms.shape[1] == cycle - 1:
            factors = np.bincount(phases, np.maximum(values, 0)) / np.bincount(phases, course)
        errors = (values - course * factors[phases]) / np.sqrt(course * factors.mean())
        # A swing that the course has missed must not pass for a season.
        unexplained = 1 - max(0.0, autocorrelation(errors, times)) ** 2
        misfit = count * np.log(max(errors @ errors * unexplained, _LEAST_ERROR * values.max()))
        score = misfit + terms.shape[1] * max(np.log(count), LEAST_PENALTY)
        if score < least and count > terms.shape[1] + _DEGREE + _LAST_FEW:
            least = score
            best = _Season(factors / factors.mean(), terms.shape[1]) if terms.size else best
    return best


def _seasonal_terms(cycle: int) -> Iterator[Array]:
    """(phase, term): for no season, for a smooth one, and for a free factor in each phase."""
    yield np.zeros((cycle, 0))
    if cycle >= SHORTEST_SMOOTH_CYCLE:
        angles = 2 * np.pi * np.outer(np.arange(cycle), np.arange(1, SMOOTH_WAVES + 1)) / cycle
        yield np.hstack([np.sin(angles), np.cos(angles)])
    yield np.eye(cycle)[:, 1:]
