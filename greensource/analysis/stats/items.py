"""Each item's means with their intervals, from figures that were summed up as they came."""

from __future__ import annotations

import numpy as np

from greensource.analysis.stats.estimates import Estimate
from greensource.arrays import Array
from greensource.sim.item_moments import ItemMoments


def item_estimates(moments: ItemMoments) -> dict[str, list[Estimate]]:
    """By metric, an estimate for each item. The fill rate is among them."""
    estimates = {
        name: _estimates(mean, squares, moments.replications)
        for name, mean, squares in zip(moments.metrics, moments.mean, moments.squares, strict=True)
    }
    return estimates | {"fill_rate": _fill_rates(moments)}


def _estimates(means: Array, squares: Array, count: int) -> list[Estimate]:
    errors = np.sqrt(squares / (count * (count - 1))) if count > 1 else np.full_like(means, np.nan)
    pairs = zip(means.tolist(), errors.tolist(), strict=True)
    return [Estimate(mean, error, count - 1) for mean, error in pairs]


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
    return _estimates(np.maximum(1 - missed, 0), relative, moments.replications)
