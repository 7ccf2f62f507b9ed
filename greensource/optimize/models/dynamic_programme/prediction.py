"""What a policy comes to: the chances of the states are carried forward, period by period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.models.dynamic_programme.cautions import is_linear
from greensource.optimize.models.dynamic_programme.formulation import (
    DAMPING,
    Layer,
    most_iterations,
)
from greensource.optimize.models.dynamic_programme.inputs import Charges, Problem
from greensource.optimize.models.dynamic_programme.kernels import place_orders
from greensource.optimize.models.dynamic_programme.periods import Periods, Stock
from greensource.policies.metrics import as_judged

# The chances have reached the long run when a period moves them by less than this in all.
_CONVERGED = 1e-8
# And they have all but forgotten the opening stock at this.
_SETTLED = 0.02


class Figures(NamedTuple):
    """Expected amounts. `cost` leaves out `carbon`, which is what emissions cost at the margin."""

    cost: float = 0.0
    emissions: float = 0.0
    carbon: float = 0.0
    shipped: float = 0.0
    usable: float = 0.0
    held: float = 0.0
    waiting: float = 0.0
    short: float = 0.0


class Edges(NamedTuple):
    """The chances of meeting each end of the grid in a period, as `Reach` names them."""

    lowest: float
    highest: float
    order: float


@dataclass(frozen=True)
class Outlook:
    """A policy's prospects on a grid.

    Attributes:
        values: The predicted metrics, on the scenario's basis.
        edges: In the period where each is largest.
        settling: In the long run, about how many periods it takes to forget the opening stock.
        ending: The scenario's, which says whether the net figures are judged.
    """

    values: dict[str, float]
    edges: Edges
    settling: int
    ending: str | None

    @property
    def cost(self) -> float:
        return self.values[as_judged("cost", self.ending).name]

    @property
    def emissions(self) -> float:
        return self.values[as_judged("emissions", self.ending).name]


class _Passed(NamedTuple):
    """A period's orders, the stock that they decide, and the chances of the next states."""

    bought: Array
    stocked: Array
    edges: Edges
    chances: Array


def _charged(charges: Charges, chances: Array, prices: Array) -> Figures:
    """The mean of charges, by the chances of (what they are on, price)."""
    return Figures(
        cost=float(charges.cost @ chances.sum(axis=1)),
        emissions=float(charges.emissions @ chances.sum(axis=1)),
        carbon=float(charges.emissions @ chances @ prices),
    )


def _stocked(periods: Periods, stock: Stock, period: int, chances: Array, prices: Array) -> Array:
    held, waiting, short = np.array(stock) @ chances.sum(axis=1)
    charged = _charged(periods.stock_charges(stock, period), chances, prices)
    return np.array(charged._replace(held=held, waiting=waiting, short=short))


def _pass(periods: Periods, period: int, layer: Layer, chances: Array) -> _Passed:
    problem = periods.problem
    grid = periods.grid
    prices = periods.prices.expected(period)
    by_stock = np.abs(chances.reshape(grid.stock_points, -1).sum(axis=1))
    bought = np.array(Figures())
    idle: Array = np.zeros(chances.shape)
    if layer.places is not None:
        idle = np.where(layer.places, 0.0, chances)
        chances = chances - idle
        by_price = chances.reshape(-1, grid.price_points).sum(axis=0, keepdims=True)
        bought += _charged(problem.ordering.at(period, np.ones(1)), by_price, prices)
    cramped = np.zeros(problem.depth + 1)
    for stage, chosen in zip(periods.stages, layer.sizes, strict=True):
        after = np.zeros(grid.shape if stage.opens_axis else chances.shape)
        by_size = np.zeros((len(stage.sizes), grid.price_points))
        cramped[stage.axis] += place_orders(
            stage.along_axis(chances), chosen, stage.shifts, stage.along_axis(after), by_size
        )
        shipped = float(stage.sizes @ by_size.sum(axis=1))
        charged = _charged(stage.source.charges(period, stage.sizes), by_size, prices)
        bought += charged._replace(shipped=shipped, usable=shipped * stage.source.usable)
        chances = after
    chances[..., : idle.shape[-2], :] += idle
    levels = chances.reshape(grid.stock_points, -1, grid.price_points).sum(axis=1)
    later = problem.lookahead
    stock = periods.stock_decided_in(period)
    return _Passed(
        bought,
        _stocked(periods, stock, period + later, levels, periods.prices.expected(period, later)),
        Edges(
            lowest=0.0 if problem.loses_sales else by_stock[0],
            highest=by_stock[-1] + cramped[0],
            order=cramped[1:].sum(),
        ),
        periods.transition(period).following(chances),
    )


def _opening(periods: Periods) -> Array:
    grid = periods.grid
    stock = periods.problem.stock_by(periods.problem.lookahead)
    nearness = 1 - np.abs(grid.stocks - np.clip(stock, *grid.stocks[[0, -1]])) / grid.step
    chances = np.zeros(periods.shape_before_ordering)
    by_stock = chances.reshape(grid.stock_points, -1, grid.price_points)
    by_stock[:, 0, periods.prices.opening] = np.maximum(nearness, 0)
    return chances


def _before_any_arrival(periods: Periods, period: int) -> Array:
    """The stock of a period that no order can change."""
    stock = periods.stock(np.array([periods.problem.stock_by(period)]), 0, period)
    price = periods.prices.expected(0, period)[[periods.prices.opening]]
    return _stocked(periods, stock, period, np.ones((1, 1)), price)


def _over_the_horizon(periods: Periods, layers: Sequence[Layer]) -> Outlook:
    problem = periods.problem
    by_period = np.zeros((problem.periods + problem.lookahead, len(Figures())))
    for period in range(min(problem.lookahead, problem.periods)):
        by_period[period] += _before_any_arrival(periods, period)
    chances = _opening(periods)
    edges = []
    for period, layer in enumerate(layers):
        passed = _pass(periods, period, layer, chances)
        by_period[period] += passed.bought
        by_period[period + problem.lookahead] += passed.stocked
        edges.append(passed.edges)
        chances = passed.chances
    measured = by_period[problem.facts.time.warm_up : problem.periods]
    widest = Edges._make(np.max(edges, axis=0))
    return Outlook(_metrics(problem, measured), widest, 0, problem.facts.time.ending)


def _in_the_long_run(periods: Periods, layers: Sequence[Layer]) -> Outlook:
    problem = periods.problem
    chances = _opening(periods)
    # The grid need not reach the opening stock, so any more than it holds must first be sold.
    surplus = max(problem.stock_by(len(problem.receipts)) - periods.grid.stocks[-1], 0.0)
    settling = problem.lookahead + int(surplus / problem.demand_means[0])
    # A long cycle of layers is its own damping.
    damping = DAMPING if len(layers) == 1 else 1.0
    for _ in range(max(2, most_iterations(periods) // len(layers))):
        start = chances
        figures = []
        edges = []
        for layer in layers:
            passed = _pass(periods, 0, layer, chances)
            figures.append(passed.bought + passed.stocked)
            edges.append(passed.edges)
            chances = passed.chances
        moved = np.abs(chances - start).sum()
        if len(layers) == 1 and moved > _SETTLED:
            settling += 1
        if moved < _CONVERGED:
            break
        chances = start + damping * (chances - start)
    measured = np.tile(np.mean(figures, axis=0), (problem.facts.time.horizon, 1))
    widest = Edges._make(np.max(edges, axis=0))
    return Outlook(_metrics(problem, measured), widest, settling, problem.facts.time.ending)


def outlook_of(periods: Periods, layers: Sequence[Layer]) -> Outlook:
    """The prospects of the policy that follows these layers."""
    if periods.problem.long_run:
        return _in_the_long_run(periods, layers)
    return _over_the_horizon(periods, layers)


def _metrics(problem: Problem, by_period: Array) -> dict[str, float]:
    """The metrics that the simulator reports, from the figures of each measured period."""
    facts = problem.facts
    time = facts.time
    whole = Figures._make(by_period.sum(axis=0).tolist())
    regime = CarbonTerms.of(facts)
    if is_linear(facts):
        # What the allowances would fetch if nothing were emitted.
        carbon = whole.carbon + regime.cost(np.zeros(time.horizon))
    else:
        carbon = regime.cost(by_period[:, Figures._fields.index("emissions")])
    demand = float(problem.demand_means[time.warm_up : time.periods].sum())
    sold = demand - whole.short if problem.loses_sales else demand
    change = 0.0 if problem.long_run else whole.usable - sold
    totals = {
        "cost": whole.cost + carbon,
        "emissions": whole.emissions,
        "net_cost": whole.cost + carbon - problem.closing.cost * change,
        "net_emissions": whole.emissions - problem.closing.emissions * change,
        "carbon_cost": carbon,
        "units_shipped": whole.shipped,
        "units_short": whole.short,
    }
    return {name: value / time.divisor for name, value in totals.items()} | {
        "fill_rate": max(0.0, 1 - whole.short / demand) if demand else 1.0,
        "on_hand": whole.held / time.horizon,
        "backlog": whole.waiting / time.horizon,
    }
