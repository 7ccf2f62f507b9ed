"""Fitting prices: drift, volatility, jumps and mean reversion, all by the year."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from greensource.arrays import Array
from greensource.data.series.aggregation import daily_means
from greensource.data.series.calendar_units import DAYS, ONE_DAY, YEAR, Clock, Dates, native_clock
from greensource.data.series.history import History
from greensource.errors import Notice
from greensource.scenarios.fitting.goodness_of_fit import distance
from greensource.scenarios.fitting.result import (
    FEW,
    Candidate,
    Law,
    SeriesFit,
    rounded,
    short_history,
)

TRADING_DAYS = 252
# The 5% point of the Dickey-Fuller test with a constant.
_REVERTS_BELOW = -2.86
_JUMP_IN_SD, _BREAK_IN_SD = 4, 8


def fit_prices(history: History, every: str | None, coverage: float) -> SeriesFit:
    """With `every`, the last price of each period stands for it."""
    dates, prices = daily_means(history)
    warnings = []
    if shared := len(history.usable().values) - len(dates):
        message = f"{shared:,} rows share a date with another, and each day's prices are averaged"
        warnings.append(Notice("repeated-dates", f"{message}; --where or --by separates contracts"))
    if every and len(dates):
        closing = np.append(np.diff(Clock(every).period(dates)) > 0, True)
        dates, prices = dates[closing], prices[closing]
    result = SeriesFit(history.name, dates, prices, history.skipped)
    if not len(prices):
        return result
    warnings += short_history(len(prices))
    statistics: dict[str, Any] = {"unit": "year", "first": str(dates[0]), "last": str(dates[-1])}
    law: Law = {"distribution": "constant", "mean": float(prices[-1])}
    if len(prices) < 3:
        statistics["volatility"] = None
        return replace(result, fit=law, statistics=statistics, warnings=tuple(warnings))

    frequency, breaks = _per_year(dates, every), breaks_in(prices)
    volatility, drift = _walk(dates, prices, frequency)
    statistics |= {"volatility": volatility, "drift": drift, "per_year": frequency}
    statistics["breaks"] = [str(day) for day in dates[breaks]]
    if len(breaks):
        since = int(breaks[-1]) if len(prices) - breaks[-1] >= FEW else 0
        warnings.append(_break_warning(dates, prices, breaks, since))
        dates, prices = dates[since:], prices[since:]
    if np.ptp(np.diff(np.log(prices))) < 1e-9:
        if np.ptp(prices):
            law = _gbm(dates, prices, frequency).law
        return replace(result, fit=law, statistics=statistics, warnings=tuple(warnings))

    walk = _gbm(dates, prices, frequency)
    jumping = _with_jumps(walk, prices, frequency)
    reverting, test = _mean_reverting(prices, frequency)
    candidates = sorted(filter(None, [walk, jumping, reverting]), key=lambda each: each.aic)
    # A random walk always seems to revert a little, so likelihood alone cannot choose.
    chosen = next(each for each in candidates if each is not reverting)
    if reverting and test < _REVERTS_BELOW:
        chosen = reverting
    elif (error := walk.law["volatility"] / np.sqrt(_years(dates))) > abs(walk.law["drift"]) / 2:
        message = f"the drift of {walk.law['drift']:.1%} a year has a standard error of {error:.1%}"
        warnings.append(Notice("uncertain-drift", f"{message}; drift = 0 fits the data too"))
    statistics |= {
        "fitted_from": str(dates[0]),
        "dickey_fuller": test,
        "reversion": reverting.law["reversion"] if reverting else 0.0,
    }
    return replace(
        result,
        fit=chosen.law,
        candidates=tuple(candidates),
        statistics=statistics,
        uncertainty=_year_ahead(chosen.law if chosen is reverting else walk.law, coverage),
        warnings=tuple(warnings),
    )


def _years(dates: Dates) -> float:
    return float((dates[-1] - dates[0]) / ONE_DAY / YEAR)


def _per_year(dates: Dates, every: str | None) -> float:
    """Prices a year: the convention for the calendar that they keep, or else as counted."""
    counted = (len(dates) - 1) / _years(dates)
    unit = max(every or "day", native_clock(dates).unit, key=DAYS.__getitem__)
    if unit == "day" and 0.95 < counted / TRADING_DAYS < 1.1:
        return TRADING_DAYS
    usual = round(YEAR / DAYS[unit])
    return usual if 0.95 < counted / usual < 1.1 else counted


def _robust_sd(returns: Array) -> float:
    """The sd that the middle of the returns implies, whatever a few wild ones do."""
    return float(1.4826 * np.median(np.abs(returns - np.median(returns))))


def breaks_in(prices: Array) -> np.ndarray:
    """The prices that are over twice or under half the last, and far outside the usual moves."""
    returns = np.diff(np.log(prices))
    return np.flatnonzero(np.abs(returns) > max(np.log(2), _BREAK_IN_SD * _robust_sd(returns))) + 1


def _break_warning(dates: Dates, prices: Array, breaks: np.ndarray, since: int) -> Notice:
    worst = max(breaks, key=lambda at: abs(np.log(prices[at] / prices[at - 1])))
    message = f"the price goes from {prices[worst - 1]:g} to {prices[worst]:g} on {dates[worst]}"
    if len(breaks) > 1:
        message += f", the largest of {len(breaks)} such moves"
    if since:
        remedy = f"the fit uses only prices from {dates[since]}, and --from sets another start"
    else:
        remedy = "so does the fit; check that row, or leave it out with --from or --to"
    return Notice("price-break", f"{message}. The statistics include it; {remedy}")


def _walk(dates: Dates, prices: Array, frequency: float) -> tuple[float, float]:
    """The volatility, and the drift of the expected price."""
    volatility = float(np.diff(np.log(prices)).std(ddof=1) * np.sqrt(frequency))
    return volatility, float(np.log(prices[-1] / prices[0]) / _years(dates) + volatility**2 / 2)


def _judged(
    name: str, law: Law, parameters: int, parts: list[tuple[float, Array, float]]
) -> Candidate:
    """A candidate whose errors are a mixture of normals: (weight, error, sd) for each."""
    density = sum(
        w * np.exp(-((e / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi)) for w, e, sd in parts
    )
    below = np.asarray(sum(weight * ndtr(errors / sd) for weight, errors, sd in parts))
    aic = 2 * parameters - 2 * np.log(np.maximum(density, 1e-300)).sum()
    return Candidate(name, law | {"unit": "year"}, float(aic), distance(below, below))


def _gbm(dates: Dates, prices: Array, frequency: float) -> Candidate:
    returns = np.diff(np.log(prices))
    volatility, drift = _walk(dates, prices, frequency)
    law = {
        "distribution": "gbm",
        "start": rounded(prices[-1], 6),
        "drift": round(drift, 4),
        "volatility": round(volatility, 4),
    }
    return _judged("gbm", law, 2, [(1, returns - returns.mean(), max(returns.std(), 1e-12))])


def _with_jumps(walk: Candidate, prices: Array, frequency: float) -> Candidate | None:
    returns = np.diff(np.log(prices))
    usual = _robust_sd(returns)
    jumped = np.abs(returns - np.median(returns)) > _JUMP_IN_SD * usual
    if not usual or jumped.sum() < 3:
        return None
    calm, share = returns[~jumped], float(jumped.mean())
    errors, sd = returns - calm.mean(), float(calm.std(ddof=1))
    size = float(errors[jumped].mean())
    scatter = float(np.sqrt(max(0, errors[jumped].var() - sd**2)))
    jumps = {"rate": rounded(share * frequency, 4), "mean": round(size, 4), "sd": round(scatter, 4)}
    law = walk.law | {"volatility": rounded(sd * np.sqrt(frequency), 4), "jumps": jumps}
    del law["unit"]
    parts = [(1 - share, errors, sd), (share, errors - size, float(np.hypot(sd, scatter)))]
    return _judged("gbm with jumps", law, 5, parts)


def _mean_reverting(prices: Array, frequency: float) -> tuple[Candidate | None, float]:
    """The regression of each log price on the one before, with its Dickey-Fuller statistic."""
    logs = np.log(prices)
    before, after = logs[:-1] - logs[:-1].mean(), logs[1:] - logs[1:].mean()
    if len(prices) < FEW or np.ptp(before) == 0:
        return None, 0.0
    kept = float(before @ after / (before @ before))
    errors = after - kept * before
    sd = max(float(errors.std(ddof=2)), 1e-12)
    test = float((kept - 1) * np.sqrt(before @ before) / sd)
    # Prices with no memory at all are the limit of fast reversion.
    kept = max(kept, 0.01)
    centre = (logs[1:].mean() - kept * logs[:-1].mean()) / (1 - kept) if kept < 1 else np.inf
    if abs(centre - logs.mean()) > 10:
        return None, test
    reversion = -np.log(kept) * frequency
    law = {
        "distribution": "mean-reverting",
        "start": rounded(prices[-1], 6),
        "level": rounded(np.exp(centre)),
        "reversion": rounded(reversion, 4),
        "volatility": rounded(sd * np.sqrt(2 * reversion / (1 - kept**2)), 4),
    }
    return _judged("mean-reverting", law, 3, [(1, errors, max(errors.std(), 1e-12))]), test


def _year_ahead(law: Law, coverage: float) -> dict[str, float]:
    """The range that holds the price a year from now, with this probability."""
    sd = law["volatility"]
    if "reversion" in law:
        kept = np.exp(-law["reversion"])
        centre = kept * np.log(law["start"]) + (1 - kept) * np.log(law["level"])
        sd *= np.sqrt((1 - kept**2) / (2 * law["reversion"]))
    else:
        centre = np.log(law["start"]) + law["drift"] - sd**2 / 2
    reach = ndtri((1 + coverage) / 2) * sd
    low, high = np.exp(np.clip([centre - reach, centre + reach], -300, 300))
    return {"coverage": coverage, "low": rounded(low, 4), "high": rounded(high, 4)}
