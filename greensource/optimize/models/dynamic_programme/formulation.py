"""The recursion: each state's least expected cost, and the orders that reach it.

    V(t, state) = min over orders of  their charges + stock charges + E V(t + 1, next state)

Suppliers are decided one after another, each from the state with the orders before it. That is
the same minimum, at the sum of their numbers of sizes instead of the product.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from greensource.arrays import SLACK, Array
from greensource.optimize.models.dynamic_programme.kernels import choose_sizes
from greensource.optimize.models.dynamic_programme.periods import Periods, Stage
from greensource.policies.rules.packed import Codes

# Where the business continues, stock after the horizon counts for this much. That only settles
# ties, so that an order which leaves the net cost as it is serves the demand that follows.
_FOLLOWING_WEIGHT = 1e-5
# Charges count this share more, so that rounding never makes a needless order seem to pay.
_RELUCTANCE = 1e-11
# The share of each change that value iteration takes. Below 1, cycles of orders settle too.
DAMPING = 0.8
# It stops when its bounds on the cost of a period are within this share of each other.
_TOLERANCE = 1e-6
# Or after this much work, in the comparisons that a grid counts. The bounds then say how far it is.
_MOST_ITERATING = 1e10
_FEWEST_ITERATIONS = 200
_MOST_ITERATIONS = 20_000


class Layer(NamedTuple):
    """One period's decisions, in every state.

    Attributes:
        sizes: By stage, the position of the size to order.
        places: Where there is a charge for ordering at all, 1 if that is worth it, or else 0.
    """

    sizes: tuple[Codes, ...]
    places: Codes | None


class Solution(NamedTuple):
    """The best policy on a grid.

    Attributes:
        layers: One for each period. In the long run, they repeat.
        slack: The most by which another policy's objective a period may be lower, in the long run.
        is_unbounded: Whether the closing value had to be lowered for there to be a best policy.
        is_settled: False if the search for the long run gave up.
        forgoes_credit: Whether the closing position was credited as cleaner than the accounts
            take it to be, so that hoarding clean units gains nothing.
    """

    layers: tuple[Layer, ...]
    slack: float = 0.0
    is_unbounded: bool = False
    is_settled: bool = True
    forgoes_credit: bool = False

    @property
    def is_least(self) -> bool:
        """Whether it was solved for the closing position as the accounts value it."""
        return not self.is_unbounded and not self.forgoes_credit


def most_iterations(periods: Periods) -> int:
    """How many periods a search for the long run may work through."""
    affordable = int(_MOST_ITERATING / periods.grid.work_a_period)
    return min(max(affordable, _FEWEST_ITERATIONS), _MOST_ITERATIONS)


class Recursion:
    """Minimises cost, with each unit of emissions charged at `shadow_price` beside the regime."""

    def __init__(self, periods: Periods, shadow_price: float = 0.0) -> None:
        self._periods = periods
        self._problem = periods.problem
        self._shadow_price = shadow_price

    def solve(self) -> Solution:
        return self._in_the_long_run() if self._problem.long_run else self._over_the_horizon()

    def _prices(self, period: int, later: int = 0) -> Array:
        return self._periods.prices.expected(period, later) + self._shadow_price

    def _after_ordering(self, period: int, following: Array) -> Array:
        """The stock charges that this period's orders decide, and all that comes after."""
        periods = self._periods
        problem = self._problem
        charged_in = period + problem.lookahead
        stock = periods.stock_charges(periods.stock_decided_in(period), charged_in)
        charges = stock.priced(self._prices(period, problem.lookahead))
        if not problem.long_run and charged_in >= problem.periods:
            charges *= _FOLLOWING_WEIGHT if problem.continues else 0.0
        values = periods.transition(period).expected(following)
        values += charges.reshape(len(charges), *[1] * problem.depth, -1)
        return values

    def _without_orders(self, values: Array) -> Array:
        return values[..., :1, :] if self._problem.depth else values

    def _best_sizes(self, period: int, stage: Stage, values: Array) -> tuple[Array, Codes]:
        """The values before one supplier's decision, and that decision, from those after it."""
        charges = stage.source.charges(period, stage.sizes).priced(self._prices(period))
        charges *= 1 + _RELUCTANCE
        charges[~stage.source.allows(period, stage.sizes)] = np.inf
        best = np.empty(self._without_orders(values).shape if stage.opens_axis else values.shape)
        chosen: Codes = np.zeros(stage.along_axis(best).shape, dtype=np.uint16)
        by_state = np.tile(charges, chosen.shape[2] // charges.shape[1])
        choose_sizes(
            stage.along_axis(values), stage.shifts, by_state, stage.along_axis(best), chosen
        )
        return best, chosen

    def _decide(self, period: int, following: Array) -> tuple[Array, Layer]:
        """A period's values and decisions, from the values of the next."""
        values = self._after_ordering(period, following)
        idle = self._without_orders(values)
        sizes: list[Codes] = []
        for stage in reversed(self._periods.stages):
            values, chosen = self._best_sizes(period, stage, values)
            sizes.insert(0, chosen)
        if not self._periods.has_ordering_charge:
            return values, Layer(tuple(sizes), None)
        ordering = self._problem.ordering
        values += ordering.cost[period] + ordering.emissions[period] * self._prices(period)
        places = values < idle
        return np.where(places, values, idle), Layer(tuple(sizes), places.astype(np.uint16))

    def _cheapest_without_limit(self) -> Array:
        """By price, the least for which any number of units can be had at the horizon's end."""
        problem = self._problem
        end = problem.periods
        prices = self._prices(end)
        holding = problem.holding.priced(prices)[:end]
        held_from = np.cumsum(np.vstack([holding, np.zeros(len(prices))])[::-1], axis=0)[::-1]
        least = np.full(len(prices), np.inf)
        for source in problem.sources:
            arrivals = np.minimum(np.arange(end) + source.lead_time, end)
            landed = source.in_bulk.priced(prices) + held_from[arrivals]
            unlimited = landed[np.isinf(source.capacity)]
            least = np.minimum(least, unlimited.min(axis=0, initial=np.inf))
        return least

    def _unearned_credit(self) -> float:
        """What the shadow price adds to a closing unit's worth, beyond the cost of replacing it.

        The accounts credit that unit with the cheapest offer's emissions. At a high shadow price
        a cleaner offer costs less than that credit, and its units would be hoarded for the gain.
        """
        problem = self._problem
        if not problem.continues or not self._shadow_price:
            return 0.0
        end = problem.periods
        prices = self._periods.prices
        price = prices.expected(0, end - 1)[prices.opening]
        gains = {}
        for source in problem.sources:
            unit = source.in_bulk
            premium = unit.cost[end - 1] + price * unit.emissions[end - 1] - problem.closing.cost
            saved = problem.closing.emissions - unit.emissions[end - 1]
            gains[source] = float(self._shadow_price * saved - max(premium, 0.0))
        # A supplier that demand alone sells out has no units to hoard.
        uncovered = problem.demand_means[:end].sum()
        for source in sorted(gains, key=gains.__getitem__, reverse=True):
            uncovered -= source.capacity[:end].sum() * source.usable
            if uncovered < 0:
                rounding = SLACK * self._shadow_price * problem.closing.emissions
                return gains[source] if gains[source] > rounding else 0.0
        return 0.0

    def _at_the_end(self) -> tuple[Array, bool]:
        """The values as the horizon ends, and whether a unit left would fetch more than it costs.

        If it would, it is worth only that cost here, since no amount would be too much to buy.
        """
        problem = self._problem
        values = np.zeros(self._periods.shape_before_ordering)
        if not problem.continues:
            return values, False
        for period in reversed(range(problem.periods, problem.periods + problem.depth)):
            values = self._without_orders(self._after_ordering(period, values)).copy()
        worth = problem.closing.cost + self._shadow_price * problem.closing.emissions
        worth -= self._unearned_credit()
        cheapest = self._cheapest_without_limit()
        positions = self._periods.positions
        values -= positions * np.where(positions > 0, np.minimum(worth, cheapest), worth)
        return values, bool(cheapest.min() < worth * (1 - SLACK))

    def _over_the_horizon(self) -> Solution:
        values, is_unbounded = self._at_the_end()
        layers = []
        for period in reversed(range(self._problem.periods)):
            values, layer = self._decide(period, values)
            layers.append(layer)
        return Solution(
            tuple(reversed(layers)),
            is_unbounded=is_unbounded,
            forgoes_credit=self._unearned_credit() > 0,
        )

    def _first_guess(self) -> Array:
        """With backlog every unit is bought in the end, so one in hand saves the least it costs."""
        values = np.zeros(self._periods.shape_before_ordering)
        if self._problem.loses_sales:
            return values
        costs = [source.in_bulk.priced(self._prices(0))[0] for source in self._problem.sources]
        return np.asarray(values - self._periods.positions * np.min(costs))

    def _in_the_long_run(self) -> Solution:
        """Relative value iteration. The least and the largest change bound the cost of a period."""
        values = self._first_guess()
        slack = math.inf
        for _ in range(most_iterations(self._periods)):
            improved, layer = self._decide(0, values)
            change = improved - values
            slack = float(np.ptp(change))
            rounding = _RELUCTANCE * np.abs(values).max()
            if slack <= max(_TOLERANCE * abs(change.max()), rounding):
                return Solution((layer,), slack)
            values += DAMPING * (change - change.min())
        return Solution((layer,), slack, is_settled=False)
