"""The grid of states: how far it reaches, how fine it is, and whether it is too large to solve."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from greensource.arrays import SLACK, Array
from greensource.errors import InputError
from greensource.formatting import number
from greensource.optimize.models.dynamic_programme.inputs import Problem, Source
from greensource.policies.rules.table import MOST_ENTRIES

# A first grid reaches so many sd of demand over the lead time for stock, and of a period's demand
# for an order, and so many economic order quantities. It is widened if the policy meets its edge.
_STOCK_IN_SD = 4.0
_ORDER_IN_SD = 3.0
_BATCH_IN_EOQ = 1.5
# A price break is in reach if holding it costs up to so many times what it saves.
_BREAK_IN_SAVINGS = 2.0

# Steps are tried from the first share of demand's sd to the second, at round numbers.
_FINEST = 1 / 16
_COARSEST = 1 / 2.5
_ROUND_STEPS = (1.0, 2.0, 2.5, 4.0, 5.0)
# For demand that hardly varies, this share of its mean stands in for the sd at the coarse end.
_LEAST_VARIATION = 0.1
# Amounts with no common measure above a thousandth of a unit have none worth having.
_LARGEST_DENOMINATOR = 1000

# The largest array takes 240 MB.
_MOST_CELLS = 30_000_000
# In comparisons of two orders, of which a core makes about 500 million a second.
_QUICK_WORK = 2e9
_MOST_WORK = 6e10
_PRODUCTS_A_COMPARISON = 20
_OVERHEAD_OF_A_PERIOD = 5e5
_READING_A_LAW = 5e6
_USUAL_ITERATIONS = 60


class Reach(NamedTuple):
    """In usable units: the ends of the stock axis, and the most that may come in one period."""

    lowest: float
    highest: float
    order: float


def _economic_order(problem: Problem) -> float:
    """The order that balances the charges for one against holding, over the longest cycle."""
    fixed = problem.ordering.cost.max() + max(
        each.delivery.cost.max() + each.truck.cost.max() for each in problem.sources
    )
    holding = problem.holding.cost.mean()
    demand = problem.demand_means
    if not fixed:
        return 0.0
    if not holding:
        return float(demand.sum())
    return float(min(math.sqrt(2 * fixed * demand.mean() / holding), demand.sum()))


def _batch(problem: Problem, source: Source) -> float:
    """The most that this supplier's terms may lead a buyer to order beyond what is needed."""
    demand = problem.demand_means.max()
    holding = problem.holding.cost.mean()
    breaks = [
        step.from_units
        for step in source.breaks
        if holding * (step.from_units - demand) / 2
        <= _BREAK_IN_SAVINGS * demand * step.saving.max()
    ]
    wanted = max(source.min_order.max(), _BATCH_IN_EOQ * _economic_order(problem), *breaks)
    return float(min(wanted + source.lot, source.capacity.max()))


def first_reach(problem: Problem) -> Reach:
    """Wide enough for most problems."""
    mean = problem.demand_means.max()
    sd = problem.demand_sds.max()
    batch = max(_batch(problem, source) for source in problem.sources)
    safety = _STOCK_IN_SD * sd * math.sqrt(problem.sources[-1].lead_time + 1)
    stocks = [0.0]
    if not problem.long_run:
        stocks += [problem.item.initial_stock, problem.stock_by(len(problem.receipts))]
    needed = (problem.lookahead + 1) * mean + safety + batch
    return Reach(
        lowest=0.0 if problem.loses_sales else min(stocks) - mean - safety - batch / 4,
        highest=max(needed, max(stocks) + safety / 2),
        order=mean + _ORDER_IN_SD * sd + batch,
    )


@dataclass(frozen=True)
class Grid:
    """The states of a problem.

    Attributes:
        problem: What it is for.
        reach: What it must cover.
        step: The usable units between points.
        price_points: Those of the carbon price.
    """

    problem: Problem
    reach: Reach
    step: float
    price_points: int

    @property
    def first(self) -> int:
        """The lowest stock, in steps. With backlog, two points lie below the reach."""
        return 0 if self.problem.loses_sales else math.floor(self.reach.lowest / self.step) - 2

    @property
    def stock_points(self) -> int:
        return math.ceil(self.reach.highest / self.step) + 3 - self.first

    @cached_property
    def stocks(self) -> Array:
        """The units at each point of the stock axis."""
        return np.asarray((self.first + np.arange(self.stock_points)) * self.step)

    @cached_property
    def order_points(self) -> int:
        """The points of each axis of open orders. Each order may end between two of them."""
        slow = [source for source in self.problem.sources if self.problem.axis_of(source)]
        most = sum(source.capacity.max() * source.usable for source in slow)
        return math.ceil(min(self.reach.order, most) / self.step) + len(slow) + 1

    def points_for(self, source: Source) -> int:
        """The points of the axis to which this supplier's orders add."""
        return self.order_points if self.problem.axis_of(source) else self.stock_points

    @property
    def states(self) -> int:
        """Those in which a period's decision may be taken."""
        open_axes = max(self.problem.depth - 1, 0)
        return int(self.stock_points * self.order_points**open_axes * self.price_points)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the states after ordering: stock, each period's arrivals, and the price."""
        return (self.stock_points, *[self.order_points] * self.problem.depth, self.price_points)

    def _entries(self) -> Iterator[tuple[Source, int]]:
        """Each supplier's entries in a period. Of the slowest, all but one have an axis more."""
        states = self.states
        for source in self.problem.sources:
            yield source, states
            if self.problem.depth and self.problem.axis_of(source) == self.problem.depth:
                states = math.prod(self.shape)

    @property
    def _rows(self) -> int:
        """The sums of stock and arrivals that the transition tells apart."""
        arrivals = self.order_points if self.problem.depth else 1
        if self.problem.loses_sales:
            return self.stock_points * arrivals
        return self.stock_points + arrivals

    @property
    def work_a_period(self) -> float:
        work = _OVERHEAD_OF_A_PERIOD + math.prod(self.shape)
        work += self._rows * self.states / _PRODUCTS_A_COMPARISON
        for source, entries in self._entries():
            apart = max(self.step / source.usable, source.lot)
            work += entries * min(self.points_for(source), 2 + source.capacity.max() / apart)
        return work

    def fits(self, most_work: float = _MOST_WORK) -> bool:
        """Whether it can be solved in reasonable memory, and with so much work."""
        problem = self.problem
        if max(self.states, self._rows * self.stock_points) > _MOST_CELLS:
            return False
        entries = problem.periods * sum(entries for _, entries in self._entries())
        if math.prod(self.shape) > _MOST_CELLS or entries > MOST_ENTRIES:
            return False
        passes = _USUAL_ITERATIONS if problem.long_run else problem.periods
        laws = len(np.unique(problem.demand_means))
        return passes * self.work_a_period + laws * _READING_A_LAW <= most_work

    @cached_property
    def is_exact(self) -> bool:
        """Whether every amount that can occur lies on the grid."""
        measure = common_measure(self.problem)
        return measure is not None and _is_whole(measure / self.step)

    def in_words(self) -> str:
        """Such as "1,200 states (40 of stock x 30 of open orders), in steps of 5"."""
        axes = [f"{_roughly(self.stock_points)} of stock"]
        if self.problem.depth > 1:
            power = f"^{self.problem.depth - 1}" if self.problem.depth > 2 else ""
            axes.append(f"{_roughly(self.order_points)}{power} of open orders")
        if self.price_points > 1:
            axes.append(f"{self.price_points:,} carbon prices")
        parts = f" ({' x '.join(axes)})" if len(axes) > 1 else ""
        return f"{_roughly(self.states)} states{parts}, in steps of {number(self.step)}"


def _roughly(size: int) -> str:
    return f"{size:,}" if size < 10**15 else f"about 10^{round(math.log10(size))}"


def _is_whole(ratio: float) -> bool:
    return round(ratio) > 0 and abs(ratio - round(ratio)) <= SLACK * ratio


def _amounts(problem: Problem) -> Iterator[Array]:
    """Every stated amount that stock is made of, in usable units."""
    if not problem.long_run:
        yield np.append(problem.receipts, problem.item.initial_stock)
    for source in problem.sources:
        if source.lot:
            yield np.array([source.lot * source.usable])
            continue
        marks = [source.truck_size, *(step.from_units for step in source.breaks)]
        yield np.concatenate([source.min_order, source.capacity, marks]) * source.usable


def common_measure(problem: Problem) -> float | None:
    """The largest step that all demands, packs and limits are multiples of, if there is one."""
    laws = set()
    for period in range(problem.periods):
        laws.add(problem.demand(period))
        if not problem.demand(period).is_exact:
            return None
    amounts = np.unique(np.concatenate([*_amounts(problem), *(law.values for law in laws)]))
    numerator = 0
    denominator = 1
    for amount in amounts[np.isfinite(amounts)].tolist():
        fraction = Fraction(amount).limit_denominator(_LARGEST_DENOMINATOR)
        numerator = math.gcd(numerator, fraction.numerator)
        denominator = math.lcm(denominator, fraction.denominator)
        if denominator > _LARGEST_DENOMINATOR or abs(fraction - amount) > SLACK * abs(amount):
            return None
    return (numerator or 1) / denominator


def _round_steps(finest: float, coarsest: float) -> Iterator[float]:
    """Rising, from the last one that is not above `finest`."""
    steps = []
    for power in count(math.floor(math.log10(finest))):
        steps += [round(digits * 10.0**power, 1 - power) for digits in _ROUND_STEPS]
        if steps[-1] > coarsest:
            break
    first = max((step for step in steps if step <= finest), default=steps[0])
    return (step for step in steps if first <= step <= coarsest)


class TooLargeError(InputError):
    """The state has too many points to solve."""


def _refusal(grid: Grid) -> TooLargeError:
    problem = grid.problem
    periods = "" if problem.long_run else f", in each of {problem.periods:,} periods"
    orders = max(map(grid.points_for, problem.sources))
    instead = ""
    if problem.is_stationary and not problem.long_run:
        instead = " solve for long_run = true,"
    return TooLargeError(
        f"The state is too large for the dynamic programme: {grid.in_words()}{periods}, with up "
        f"to {_roughly(orders)} sizes of order in each. Leave out the slowest supplier with "
        f'suppliers = [...], state a larger step,{instead} or use model = "adaptive".'
    )


def grid_for(problem: Problem, reach: Reach, step: float | None, price_points: int) -> Grid:
    """The grid at the stated step; or an exact one; or the finest that is quick to solve.

    Raises:
        TooLargeError: None is small enough.
    """
    if step is not None:
        stated = Grid(problem, reach, step, price_points)
        if not stated.fits():
            raise _refusal(stated)
        return stated
    spread = float(np.maximum(problem.demand_sds, _LEAST_VARIATION * problem.demand_means).mean())
    spread = spread or max(reach.highest - reach.lowest, 1.0)
    narrowest = max(float(problem.demand_sds.mean()), _FINEST * spread)
    steps = list(_round_steps(_FINEST * narrowest, _COARSEST * spread))
    # Many different laws take a while to read, so a hopeless size is refused without them.
    widest = Grid(problem, reach, max(problem.demand_means.max(), steps[-1], 1.0), price_points)
    measure = common_measure(problem) if problem.is_stationary or widest.fits() else None
    if measure is not None:
        exact = Grid(problem, reach, measure, price_points)
        if exact.fits(_MOST_WORK if measure >= _FINEST * spread else _QUICK_WORK):
            return exact
        steps = [each for each in steps if each > measure] or [measure]
    grids = [Grid(problem, reach, each, price_points) for each in steps]
    chosen = next((grid for grid in grids if grid.fits(_QUICK_WORK)), grids[-1])
    if not chosen.fits():
        raise _refusal(chosen)
    return chosen


def order_sizes(grid: Grid, source: Source) -> Array:
    """The orders to try, rising from nothing: one for each step, and each where the terms change.

    Unless the capacity ends them, the last is too large for the grid. That shows when it cramps.
    """
    apart = max(grid.step / source.usable, source.lot)
    span = grid.points_for(source) * grid.step / source.usable + apart
    sizes = np.arange(math.ceil(span / apart) + 1) * apart
    floors = np.array([*np.unique(source.min_order), *(step.from_units for step in source.breaks)])
    ceilings = np.unique(source.capacity)
    if apart < source.truck_size < span:
        ceilings = np.append(ceilings, np.arange(0, span, source.truck_size))
    if lot := source.lot:
        sizes = lot * np.rint(sizes / lot)
        floors = lot * np.ceil(floors / lot * (1 - SLACK))
        ceilings = lot * np.floor(ceilings / lot * (1 + SLACK))
    tried = np.unique(np.concatenate([sizes, floors, ceilings]))
    return np.asarray(tried[tried <= min(sizes[-1], source.capacity.max() * (1 + SLACK))])
