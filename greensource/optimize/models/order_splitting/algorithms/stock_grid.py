"""The problem as a shortest path over a grid of stock levels, from which every bound comes.

An objective is (charges a cycle) / Q, so a plan beats a target exactly when its charges less
target * Q are negative. With the suppliers sorted by lead time that difference is the length of
a path which climbs, part by part, from R to R + Q (under sequential splitting from 0 to Q, with
R in closed form). The shortest path on a grid of levels settles suppliers, quantities and R
together.

The grid is a relaxation. Shift any plan's levels by one uniform random offset and round down:
on average the linear terms are unchanged, the curved terms rise by no more than the allowances
subtracted here, and each quantity stays within its limits rounded outwards. With whole units
the grid is the problem itself.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from greensource.arrays import Array, Flags
from greensource.optimize.models.order_splitting.formulation import (
    FREE_SHORTAGE,
    Formulas,
    slowest,
)
from greensource.optimize.models.order_splitting.lead_time_demand import LeadTimeDemand

# The most cells that one table may hold across its rows, so that it stays in the cache.
TABLE_CELLS = 1 << 17

# The chances of a shortage at which the cost of safety is tabled: from the rarest that is
# planned for, to certainty.
_CHANCES = ndtr(np.linspace(-6, 8.5, 1024))
# A step may be this many times finer than was asked for, to fit the capacities.
_MOST_REFINEMENT = 4
# A limit within this share of a step from a level lies on it.
_ROUND_OFF = 1e-9
_LARGEST_EXACT_INTEGER = 2**53


@dataclass(frozen=True)
class Lengths:
    """The lengths of a path's pieces, a row for each weighting, per unit of demand."""

    start: Array  # of beginning, by level
    ends: list[Array]  # of ending, by last supplier and then by level
    shipment: Array  # of using a supplier, by supplier
    unit: Array  # of climbing one unit, by supplier
    shortage: Array  # of one unit short


class _SafetyCurve(NamedTuple):
    """The least of chance * R + loss(R) over R, at each chance."""

    chances: Array
    least: Array


class StockGrid:
    """A grid of about `cells` stock levels, for orders of at most `largest_order`.

    Attributes:
        exact: Whether the levels are all the whole numbers, so that nothing is relaxed.
        step: The distance between levels.
        fewest_steps: The fewest that each supplier's part climbs.
        most_steps: The most that it climbs.
        losses: By supplier and level, a lower bound on the units short before its part arrives.
    """

    def __init__(self, formulas: Formulas, largest_order: float, cells: int) -> None:
        self.formulas = formulas
        self.exact = formulas.instance.whole_units
        span = largest_order if formulas.arrive_together else largest_order + formulas.highest_point
        capacity = np.minimum(formulas.capacity, largest_order)
        binding = capacity[capacity == formulas.capacity]
        self.step = 1.0 if self.exact else _step(binding, span, cells)
        self.levels: Array = self.step * np.arange(math.ceil(span / self.step) + 2.0)
        self.fewest_steps = np.floor(formulas.min_order / self.step + _ROUND_OFF).astype(int)
        most_steps = np.ceil(capacity / self.step - _ROUND_OFF).astype(int)
        self.most_steps = np.maximum(most_steps, self.fewest_steps)

        demand = LeadTimeDemand(formulas.instance, formulas.lead_times[:, None])
        if formulas.arrive_together:
            # The one shortage of a cycle is priced at the path's end, with the reorder point.
            self.losses: Array = np.zeros((len(capacity), len(self.levels)))
            self._safety = _safety_curves(demand)
        else:
            self.losses = self._losses(demand)

    def _losses(self, demand: LeadTimeDemand) -> Array:
        losses, tails = demand.loss_and_tail(self.levels)
        if self.exact:
            return losses
        # A chord lies above a convex curve by at most a quarter of width * turn.
        sag = np.pad(-np.diff(tails) * self.step / 4, ((0, 0), (1, 1)))
        return np.asarray(losses - np.maximum(sag[:, 1:], sag[:, :-1]))

    def lengths(self, weights: Array, allowed: Flags, any_set: bool) -> Lengths:
        """The pieces of the paths for these weightings.

        Args:
            weights: A row for each weighting.
            allowed: The suppliers of each row.
            any_set: Whether a path may leave some of them out.
        """
        formulas = self.formulas
        holding = (weights @ formulas.holding)[:, None] / formulas.rate
        shortage = (weights @ formulas.shortage)[:, None]
        ordering = (weights @ formulas.ordering)[:, None]
        shipment = weights @ formulas.per_shipment.T
        unit = weights @ formulas.per_unit.T
        if self.exact:
            unit = unit + holding / 2
        else:
            # Rounding adds to h * Q^2 / 2 at most this much a cycle, and at most h * step / 2 a
            # unit. The first is tighter, but must not make an empty order look profitable.
            allowance = holding * self.step**2 / 8
            by_cycle = ordering + shipment.min(axis=1, keepdims=True) > 2 * allowance
            ordering = np.where(by_cycle, ordering - allowance, ordering)
            unit = np.where(by_cycle, unit, unit - holding * self.step / 2)
        stock = holding * self.levels**2 / 2
        if formulas.arrive_together:
            start = np.where(self.levels == 0, ordering, np.inf)
            ends = self._ends_together(holding, shortage, stock, allowed, any_set)
        else:
            unit = unit - holding * formulas.rate * formulas.lead_times
            start = ordering - stock
            ends = [stock] * len(formulas.names)
        return Lengths(start, ends, shipment, unit, shortage)

    def _ends_together(
        self, holding: Array, shortage: Array, stock: Array, allowed: Flags, any_set: bool
    ) -> list[Array]:
        """Under sequential splitting: the cycle stock, and safety at the best reorder point."""
        last = slowest(allowed)
        ends = []
        for supplier, lead_time in enumerate(self.formulas.lead_times):
            end = np.broadcast_to(np.inf, stock.shape)
            rows = np.flatnonzero((last == supplier) | any_set)
            if len(rows):
                carrying = holding[rows] * self.levels
                chance = carrying / np.maximum(shortage[rows], FREE_SHORTAGE)
                curve = self._safety[supplier]
                safety = shortage[rows] * np.interp(chance, curve.chances, curve.least)
                end = end.copy()
                end[rows] = stock[rows] + safety - carrying * self.formulas.rate * lead_time
                end[:, 0] = np.inf  # an order cannot be empty
            ends.append(end)
        return ends


def _safety_curves(demand: LeadTimeDemand) -> list[_SafetyCurve]:
    """A curve for each supplier. It is concave, so the chords between its knots lie below it."""
    points = demand.level_exceeded(_CHANCES)
    losses, tails = demand.loss_and_tail(points)
    from_origin = ((0, 0), (1, 0))
    chances = np.pad(tails, from_origin)
    least = np.pad(tails * points + losses, from_origin)
    return list(map(_SafetyCurve, chances, least))


def _step(capacities: Array, span: float, cells: int) -> float:
    """A step that divides every capacity if one is affordable, as the bound is then tightest."""
    step = span / cells
    if not len(capacities):
        return step
    finest = step / _MOST_REFINEMENT
    hundredths = np.round(capacities * 100)
    in_hundredths = np.allclose(hundredths, capacities * 100, rtol=1e-12, atol=0)
    if in_hundredths and hundredths.max() < _LARGEST_EXACT_INTEGER:
        common = math.gcd(*map(int, hundredths)) / 100
        if common >= finest:
            return common / math.ceil(common / step)
    return float(np.clip(capacities.min() / cells, finest, step))
