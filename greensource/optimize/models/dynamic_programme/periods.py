"""One period on the grid: what each decision is charged, and where demand takes the state.

The state's axes are stock, the arrivals of each later period, and the carbon price. Before
ordering, the last axis of arrivals has one point, since nothing can be on it yet.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.optimize.models.dynamic_programme.grid import Grid, order_sizes
from greensource.optimize.models.dynamic_programme.inputs import Charges, Source, total
from greensource.optimize.models.dynamic_programme.kernels import fill_transition
from greensource.optimize.models.dynamic_programme.laws import Law, sum_of
from greensource.optimize.models.dynamic_programme.prices import Prices

# Off an exact grid, demand over several periods is summed on so many points to a step.
_FINER = 8
# A season's laws are kept, but only the transitions in use: those are large.
_LAWS_KEPT = 128
_TRANSITIONS_KEPT = 1


class Stock(NamedTuple):
    """Expected units in one period, for each level of stock that must cover it."""

    held: Array
    waiting: Array
    short: Array


class Stage(NamedTuple):
    """One supplier's decision.

    Attributes:
        source: The supplier.
        axis: The axis of the state that its order adds to.
        opens_axis: Whether it is the first to order for the last period of arrivals.
        sizes: The orders to choose from, in units.
        shifts: The same in usable steps.
    """

    source: Source
    axis: int
    opens_axis: bool
    sizes: Array
    shifts: Array

    def along_axis(self, states: Array) -> Array:
        """A view as (before, points, after)."""
        return states.reshape(math.prod(states.shape[: self.axis]), states.shape[self.axis], -1)


class Periods:
    """The periods of a problem on one grid, at one carbon price."""

    def __init__(self, grid: Grid, prices: Prices) -> None:
        self.grid = grid
        self.problem = grid.problem
        self.prices = prices
        self.stages = self._stages()
        self._demand_over = lru_cache(_LAWS_KEPT)(self._sum)
        self._transition = lru_cache(_TRANSITIONS_KEPT)(self._transition_of)

    def _stages(self) -> list[Stage]:
        stages: list[Stage] = []
        for source in self.problem.sources:
            axis = self.problem.axis_of(source)
            is_first_on_axis = not stages or stages[-1].axis < axis
            opens_axis = is_first_on_axis and 0 < axis == self.problem.depth
            sizes = order_sizes(self.grid, source)
            shifts = sizes * source.usable / self.grid.step
            stages.append(Stage(source, axis, opens_axis, sizes, shifts))
        return stages

    @property
    def shape_before_ordering(self) -> tuple[int, ...]:
        shape = self.grid.shape
        return (*shape[:-2], 1, shape[-1]) if self.problem.depth else shape

    @cached_property
    def positions(self) -> Array:
        """Stock with all open orders, in each state before ordering. The price has one point."""
        axes = np.ix_(*(np.arange(points) for points in self.shape_before_ordering[:-1]))
        return np.asarray((self.grid.first + sum(axes)) * self.grid.step)[..., None]

    @cached_property
    def has_ordering_charge(self) -> bool:
        return any(rates.any() for rates in self.problem.ordering)

    def _sum(self, laws: tuple[Law, ...]) -> Law:
        return sum_of(laws, self.grid.step / (1 if self.grid.is_exact else _FINER))

    def stock(self, levels: Array, first: int, last: int) -> Stock:
        """The period `last`, where these levels must cover all demand from `first` on."""
        laws = tuple(map(self.problem.demand, range(first, last + 1)))
        demand = self._demand_over(laws)
        unmet = demand.excess_over(levels)
        held = levels - demand.mean + unmet
        if self.problem.loses_sales:
            return Stock(held, np.zeros(len(levels)), unmet)
        return Stock(held, unmet, unmet - self._demand_over(laws[:-1]).excess_over(levels))

    def stock_charges(self, stock: Stock, period: int) -> Charges:
        """What that comes to at this period's rates."""
        return total(
            self.problem.holding.at(period, stock.held),
            self.problem.backlog.at(period, stock.waiting),
            self.problem.shortage.at(period, stock.short),
        )

    def stock_decided_in(self, period: int) -> Stock:
        """By point of stock after ordering: the first period that today's orders can change."""
        return self.stock(self.grid.stocks, period, period + self.problem.lookahead)

    def _transition_of(self, demand: Law, receipt: float) -> Array:
        grid = self.grid
        arrival_points = grid.order_points if self.problem.depth else 1
        if self.problem.loses_sales:
            stocks = np.repeat(np.arange(grid.stock_points, dtype=float), arrival_points)
            arrivals = np.tile(np.arange(arrival_points, dtype=float), grid.stock_points)
        else:
            # With backlog, a row serves every stock and arrival that have the same sum.
            stocks = np.arange(grid.stock_points + arrival_points - 1, dtype=float)
            arrivals = np.zeros(len(stocks))
        steps = demand.in_steps(grid.step)
        floor = 0.0 if self.problem.loses_sales else -np.inf
        weights = np.zeros((len(stocks), grid.stock_points))
        arrivals += receipt / grid.step
        fill_transition(stocks, arrivals, steps.values, steps.chances, floor, weights)
        return weights

    def transition(self, period: int) -> Transition:
        """From the state after ordering to that of the next decision."""
        problem = self.problem
        receipt = 0.0 if problem.long_run else problem.receipts[period + problem.lookahead + 1]
        weights = self._transition(problem.demand(period), receipt)
        return Transition(self, weights, self.prices.moves(period))


@dataclass(frozen=True)
class Transition:
    """Demand is met, the next arrivals join the stock, and the price moves.

    Attributes:
        periods: The grid's.
        weights: For each stock and arrival, those of the next points of stock.
        moves: The chances of the next price, or None if it stays.
    """

    periods: Periods
    weights: Array
    moves: Array | None

    @property
    def _shares_rows(self) -> bool:
        problem = self.periods.problem
        return problem.depth > 0 and not problem.loses_sales

    def expected(self, values: Array) -> Array:
        """For each state after ordering, the mean of the next decision's values."""
        grid = self.periods.grid
        if self.moves is not None:
            values = values.reshape(-1, grid.price_points) @ self.moves.T
        means = self.weights @ values.reshape(grid.stock_points, -1)
        if self._shares_rows:
            means = means[np.add.outer(np.arange(grid.stock_points), np.arange(grid.order_points))]
        return np.asarray(means.reshape(grid.shape))

    def following(self, chances: Array) -> Array:
        """The chances of the next decision's states, given those of the states after ordering."""
        grid = self.periods.grid
        if self._shares_rows:
            by_arrival = chances.reshape(grid.stock_points, grid.order_points, -1)
            rows = np.zeros((len(self.weights), by_arrival.shape[2]))
            for arrival in range(grid.order_points):
                rows[arrival : arrival + grid.stock_points] += by_arrival[:, arrival]
        else:
            rows = chances.reshape(len(self.weights), -1)
        # A policy reaches few of the states.
        reached = np.flatnonzero(rows.any(axis=1))
        following = self.weights[reached].T @ rows[reached]
        if self.moves is not None:
            following = following.reshape(-1, grid.price_points) @ self.moves
        return np.asarray(following.reshape(self.periods.shape_before_ordering))
