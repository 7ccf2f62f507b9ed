"""The default solver for the whole front: bounds rule out supplier sets, the rest are traced.

Under one weighting of cost and emissions, a set's lower bound is a line that none of its plans
lies below. A set stays open while some corner of the front found so far lies above all its lines.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from greensource.arrays import Array, Flags
from greensource.optimize.models.order_splitting.algorithms.incumbents import Incumbents
from greensource.optimize.models.order_splitting.algorithms.local_search import (
    SOLE_WEIGHTS,
    Cap,
    descend,
    neighbours,
    polish,
)
from greensource.optimize.models.order_splitting.algorithms.lower_bounds import Bounds, lower_bounds
from greensource.optimize.models.order_splitting.algorithms.open_sets import sets_below
from greensource.optimize.models.order_splitting.algorithms.starts import (
    best_alone,
    first_plans,
    largest_order,
    with_tie_break,
)
from greensource.optimize.models.order_splitting.algorithms.stock_grid import StockGrid
from greensource.optimize.models.order_splitting.formulation import TINY, Formulas, in_use
from greensource.optimize.models.order_splitting.front import COST, EMISSIONS, Front

# A front is called proven when no plan can beat it by more than this share.
FRONT_GAP = 1e-3

# The grid of stock levels, and the finer one for a front that it leaves unproven.
_COARSE_CELLS = 768
_FINE_CELLS = 3072
# Plans along a front: enough to draw it as a curve.
_POINTS = 240
# Weightings from all cost to all emissions, at even angles. Sets are screened with every 16th,
# then with every 4th, and only those still open are solved at them all.
_WEIGHTINGS = 33
_ROUGH_STRIDE = 16
_FINE_STRIDE = 4
# Sets followed at once: a few first, since tracing them closes most others; then the most before
# the proof is given up. Of either lot, no more than `_MOST_TRACED` are traced.
_SETS_FOLLOWED = (128, 4096)
_MOST_TRACED = 256
# How often the chords of one set's front may be split.
_MOST_REFINEMENTS = 6
# Neighbouring solutions have a jump between them if they are this share of the span apart, and
# their blend lies this share above their chord. It is crossed with so many emission caps.
_JUMP_WIDTH = 0.02
_JUMP_BULGE = 1e-5
_JUMP_CAPS = 8
# With whole units, the most plans whose neighbours are tried.
_MOST_WALKED = 4 * _POINTS


def bounded_front(formulas: Formulas) -> Front:
    """The Pareto front, the parts that weighted sums miss included."""
    front = _FrontSearch(formulas, _COARSE_CELLS).run()
    if front.status == "proven" or formulas.instance.whole_units:
        return front
    return _FrontSearch(formulas, _FINE_CELLS).run()


@dataclass(frozen=True)
class _Curve:
    """One supplier set at a run of weightings: its lower bound and its best plan at each."""

    weights: Array
    bounds: Array
    rows: Array


class _FrontSearch:
    """One search for the front, on a grid of about `cells` stock levels."""

    def __init__(self, formulas: Formulas, cells: int) -> None:
        self.formulas = formulas
        ends = with_tie_break(formulas, SOLE_WEIGHTS)
        starts = np.vstack([best_alone(formulas, end) for end in ends])
        # A plan with a larger order than this loses to the cheapest start in both objectives.
        largest = max(largest_order(formulas, starts[[COST]], end) for end in ends)
        self.grid = StockGrid(formulas, largest, cells)
        at_ends = lower_bounds(self.grid, ends, starts, any_set=True).rows
        self.found = Incumbents(formulas, np.vstack([starts, polish(formulas, at_ends, ends)]))
        angles = np.linspace(0, np.pi / 2, _WEIGHTINGS)
        weights = np.column_stack([np.cos(angles), np.sin(angles)]) / self.found.span
        self.weights = with_tie_break(formulas, weights)
        self.curves: dict[bytes, _Curve] = {}

    def run(self) -> Front:
        formulas = self.formulas
        weights = self.weights[::_FINE_STRIDE]
        starts = self.found.rows[(self.found.points @ weights.T).argmin(axis=0)]
        overall = lower_bounds(self.grid, weights, starts, any_set=True)
        self._trace(in_use(np.vstack([self.found.rows, overall.rows])))
        complete = self._trace_open_sets(weights, overall.values)
        for curve in self.curves.values():
            self._cross_jumps(curve)
        if formulas.instance.whole_units:
            self._walk_to_neighbours()

        gap_by_set = max(map(self._room, self.curves.values())) if complete else np.inf
        [gap_overall] = self.found.room(overall.values[None], weights)
        gap = max(0.0, min(gap_by_set, float(gap_overall)))
        plans = Front.of(formulas.plans(formulas.without_idle(self.found.rows))).plans
        return Front(plans, "proven" if gap <= FRONT_GAP else "heuristic", gap if gap < 1 else None)

    def _trace_open_sets(self, weights: Array, bounds: Array) -> bool:
        """Trace the sets that might still improve the front. Returns whether that was all."""
        seen = set(self.curves)
        for limit in _SETS_FOLLOWED:
            targets = self.found.targets(weights, bounds)
            sets, complete = sets_below(self.grid, targets.weights, targets.values, limit)
            sets = sets[[used.tobytes() not in seen for used in sets]]
            seen.update(used.tobytes() for used in sets)
            for stride in (_ROUGH_STRIDE, _FINE_STRIDE):
                sets = self._screen(sets, self.weights[::stride])
            self._trace(sets[:_MOST_TRACED])
            if complete and len(sets) <= _MOST_TRACED:
                return True
        return False

    def _bound_each(self, sets: Flags, weights: Array) -> Bounds:
        """Each set's bounds as a row, and its plans at each weighting one set after another."""
        repeated = np.tile(weights, (len(sets), 1))
        starts = first_plans(self.formulas, np.repeat(sets, len(weights), axis=0), repeated)
        found = lower_bounds(self.grid, repeated, starts, any_set=False)
        return Bounds(found.values.reshape(len(sets), -1), found.rows)

    def _screen(self, sets: Flags, weights: Array) -> Flags:
        """The sets that these weightings leave open, the most promising first."""
        if not len(sets):
            return sets
        bounds, rows = self._bound_each(sets, weights)
        self.found.add(rows)
        room = self.found.room(bounds, weights)
        order = np.argsort(-room)
        return np.asarray(sets[order[room[order] > 0]])

    def _trace(self, sets: Flags) -> None:
        """Solve these sets at every weighting, and fill in between neighbouring solutions."""
        if not len(sets):
            return
        sets = np.unique(sets, axis=0)
        bounds, rows = self._bound_each(sets, self.weights)
        rows = polish(self.formulas, rows, np.tile(self.weights, (len(sets), 1)))
        self.found.add(rows)
        for used, own_bounds, own_rows in zip(sets, bounds, np.split(rows, len(sets)), strict=True):
            curve = _Curve(self.weights, own_bounds, own_rows)
            if self._room(curve) > 0:
                curve = self._refined(curve)
                self._add_with_blends(curve.rows)
            self.curves[used.tobytes()] = curve

    def _room(self, curve: _Curve) -> float:
        """The largest share by which the curve's set might still beat the front."""
        [room] = self.found.room(curve.bounds[None], curve.weights)
        return float(room)

    def _refined(self, curve: _Curve) -> _Curve:
        """Add a weighting across each chord that the set's front may sag far below."""
        formulas = self.formulas
        for _ in range(_MOST_REFINEMENTS):
            points = formulas.values(curve.rows)
            chords = np.diff(points, axis=0)
            loose = np.flatnonzero(_may_sag(points, chords, curve.weights))
            if not len(loose):
                break
            across = abs(chords[loose, ::-1])
            across /= (across @ self.found.span)[:, None]
            bounds, rows = lower_bounds(self.grid, across, curve.rows[loose], any_set=False)
            curve = _Curve(
                np.insert(curve.weights, loose + 1, across, axis=0),
                np.insert(curve.bounds, loose + 1, bounds),
                np.insert(curve.rows, loose + 1, polish(formulas, rows, across), axis=0),
            )
        return curve

    def _add_with_blends(self, rows: Array) -> None:
        """Add these plans of one set, and blends of each with the next.

        The blends are enough to draw the front, and to keep its steps within the gap.
        """
        points = self.formulas.values(rows)
        strides = abs(np.diff(points, axis=0))
        sizes = np.minimum(abs(points[1:]), abs(points[:-1])) + TINY
        to_draw = (strides / self.found.span).sum(axis=1) * _POINTS / 2
        to_prove = 2 * (strides / sizes).min(axis=1) / FRONT_GAP
        counts = np.minimum(np.maximum(to_draw, to_prove), _POINTS).astype(int)

        pair = np.repeat(np.arange(len(counts)), counts)
        blends_before = (counts.cumsum() - counts)[pair]
        share = (np.arange(len(pair)) - blends_before + 1) / (counts[pair] + 1)
        blends = rows[pair] + share[:, None] * (rows[pair + 1] - rows[pair])
        self.found.add(np.vstack([rows, self.formulas.feasible(blends, in_use(rows[pair]))]))

    def _cross_jumps(self, curve: _Curve) -> None:
        """Where a set's solution jumps between weightings, cross the gap with emission caps."""
        rows = curve.rows
        points = self.formulas.values(rows)
        middles = (points[1:] + points[:-1]) / 2
        bulge = self.formulas.values((rows[1:] + rows[:-1]) / 2) - middles
        both_weights = curve.weights[1:] + curve.weights[:-1]
        bent = ((bulge - _JUMP_BULGE * abs(middles)) * both_weights).sum(axis=1) > 0
        wide = abs(np.diff(points, axis=0) / self.found.span).sum(axis=1) > _JUMP_WIDTH
        for left in np.flatnonzero(wide & bent):
            pair = slice(left, left + 2)
            corners = self.found.corners()
            in_gap = (corners > points[pair].min(axis=0)).all(axis=1)
            above_bounds = (corners @ curve.weights[pair].T > curve.bounds[pair]).all(axis=1)
            if (in_gap & above_bounds).any():
                first, last = points[pair, EMISSIONS]
                caps = np.linspace(first, last, _JUMP_CAPS + 2)[1:-1]
                self._follow_caps(rows[left], caps)
                self._follow_caps(rows[left + 1], caps[::-1])

    def _follow_caps(self, start: Array, caps: Array) -> None:
        """Add the cheapest plan under each emission cap in turn, each found from the last."""
        rows = [start]
        for cap in caps:
            row = descend(self.formulas, rows[-1], SOLE_WEIGHTS[COST], Cap(EMISSIONS, cap))
            if row is None:
                break
            rows.append(row)
        self._add_with_blends(np.array(rows))

    def _walk_to_neighbours(self) -> None:
        """With whole units, step to neighbours of the front until none improves it."""
        seen: set[bytes] = set()
        while len(seen) <= _MOST_WALKED:
            fresh = self.found.rows[[row.tobytes() not in seen for row in self.found.rows]]
            if not len(fresh):
                break
            seen.update(row.tobytes() for row in fresh)
            self.found.add(neighbours(self.formulas, fresh))


def _may_sag(points: Array, chords: Array, weights: Array) -> Flags:
    """Whether the front may lie well below each chord between neighbouring solutions.

    It cannot if either end's own weighting finds the other end nearly as good.
    """
    sizes = ((abs(points) + TINY) * weights).sum(axis=1)
    right_is_worse_by = (chords * weights[:-1]).sum(axis=1) / sizes[:-1]
    left_is_worse_by = -(chords * weights[1:]).sum(axis=1) / sizes[1:]
    is_trade_off = (chords[:, COST] > 0) & (chords[:, EMISSIONS] < 0)
    far_apart = np.minimum(right_is_worse_by, left_is_worse_by) > FRONT_GAP / 2
    return np.asarray(far_apart & is_trade_off)
