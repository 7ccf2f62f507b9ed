"""From a problem to its optimum: over which span, on which grid, and how far from exact."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from greensource.errors import EmissionLimitError, InputError
from greensource.formatting import number
from greensource.optimize.models.dynamic_programme.cautions import is_linear
from greensource.optimize.models.dynamic_programme.emission_limit import Answer, best_within
from greensource.optimize.models.dynamic_programme.grid import (
    Grid,
    Reach,
    TooLargeError,
    first_reach,
    grid_for,
)
from greensource.optimize.models.dynamic_programme.inputs import Problem
from greensource.optimize.models.dynamic_programme.options import ProgrammeOptions
from greensource.optimize.models.dynamic_programme.periods import Periods
from greensource.optimize.models.dynamic_programme.prediction import Edges
from greensource.optimize.models.dynamic_programme.prices import prices_of, wanders
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.registry import ZERO

# Over so many periods, neither end of a run has much weight; over the second, next to none.
_LONG_HORIZON = 100
_ENDLESS_HORIZON = 10_000
# Values go on in a straight line beyond the grid, so an edge that is met this rarely is harmless.
_HARMLESS_CHANCE = 1e-4
# An edge that is met more often moves out by this share of the axis, up to so many times.
_WIDENING = 0.6
_MOST_WIDENINGS = 8


class Optimum(NamedTuple):
    """The best policy found.

    Attributes:
        periods: Its problem, grid and prices.
        answer: The policy, its prospects and its bound on that grid.
        grid_error: An estimate of what the grid's coarseness does to the cost.
    """

    periods: Periods
    answer: Answer
    grid_error: float = 0.0

    @property
    def is_cramped(self) -> bool:
        """Whether the policy meets an edge of the grid, so that a wider one might do better."""
        return max(self.answer.outlook.edges) > _HARMLESS_CHANCE


def _marginal_prices(problem: Problem) -> list[Quantity]:
    """What one more unit of emissions may cost: the price, or the bid if allowances are spare."""
    carbon = problem.facts.carbon
    if carbon.regime == "none" or not problem.has_emissions:
        return [ZERO]
    if is_linear(problem.facts):
        return [carbon.price]
    bid = ZERO if carbon.regime == "penalty" else carbon.sell_price
    return [carbon.price] if bid is None else [carbon.price, bid]


def _why_no_long_run(problem: Problem, options: ProgrammeOptions) -> str | None:
    prices = [
        prices_of(problem.facts, price, options.price_points, long_run=True)
        for price in _marginal_prices(problem)
    ]
    if not problem.is_stationary or not all(each.is_stationary for each in prices):
        return "demand, rates, terms or the carbon price change over time"
    demand = problem.demand_means[0]
    if not demand:
        return "there is no demand"
    supply = sum(source.capacity[0] * source.usable for source in problem.sources)
    if not problem.loses_sales and supply <= demand:
        return f"the suppliers can send {number(supply)} a period, and demand is {number(demand)}"
    if not any(rates.any() for rates in problem.holding):
        return "holding costs nothing, so stock could grow without end"
    if not problem.loses_sales and not any(rates.any() for rates in problem.backlog):
        return "backlog costs nothing, so it could grow without end"
    return None


def _spans(problem: Problem, options: ProgrammeOptions) -> list[Problem]:
    """The problem over the horizon or in the long run, or both: the one that is wanted first."""
    if options.long_run is False:
        return [problem]
    time = problem.facts.time
    obstacle = _why_no_long_run(problem, options)
    endless = replace(problem, long_run=True)
    if options.long_run:
        if obstacle:
            raise InputError(f"long_run = true has no answer, since {obstacle}.")
        return [endless]
    if obstacle or time.ending == "stop":
        return [problem]
    is_long = time.horizon >= _LONG_HORIZON
    signs = [time.basis == "rate", time.warm_up > 0, is_long]
    if sum(signs) > 1 or time.horizon >= _ENDLESS_HORIZON:
        return [endless]
    return [problem, endless] if is_long else [problem]


def _widened(grid: Grid, edges: Edges) -> Reach:
    reach = grid.reach
    more = _WIDENING * (grid.stock_points - 1) * grid.step
    return Reach(
        lowest=reach.lowest - (more if edges.lowest > _HARMLESS_CHANCE else 0.0),
        highest=reach.highest + (more if edges.highest > _HARMLESS_CHANCE else 0.0),
        order=(reach.order + grid.step) * (1 + _WIDENING)
        if edges.order > _HARMLESS_CHANCE
        else reach.order,
    )


def _solved(grid: Grid, price: Quantity, options: ProgrammeOptions) -> Optimum:
    problem = grid.problem
    periods = Periods(grid, prices_of(problem.facts, price, grid.price_points, problem.long_run))
    return Optimum(periods, best_within(periods, options.max_emissions))


def _on_a_wide_grid(problem: Problem, price: Quantity, options: ProgrammeOptions) -> Optimum:
    """Solved on ever wider grids, until the policy keeps clear of the edges or no more will fit."""
    points = options.price_points if wanders(price) else 1
    optimum = _solved(grid_for(problem, first_reach(problem), options.step, points), price, options)
    with suppress(TooLargeError):
        for _ in range(_MOST_WIDENINGS):
            if not optimum.is_cramped or not optimum.answer.solution.is_settled:
                break
            reach = _widened(optimum.periods.grid, optimum.answer.outlook.edges)
            optimum = _solved(grid_for(problem, reach, options.step, points), price, options)
    return optimum


def _with_grid_error(optimum: Optimum, price: Quantity, options: ProgrammeOptions) -> Optimum:
    """The error is taken to be what a grid of twice the step, and half the prices, changes."""
    grid = optimum.periods.grid
    if grid.is_exact and grid.price_points == 1:
        return optimum
    step = grid.step if grid.is_exact else 2 * grid.step
    coarse = replace(grid, step=step, price_points=(grid.price_points + 1) // 2)
    other = _solved(coarse, price, options).answer
    return optimum._replace(grid_error=abs(other.bound - optimum.answer.bound))


def _out_of_reach(cleanest: Answer, options: ProgrammeOptions) -> EmissionLimitError:
    least = cleanest.outlook
    limit = f"within max_emissions = {number(options.max_emissions)}"
    figures = f"{number(least.emissions)}, at a cost of {number(least.cost)}"
    if cleanest.solution.is_least:
        message = f"No policy keeps mean emissions {limit}. The least that can be had is {figures}."
    else:
        message = (
            f"No policy was found that keeps mean net emissions {limit}. The least found is "
            f"{figures}. The programme does not hoard clean units for their closing credit, "
            "which could lower that figure without cutting what is emitted."
        )
    return EmissionLimitError(message, least.emissions)


def _optimum_over(problem: Problem, options: ProgrammeOptions) -> Optimum:
    found = [(_on_a_wide_grid(problem, each, options), each) for each in _marginal_prices(problem)]
    optimum, price = min(found, key=lambda pair: pair[0].answer.outlook.cost)
    if not optimum.answer.keeps_limit:
        raise _out_of_reach(optimum.answer, options)
    return _with_grid_error(optimum, price, options)


def optimum_of(problem: Problem, options: ProgrammeOptions) -> Optimum:
    """The optimum. Where a long horizon is too large and nothing changes, the long run's.

    Raises:
        InputError: The state is too large, or the long run is asked for and has no answer.
        InfeasibleError: No policy keeps the emission limit.
    """
    wanted, *others = _spans(problem, options)
    try:
        return _optimum_over(wanted, options)
    except TooLargeError:
        if not others:
            raise
    return _optimum_over(others[0], options)
