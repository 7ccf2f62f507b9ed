"""The default solver for one objective: a bound picks the suppliers, Newton steps finish."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from greensource.arrays import Array
from greensource.optimize.models.order_splitting.algorithms.local_search import polish
from greensource.optimize.models.order_splitting.algorithms.lower_bounds import lower_bounds
from greensource.optimize.models.order_splitting.algorithms.open_sets import sets_below
from greensource.optimize.models.order_splitting.algorithms.starts import (
    best_alone,
    best_of,
    first_plans,
    largest_order,
    with_tie_break,
)
from greensource.optimize.models.order_splitting.algorithms.stock_grid import StockGrid
from greensource.optimize.models.order_splitting.formulation import TINY, Formulas, in_use
from greensource.optimize.models.order_splitting.front import SplitPlan, Status

# A plan is called proven when no other can beat it by more than this share.
PLAN_GAP = 1e-4

# Ever finer grids of stock levels, tried until the plan is proven.
_GRID_CELLS = (512, 4096, 32768)
# How many other supplier sets that the bound leaves open are solved on each grid.
_RIVAL_SETS = 16


@dataclass(frozen=True)
class Solution:
    """The best plan found, and by what share of the objective another could beat it, if known."""

    plan: SplitPlan
    status: Status
    gap: float | None


def best_weighted(formulas: Formulas, weighting: Array) -> Solution:
    """The plan with the least sum of cost and emissions, each times its entry in `weighting`."""
    weights = with_tie_break(formulas, weighting[None])
    [weighting] = weights
    best = best_alone(formulas, weighting)
    bound = -np.inf
    for cells in _GRID_CELLS:
        grid = StockGrid(formulas, largest_order(formulas, best, weighting), cells)
        found = lower_bounds(grid, weights, best, any_set=True)
        polished = polish(formulas, found.rows, weights)
        best = best_of(formulas, np.vstack([best, polished]), weighting)
        best = _best_with_rivals(grid, best, weighting)
        bound = max(bound, found.values[0])
        value = formulas.values(best)[0] @ weighting
        gap = max(0.0, float((value - bound) / (abs(value) + TINY)))
        if gap <= PLAN_GAP or grid.exact:
            break
    [plan] = formulas.plans(formulas.without_idle(best))
    return Solution(plan, "proven" if gap <= PLAN_GAP else "heuristic", gap if gap < 1 else None)


def _best_with_rivals(grid: StockGrid, best: Array, weighting: Array) -> Array:
    """`best`, or a better plan from another supplier set that the grid's rounding had hidden."""
    formulas = grid.formulas
    target = formulas.values(best) @ weighting
    sets = sets_below(grid, weighting[None], target, _RIVAL_SETS).sets
    rivals = sets[(sets != in_use(best)).any(axis=1)]
    if not len(rivals):
        return best
    weights = np.tile(weighting, (len(rivals), 1))
    found = lower_bounds(grid, weights, first_plans(formulas, rivals, weights), any_set=False)
    return best_of(formulas, np.vstack([best, polish(formulas, found.rows, weights)]), weighting)
