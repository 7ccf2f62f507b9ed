"""Dynamic programming over the grid of stock levels, from the slowest supplier to the fastest."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.optimize.models.order_splitting.algorithms.stock_grid import Lengths, StockGrid
from greensource.optimize.models.order_splitting.formulation import POINT, QUANTITIES, slowest

# Stands for the lead time of the last part, on a path that has no part yet.
NO_PART_YET = -1.0


@dataclass(frozen=True)
class Stage:
    """The shortest way on from each level, around one supplier's part."""

    rows: Ints  # the rows that may use this supplier; the next three tables have only those
    onward: Array  # from the level after its part, that level's price included
    through: Array  # from the level before its part, its shortage left out
    stops: Flags  # whether the shortest way on from the level after is to end the order


class Routes(NamedTuple):
    """Paths as plans. A supplier on a path may have had its part rounded down to nothing."""

    rows: Array
    used: Flags


class ShortestPaths:
    """The shortest paths for some of the weightings that `lengths` was made for.

    Args:
        grid: The levels.
        lengths: The pieces of a path, for every weighting.
        which: The weightings to solve. Each becomes a row of the tables here.
        targets: For every weighting, the objective per unit of demand that a path is set against.
        allowed: For every weighting, its suppliers.
        any_set: Whether a path may leave some of them out.

    Attributes:
        stages: A stage for each supplier, from the fastest.
        whole: The length of the shortest whole path from each starting level.
    """

    def __init__(
        self,
        grid: StockGrid,
        lengths: Lengths,
        which: Ints,
        targets: Array,
        allowed: Flags,
        any_set: bool,
    ) -> None:
        self._grid = grid
        self._lengths = lengths
        self._which = which
        self._targets = targets
        self._allowed = allowed[which]
        self._any_set = any_set
        self._lead_times = grid.formulas.lead_times
        self._last = slowest(self._allowed)
        # The shortest way on by a supplier already added; and by one as fast as the next to be
        # added, whose part arrives with it and so adds no shortage.
        self._by_slower = np.full((len(which), len(grid.levels)), np.inf)
        self._by_tied = self._by_slower.copy()
        suppliers = range(len(self._lead_times))
        self.stages = [self._add_stage(supplier) for supplier in reversed(suppliers)][::-1]
        self.whole: Array = self._by_slower + lengths.start[which]

    def _add_stage(self, supplier: int) -> Stage:
        """Extend the ways on by a supplier that is at least as fast as all those added so far."""
        grid = self._grid
        lengths = self._lengths
        rows = np.flatnonzero(self._allowed[:, supplier])
        weightings = self._which[rows]
        lead_time = self._lead_times[supplier]
        ties = self._lead_times[supplier + 1 :] == lead_time

        onward = self._by_slower[rows]
        if ties.any():
            has_tie = self._allowed[rows, supplier + 1 :][:, ties].any(axis=1, keepdims=True)
            tied = self._by_tied[rows]
            onward = np.where(has_tie, np.minimum(onward, tied) if self._any_set else tied, onward)

        may_end = np.flatnonzero((self._last[rows] == supplier) | self._any_set)
        end = lengths.ends[supplier][weightings[may_end]]
        stops = np.zeros(onward.shape, bool)
        stops[may_end] = end <= onward[may_end]
        onward[may_end] = np.minimum(end, onward[may_end])

        slope = lengths.unit[weightings, supplier] - self._targets[weightings]
        climb = slope[:, None] * grid.levels
        onward += climb
        through = window_minimum(onward, grid.fewest_steps[supplier], grid.most_steps[supplier])
        through -= climb
        through += lengths.shipment[weightings, supplier, None]

        entered = through + lengths.shortage[weightings] * grid.losses[supplier]
        self._by_slower[rows] = np.minimum(self._by_slower, entered) if self._any_set else entered
        if supplier > 0 and self._lead_times[supplier - 1] == lead_time:
            may_skip = self._any_set and ties.any()
            self._by_tied[rows] = np.minimum(self._by_tied, through) if may_skip else through
        return Stage(rows, onward, through, stops)

    def follow(self) -> Routes:
        """Walk each shortest path from its start, to see what plan it is."""
        grid = self._grid
        count = len(self._which)
        level = self.whole.argmin(axis=1)
        plans = np.zeros((count, len(self.stages) + 1))
        plans[:, POINT] = grid.levels[level]
        quantities = plans[:, QUANTITIES]
        used = np.zeros(quantities.shape, bool)
        last_lead_time = np.full(count, NO_PART_YET)
        stopped = np.zeros(count, bool)
        for supplier, stage in enumerate(self.stages):
            takers = np.arange(len(stage.rows))
            if self._any_set:
                takers = np.flatnonzero(self._is_next(supplier, level, last_lead_time) & ~stopped)
            rows = stage.rows[takers]
            if not len(rows):
                continue
            steps = np.arange(grid.fewest_steps[supplier], grid.most_steps[supplier] + 1)
            reach = np.minimum(level[rows, None] + steps, len(grid.levels) - 1)
            best = stage.onward[takers[:, None], reach].argmin(axis=1)
            after = reach[np.arange(len(rows)), best]
            quantities[rows, supplier] = grid.step * (after - level[rows])
            level[rows] = after
            used[rows, supplier] = True
            last_lead_time[rows] = self._lead_times[supplier]
            stopped[rows] = stage.stops[takers, after]
        return Routes(plans, used)

    def _is_next(self, supplier: int, level: Ints, last_lead_time: Array) -> Flags:
        """Whether the shortest way on from `level` is by this supplier, and not a slower one."""
        every_row = np.arange(len(level))
        ways = np.array([stage.through[every_row, level] for stage in self.stages[supplier:]])
        shortage = self._lengths.shortage[self._which, 0] * self._grid.losses[supplier:, level]
        arrives_later = self._lead_times[supplier:, None] != last_lead_time
        ways += np.where(arrives_later, shortage, 0.0)
        return np.asarray(ways.argmin(axis=0) == 0)


def window_minimum(table: Array, first: int, last: int) -> Array:
    """For each column, the least of the entries `first` to `last` columns to its right."""
    columns = table.shape[1]
    least = np.full_like(table, np.inf)
    least[:, : max(0, columns - first)] = table[:, first:]
    wanted = min(last - first + 1, columns)
    width = 1
    while width < wanted:  # each pass doubles the window
        shift = min(width, wanted - width)
        least[:, :-shift] = np.minimum(least[:, :-shift], least[:, shift:])
        width += shift
    return least
