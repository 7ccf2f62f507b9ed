"""Fitting demand: its pattern over time first, then the law of what is left."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.data.series.aggregation import Periods
from greensource.data.series.calendar_units import DAYS, YEAR
from greensource.data.series.history import History
from greensource.errors import Notice
from greensource.scenarios.distributions.quantity import BOX_WIDTH_IN_SD
from greensource.scenarios.fitting.goodness_of_fit import (
    COUNTING_LAWS,
    POOR_FIT,
    Moments,
    Sample,
    empirical,
    first_sound,
    rank_laws,
)
from greensource.scenarios.fitting.last_periods import begins_low, missed, stopped
from greensource.scenarios.fitting.result import (
    Candidate,
    Choice,
    Law,
    SeriesFit,
    rounded,
    short_history,
)
from greensource.scenarios.fitting.steep_change import recent_pattern
from greensource.scenarios.fitting.trend_season import (
    CYCLES,
    NEARLY_SHUT,
    Pattern,
    ScoredPattern,
    autocorrelation,
    is_intermittent,
    known_values,
    rank_patterns_of_all,
)

# The pattern of a series whose sales have ended.
STOPPED = "stopped"

# An sd below this share of the level is rounding. One is never taken below the second share.
_NO_NOISE = 1e-6
_LEAST_NOISE = 1e-9
_LARGEST_AUTOCORRELATION = 0.99
# Two points always lie on a line.
_FEWEST_PAIRS = 3
# A trend is warned of if it takes demand to zero within so many years.
_YEARS_AHEAD = 2
# Runs are looked at up to this length, and as long as the history holds several end to end.
_LONGEST_RUN = 12
_FEWEST_RUNS = 4
# Series are fitted together in blocks of about so many periods, which fit the processor's cache.
_PERIODS_AT_ONCE = 2**16


class Recorded(NamedTuple):
    """The rows of a series, and their totals by period."""

    history: History
    periods: Periods


class _Analysis(NamedTuple):
    """The choice of a law, with the patterns that were tried and the scatter about the best."""

    choice: Choice
    patterns: Sequence[ScoredPattern] = ()
    scatter: _Scatter | None = None
    has_stopped: bool = False


def demand_laws(series: Sequence[Recorded]) -> list[Choice]:
    """The law of demand in the periods that follow each series. All have one unit of time."""
    return [analysis.choice for analysis in _analysed(series)]


def fit_demands(series: Sequence[Recorded], coverage: float) -> list[SeriesFit]:
    """As `demand_laws`, with statistics, and sets that hold the share `coverage` of the past."""
    pairs = zip(series, _analysed(series), strict=True)
    return [_described(recorded, analysis, coverage) for recorded, analysis in pairs]


def _described(recorded: Recorded, analysis: _Analysis, coverage: float) -> SeriesFit:
    history, periods = recorded
    law, candidates, warnings = analysis.choice
    dates = periods.edges[:-1]
    result = SeriesFit(history.name, dates, periods.values, history.skipped, warnings=warnings)
    if law is None:
        return result
    result = replace(result, fit=law, statistics=_describe(history, periods))
    scatter = analysis.scatter
    if scatter is None:
        return result.with_statistics(pattern=STOPPED) if analysis.has_stopped else result
    scores = {each.pattern.name: each.score for each in analysis.patterns}
    expected = scatter.pattern.means(np.arange(-len(periods.values), 0))
    if since := scatter.pattern.since:
        expected[:since] = np.nan
        result = result.with_statistics(fitted_from=str(dates[since]))
    return replace(
        result.with_statistics(pattern=scatter.pattern.name, patterns=scores),
        candidates=candidates,
        uncertainty=scatter.set_sizes(law, coverage),
        expected=expected,
    )


def _analysed(series: Sequence[Recorded]) -> Iterator[_Analysis]:
    longest = max((len(each.periods.values) for each in series), default=0)
    at_once = 1 + _PERIODS_AT_ONCE // (1 + longest)
    for first in range(0, len(series), at_once):
        yield from _analysed_together(series[first : first + at_once])


def _analysed_together(series: Sequence[Recorded]) -> list[_Analysis]:
    unit = series[0].periods.clock.unit
    analyses = []
    varying = {}
    for index, (history, periods) in enumerate(series):
        values, times = known_values(periods.values)
        if not len(values):
            analyses.append(_Analysis(Choice(None, warnings=periods.warnings)))
            continue
        mean = max(0.0, float(values.mean()))
        constant: Law = {"distribution": "constant", "mean": mean, "unit": unit}
        warnings = (*periods.warnings, *short_history(len(values)), *_returns(history))
        stop = stopped(values, times, unit) if mean else None
        if stop:
            constant["mean"] = 0.0
            warnings += (stop,)
        elif mean and values.min() < values.max():
            varying[index] = (values, times)
        analyses.append(_Analysis(Choice(constant, warnings=warnings), has_stopped=bool(stop)))
    if not varying:
        return analyses
    patterns = rank_patterns_of_all(list(varying.values()), unit)
    scatters = [
        _scatter_about(ranked[0].pattern, values, times, unit)
        for ranked, (values, times) in zip(patterns, varying.values(), strict=True)
    ]
    laws = rank_laws([scatter.sample() for scatter in scatters])
    for index, ranked, scatter, candidates in zip(varying, patterns, scatters, laws, strict=True):
        choice = scatter.choice(candidates, analyses[index].choice.warnings)
        analyses[index] = _Analysis(choice, ranked, scatter)
    return analyses


def _scatter_about(whole: Pattern, values: Array, times: Ints, unit: str) -> _Scatter:
    """About the pattern of the whole history or, after a steep change, that of the recent past."""
    recent = recent_pattern(values, times, unit, whole)
    if recent is None or recent.since is None:
        return _Scatter(whole, values, times, unit)
    kept = times >= recent.since
    return _Scatter(recent, values[kept], times[kept], unit, leaves_some_out=not kept.all())


class _Scatter:
    """How demand scatters about its pattern. The sd follows the season, and not the trend."""

    def __init__(
        self, pattern: Pattern, values: Array, times: Ints, unit: str, leaves_some_out: bool = False
    ) -> None:
        self.pattern = pattern
        self.leaves_some_out = leaves_some_out
        self.unit = unit
        self.values = values
        self.means = pattern.means(times)
        self.factors = pattern.factors(times)
        self.residuals = values - self.means
        # Residuals are smaller than true errors by the share that the pattern has fitted away.
        self.freedom = 1 - pattern.parameters / len(values)
        variance = self.residuals @ self.residuals / (self.factors @ self.factors) / self.freedom
        self.sd = max(float(np.sqrt(variance)), _LEAST_NOISE * pattern.level)
        self.busy = self.factors > NEARLY_SHUT
        correlation = autocorrelation(self.residuals, times)
        self.noise = self.sd * (1 - max(correlation, 0)) ** 0.5
        self.modifiers = _modifiers(pattern, correlation, len(values)) | {"unit": unit}

    def sample(self) -> Sample:
        """What the standard laws are judged on."""
        level = self.pattern.level
        if self.pattern.parameters == 1:
            return Sample(self.values, level, self.sd)
        busy = self.busy
        by_period = Moments(self.means[busy], self.sd * self.factors[busy])
        return Sample(self.values[busy], level, self.sd, by_period)

    def choice(self, ranked: list[Candidate], warnings: tuple[Notice, ...]) -> Choice:
        """The law to take, given the standard ones without their pattern, and what to add of it."""
        candidates = [
            Candidate(each.name, each.law | self.modifiers, each.aic, each.distance)
            for each in ranked
        ]
        law = self.standard_law(candidates)
        if law is None:
            law = self.empirical_law()
            warnings += (POOR_FIT,)
        return Choice(law, tuple(candidates), (*warnings, *self._doubts()))

    def _doubts(self) -> list[Notice]:
        doubts = missed(self.values, self.means, self.factors, self.noise, self.unit)
        if self.leaves_some_out:
            message = (
                "demand has changed too much for one straight line, so the law is fitted to the "
                f"last {len(self.values):,} {self.unit}s"
            )
            doubts.append(Notice("steep-change", message))
        elif self.pattern.trend > 0:
            doubts += begins_low(self.values, self.means, self.factors, self.unit)
        return doubts + _falling_trend(self.pattern, self.unit)

    def standard_law(self, candidates: list[Candidate]) -> Law | None:
        """A constant if the pattern explains everything, and else the best candidate that fits."""
        level = self.pattern.level
        if self.sd < _NO_NOISE * level:
            law = {"distribution": "constant", "mean": rounded(level, 6)} | self.modifiers
            law.pop("autocorrelation", None)
            return law
        values = self.values[self.busy]
        if is_intermittent(values) and self.values.min() >= 0:
            # A continuous law would never draw the zeros.
            candidates = [each for each in candidates if each.name in COUNTING_LAWS]
        return first_sound(candidates, values)

    def empirical_law(self) -> Law:
        """The values themselves, with the pattern taken out and stated beside them."""
        ratios = self.values[self.busy] / self.means[self.busy]
        return empirical(ratios * self.pattern.level / ratios.mean()) | self.modifiers

    def set_sizes(self, law: Law, coverage: float) -> dict[str, float]:
        """Sizes that would have held this share of the past's single periods, and of its runs.

        A ball of radius r lets a run of periods stray by r times the norm of their half-widths.
        """
        errors = np.concatenate([[0], np.cumsum(self.residuals)]) / np.sqrt(self.freedom)
        squares = np.concatenate([[0], np.cumsum(self.factors**2)])
        longest = max(1, min(_LONGEST_RUN, len(self.residuals) // _FEWEST_RUNS))
        reaches = []
        for run in range(1, longest + 1):
            norms = np.sqrt(np.maximum(squares[run:] - squares[:-run], 0))
            strays = np.sort(np.abs(errors[run:] - errors[:-run])[norms > 0] / norms[norms > 0])
            reaches.append(strays[int(np.ceil(coverage * len(strays))) - 1])
        return {
            "coverage": coverage,
            "half_width": rounded(reaches[0], 4),
            "demand_radius": rounded(max(reaches) / self._half_width(law), 3),
        }

    def _half_width(self, law: Law) -> float:
        """That of the box which a robust planner puts round this law."""
        level = self.pattern.level
        if law["distribution"] == "empirical":
            return max(float(np.abs(np.array(law["values"]) - level).max()), self.sd)
        if law["distribution"] == "poisson":
            return float(BOX_WIDTH_IN_SD * np.sqrt(level))
        return BOX_WIDTH_IN_SD * self.sd


def _modifiers(pattern: Pattern, correlation: float, count: int) -> Law:
    """The keys for trend and season, and for an autocorrelation two standard errors from zero."""
    modifiers: Law = {}
    if pattern.trend:
        modifiers["trend"] = rounded(pattern.trend)
    if len(pattern.season) > 1:
        modifiers["season"] = [round(factor, 4) for factor in pattern.season.tolist()]
    if abs(correlation) > 2 / np.sqrt(count):
        bounded = np.clip(correlation, -_LARGEST_AUTOCORRELATION, _LARGEST_AUTOCORRELATION)
        modifiers["autocorrelation"] = round(float(bounded), 3)
    return modifiers


def _returns(history: History) -> list[Notice]:
    count = np.count_nonzero(history.values < 0)
    if not count:
        return []
    return [Notice("returns", f"{count:,} negative rows are netted off as returns")]


def _falling_trend(pattern: Pattern, unit: str) -> list[Notice]:
    if pattern.trend >= 0:
        return []
    periods_left = -pattern.level / pattern.trend
    if periods_left >= _YEARS_AHEAD * YEAR / DAYS[unit]:
        return []
    message = f"at this trend, demand reaches zero in {periods_left:.0f} {unit}s"
    return [Notice("falling-trend", message)]


def _describe(history: History, periods: Periods) -> dict[str, object]:
    values = periods.values
    known = values[~np.isnan(values)]
    statistics: dict[str, object] = {
        "unit": periods.clock.unit,
        "first": str(periods.edges[0]),
        "last": str(periods.edges[-2]),
        "lines": int(np.count_nonzero(~np.isnan(history.values))),
        "total": float(known.sum()),
        "zeros": int((known == 0).sum()),
        "missing": len(values) - len(known),
        "intermittent": is_intermittent(known),
    }
    if cycle := CYCLES.get(periods.clock.unit):
        pairs = np.stack([values[cycle:], values[:-cycle]])
        pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
        if pairs.shape[1] >= _FEWEST_PAIRS and np.ptp(pairs, axis=1).all():
            later, earlier = pairs
            statistics["seasonal_correlation"] = float(np.corrcoef(later, earlier)[0, 1])
    return statistics
