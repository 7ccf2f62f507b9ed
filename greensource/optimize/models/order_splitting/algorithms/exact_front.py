"""The default solver for the whole front: bounds rule out supplier sets, the rest are traced."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from greensource.optimize.models.order_splitting.algorithms.best_plan import (
    best_alone,
    first_plans,
    largest_order,
    with_tie_break,
)
from greensource.optimize.models.order_splitting.algorithms.local_search import (
    COST,
    EMISSIONS,
    descend,
    neighbours,
    polish,
)
from greensource.optimize.models.order_splitting.algorithms.lower_bounds import Lattice
from greensource.optimize.models.order_splitting.formulation import Formulas
from greensource.optimize.models.order_splitting.front import Front, efficient
from greensource.optimize.models.order_splitting.lead_time_demand import Array

# A front is called proven when no plan can beat it by more than this share.
FRONT_GAP = 1e-3

_POINTS = 240  # along a front
_MOST_SETS = 4096  # followed at once, before the proof is given up


def bounded_front(formulas: Formulas) -> Front:
    """The Pareto front, the parts that weighted sums miss included."""
    front = _FrontSearch(formulas, cells=768).run()
    if front.status == "proven" or formulas.instance.whole_units:
        return front
    return _FrontSearch(formulas, cells=3072).run()


@dataclass(frozen=True)
class _Curve:
    """One supplier set at a run of weightings: its lower bounds and its best plans."""

    weights: Array
    lines: Array
    rows: Array


class _FrontSearch:
    """Each weighting gives a set a line that none of its plans lies below. A set stays open
    while some corner of the front found so far lies above all its lines."""

    def __init__(self, formulas: Formulas, cells: int) -> None:
        self.formulas = formulas
        ends = with_tie_break(formulas, np.eye(2))
        starts = np.vstack([best_alone(formulas, end[None]) for end in ends])
        # A plan with a larger order than this loses to the first start in both objectives.
        largest = max(largest_order(formulas, starts[:1], end[None]) for end in ends)
        self.lattice = Lattice(formulas, largest, cells)
        _, found = self.lattice.solve(ends, starts, any_set=True)
        self.rows = np.vstack([starts, polish(formulas, found, ends)])
        self._add(self.rows)
        self.size = abs(self.points).max(axis=0) + 1e-100
        self.span = np.maximum(np.ptp(self.points, axis=0), 1e-3 * self.size)
        self.span[self.size < 1e-99] = 1.0
        angles = np.linspace(0, np.pi / 2, 33)
        weights = np.column_stack([np.cos(angles), np.sin(angles)]) / self.span
        self.weights = with_tie_break(formulas, weights)
        self.traced: dict[bytes, _Curve] = {}

    def run(self) -> Front:
        formulas, weights = self.formulas, self.weights[::4]
        starts = self.rows[(self.points @ weights.T).argmin(axis=0)]
        bounds, found = self.lattice.solve(weights, starts, any_set=True)
        self._trace(np.vstack([self.rows, found])[:, 1:] > 0)
        seen = set(self.traced)
        for limit in (128, _MOST_SETS):
            sets, complete = self.lattice.sets_below(*self._targets(weights, bounds), limit)
            sets = sets[[row.tobytes() not in seen for row in sets]]
            seen.update(row.tobytes() for row in sets)
            for stride in (16, 4):
                sets = self._screen(sets, self.weights[::stride])
            complete &= len(sets) <= 256
            self._trace(sets[:256])
            if complete:
                break
        self._bridge()
        if formulas.instance.whole_units:
            self._walk()
        gap = max(map(self._opening, self.traced.values())) if complete else np.inf
        gap = max(0.0, min(gap, float(self._excess(bounds[None], weights).max())))
        plans = Front.of(formulas.plans(formulas.without_idle(self.rows))).plans
        return Front(plans, "proven" if gap <= FRONT_GAP else "heuristic", gap if gap < 1 else None)

    def _add(self, rows: Array) -> None:
        rows = np.vstack([self.rows, rows])
        points = self.formulas.values(rows)
        # Rounded, so that round-off cannot pass one plan off as several.
        keep = efficient(np.round(points / (abs(points).max(axis=0) + 1e-100), 12))
        self.rows, self.points = rows[keep], points[keep]

    def _corners(self) -> Array:
        """Whatever improves the front lies below one of these in both objectives."""
        far = self.points.max(axis=0) + 10 * self.size
        return np.column_stack([np.r_[self.points[:, 0], far[0]], np.r_[far[1], self.points[:, 1]]])

    def _excess(self, lines: Array, weights: Array) -> Array:
        """For each set's lines, the largest share by which it might beat a corner."""
        corners = self._corners()
        height, size = corners @ weights.T, abs(corners) @ weights.T + 1e-100
        return np.array([((height - own) / size).min(axis=1).max() for own in lines])

    def _targets(self, weights: Array, bounds: Array) -> tuple[Array, Array]:
        """Lines that cover every corner, each under the weighting where it sticks out least."""
        height = self._corners() @ weights.T
        nearest = (height - np.maximum(bounds, -1e100)).argmin(axis=1)
        mine = nearest[:, None] == np.arange(len(weights))
        targets = np.where(mine, height, -np.inf).max(axis=0)
        return weights[mine.any(axis=0)], targets[mine.any(axis=0)]

    def _lines(self, sets: Array, weights: Array) -> tuple[Array, Array, Array]:
        each = np.tile(weights, (len(sets), 1))
        starts = first_plans(self.formulas, np.repeat(sets, len(weights), axis=0), each)
        bounds, rows = self.lattice.solve(each, starts, any_set=False)
        return bounds.reshape(len(sets), -1), rows, each

    def _screen(self, sets: Array, weights: Array) -> Array:
        """The sets that these weightings leave open, the most promising first."""
        if not len(sets):
            return sets
        lines, rows, _ = self._lines(sets, weights)
        self._add(rows)
        excess = self._excess(lines, weights)
        order = np.argsort(-excess)
        return np.asarray(sets[order[excess[order] > 0]])

    def _trace(self, sets: Array) -> None:
        """Solve these sets at every weighting, and fill in between neighbouring solutions."""
        if not len(sets):
            return
        formulas, sets = self.formulas, np.unique(sets, axis=0)
        lines, rows, each = self._lines(sets, self.weights)
        rows = polish(formulas, rows, each)
        self._add(rows)
        for used, own, plans in zip(sets, lines, np.split(rows, len(sets)), strict=True):
            curve = _Curve(self.weights, own, plans)
            if self._opening(curve) > 0:
                curve = self._refined(curve)
                self._add(np.vstack([curve.rows, self._between(curve.rows)]))
            self.traced[used.tobytes()] = curve

    def _opening(self, curve: _Curve) -> float:
        return float(self._excess(curve.lines[None], curve.weights)[0])

    def _refined(self, curve: _Curve) -> _Curve:
        """Add a weighting across each chord that the set's front may sag far below."""
        formulas = self.formulas
        for _ in range(6):
            points = formulas.values(curve.rows)
            chords, size = np.diff(points, axis=0), abs(points) + 1e-100
            rises = [
                sign * (chords * curve.weights[end]).sum(1) / (size * curve.weights)[end].sum(1)
                for sign, end in ((1, slice(-1)), (-1, slice(1, None)))
            ]
            slack = (np.minimum(*rises) > FRONT_GAP / 2) & (chords[:, 0] > 0) & (chords[:, 1] < 0)
            if not len(at := np.flatnonzero(slack)):
                break
            across = abs(chords[at, ::-1])
            across /= (across @ self.span)[:, None]
            lines, rows = self.lattice.solve(across, curve.rows[at], any_set=False)
            curve = _Curve(
                np.insert(curve.weights, at + 1, across, axis=0),
                np.insert(curve.lines, at + 1, lines),
                np.insert(curve.rows, at + 1, polish(formulas, rows, across), axis=0),
            )
        return curve

    def _between(self, rows: Array) -> Array:
        """Blends of each plan and the next: enough to draw the front, and to keep its steps low."""
        points = self.formulas.values(rows)
        strides = abs(np.diff(points, axis=0))
        steps = (strides / (np.minimum(abs(points[1:]), abs(points[:-1])) + 1e-100)).min(axis=1)
        counts = np.maximum((strides / self.span).sum(axis=1) * _POINTS / 2, 2 * steps / FRONT_GAP)
        counts = np.minimum(counts, _POINTS).astype(int)
        pair = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(pair)) - (counts.cumsum() - counts)[pair] + 1) / (counts[pair] + 1)
        blends = rows[pair] + share[:, None] * (rows[pair + 1] - rows[pair])
        return self.formulas.feasible(blends, rows[pair, 1:] > 0)

    def _bridge(self) -> None:
        """Where a set's solution jumps between weightings, cross the gap with emission caps."""
        for curve in self.traced.values():
            rows, weights = curve.rows, curve.weights
            points = self.formulas.values(rows)
            middles = (points[1:] + points[:-1]) / 2
            bulge = self.formulas.values((rows[1:] + rows[:-1]) / 2) - middles
            bent = ((bulge - 1e-5 * abs(middles)) * (weights[1:] + weights[:-1])).sum(axis=1) > 0
            wide = abs(np.diff(points, axis=0) / self.span).sum(axis=1) > 0.02
            for i in np.flatnonzero(wide & bent):
                corners = self._corners()
                inside = (corners > np.minimum(points[i], points[i + 1])).all(axis=1)
                inside &= (corners @ weights[i : i + 2].T > curve.lines[i : i + 2]).all(axis=1)
                if inside.any():
                    caps = np.linspace(points[i, 1], points[i + 1, 1], 10)[1:-1]
                    self._follow(rows[i], caps)
                    self._follow(rows[i + 1], caps[::-1])

    def _follow(self, start: Array, caps: Array) -> None:
        curve = [start]
        for cap in caps:
            if (row := descend(self.formulas, curve[-1], COST, (EMISSIONS, cap))) is None:
                break
            curve.append(row)
        self._add(np.vstack([curve, self._between(np.array(curve))]))

    def _walk(self) -> None:
        """With whole units, step to neighbours of the front until none improves it."""
        seen: set[bytes] = set()
        while len(fresh := self.rows[[row.tobytes() not in seen for row in self.rows]]):
            seen.update(row.tobytes() for row in fresh)
            self._add(neighbours(self.formulas, fresh))
            if len(seen) > 4 * _POINTS:
                break
