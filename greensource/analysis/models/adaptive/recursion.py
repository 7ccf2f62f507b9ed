"""The best reorder point and level of each period for one supplier, by a recursion over time.

It is exact for backlog, a fixed lead time, independent demand and no limits on an order (Scarf,
1960). Elsewhere it is one more start, and the simulator decides whether it is any good.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from greensource.analysis.models.adaptive.bench import Bench
from greensource.analysis.models.adaptive.numbers import ByPeriod, Column
from greensource.analysis.models.adaptive.starts import Start
from greensource.analysis.models.adaptive.task import Task
from greensource.analysis.models.adaptive.traits import Lane
from greensource.arrays import Array, Ints

# A longer horizon has no list of its own, and takes the first period's numbers for all.
_MOST_PERIODS = 120
# Where the business continues, the recursion looks this far beyond the horizon.
_PERIODS_BEYOND = 24
_PATHS = 4096
_GRID_POINTS = 800
# The grid reaches so many economic batches above the highest demand of a lead time.
_BATCHES_ON_THE_GRID = 3
_DECIMALS = 3


class Solved(NamedTuple):
    """The first period's answer as numbers that follow the forecast, and every period's."""

    following: dict[Column, float]
    by_period: ByPeriod | None


def applies_to(lane: Lane, task: Task) -> bool:
    """Whether the recursion describes this offer well, and has anything to add."""
    stocking = lane.stocking
    if task.review != 1 or task.facts.time.steps > 1 or lane.lead_time % 1:
        return False
    if stocking.discards or not stocking.rate:
        return False
    return lane.lead_time < _MOST_PERIODS and lane.capacity >= stocking.rate


def _chances(units: Array, unit: float) -> Array:
    """The law of a sample, on the grid's steps from zero."""
    steps: Ints = np.rint(units / unit).astype(np.int64)
    return np.bincount(steps) / len(steps)


def _mean_after(values: Array, chances: Array) -> Array:
    """At each point of the grid, the mean value once demand is taken off. The lowest repeats."""
    padded = np.concatenate([np.full(len(chances) - 1, values[0]), values])
    return np.convolve(padded, chances, mode="valid")


def _expected_short(grid: Array, demand: Array) -> Array:
    """At each point of the grid, the mean by which demand exceeds it."""
    ordered = np.sort(demand)
    met = np.searchsorted(ordered, grid)
    tail_sums = np.append(np.cumsum(ordered[::-1])[::-1], 0.0)
    return np.asarray((tail_sums[met] - grid * (len(ordered) - met)) / len(ordered))


def _grid(lane: Lane, demand: Array, build_up: float) -> Array:
    stocking = lane.stocking
    _, periods = demand.shape
    busiest = float(demand.max()) * (lane.lead_time + 1)
    batch = stocking.rate * periods
    if stocking.holding:
        batch = min(batch, math.sqrt(2 * lane.charge * stocking.rate / stocking.holding))
    batch = max(batch, lane.min_order)
    top = busiest + _BATCHES_ON_THE_GRID * batch + build_up
    bottom = 0.0 if stocking.loses else busiest + batch
    unit = (top + bottom) / _GRID_POINTS
    if np.array_equal(demand, np.rint(demand)):
        unit = math.ceil(unit)
    return np.asarray(unit * np.arange(-math.ceil(bottom / unit), math.ceil(top / unit) + 1.0))


def _cost_of_arrival(lane: Lane, grid: Array, demand: Array) -> Array:
    """By position after ordering: the cost of the period in which the order comes."""
    stocking = lane.stocking
    through = demand.sum(axis=1)
    short = _expected_short(grid, through)
    newly_short = short - _expected_short(grid, demand[:, :-1].sum(axis=1))
    left = grid - through.mean() + short
    return np.asarray(
        stocking.holding * left + stocking.waiting * short + stocking.shortage * newly_short
    )


def _best_within_reach(values: Array, nearest: int, furthest: int) -> Array:
    """At each point of the grid, the least value that lies so many steps above it."""
    if furthest < nearest or nearest >= len(values):
        return np.full(len(values), np.inf)
    width = min(furthest, len(values)) - nearest + 1
    above = np.concatenate([values[nearest:], np.full(nearest + width, np.inf)])
    from scipy.ndimage import minimum_filter1d

    # The filter's window is centred, so what begins at a point is read half a window on.
    return np.asarray(minimum_filter1d(above, width)[width // 2 :][: len(values)])


def _recursion(lane: Lane, demand: Array, unit_costs: Array, capacities: Array) -> ByPeriod:
    """From the last period back. `demand` is (paths, periods), and nothing counts after it."""
    lead_time = int(lane.lead_time)
    periods = demand.shape[1]
    beyond_capacity = np.maximum(demand.mean(axis=0) - capacities, 0).sum()
    grid = _grid(lane, demand, beyond_capacity)
    unit = grid[1] - grid[0]
    reorder_points = np.full(periods, grid[0])
    levels = np.full(periods, grid[0])
    to_go = np.zeros(len(grid))
    for period in reversed(range(periods - lead_time)):
        arrival = _cost_of_arrival(lane, grid, demand[:, period : period + lead_time + 1])
        later = _mean_after(to_go, _chances(demand[:, period], unit))
        from_level = unit_costs[period] * grid + arrival + later
        nearest = max(1, math.ceil(lane.min_order / unit))
        furthest = int(min(capacities[period] / unit, len(grid)))
        with_an_order = lane.charge + _best_within_reach(from_level, nearest, furthest)
        best = int(from_level.argmin())
        orders = np.flatnonzero(from_level[:best] > with_an_order[:best])
        if len(orders):
            reorder_points[period] = grid[orders[-1]] + unit / 2
            levels[period] = grid[best]
        to_go = np.minimum(from_level, with_an_order) - unit_costs[period] * grid
    return ByPeriod(np.round(reorder_points, _DECIMALS), np.round(levels, _DECIMALS))


def _over(values: Array, periods: int) -> Array:
    """Values by period, of which the last holds ever after."""
    return np.asarray(values[np.minimum(np.arange(periods), len(values) - 1)])


def solved(lane: Lane, task: Task, bench: Bench) -> Solved:
    """The recursion's answer for a task's only item, were this its only supplier."""
    time = task.facts.time
    [item] = task.facts.items.values()
    has_lists = time.horizon <= _MOST_PERIODS and not time.warm_up
    periods = min(time.horizon, _MOST_PERIODS) + int(lane.lead_time) + _PERIODS_BEYOND
    if has_lists and time.ending != "continue":
        periods = time.horizon
    demand = np.maximum(item.demand.scenario_points(_PATHS, periods), 0)
    if not demand.any():
        return Solved({}, None)
    prices = bench.parameters.outlook.lanes.cost[lane.offer]
    changes = _over(prices, periods) - prices.mean()
    usable = bench.parameters.outlook.lanes.usable[lane.offer]
    capacities = usable * _over(bench.parameters.terms.capacity[lane.offer], periods)
    found = _recursion(lane, demand, lane.unit_cost + changes, capacities)
    ahead = item.demand.means(int(lane.lead_time) + 1).sum()
    gap = found.levels[0] - found.reorder_points[0] - min(lane.lot, 1) / 2
    following = {
        Column.SAFETY: (found.reorder_points[0] - ahead) / lane.spread,
        Column.BATCH: gap / lane.stocking.rate,
    }
    lists = ByPeriod._make(each[: time.horizon] for each in found)
    return Solved(following, lists if has_lists else None)


def with_lists(start: Start, lane: Lane) -> Start:
    """The start with this lane on its lists, and nothing else to move its levels."""
    kept = (Column.IS_USED, Column.SURCHARGE, Column.LEAST, Column.LOAD, Column.STORE_MARGIN)
    numbers = {key: value for key, value in start[lane.offer].items() if key in kept}
    return start | {lane.offer: numbers | {Column.IS_BY_PERIOD: 1.0}}
