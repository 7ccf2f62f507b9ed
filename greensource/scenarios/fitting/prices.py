"""Fitting prices: the breaks in a history, and the choice among the candidate laws."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from greensource.arrays import Array, Ints
from greensource.data.series.aggregation import daily_means
from greensource.data.series.calendar_units import (
    DAYS,
    YEAR,
    Clock,
    Dates,
    longer_unit,
    native_clock,
)
from greensource.data.series.history import History
from greensource.errors import Notice
from greensource.scenarios.fitting.price_laws import (
    Prices,
    mean_reversion,
    random_walk,
    robust_sd,
    walk_with_jumps,
    years_spanned,
)
from greensource.scenarios.fitting.result import FEW, Law, SeriesFit, rounded, short_history

TRADING_DAYS = 252
# Two returns are the fewest that have a standard deviation.
FEWEST_PRICES = 3

# Prices keep a usual calendar if their count lies between these shares of its own.
_FEWEST_OF_USUAL = 0.95
_MOST_OF_USUAL = 1.1
_BREAK_IN_SD = 8
_ROUNDING = 1e-9
# Keeps the range of a wild price finite.
_LARGEST_LOG_PRICE = 300


def fit_prices(history: History, every: str | None, coverage: float) -> SeriesFit:
    """A price process that starts from the last price.

    Args:
        history: The prices. Those of one day are averaged.
        every: A calendar unit. If given, the last price of each such period stands for it.
        coverage: The probability of the range that is given for a year ahead.
    """
    dates, values = daily_means(history)
    warnings = _repeated_dates(len(history.usable().values) - len(dates))
    if every and len(dates):
        closing = np.append(np.diff(Clock(every).period(dates)) > 0, True)
        dates = dates[closing]
        values = values[closing]
    result = SeriesFit(history.name, dates, values, history.skipped)
    if not len(values):
        return result
    result = replace(
        result,
        fit={"distribution": "constant", "mean": float(values[-1])},
        statistics={"unit": "year", "first": str(dates[0]), "last": str(dates[-1])},
        warnings=(*warnings, *short_history(len(values))),
    )
    if len(values) < FEWEST_PRICES:
        return result.with_statistics(volatility=None)

    prices = Prices(dates, values, _per_year(dates, every))
    breaks = breaks_in(values)
    result = result.with_statistics(
        volatility=prices.volatility,
        drift=prices.drift,
        per_year=prices.per_year,
        breaks=[str(day) for day in dates[breaks]],
    )
    if len(breaks):
        # The fit begins at the last break, if that leaves enough to fit.
        since = int(breaks[-1]) if len(values) - breaks[-1] >= FEW else 0
        result = result.with_warnings(_break_warning(prices, breaks, since))
        prices = Prices(dates[since:], values[since:], prices.per_year)
    return _with_best_law(result, prices, coverage)


def breaks_in(prices: Array) -> Ints:
    """The prices that are over twice or under half the last, and far outside the usual moves."""
    returns = np.diff(np.log(prices))
    return np.flatnonzero(np.abs(returns) > max(np.log(2), _BREAK_IN_SD * robust_sd(returns))) + 1


def _with_best_law(result: SeriesFit, prices: Prices, coverage: float) -> SeriesFit:
    """`result` holds a constant so far, which stands only if the prices never move."""
    if not np.ptp(prices.values):
        return result
    walk = random_walk(prices)
    if np.ptp(prices.returns) < _ROUNDING:
        return replace(result, fit=walk.law)  # steady growth leaves no errors to judge laws by
    walks = list(filter(None, [walk, walk_with_jumps(prices)]))
    reversion = mean_reversion(prices)
    reverting = reversion.candidate
    # A random walk always seems to revert a little, so likelihood alone cannot choose.
    if reverting and reversion.is_clear:
        law = reverting.law
        year_ahead = _year_ahead(law, coverage)
    else:
        law = min(walks, key=lambda candidate: candidate.aic).law
        year_ahead = _year_ahead(walk.law, coverage)
        result = result.with_warnings(*_uncertain_drift(walk.law, prices.years))
    result = result.with_statistics(
        fitted_from=str(prices.dates[0]),
        dickey_fuller=reversion.dickey_fuller,
        reversion=reverting.law["reversion"] if reverting else 0.0,
    )
    candidates = sorted(filter(None, [*walks, reverting]), key=lambda candidate: candidate.aic)
    return replace(result, fit=law, candidates=tuple(candidates), uncertainty=year_ahead)


def _per_year(dates: Dates, every: str | None) -> float:
    """Prices a year: the convention for the calendar that they keep, or else as counted."""
    counted = (len(dates) - 1) / years_spanned(dates)
    unit = longer_unit(every or "day", native_clock(dates).unit)
    conventions = [round(YEAR / DAYS[unit])]
    if unit == "day":
        conventions.append(TRADING_DAYS)
    for usual in conventions:
        if _FEWEST_OF_USUAL < counted / usual < _MOST_OF_USUAL:
            return usual
    return counted


def _repeated_dates(count: int) -> list[Notice]:
    if not count:
        return []
    message = f"{count:,} rows share a date with another, and each day's prices are averaged"
    return [Notice("repeated-dates", f"{message}; --where or --by separates contracts")]


def _uncertain_drift(walk: Law, years: float) -> list[Notice]:
    """A warning, unless the drift is two standard errors from zero."""
    error = walk["volatility"] / np.sqrt(years)
    if abs(walk["drift"]) >= 2 * error:
        return []
    message = f"the drift of {walk['drift']:.1%} a year has a standard error of {error:.1%}"
    return [Notice("uncertain-drift", f"{message}; drift = 0 fits the data too")]


def _break_warning(prices: Prices, breaks: Ints, since: int) -> Notice:
    values = prices.values
    worst = max(breaks, key=lambda index: abs(np.log(values[index] / values[index - 1])))
    move = f"from {values[worst - 1]:g} to {values[worst]:g}"
    message = f"the price goes {move} on {prices.dates[worst]}"
    if len(breaks) > 1:
        message += f", the largest of {len(breaks)} such moves"
    if since:
        start = prices.dates[since]
        remedy = f"the fit uses only prices from {start}, and --from sets another start"
    else:
        remedy = "so does the fit; check that row, or leave it out with --from or --to"
    return Notice("price-break", f"{message}. The statistics include it; {remedy}")


def _year_ahead(law: Law, coverage: float) -> dict[str, float]:
    """The range that holds the price a year from now, with this probability."""
    sd = law["volatility"]
    if "reversion" in law:
        persistence = np.exp(-law["reversion"])
        centre = persistence * np.log(law["start"]) + (1 - persistence) * np.log(law["level"])
        sd *= np.sqrt((1 - persistence**2) / (2 * law["reversion"]))
    else:
        centre = np.log(law["start"]) + law["drift"] - sd**2 / 2
    reach = ndtri((1 + coverage) / 2) * sd
    logs = np.clip([centre - reach, centre + reach], -_LARGEST_LOG_PRICE, _LARGEST_LOG_PRICE)
    low, high = np.exp(logs)
    return {"coverage": coverage, "low": rounded(low, 4), "high": rounded(high, 4)}
