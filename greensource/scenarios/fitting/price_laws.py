"""The candidate laws of a price: a random walk, one with jumps, and one that reverts.

All their rates are by the year.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from greensource.arrays import Array
from greensource.data.series.calendar_units import ONE_DAY, YEAR, Dates
from greensource.scenarios.fitting.goodness_of_fit import distance
from greensource.scenarios.fitting.result import FEW, Candidate, Law, rounded

# The 5% point of the Dickey-Fuller test with a constant.
_REVERTS_BELOW = -2.86
# The sd of a normal law, in median absolute deviations.
_SD_IN_MAD = 1.4826
_JUMP_IN_SD = 4
_FEWEST_JUMPS = 3
# Prices with no memory at all are the limit of fast reversion.
_LEAST_PERSISTENCE = 0.01
# A long-run level whose log is this far from those seen is an artefact of a near-random walk.
_FARTHEST_LOG_LEVEL = 10
# Floors that keep the likelihood of a perfect fit, or of a wild outlier, finite.
_LEAST_SD = 1e-12
_LEAST_DENSITY = 1e-300


@dataclass(frozen=True)
class Prices:
    """Prices in order of date, which come `per_year` times a year."""

    dates: Dates
    values: Array
    per_year: float

    @cached_property
    def returns(self) -> Array:
        """The log of each price over the one before."""
        return np.diff(np.log(self.values))

    @property
    def years(self) -> float:
        return years_spanned(self.dates)

    @property
    def volatility(self) -> float:
        return float(self.returns.std(ddof=1) * np.sqrt(self.per_year))

    @property
    def drift(self) -> float:
        """The growth rate of the expected price, which is above that of the log price."""
        log_growth = np.log(self.values[-1] / self.values[0]) / self.years
        return float(log_growth + self.volatility**2 / 2)


class Reversion(NamedTuple):
    """A mean-reverting law, if one can be fitted, and the test of whether prices do revert."""

    candidate: Candidate | None
    dickey_fuller: float

    @property
    def is_clear(self) -> bool:
        return self.dickey_fuller < _REVERTS_BELOW


def years_spanned(dates: Dates) -> float:
    """The time from the first date to the last."""
    return float((dates[-1] - dates[0]) / ONE_DAY / YEAR)


def robust_sd(returns: Array) -> float:
    """The sd that the middle of the returns implies, whatever a few wild ones do."""
    return float(_SD_IN_MAD * np.median(np.abs(returns - np.median(returns))))


def random_walk(prices: Prices) -> Candidate:
    """Geometric Brownian motion from the last price."""
    returns = prices.returns
    errors = _NormalErrors(returns - returns.mean(), max(returns.std(), _LEAST_SD))
    return _judged("gbm", _walk_law(prices), parameters=2, mixture=[errors])


def walk_with_jumps(prices: Prices) -> Candidate | None:
    """The random walk with its outlying returns taken for jumps. None if there are too few."""
    returns = prices.returns
    usual_sd = robust_sd(returns)
    jumped = np.abs(returns - np.median(returns)) > _JUMP_IN_SD * usual_sd
    if not usual_sd or jumped.sum() < _FEWEST_JUMPS:
        return None
    ordinary = returns[~jumped]
    sd = float(ordinary.std(ddof=1))
    errors = returns - ordinary.mean()
    jump_share = float(jumped.mean())
    jump_mean = float(errors[jumped].mean())
    jump_sd = float(np.sqrt(max(0, errors[jumped].var() - sd**2)))
    law = _walk_law(prices)
    law["volatility"] = rounded(sd * np.sqrt(prices.per_year), 4)
    law["jumps"] = {
        "rate": rounded(jump_share * prices.per_year, 4),
        "mean": round(jump_mean, 4),
        "sd": round(jump_sd, 4),
    }
    mixture = [
        _NormalErrors(errors, sd, weight=1 - jump_share),
        _NormalErrors(errors - jump_mean, float(np.hypot(sd, jump_sd)), weight=jump_share),
    ]
    return _judged("gbm with jumps", law, parameters=5, mixture=mixture)


def mean_reversion(prices: Prices) -> Reversion:
    """The regression of each log price on the one before."""
    logs = np.log(prices.values)
    before = logs[:-1] - logs[:-1].mean()
    after = logs[1:] - logs[1:].mean()
    if len(logs) < FEW or np.ptp(before) == 0:
        return Reversion(None, 0.0)
    slope = float(before @ after / (before @ before))
    errors = after - slope * before
    sd = max(float(errors.std(ddof=2)), _LEAST_SD)
    dickey_fuller = float((slope - 1) * np.sqrt(before @ before) / sd)
    if slope >= 1:
        return Reversion(None, dickey_fuller)
    persistence = max(slope, _LEAST_PERSISTENCE)
    log_level = (logs[1:].mean() - persistence * logs[:-1].mean()) / (1 - persistence)
    if abs(log_level - logs.mean()) > _FARTHEST_LOG_LEVEL:
        return Reversion(None, dickey_fuller)
    reversion = -np.log(persistence) * prices.per_year
    law = {
        "distribution": "mean-reverting",
        "start": rounded(prices.values[-1], 6),
        "level": rounded(np.exp(log_level)),
        "reversion": rounded(reversion, 4),
        "volatility": rounded(sd * np.sqrt(2 * reversion / (1 - persistence**2)), 4),
    }
    mixture = [_NormalErrors(errors, max(errors.std(), _LEAST_SD))]
    return Reversion(_judged("mean-reverting", law, parameters=3, mixture=mixture), dickey_fuller)


def _walk_law(prices: Prices) -> Law:
    return {
        "distribution": "gbm",
        "start": rounded(prices.values[-1], 6),
        "drift": round(prices.drift, 4),
        "volatility": round(prices.volatility, 4),
    }


class _NormalErrors(NamedTuple):
    """One part of a mixture: with the chance `weight`, an error is normal with this sd."""

    errors: Array
    sd: float
    weight: float = 1.0

    def density(self) -> Array:
        bell = np.exp(-((self.errors / self.sd) ** 2) / 2)
        return np.asarray(self.weight * bell / (self.sd * np.sqrt(2 * np.pi)))

    def chance_below(self) -> Array:
        return np.asarray(self.weight * ndtr(self.errors / self.sd))


def _judged(name: str, law: Law, parameters: int, mixture: list[_NormalErrors]) -> Candidate:
    """A candidate whose errors are a mixture of normals."""
    density = sum(part.density() for part in mixture)
    below = np.asarray(sum(part.chance_below() for part in mixture))
    aic = 2 * parameters - 2 * np.log(np.maximum(density, _LEAST_DENSITY)).sum()
    return Candidate(name, law | {"unit": "year"}, float(aic), distance(below, below))
