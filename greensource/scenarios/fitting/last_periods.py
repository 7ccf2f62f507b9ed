"""What a series' last periods say of the law that was fitted to all of it."""

from __future__ import annotations

import math

import numpy as np

from greensource.arrays import Array, Ints
from greensource.data.series.calendar_units import DAYS, YEAR
from greensource.errors import Notice
from greensource.formatting import number
from greensource.scenarios.fitting.trend_season import is_intermittent

# The stretches at the end that are compared with the fit, longest first. One is at most a third
# of the history.
_STRETCHES = {"day": (91, 28, 7), "week": (26, 13, 4)}
_OTHER_STRETCHES = (12, 6, 3)
_FEWEST_STRETCHES = 3
# A stretch is missed if it is off by so many standard errors and by this share, and if this share
# of its periods lie on that side. One large order does not make a miss.
_CLEAR_MISS = 3
_LEAST_MISS = 0.1
_ON_ONE_SIDE = 0.7
# A last period under this share of its mean, by so many sd, has probably not ended.
_UNFINISHED = 0.7
_CLEAR_DROP = 4
_FEWEST_BEFORE_A_DROP = 8
# Sales have stopped if a silence has less than this chance, and is so many times any before it.
_LEAST_CHANCE = 0.001
_TIMES_ANY_PAUSE = 2
_FEWEST_SILENT = 3
# Demand has faded if its last sales are under this share of its peak.
_FADED = 0.15


def stopped(values: Array, times: Ints, unit: str) -> Notice | None:
    """A warning if the last periods have no demand, and neither chance nor a season explains it.

    That takes a year, or half of one if the same stretch had demand a year before, or only a few
    periods if demand had been fading for long.
    """
    if values[-1] > 0:
        return None
    sold = np.flatnonzero(values > 0)
    silence = len(values) - 1 - int(sold[-1])
    year = round(YEAR / DAYS[unit])
    if silence < _FEWEST_SILENT:
        return None
    if silence < year // 2 and not _has_faded(values[sold[0] : sold[-1] + 1], year):
        return None
    # The chance that the periods with sales would all come so early, if any could have been one.
    before = np.arange(len(sold))
    chance = np.prod((sold[-1] + 1 - before) / (len(values) - before))
    longest_pause = np.diff(sold).max(initial=1) - 1
    if chance > _LEAST_CHANCE or silence <= _TIMES_ANY_PAUSE * longest_pause:
        return None
    share_sold = len(sold) / (sold[-1] + 1 - sold[0])
    a_year_before = np.isin(times[sold], times[-silence:] - year)
    if silence < year and np.count_nonzero(a_year_before) < share_sold * silence / 2:
        return None
    message = (
        f"nothing was sold in the last {silence:,} {unit}s, so demand is taken as zero; "
        "if the item is still on sale, end its history at the last sale with --to"
    )
    return Notice("stopped", message)


def _has_faded(on_sale: Array, year: int) -> bool:
    if len(on_sale) <= year or is_intermittent(on_sale):
        return False
    return bool(on_sale[-_FEWEST_SILENT:].max() < _FADED * on_sale.max())


def missed(values: Array, means: Array, factors: Array, noise: float, unit: str) -> list[Notice]:
    """A warning if the fitted means are clearly off in the last periods.

    Args:
        values: The demand of each period.
        means: What the fit expects of each.
        factors: The season's factor on each.
        noise: The sd of what changes from one period to the next, before that factor. A swing
            that the fit misses swells the plain sd, and would hide itself.
        unit: The periods' name.
    """
    stretches = _STRETCHES.get(unit, _OTHER_STRETCHES)
    # So few numbers are summed more quickly as lists, and a portfolio has thousands of series.
    seen = values[-stretches[0] :].tolist()
    expected = means[-stretches[0] :].tolist()
    if seen[-1] < _UNFINISHED * expected[-1] and _drops_at_the_end(values - means, factors):
        message = (
            f"the last {unit} has {number(seen[-1], 3)}, where the fit has "
            f"{number(expected[-1], 3)}; if it had not ended, leave it out with --to"
        )
        return [Notice("misses-recent", message)]
    for length in stretches:
        if _FEWEST_STRETCHES * length > len(values):
            continue
        actual = sum(seen[-length:])
        fitted = sum(expected[-length:])
        gap = actual - fitted
        if abs(gap) <= _LEAST_MISS * fitted:
            continue
        if abs(gap) <= _CLEAR_MISS * noise * math.hypot(*factors[-length:].tolist()):
            continue
        on_that_side = (values[-length:] - means[-length:]) * gap >= 0
        if on_that_side.mean() >= _ON_ONE_SIDE:
            message = (
                f"the last {length} {unit}s averaged {number(actual / length, 3)}, where the fit "
                f'has {number(fitted / length, 3)}; distribution = "forecast" follows recent sales'
            )
            return [Notice("misses-recent", message)]
    return []


def begins_low(values: Array, means: Array, factors: Array, unit: str) -> list[Notice]:
    """A warning if the very first period is far too low, which would pass for a rising trend."""
    residuals = (values - means)[::-1]
    if values[0] >= _UNFINISHED * means[0] or not _drops_at_the_end(residuals, factors[::-1]):
        return []
    message = (
        f"the first {unit} has only {number(values[0], 3)}, which steepens the trend; "
        "if it is not a whole one, leave it out with --from"
    )
    return [Notice("partial-period", message)]


def _drops_at_the_end(residuals: Array, factors: Array) -> bool:
    """Whether the last period, and not the one before it, is far too low."""
    earlier = residuals[:-1]
    if len(earlier) < _FEWEST_BEFORE_A_DROP or earlier[-1] < residuals[-1] / 2:
        return False
    sd = math.sqrt(earlier @ earlier / (factors[:-1] @ factors[:-1]))
    return bool(residuals[-1] < -_CLEAR_DROP * sd * factors[-1])
