"""Lower bounds on weighted objectives, for one supplier set or for all of them at once.

This is Dinkelbach's iteration on the paths of `stock_grid`: while some path beats the target,
make that path's own objective the next target. The target that no path beats is the bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.optimize.models.order_splitting.algorithms.shortest_paths import ShortestPaths
from greensource.optimize.models.order_splitting.algorithms.stock_grid import TABLE_CELLS, StockGrid
from greensource.optimize.models.order_splitting.formulation import in_use, order_quantity

# The iteration takes a handful of rounds. A row that needs more than this gets no bound.
_MOST_ROUNDS = 40
# A path that is negative by less than this share of its terms does not beat the target.
_ROUND_OFF = 1e-12


class Bounds(NamedTuple):
    """For each weighting, a value that no plan is below, and a plan near the best."""

    values: Array
    rows: Array


def lower_bounds(grid: StockGrid, weights: Array, starts: Array, *, any_set: bool) -> Bounds:
    """Bound each weighted objective from below.

    Args:
        grid: The stock levels. A finer grid gives a tighter bound.
        weights: A row for each weighting.
        starts: A plan for each, whose objective is the first target.
        any_set: Whether to bound every set of suppliers, or just that of the start.
    """
    size = max(1, TABLE_CELLS // len(grid.levels))
    batches = [slice(first, first + size) for first in range(0, len(weights), size)]
    parts = [_bound_batch(grid, weights[batch], starts[batch], any_set) for batch in batches]
    return Bounds(
        np.concatenate([part.values for part in parts]), np.vstack([part.rows for part in parts])
    )


def _bound_batch(grid: StockGrid, weights: Array, starts: Array, any_set: bool) -> Bounds:
    formulas = grid.formulas
    rows = starts.copy()
    used = in_use(starts)
    allowed = np.full_like(used, True) if any_set else used.copy()
    lengths = grid.lengths(weights, allowed, any_set)
    targets = (formulas.values(starts) * weights).sum(axis=1) / formulas.rate
    bounds = np.full(len(weights), -np.inf)
    unsettled = np.arange(len(weights))
    for _ in range(_MOST_ROUNDS):
        paths = ShortestPaths(grid, lengths, unsettled, targets, allowed, any_set)
        shortest = paths.whole.min(axis=1)
        size = abs(targets[unsettled]) * grid.levels[-1] + abs(lengths.start[unsettled, 0])
        settled = shortest >= -_ROUND_OFF * size
        bounds[unsettled[settled]] = targets[unsettled[settled]]
        if settled.all():
            break
        routes = paths.follow()
        total = order_quantity(routes.rows)
        # An empty order has no ratio, so such a row ends without a bound.
        improved = ~settled & (total > 0)
        unsettled = unsettled[improved]
        rows[unsettled] = routes.rows[improved]
        used[unsettled] = routes.used[improved]
        targets[unsettled] += shortest[improved] / total[improved]
        if not len(unsettled):
            break
    rows = formulas.feasible(rows, used)
    if formulas.arrive_together:
        quantities = formulas.share_out(used, order_quantity(rows), weights)
        rows = formulas.with_best_point(quantities, weights)
    return Bounds(bounds * formulas.rate, rows)
