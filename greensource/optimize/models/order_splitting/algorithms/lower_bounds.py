"""Lower bounds for every supplier set at once, by dynamic programming over stock levels.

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

import numpy as np
from scipy.special import ndtr

from greensource.optimize.models.order_splitting.formulation import Formulas
from greensource.optimize.models.order_splitting.lead_time_demand import Array, LeadTimeDemand

# The most grid cells that one table may hold, across its rows.
_CELLS = 1 << 17


@dataclass(frozen=True)
class _Prices:
    """The lengths of a path's pieces, a row for each weighting, per unit of demand."""

    start: Array  # by level
    ends: list[Array]  # by last supplier, then by level
    shipment: Array  # by supplier
    unit: Array  # by supplier
    shortage: Array


@dataclass(frozen=True)
class _Stage:
    """The shortest way on from each level, around one supplier's part."""

    rows: Array  # the rows that may use this supplier; the next three tables have only those
    onward: Array  # from the level after its part, that level's price included
    through: Array  # from the level before its part, its shortage left out
    stops: Array  # whether the shortest way on from the level after is to end the order


class Lattice:
    """A grid of about `cells` stock levels, for orders of at most `largest_order`."""

    def __init__(self, formulas: Formulas, largest_order: float, cells: int) -> None:
        self.formulas = formulas
        span = largest_order + (0 if formulas.together else formulas.highest_point)
        most = np.minimum(formulas.most, largest_order)
        self.exact = formulas.instance.whole_units
        self.step = 1.0 if self.exact else _step(most[most == formulas.most], span, cells)
        self.levels = self.step * np.arange(math.ceil(span / self.step) + 2)
        self._fewest = np.floor(formulas.least / self.step + 1e-9).astype(int)
        self._most = np.maximum(np.ceil(most / self.step - 1e-9).astype(int), self._fewest)
        self._losses = np.zeros((len(most), len(self.levels)))
        demand = LeadTimeDemand(formulas.instance, formulas.lead_times[:, None])
        if formulas.together:
            # The least of chance * R + loss(R) is concave in the chance, so chords lie below it.
            points = demand.level_exceeded(ndtr(np.linspace(-6, 8.5, 1024)))
            losses, tails = demand.loss_and_tail(points)
            knots = np.pad([tails, tails * points + losses], ((0, 0), (0, 0), (1, 0)))
            self._safety = knots.swapaxes(0, 1)
        else:
            self._losses, tails = demand.loss_and_tail(self.levels)
            if not self.exact:
                # A chord lies above a convex curve by at most a quarter of width * turn.
                sag = np.pad(-np.diff(tails) * self.step / 4, ((0, 0), (1, 1)))
                self._losses = self._losses - np.maximum(sag[:, 1:], sag[:, :-1])

    def solve(self, weights: Array, starts: Array, *, any_set: bool) -> tuple[Array, Array]:
        """A lower bound on each weighted objective, and a plan near the best.

        Each row keeps to the suppliers of its plan in `starts`, unless `any_set`.
        """
        size = max(1, _CELLS // len(self.levels))
        parts = [
            self._solve(weights[i : i + size], starts[i : i + size], any_set)
            for i in range(0, len(weights), size)
        ]
        return np.concatenate([p[0] for p in parts]), np.vstack([p[1] for p in parts])

    def _solve(self, weights: Array, starts: Array, any_set: bool) -> tuple[Array, Array]:
        formulas = self.formulas
        allowed = np.full_like(starts[:, 1:], True, bool) if any_set else starts[:, 1:] > 0
        prices = self._prices(weights, allowed, any_set)
        targets = (formulas.values(starts) * weights).sum(axis=1) / formulas.rate
        bounds = np.full(len(weights), -np.inf)
        paths, used = starts.copy(), starts[:, 1:] > 0
        live = np.arange(len(weights))
        for _ in range(40):  # Dinkelbach's iteration: aim next at the ratio just reached
            stages, first = self._backward(prices, live, targets, allowed, any_set)
            length = first.min(axis=1)
            size = abs(targets[live]) * self.levels[-1] + abs(prices.start[live, 0])
            done = length >= -1e-12 * size
            bounds[live[done]] = targets[live[done]]
            if done.all():
                break
            path, taken = self._forward(prices, live, stages, first.argmin(axis=1), any_set)
            total = path[:, 1:].sum(axis=1)
            # An empty order has no ratio, so such a row ends without a bound.
            go = ~done & (total > 0)
            live = live[go]
            paths[live], used[live] = path[go], taken[go]
            targets[live] += length[go] / total[go]
            if not len(live):
                break
        rows = formulas.feasible(paths, used)
        if formulas.together:
            quantities = formulas.fill(used, rows[:, 1:].sum(axis=1), weights)
            rows = formulas.with_best_point(quantities, weights)
        return bounds * formulas.rate, rows

    def _prices(self, weights: Array, allowed: Array, any_set: bool) -> _Prices:
        formulas, levels = self.formulas, self.levels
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
            a_cycle = ordering + shipment.min(axis=1, keepdims=True) > 2 * allowance
            ordering = ordering - allowance * a_cycle
            unit = unit - holding * self.step / 2 * ~a_cycle
        stock = holding * levels**2 / 2
        if not formulas.together:
            unit = unit - holding * formulas.rate * formulas.lead_times
            return _Prices(ordering - stock, [stock] * unit.shape[1], shipment, unit, shortage)
        ends = []
        slowest = formulas.slowest(allowed)
        for i, lead_time in enumerate(formulas.lead_times):
            end = np.broadcast_to(np.inf, stock.shape)
            if len(rows := np.flatnonzero((slowest == i) | any_set)):
                carried = holding[rows] * levels
                chance = carried / np.maximum(shortage[rows], 1e-200)
                safety = shortage[rows] * np.interp(chance, *self._safety[i])
                end = end.copy()
                end[rows] = stock[rows] + safety - carried * formulas.rate * lead_time
                end[:, 0] = np.inf
            ends.append(end)
        start = np.where(levels == 0, ordering, np.inf)
        return _Prices(start, ends, shipment, unit, shortage)

    def _backward(
        self, prices: _Prices, live: Array, targets: Array, allowed: Array, any_set: bool
    ) -> tuple[list[_Stage], Array]:
        """Each supplier's stage, and the shortest whole path from each starting level."""
        lead_times, allowed = self.formulas.lead_times, allowed[live]
        later = np.full((len(live), len(self.levels)), np.inf)  # by way of a slower supplier
        tied = later.copy()  # by way of one just as fast, which adds no shortage
        last = self.formulas.slowest(allowed)
        stages = []
        for i in reversed(range(len(lead_times))):
            rows = np.flatnonzero(allowed[:, i])
            index = live[rows]
            rest = later[rows]
            if (ties := lead_times[i + 1 :] == lead_times[i]).any():
                joined = allowed[rows, i + 1 :][:, ties].any(axis=1, keepdims=True)
                shared = np.minimum(rest, tied[rows]) if any_set else tied[rows]
                rest = np.where(joined, shared, rest)
            stops = np.zeros(rest.shape, bool)
            ending = np.flatnonzero((last[rows] == i) | any_set)
            end = prices.ends[i][index[ending]]
            stops[ending] = end <= rest[ending]
            rest[ending] = np.minimum(end, rest[ending])
            climb = (prices.unit[index, i] - targets[index])[:, None] * self.levels
            rest += climb
            through = _window(rest, self._fewest[i], self._most[i])
            through -= climb
            through += prices.shipment[index, i, None]
            entered = through + prices.shortage[index] * self._losses[i]
            later[rows] = np.minimum(later, entered) if any_set else entered
            if i and lead_times[i - 1] == lead_times[i]:
                tied[rows] = np.minimum(tied, through) if any_set and ties.any() else through
            stages.append(_Stage(rows, rest, through, stops))
        return stages[::-1], later + prices.start[live]

    def _forward(
        self, prices: _Prices, live: Array, stages: list[_Stage], level: Array, any_set: bool
    ) -> tuple[Array, Array]:
        """Follow the shortest paths from `level`: their plans, and the suppliers on them."""
        lead_times = self.formulas.lead_times
        path = np.zeros((len(live), len(stages) + 1))
        path[:, 0] = self.levels[level]
        taken = np.zeros((len(live), len(stages)), bool)
        waited = np.full(len(live), -1.0)
        stopped = np.zeros(len(live), bool)
        everyone = np.arange(len(live))
        for i, stage in enumerate(stages):
            own = np.arange(len(stage.rows))
            if any_set:
                ways = np.array([later.through[everyone, level] for later in stages[i:]])
                short = prices.shortage[live, 0] * self._losses[i:, level]
                ways += short * (lead_times[i:, None] != waited)
                own = np.flatnonzero((ways.argmin(axis=0) == 0) & ~stopped)
            if not len(rows := stage.rows[own]):
                continue
            steps = np.arange(self._fewest[i], self._most[i] + 1)
            reach = np.minimum(level[rows, None] + steps, len(self.levels) - 1)
            after = reach[np.arange(len(rows)), stage.onward[own[:, None], reach].argmin(axis=1)]
            path[rows, i + 1] = self.step * (after - level[rows])
            level[rows], taken[rows, i], waited[rows] = after, True, lead_times[i]
            stopped[rows] = stage.stops[own, after]
        return path, taken

    def sets_below(self, weights: Array, targets: Array, limit: int) -> tuple[Array, bool]:
        """The supplier sets whose bound is below the target for some weighting, the most
        promising first, and whether they are all there: at most `limit` are followed at once."""
        lead_times, count = self.formulas.lead_times, len(self.formulas.names)
        limit = min(limit, max(16, 64 * _CELLS // len(self.levels)))
        targets = targets / self.formulas.rate
        allowed = np.full((len(weights), count), True)
        prices = self._prices(weights, allowed, any_set=True)
        row = np.arange(len(weights))
        stages, _ = self._backward(prices, row, targets, allowed, any_set=True)
        ahead = [np.full_like(prices.start, np.inf)]
        for stage, losses in zip(stages[:0:-1], self._losses[:0:-1], strict=True):
            ahead.insert(0, np.minimum(ahead[0], stage.through + prices.shortage * losses))
        # One entry for each weighting and choice among the faster suppliers that can still win.
        lengths, sets, waited = prices.start, ~allowed, np.full(len(row), -1.0)
        found, margins, complete = [], [], True
        for i, stage in enumerate(stages):
            short = prices.shortage[row] * (waited != lead_times[i])[:, None]
            entered = lengths + short * self._losses[i]
            take = np.flatnonzero((entered + stage.through[row]).min(axis=1) < 0)
            climb = (prices.unit[row[take], i] - targets[row[take]])[:, None] * self.levels
            left = _window((entered[take] - climb)[:, ::-1], self._fewest[i], self._most[i])
            left = left[:, ::-1] + climb + prices.shipment[row[take], i, None]
            grown = sets[take] | (np.arange(count) == i)
            margin = (left + prices.ends[i][row[take]]).min(axis=1)
            found.append(grown[margin < 0])
            margins.append(margin[margin < 0])
            lengths, sets = np.vstack([lengths, left]), np.vstack([sets, grown])
            row, waited = np.r_[row, row[take]], np.r_[waited, np.full(len(take), lead_times[i])]
            hope = (lengths + ahead[i][row]).min(axis=1)
            for j in i + 1 + np.flatnonzero(lead_times[i + 1 :] == lead_times[i]):
                shared = (lengths + stages[j].through[row]).min(axis=1)
                hope = np.where(waited == lead_times[i], np.minimum(hope, shared), hope)
            keep = np.flatnonzero(hope < 0)
            if len(keep) > limit:
                keep, complete = np.argsort(hope)[:limit], False
            lengths, sets, row, waited = lengths[keep], sets[keep], row[keep], waited[keep]
        ranked = np.vstack(found)[np.argsort(np.concatenate(margins))]
        ranked = ranked[np.sort(np.unique(ranked, axis=0, return_index=True)[1])]
        return ranked[:limit], complete and len(ranked) <= limit


def _step(capacities: Array, span: float, cells: int) -> float:
    """A step that divides every capacity if one is affordable, as the bound is then tightest."""
    step = span / cells
    if not len(capacities):
        return step
    hundredths = np.round(capacities * 100)
    if hundredths.max() < 2**53 and np.allclose(hundredths, capacities * 100, rtol=1e-12, atol=0):
        common = math.gcd(*map(int, hundredths)) / 100
        if common >= step / 4:
            return common / math.ceil(common / step)
    return float(np.clip(capacities.min() / cells, step / 4, step))


def _window(table: Array, first: int, last: int) -> Array:
    """For each column, the least of the entries `first` to `last` columns to its right."""
    least = np.full_like(table, np.inf)
    least[:, : max(0, table.shape[1] - first)] = table[:, first:]
    width, wanted = 1, min(last - first + 1, table.shape[1])
    while width < wanted:
        shift = min(width, wanted - width)
        least[:, :-shift] = np.minimum(least[:, :-shift], least[:, shift:])
        width += shift
    return least
