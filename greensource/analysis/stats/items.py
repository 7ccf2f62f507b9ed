"""Each item's means with their intervals, from figures that were summed up as they came."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from greensource.analysis.stats.estimates import TINY, Estimate, never_failed, service_level
from greensource.arrays import Array, Flags
from greensource.sim.item_moments import ItemMoments


def item_estimates(
    moments: ItemMoments, exact: bool = False, unsupported: Mapping[str, Flags] | None = None
) -> dict[str, list[Estimate]]:
    """By metric, an estimate for each item. The fill rate is among them.

    Args:
        moments: The items' figures.
        exact: Whether nothing is random.
        unsupported: By metric, the items whose intervals to withhold.
    """
    count = moments.replications
    skews = _skews(moments)
    estimates = {
        name: _estimates(moments.mean[row], moments.squares[row], skews[row], count)
        for row, name in enumerate(moments.metrics)
    }
    estimates["fill_rate"] = [service_level(each, count, exact) for each in _fill_rates(moments)]
    if not exact:
        pairs = zip(estimates["units_short"], estimates["demand"], strict=True)
        estimates["units_short"] = [
            short if short.value else never_failed(short, count, max(demand.value, 0.0))
            for short, demand in pairs
        ]
    for name, flags in (unsupported or {}).items():
        for item in np.flatnonzero(flags):
            estimates[name][item] = estimates[name][item].withheld()
    return estimates


def _skews(moments: ItemMoments) -> Array:
    return np.asarray(moments.cubes / np.maximum(moments.squares**1.5, TINY))


def _estimates(means: Array, squares: Array, skews: Array, count: int) -> list[Estimate]:
    errors = np.sqrt(squares / (count * (count - 1))) if count > 1 else np.full_like(means, np.nan)
    by_item = zip(means.tolist(), errors.tolist(), skews.tolist(), strict=True)
    return [Estimate(mean, error, count - 1, skew) for mean, error, skew in by_item]


def _fill_rates(moments: ItemMoments) -> list[Estimate]:
    """Units served over units demanded, with a ratio's error. An item with no demand has 1."""
    short = moments.metrics.index("units_short")
    demand = moments.metrics.index("demand")
    mean_demand = np.where(moments.mean[demand] > 0, moments.mean[demand], np.inf)
    missed = moments.mean[short] / mean_demand
    squares = (
        moments.squares[short]
        - 2 * missed * moments.products[short]
        + missed**2 * moments.squares[demand]
    )
    relative = np.maximum(squares, 0) / mean_demand**2
    # It is the shortages that skew a fill rate.
    skews = -_skews(moments)[short]
    return _estimates(np.maximum(1 - missed, 0), relative, skews, moments.replications)
