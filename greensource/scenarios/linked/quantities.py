"""A series from a file, turned into a law that needs no file: fitted, replayed or resampled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from greensource.arrays import Array, Ints
from greensource.data.series.aggregation import Periods, clock_for, daily_means, summed
from greensource.data.series.calendar_units import DAYS, ONE_DAY, Clock, longer_unit
from greensource.data.series.selection import days_of
from greensource.errors import InputError, Notice, suggest
from greensource.scenarios.fitting.demand import fit_demand
from greensource.scenarios.fitting.fit import COVERAGE, fit_series
from greensource.scenarios.fitting.goodness_of_fit import POOR_FIT
from greensource.scenarios.fitting.prices import FEWEST_PRICES, breaks_in
from greensource.scenarios.fitting.result import Law, short_history
from greensource.scenarios.fitting.trend_season import known_values, rank_patterns
from greensource.scenarios.linked.series import LinkedSeries

_FEWEST_FOR_PATTERN = 3


def law_of(series: LinkedSeries, horizon: int, warm_up: int) -> Law:
    """The law that a quantity asks for. Warnings are added to `series.notices`.

    Returns:
        The law's table. It has a `unit` key where it is not in the scenario's periods already.

    Raises:
        InputError: The keys contradict one another, or the series is too short for them.
    """
    source = series.source
    if source.law is not None and source.distribution != "fitted":
        raise InputError('law is for distribution = "fitted"')
    if source.block is not None and source.distribution != "resample":
        raise InputError('block is for distribution = "resample"')
    if source.distribution == "fitted":
        return _fitted(series)
    law = _replayed(series, horizon, warm_up) if series.replayed else _resampled(series)
    if series.topic == "lead-times":
        law["unit"] = "day"
    return law


def _fitted(series: LinkedSeries) -> Law:
    if series.topic == "demand":
        result = fit_demand(series.history, _past_demand(series), COVERAGE)
    else:
        result = fit_series(series.history, series.read, series.selection)
    if result.fit is None:
        unit = series.selection.every or series.unit
        raise InputError(f"{series.read.source} covers no whole {unit}")
    wanted = series.source.law
    if wanted is None:
        series.notices += result.warnings
        return result.fit
    laws = {result.fit["distribution"]: result.fit}
    laws |= {candidate.name: candidate.law for candidate in result.candidates}
    if wanted not in laws:
        raise InputError(f"law {wanted!r} is no candidate for these data. {suggest(wanted, laws)}")
    series.notices += [warning for warning in result.warnings if warning != POOR_FIT]
    return laws[wanted]


def _past_demand(series: LinkedSeries) -> Periods:
    """The periods up to `as_of`, so that trend and season go on from there."""
    read = series.read
    unit = longer_unit(series.selection.every or series.unit, read.clock.unit)
    periods = summed(series.history, read, clock_for(read, unit), series.selection.gaps)
    if series.source.as_of is None:
        return periods
    unrecorded = (days_of(series.source.as_of).first - periods.edges[-1]) / ONE_DAY / DAYS[unit]
    values = np.append(periods.values, np.full(max(0, round(unrecorded)), np.nan))
    return replace(periods, values=values)


def _without_returns(series: LinkedSeries, values: Array) -> list[float]:
    negative = np.count_nonzero(values < 0)
    if negative:
        message = f"{negative:,} {series.unit}s with more returns than sales count as zero"
        series.notices.append(Notice("returns", message))
    return list(np.maximum(values, 0).tolist())


def _replayed(series: LinkedSeries, horizon: int, warm_up: int) -> Law:
    """`from` is the first measured period, and the warm-up replays those before it."""
    periods = series.periods(series.first_day)
    first = periods.first
    if series.first_day is not None:
        first = periods.clock.first_from(series.first_day) - warm_up
    values = _stretch(series, periods, first, warm_up + horizon)
    series.notices += periods.warnings
    if not warm_up:
        return {"distribution": "constant", "mean": _without_returns(series, values)}
    # Only a season may be longer than the horizon, and a warm-up reads it from its end.
    cycle = _without_returns(series, np.roll(values, -warm_up))
    return {"distribution": "constant", "mean": [1.0] * horizon, "season": cycle}


def _stretch(series: LinkedSeries, periods: Periods, first: int, count: int) -> Array:
    """The values of `count` periods from number `first`, all of which must be known."""
    file = series.read.source
    since = f" from {periods.clock.start(first)}" if series.read.dated else ""
    if first < periods.first:
        raise InputError(f"{file} begins only on {periods.edges[0]}, too late to replay{since}")
    skipped = first - periods.first
    values = periods.values[skipped : skipped + count]
    if len(values) < count:
        raise InputError(
            f"{file} has {len(values):,} {series.unit}s to replay{since}, "
            f"but the scenario runs for {count:,}"
        )
    blank = np.isnan(values)
    if blank.any():
        raise InputError(
            f"{file} has no value for period {blank.argmax() + 1}{since}, and a blank is not zero"
        )
    return values


def _resampled(series: LinkedSeries) -> Law:
    law: Law = {"distribution": "resample"}
    if series.topic == "prices":
        law["start"], values = _price_ratios(series)
    elif series.topic == "demand":
        periods = series.periods()
        values, times = known_values(periods.values)
        series.notices += periods.warnings
        _warn_of_pattern(series, values, times)
    else:
        values = series.history.usable().values
    if not len(values):
        raise InputError(f"{series.read.source} has too few {series.unit}s to resample")
    series.notices += short_history(len(values))
    # The cube root of the length is the usual order of a good block.
    usual_block = round(len(values) ** (1 / 3)) if series.topic in ("demand", "prices") else 1
    law["values"] = _without_returns(series, values)
    law["block"] = series.source.block or usual_block
    return law


def _warn_of_pattern(series: LinkedSeries, values: Array, times: Ints) -> None:
    if len(values) < _FEWEST_FOR_PATTERN or not np.ptp(values) or values.mean() <= 0:
        return
    pattern = rank_patterns(values, times, series.unit)[0].pattern
    if pattern.parameters > 1:
        message = f'resampling scrambles the {pattern.name}, which "fitted" would keep'
        series.notices.append(Notice("pattern-lost", message))


def _price_ratios(series: LinkedSeries) -> tuple[float, Array]:
    """The last price, and the ratios between the closing prices of successive periods."""
    read = series.read
    if DAYS[read.clock.unit] > DAYS[series.unit]:
        raise InputError(
            f"{read.source} has one price a {read.clock.unit}, so it has no moves "
            f'of a {series.unit} to resample; use distribution = "fitted"'
        )
    dates, prices = daily_means(series.history)
    period_of_price = Clock(series.unit).period(dates)
    periods = np.arange(period_of_price[0], period_of_price[-1] + 1)
    closing = prices[np.searchsorted(period_of_price, periods, side="right") - 1]
    if len(prices) >= FEWEST_PRICES:
        breaks = breaks_in(prices)
        if len(breaks):
            message = f"the break of {dates[breaks[-1]]} is resampled too; from leaves it out"
            series.notices.append(Notice("price-break", message))
    return float(prices[-1]), closing[1:] / closing[:-1]
