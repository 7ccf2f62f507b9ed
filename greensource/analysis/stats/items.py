"""Each item's means with their intervals, from figures that were summed up as they came.

These are the intervals of `estimates`, worked out for all the items at once.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from greensource.analysis.stats import estimates
from greensource.analysis.stats.estimates import FEW_FAILURES, TINY, Interval
from greensource.arrays import Array, Flags
from greensource.sim.item_moments import ItemMoments


class Intervals(NamedTuple):
    """By item, a mean and the ends of its interval."""

    mean: Array
    ci_low: Array
    ci_high: Array

    def of_item(self, item: int) -> Interval:
        return Interval(*(column.item(item) for column in self))

    def withheld(self, items: Flags) -> Intervals:
        """The same, with no interval for these items."""
        return Intervals(self.mean, *np.where(items, np.nan, [self.ci_low, self.ci_high]))


def item_estimates(
    moments: ItemMoments, exact: bool = False, unsupported: Mapping[str, Flags] | None = None
) -> dict[str, Intervals]:
    """By metric, the items' estimates. The fill rate is among them.

    Args:
        moments: The items' figures.
        exact: Whether nothing is random.
        unsupported: By metric, the items whose intervals to withhold.
    """
    count = moments.replications
    skews = moments.cubes / np.maximum(moments.squares**1.5, TINY)
    errors = _errors(moments.squares, count)
    found = {
        name: _intervals(moments.mean[row], errors[row], skews[row], count)
        for row, name in enumerate(moments.metrics)
    }
    # It is the shortages that skew a fill rate.
    found["fill_rate"] = _fill_rates(moments, -skews[moments.metrics.index("units_short")], exact)
    if not exact and count > 1:
        found["units_short"] = _allowing_for_unseen(found["units_short"], found["demand"], count)
    for name, items in (unsupported or {}).items():
        found[name] = found[name].withheld(items)
    return found


def _errors(squares: Array, count: int) -> Array:
    return np.sqrt(squares / (count * (count - 1))) if count > 1 else np.full_like(squares, np.nan)


def _intervals(means: Array, errors: Array, skews: Array, count: int) -> Intervals:
    below = estimates.reaches(errors, -skews, count - 1)
    above = estimates.reaches(errors, skews, count - 1)
    return Intervals(means, means - below, means + above)


def _allowing_for_unseen(short: Intervals, demand: Intervals, count: int) -> Intervals:
    """As `estimates.never_failed`, for the items that were never short."""
    most = np.maximum(demand.mean, 0) * estimates.unseen_share(count)
    return Intervals(
        short.mean,
        np.where(short.mean == 0, 0.0, short.ci_low),
        np.where(short.mean == 0, most, short.ci_high),
    )


def _fill_rates(moments: ItemMoments, skews: Array, exact: bool) -> Intervals:
    """Units served over units demanded, with a ratio's error. An item with no demand has 1."""
    count = moments.replications
    short = moments.metrics.index("units_short")
    demand = moments.metrics.index("demand")
    mean_demand = np.where(moments.mean[demand] > 0, moments.mean[demand], np.inf)
    missed = moments.mean[short] / mean_demand
    squares = (
        moments.squares[short]
        - 2 * missed * moments.products[short]
        + missed**2 * moments.squares[demand]
    )
    errors = _errors(np.maximum(squares, 0) / mean_demand**2, count)
    rates, low, high = _intervals(np.clip(1 - missed, 0, 1), errors, skews, count)
    if not exact:
        # As `estimates.service_level`, for the items that hardly ever fell short.
        least = estimates.lowest_levels(rates, count)
        widened = (1 - rates <= FEW_FAILURES * errors) & (rates > 0) & (least < low)
        low = np.where(widened, least, low)
        high = np.where(widened, 2 * rates - least, high)
    return Intervals(rates, np.clip(low, 0, 1), np.clip(high, 0, 1))
