"""Fitting demand: its pattern over time first, then the law of what is left."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from greensource.arrays import Array
from greensource.data.series.aggregation import Periods
from greensource.data.series.calendar_units import DAYS, YEAR
from greensource.data.series.history import History
from greensource.errors import Notice
from greensource.scenarios.distributions.quantity import BOX_WIDTH_IN_SD
from greensource.scenarios.fitting.goodness_of_fit import (
    POOR_FIT,
    empirical,
    first_sound,
    rank_laws,
)
from greensource.scenarios.fitting.result import Law, SeriesFit, rounded, short_history
from greensource.scenarios.fitting.trend_season import CYCLES, Pattern, memory, rank_patterns

# The usual line between smooth and intermittent demand, in periods for each one with demand.
_INTERMITTENT = 1.32
_COUNTING = ("poisson", "negative-binomial")
_LONGEST_RUN = 12
_NEARLY_SHUT = 0.2


def fit_demand(history: History, periods: Periods, coverage: float) -> SeriesFit:
    """The law is for the periods that follow the data."""
    unit, known = periods.clock.unit, ~np.isnan(periods.values)
    values, times = periods.values[known], np.flatnonzero(known) - len(known)
    result = SeriesFit(history.name, periods.edges[:-1], periods.values, history.skipped)
    if not len(values):
        return replace(result, warnings=periods.warnings)
    statistics = _describe(history, periods)
    warnings = [*periods.warnings, *short_history(len(values))]
    if returns := int((history.values < 0).sum()):
        warnings.append(Notice("returns", f"{returns:,} negative rows are netted off as returns"))
    if np.ptp(values) == 0 or values.mean() <= 0:
        law: Law = {
            "distribution": "constant",
            "mean": max(0.0, float(values.mean())),
            "unit": unit,
        }
        return replace(result, fit=law, statistics=statistics, warnings=tuple(warnings))

    patterns = rank_patterns(values, times, unit)
    pattern = patterns[0][0]
    means, factors = pattern.means(times), pattern.factors(times)
    residuals = values - means
    freedom = 1 - pattern.parameters / len(values)
    sd = float(np.sqrt(residuals @ residuals / (factors @ factors) / freedom))
    sd = max(sd, 1e-9 * pattern.level)
    shape = _shape(pattern, memory(residuals, times), len(values)) | {"unit": unit}
    # Periods that are nearly shut, such as Sundays, say little of the law and distort its tail.
    busy = factors > _NEARLY_SHUT
    ranked = rank_laws(values[busy], pattern.level, sd, (means[busy], sd * factors[busy]))
    candidates = [replace(each, law=each.law | shape) for each in ranked]
    # A continuous law would never draw the zeros of intermittent demand.
    sparse = _is_intermittent(values[busy]) and values.min() >= 0
    eligible = [each for each in candidates if not sparse or each.name in _COUNTING]
    sound, box = first_sound(eligible, values[busy]), BOX_WIDTH_IN_SD * sd
    if sd < 1e-6 * pattern.level:
        shape.pop("autocorrelation", None)
        law = {"distribution": "constant", "mean": rounded(pattern.level, 6)} | shape
    elif sound is None:
        levelled = values[busy] / means[busy]
        law = empirical(levelled * pattern.level / levelled.mean()) | shape
        box = max(float(np.abs(np.array(law["values"]) - pattern.level).max()), sd)
        warnings.append(POOR_FIT)
    else:
        law = sound
        box = box if "sd" in law else BOX_WIDTH_IN_SD * np.sqrt(pattern.level)
    if pattern.trend < 0 and (left := -pattern.level / pattern.trend) < 2 * YEAR / DAYS[unit]:
        message = f"at this trend, demand reaches zero in {left:.0f} {unit}s"
        warnings.append(Notice("falling-trend", message))
    statistics |= {"pattern": pattern.name, "patterns": {p.name: bic for p, bic in patterns}}
    return replace(
        result,
        fit=law,
        candidates=tuple(candidates),
        statistics=statistics,
        uncertainty=_set_sizes(residuals, factors, box, coverage, freedom),
        warnings=tuple(warnings),
        expected=pattern.means(np.arange(-len(known), 0)),
    )


def _is_intermittent(values: Array) -> bool:
    return bool(len(values) > _INTERMITTENT * np.count_nonzero(values))


def _describe(history: History, periods: Periods) -> dict[str, Any]:
    values, unit = periods.values, periods.clock.unit
    known = values[~np.isnan(values)]
    statistics: dict[str, Any] = {
        "unit": unit,
        "first": str(periods.edges[0]),
        "last": str(periods.edges[-2]),
        "lines": int(np.count_nonzero(~np.isnan(history.values))),
        "total": float(known.sum()),
        "zeros": int((known == 0).sum()),
        "missing": len(values) - len(known),
        "intermittent": _is_intermittent(known),
    }
    if cycle := CYCLES.get(unit):
        pairs = np.stack([values[cycle:], values[:-cycle]])
        pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
        if pairs.shape[1] > 2 and np.ptp(pairs, axis=1).all():
            statistics["seasonal_correlation"] = float(np.corrcoef(pairs[0], pairs[1])[0, 1])
    return statistics


def _shape(pattern: Pattern, correlation: float, count: int) -> Law:
    shape: Law = {}
    if pattern.trend:
        shape["trend"] = rounded(pattern.trend)
    if len(pattern.season) > 1:
        shape["season"] = [round(float(factor), 4) for factor in pattern.season]
    if abs(correlation) > 2 / np.sqrt(count):
        shape["autocorrelation"] = round(float(np.clip(correlation, -0.99, 0.99)), 3)
    return shape


def _set_sizes(
    residuals: Array, factors: Array, box: float, coverage: float, freedom: float
) -> dict[str, float]:
    """Sizes that would have held this share of the past's single periods, and of its runs.

    A ball of radius r allows a run of periods to stray by r times the norm of their half-widths.
    """
    errors = np.concatenate([[0], np.cumsum(residuals)]) / np.sqrt(freedom)
    squares = np.concatenate([[0], np.cumsum(factors**2)])
    reaches = []
    for run in range(1, max(1, min(_LONGEST_RUN, len(residuals) // 4)) + 1):
        norms = np.sqrt(np.maximum(squares[run:] - squares[:-run], 0))
        strays = np.sort(np.abs(errors[run:] - errors[:-run])[norms > 0] / norms[norms > 0])
        reaches.append(strays[int(np.ceil(coverage * len(strays))) - 1])
    return {
        "coverage": coverage,
        "half_width": rounded(reaches[0], 4),
        "demand_radius": rounded(max(reaches) / box, 3),
    }
