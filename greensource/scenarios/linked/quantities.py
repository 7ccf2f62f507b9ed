"""A series from a file, turned into a law that needs no file: fitted, replayed or resampled."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from greensource.arrays import Array, Ints
from greensource.data.series.aggregation import Periods, daily_means
from greensource.data.series.calendar_units import DAYS, Clock
from greensource.errors import InputError, Notice, suggest
from greensource.scenarios.file_keys import Source
from greensource.scenarios.fitting.demand import Recorded, demand_laws
from greensource.scenarios.fitting.fit import fit_series
from greensource.scenarios.fitting.goodness_of_fit import POOR_FIT, STANDARD_LAWS
from greensource.scenarios.fitting.prices import FEWEST_PRICES, breaks_in
from greensource.scenarios.fitting.result import Choice, Law, short_history
from greensource.scenarios.fitting.trend_season import known_values, rank_patterns
from greensource.scenarios.linked.linked_file import Fitted
from greensource.scenarios.linked.series import LinkedSeries

_FEWEST_FOR_PATTERN = 3

# With these warnings a law is fitted to other periods than those from the first row to the last.
_CHANGED_HISTORY = ("steep-change", "partial-period", "ends-early")


def check_keys(source: Source) -> None:
    """Raise `InputError` if a key is for another use of the file."""
    if source.law is not None and source.distribution != "fitted":
        raise InputError('law is for distribution = "fitted"')
    if source.block is not None and source.distribution != "resample":
        raise InputError('block is for distribution = "resample"')
    if source.available is not None and source.distribution != "forecast":
        raise InputError('available is for distribution = "forecast"')


def law_of(series: LinkedSeries, horizon: int, warm_up: int) -> Law:
    """The law that a quantity asks for. Warnings are added to `series.notices`.

    Returns:
        The law's table. It has a `unit` key where it is not in the scenario's periods already.

    Raises:
        InputError: The series is too short for the keys.
    """
    file = series.file
    source = file.source
    if source.distribution == "fitted":
        if series.name not in file.fits:
            file.fits |= _fits(series.peers())
        fitted = file.fits[series.name]
        if isinstance(fitted, str):
            raise InputError(fitted)
        series.notices += fitted.notices
        return fitted.law
    if file.replayed:
        law = _replayed(series, horizon, warm_up)
    else:
        series.require_rows()
        law = _resampled(series) if series.has_rows else _no_demand(series)
    if file.topic == "lead-times":
        law["unit"] = "day"
    return law


def _no_demand(series: LinkedSeries) -> Law:
    file = series.file
    before = "" if file.as_of is None else f" before {file.as_of}"
    message = f"{file.read.source} has no sales to go by{before}, so demand is taken as zero"
    series.notices.append(Notice("no-sales", message))
    return {"distribution": "constant", "mean": 0.0}


def _fits(together: Sequence[LinkedSeries]) -> dict[str, Fitted | str]:
    """The law of each of these series of one file, or else why it has none."""
    file = together[0].file
    fits: dict[str, Fitted | str] = {}
    with_rows = [each for each in together if each.has_rows]
    if file.topic == "demand":
        laws = demand_laws([Recorded(each.history, each.past_demand()) for each in with_rows])
    else:
        results = fit_series([each.history for each in with_rows], file.read, file.selection)
        laws = [Choice(each.fit, each.candidates, each.warnings) for each in results]
    choices = {each.name: law for each, law in zip(with_rows, laws, strict=True)}
    for each in together:
        each.notices = []
        try:
            law = _chosen(each, choices.get(each.name, Choice(None)))
            fits[each.name] = Fitted(law, each.notices)
        except InputError as fault:
            fits[each.name] = str(fault)
    return fits


def _chosen(series: LinkedSeries, choice: Choice) -> Law:
    """The best law, or the candidate that `law` asks for."""
    file = series.file
    if choice.law is None:
        if file.is_export:
            return _no_demand(series)
        series.require_rows()
        raise InputError(f"{file.read.source} covers no whole {file.selection.every or file.unit}")
    series.notices += series.staleness()
    wanted = file.source.law
    if wanted is None:
        series.notices += choice.warnings
        return choice.law
    laws = {choice.law["distribution"]: choice.law}
    laws |= {candidate.name: candidate.law for candidate in choice.candidates}
    if wanted in laws:
        series.notices += [warning for warning in choice.warnings if warning != POOR_FIT]
        return laws[wanted]
    sells_nothing = choice.law.get("mean") == 0
    is_refitted = any(warning.name in _CHANGED_HISTORY for warning in choice.warnings)
    if (file.is_export or sells_nothing or is_refitted) and wanted in STANDARD_LAWS:
        message = f"{wanted} is no candidate for the data, so the best law is used"
        series.notices += [*choice.warnings, Notice("other-law", message)]
        return choice.law
    raise InputError(f"law {wanted!r} is no candidate for these data. {suggest(wanted, laws)}")


def _without_returns(series: LinkedSeries, values: Array) -> list[float]:
    negative = np.count_nonzero(values < 0)
    if negative:
        message = f"{negative:,} {series.file.unit}s with more returns than sales count as zero"
        series.notices.append(Notice("returns", message))
    return list(np.maximum(values, 0).tolist())


def _replayed(series: LinkedSeries, horizon: int, warm_up: int) -> Law:
    """`from` is the first measured period, and the warm-up replays those before it."""
    periods = series.periods()
    first = periods.first
    if series.file.first_day is not None:
        first = periods.clock.first_from(series.file.first_day) - warm_up
    values = _stretch(series, periods, first, warm_up + horizon)
    series.notices += periods.warnings
    if not warm_up:
        return {"distribution": "constant", "mean": _without_returns(series, values)}
    # Only a season may be longer than the horizon, and a warm-up reads it from its end.
    cycle = _without_returns(series, np.roll(values, -warm_up))
    return {"distribution": "constant", "mean": [1.0] * horizon, "season": cycle}


def _stretch(series: LinkedSeries, periods: Periods, first: int, count: int) -> Array:
    """The values of `count` periods from number `first`, all of which must be known."""
    file = series.file.read.source
    since = f" from {periods.clock.start(first)}" if series.file.read.dated else ""
    if first < periods.first:
        raise InputError(f"{file} begins only on {periods.edges[0]}, too late to replay{since}")
    skipped = first - periods.first
    values = periods.values[skipped : skipped + count]
    if len(values) < count:
        raise InputError(
            f"{file} has {len(values):,} {series.file.unit}s to replay{since}, "
            f"but the scenario runs for {count:,}"
        )
    blank = np.isnan(values)
    if blank.any() and series.file.is_export:
        message = f"{np.count_nonzero(blank):,} blank {series.file.unit}s are replayed as zero"
        series.notices.append(Notice("empty-periods", message))
        return np.nan_to_num(values)
    if blank.any():
        raise InputError(
            f"{file} has no value for period {blank.argmax() + 1}{since}, and a blank is not zero"
        )
    return values


def _resampled(series: LinkedSeries) -> Law:
    law: Law = {"distribution": "resample"}
    if series.file.topic == "prices":
        law["start"], values = _price_ratios(series)
    elif series.file.topic == "demand":
        periods = series.periods()
        values, times = known_values(periods.values)
        series.notices += periods.warnings
        _warn_of_pattern(series, values, times)
    else:
        values = series.history.usable().values
    if not len(values):
        raise InputError(f"{series.file.read.source} has too few {series.file.unit}s to resample")
    series.notices += short_history(len(values))
    block = series.file.source.block
    if block and block > len(values) and any(n.name == "partial-period" for n in series.notices):
        message = f"block is cut from {block:,} to the {len(values):,} whole {series.file.unit}s"
        series.notices.append(Notice("short-history", message))
        block = len(values)
    # The cube root of the length is the usual order of a good block.
    usual_block = round(len(values) ** (1 / 3)) if series.file.topic in ("demand", "prices") else 1
    law["values"] = _without_returns(series, values)
    law["block"] = block or usual_block
    return law


def _warn_of_pattern(series: LinkedSeries, values: Array, times: Ints) -> None:
    if len(values) < _FEWEST_FOR_PATTERN or not np.ptp(values) or values.mean() <= 0:
        return
    pattern = rank_patterns(values, times, series.file.unit)[0].pattern
    if pattern.parameters > 1:
        message = f'resampling scrambles the {pattern.name}, which "fitted" would keep'
        series.notices.append(Notice("pattern-lost", message))


def _price_ratios(series: LinkedSeries) -> tuple[float, Array]:
    """The last price, and the ratios between the closing prices of successive periods."""
    read = series.file.read
    if DAYS[read.clock.unit] > DAYS[series.file.unit]:
        raise InputError(
            f"{read.source} has one price a {read.clock.unit}, so it has no moves "
            f'of a {series.file.unit} to resample; use distribution = "fitted"'
        )
    dates, prices = daily_means(series.history)
    period_of_price = Clock(series.file.unit).period(dates)
    periods = np.arange(period_of_price[0], period_of_price[-1] + 1)
    closing = prices[np.searchsorted(period_of_price, periods, side="right") - 1]
    if len(prices) >= FEWEST_PRICES:
        breaks = breaks_in(prices)
        if len(breaks):
            message = f"the break of {dates[breaks[-1]]} is resampled too; from leaves it out"
            series.notices.append(Notice("price-break", message))
    return float(prices[-1]), closing[1:] / closing[:-1]
