"""The supplier sets that the bounds cannot rule out, listed without trying every set.

This is branch and bound over the suppliers, from the fastest: each is taken or left, and a choice
is dropped once the shortest way to complete it cannot beat the target.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.optimize.models.order_splitting.algorithms.shortest_paths import (
    NO_PART_YET,
    ShortestPaths,
    window_minimum,
)
from greensource.optimize.models.order_splitting.algorithms.stock_grid import TABLE_CELLS, StockGrid

# The branches in hand may fill this many cells, but this few are followed on any grid.
_BRANCH_CELLS = 64 * TABLE_CELLS
_FEWEST_BRANCHES = 16


class OpenSets(NamedTuple):
    """Supplier sets, the most promising first, and whether no open set is missing."""

    sets: Flags
    complete: bool


@dataclass(frozen=True)
class _Branches:
    """Choices among the faster suppliers that may still win, a row for each."""

    weighting: Ints  # the weighting under which it may
    sets: Flags  # the suppliers taken
    so_far: Array  # the shortest path with just those, to each level
    last_lead_time: Array

    def __getitem__(self, rows: Ints) -> _Branches:
        return _Branches(
            self.weighting[rows], self.sets[rows], self.so_far[rows], self.last_lead_time[rows]
        )

    def __add__(self, other: _Branches) -> _Branches:
        return _Branches(
            np.concatenate([self.weighting, other.weighting]),
            np.vstack([self.sets, other.sets]),
            np.vstack([self.so_far, other.so_far]),
            np.concatenate([self.last_lead_time, other.last_lead_time]),
        )


def sets_below(grid: StockGrid, weights: Array, targets: Array, limit: int) -> OpenSets:
    """The supplier sets whose bound is below the target for some weighting.

    Args:
        grid: The stock levels.
        weights: A row for each weighting.
        targets: The weighted objective to beat, for each.
        limit: The most sets to follow at once, and to return.
    """
    limit = min(limit, max(_FEWEST_BRANCHES, _BRANCH_CELLS // len(grid.levels)))
    tree = _Tree(grid, weights, targets)
    branches = tree.roots
    found = []
    margins = []
    complete = True
    for supplier in range(len(grid.formulas.names)):
        grown = tree.taking(supplier, branches)
        margin = tree.length_if_ended(supplier, grown)
        found.append(grown.sets[margin < 0])
        margins.append(margin[margin < 0])

        branches = branches + grown
        best_case = tree.length_if_continued(supplier, branches)
        kept = np.flatnonzero(best_case < 0)
        if len(kept) > limit:
            kept = np.argsort(best_case)[:limit]
            complete = False
        branches = branches[kept]

    ranked = np.vstack(found)[np.argsort(np.concatenate(margins))]
    _, first_seen = np.unique(ranked, axis=0, return_index=True)
    distinct = ranked[np.sort(first_seen)]
    return OpenSets(distinct[:limit], complete and len(distinct) <= limit)


class _Tree:
    """How a branch grows, and how short its whole path can be. A negative length wins."""

    def __init__(self, grid: StockGrid, weights: Array, targets: Array) -> None:
        self._grid = grid
        self._lead_times = grid.formulas.lead_times
        self._targets = targets / grid.formulas.rate
        everyone = np.full((len(weights), len(self._lead_times)), True)
        every_row = np.arange(len(weights))
        lengths = grid.lengths(weights, everyone, any_set=True)
        paths = ShortestPaths(grid, lengths, every_row, self._targets, everyone, any_set=True)
        self._lengths = lengths
        self._stages = paths.stages
        # For each supplier, the shortest way on from each level by a later one.
        self._after: list[Array] = [np.full_like(lengths.start, np.inf)]
        for later in reversed(range(1, len(self._stages))):
            entered = self._stages[later].through + lengths.shortage * grid.losses[later]
            self._after.insert(0, np.minimum(self._after[0], entered))
        no_part = np.full(len(weights), NO_PART_YET)
        self.roots = _Branches(every_row, ~everyone, lengths.start, no_part)

    def taking(self, supplier: int, branches: _Branches) -> _Branches:
        """The branches that may win with this supplier's part, with that part added."""
        grid = self._grid
        lengths = self._lengths
        lead_time = self._lead_times[supplier]
        arrives_later = (branches.last_lead_time != lead_time)[:, None]
        shortage = np.where(arrives_later, lengths.shortage[branches.weighting], 0.0)
        entered = branches.so_far + shortage * grid.losses[supplier]
        best_case = (entered + self._stages[supplier].through[branches.weighting]).min(axis=1)
        rows = np.flatnonzero(best_case < 0)

        weighting = branches.weighting[rows]
        slope = lengths.unit[weighting, supplier] - self._targets[weighting]
        climb = slope[:, None] * grid.levels
        # The levels are reversed, since the window looks to the right and a part comes from below.
        from_below = window_minimum(
            (entered[rows] - climb)[:, ::-1], grid.fewest_steps[supplier], grid.most_steps[supplier]
        )
        so_far = from_below[:, ::-1] + climb + lengths.shipment[weighting, supplier, None]
        sets = branches.sets[rows]
        sets[:, supplier] = True
        return _Branches(weighting, sets, so_far, np.full(len(rows), lead_time))

    def length_if_ended(self, supplier: int, branches: _Branches) -> Array:
        """The shortest whole path of each branch, if this supplier is its last."""
        end = self._lengths.ends[supplier][branches.weighting]
        return np.asarray((branches.so_far + end).min(axis=1))

    def length_if_continued(self, supplier: int, branches: _Branches) -> Array:
        """The shortest whole path of each branch, if it takes some supplier after this one."""
        lead_time = self._lead_times[supplier]
        shortest = (branches.so_far + self._after[supplier][branches.weighting]).min(axis=1)
        for later in range(supplier + 1, len(self._stages)):
            if self._lead_times[later] != lead_time:
                break
            # A part that arrives with the branch's last adds no shortage.
            tied = (branches.so_far + self._stages[later].through[branches.weighting]).min(axis=1)
            together = branches.last_lead_time == lead_time
            shortest = np.where(together, np.minimum(shortest, tied), shortest)
        return np.asarray(shortest)
