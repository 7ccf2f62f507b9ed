"""Boxes that hold many failures and few passes, by the Patient Rule Induction Method (PRIM).

The method is Friedman and Fisher's. A box is peeled, a thin slice at a time, towards where the
failures are densest, and its sides are then pasted back out. The points that it holds are set
aside, and the next box is sought among the rest. Where PRIM leaves the choice of a box to an
analyst, this takes the one whose failures most outweigh its passes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags

# More boxes, or more inputs in one, than a sentence can carry.
_MOST_BOXES = 3
_MOST_INPUTS_BOUNDED = 4
# Each peel takes this share of a box's points, until it has only so many left.
_PEELED_SHARE = 0.05
_FEWEST_POINTS = 8
# A box must add this share of all failures to those of the boxes before it.
_LEAST_COVERAGE = 0.08
# A side must be worth this share of the failures that are sought, and this many of them.
_LEAST_SHARE_FOR_SIDE = 0.03
_LEAST_WORTH_OF_SIDE = 2
# The search tries many sides, so each must be far less likely by chance than the usual 5%.
_CHANCE_OF_SIDE = 0.001
# Pasting settles in two or three rounds.
_MOST_PASTINGS = 8


class Box(NamedTuple):
    """The points that lie above `low` and at most at `high`. A side that is open is infinite."""

    low: Array
    high: Array

    @classmethod
    def whole(cls, inputs: int) -> Box:
        """The box with no sides."""
        return cls(np.full(inputs, -np.inf), np.full(inputs, np.inf))

    @property
    def bounded(self) -> list[int]:
        """The inputs on which it has a side."""
        return np.flatnonzero(np.isfinite(self.low) | np.isfinite(self.high)).tolist()

    def holds(self, points: Array) -> Flags:
        """Which of these (points, inputs) are inside."""
        return np.asarray(((points > self.low) & (points <= self.high)).all(axis=1))

    def with_range(self, index: int, low: float = -np.inf, high: float = np.inf) -> Box:
        """The box with other sides on one input: by default, none."""
        changed = Box(self.low.copy(), self.high.copy())
        changed.low[index] = low
        changed.high[index] = high
        return changed


def chance_of_so_many(fails: Flags, inside: Flags) -> float:
    """The chance of at least as many failures inside, were they scattered: Fisher's exact test."""
    from scipy.stats import hypergeom

    if not fails.any() or inside.all():
        return 1.0
    return float(hypergeom.sf((fails & inside).sum() - 1, len(fails), fails.sum(), inside.sum()))


def find_boxes(points: Array, fails: Flags) -> list[Box]:
    """The few boxes that hold most of the failures, or none if these are scattered.

    Args:
        points: (points, inputs).
        fails: Whether each point is a failure.

    >>> points = np.linspace(0, 1, 101)[:, None]
    >>> [box] = find_boxes(points, points[:, 0] > 0.702)
    >>> box.low.round(3).tolist(), box.high.tolist()
    ([0.705], [inf])
    """
    boxes: list[Box] = []
    left = np.full(len(points), True)
    while len(boxes) < _MOST_BOXES and 0 < fails[left].sum() < left.sum():
        box = _Search(points[left], fails[left]).best_box()
        inside = box.holds(points) & left
        if not box.bounded or fails[inside].sum() < _LEAST_COVERAGE * fails.sum():
            break
        boxes.append(box)
        left &= ~inside
    return boxes


class _Search:
    """The search for one box, among points of which some fail and some pass."""

    def __init__(self, points: Array, fails: Flags) -> None:
        self._points = points
        self._fails = fails
        self._inputs = range(points.shape[1])
        # A pass cancels a failure, which puts a side where half of the points fail. Where most
        # fail anyway, a pass counts for more, or the best box would be the whole space.
        odds = fails.sum() / (~fails).sum()
        self._worths = np.where(fails, 1.0, -max(1.0, odds))
        self._cost_of_side = max(_LEAST_WORTH_OF_SIDE, _LEAST_SHARE_FOR_SIDE * fails.sum())

    def best_box(self) -> Box:
        """The best box found. It has no sides if none is worth having."""
        whole = Box.whole(len(self._inputs))
        # Peeling can be led astray by failures at both ends of an input, so pasting also starts
        # from each end.
        starts = [self._peeled(whole), whole]
        thirds = np.quantile(self._points, [1 / 3, 2 / 3], axis=0)
        for index, (lower, upper) in enumerate(thirds.T):
            starts += [whole.with_range(index, high=lower), whole.with_range(index, low=upper)]
        return self._pruned(max(map(self._pasted, starts), key=self._net_worth))

    def _worth(self, box: Box) -> float:
        return float(self._worths[box.holds(self._points)].sum())

    def _net_worth(self, box: Box) -> float:
        return self._worth(box) - self._cost_of_side * float(np.isfinite(box).sum())

    def _peeled(self, box: Box) -> Box:
        """The box of most worth among those that peeling passes through."""
        trajectory = []
        while thinner := self._peel(box):
            box = thinner
            trajectory.append(box)
        return max(trajectory, key=self._worth, default=box)

    def _peel(self, box: Box) -> Box | None:
        """The box without the slice that gains most density for each point that it loses."""
        inside = box.holds(self._points)
        points = self._points[inside]
        fails = self._fails[inside]
        if len(points) <= _FEWEST_POINTS or fails.all() or not fails.any():
            return None
        ordered = np.sort(points, axis=0)
        depth = int(_PEELED_SHARE * len(points))
        # Equal values stay together, so a slice of a length in whole days may be thicker.
        kept = np.hstack([points > ordered[depth], points < ordered[-1 - depth]])
        counts = kept.sum(axis=0)
        if counts.max() < _FEWEST_POINTS:
            return None
        densities = kept[fails].sum(axis=0) / np.maximum(counts, 1)
        gains = (densities - fails.mean()) / (len(points) - counts)
        side = int(np.where(counts >= _FEWEST_POINTS, gains, -np.inf).argmax())
        is_top, index = divmod(side, len(self._inputs))
        if is_top:
            return box.with_range(index, box.low[index], points[kept[:, side], index].max())
        return box.with_range(index, ordered[depth, index], box.high[index])

    def _pasted(self, box: Box) -> Box:
        """The box with its sides on each input in turn moved to where they do most good."""
        for _ in range(_MOST_PASTINGS):
            before = box.holds(self._points)
            # The open inputs go first, so that they can add to a side before it is judged alone.
            for index in sorted(self._inputs, key=box.bounded.__contains__):
                box = self._with_best_range(box, index)
            if np.array_equal(before, box.holds(self._points)):
                break
        return box

    def _with_best_range(self, box: Box, index: int) -> Box:
        """The range of most worth on one input is a stretch of its values with the largest sum."""
        within = box.with_range(index).holds(self._points)
        values, positions = np.unique(self._points[within, index], return_inverse=True)
        if not len(values):
            return box
        cuts = np.concatenate([[-np.inf], (values[:-1] + values[1:]) / 2, [np.inf]])
        below = np.append(0, np.bincount(positions, self._worths[within]).cumsum())
        costs = np.where(np.isfinite(cuts), self._cost_of_side, 0)
        at_start = (below + costs)[:-1]
        at_end = (below - costs)[1:]
        end = int((at_end - np.minimum.accumulate(at_start)).argmax())
        start = int(at_start[: end + 1].argmin())
        return box.with_range(index, cuts[start], cuts[end + 1])

    def _pruned(self, box: Box) -> Box:
        """The box without the sides that chance could explain, or that are too many to say."""
        while box.bounded:
            weakest = max(self._without_each_side(box), key=lambda wider: self._chance(box, wider))
            is_short = len(box.bounded) <= _MOST_INPUTS_BOUNDED
            if is_short and self._chance(box, weakest) < _CHANCE_OF_SIDE:
                break
            box = weakest
        return box

    def _without_each_side(self, box: Box) -> list[Box]:
        lows = [box.with_range(i, high=box.high[i]) for i in self._inputs if box.low[i] > -np.inf]
        highs = [box.with_range(i, low=box.low[i]) for i in self._inputs if box.high[i] < np.inf]
        return lows + highs

    def _chance(self, box: Box, wider: Box) -> float:
        within = wider.holds(self._points)
        return chance_of_so_many(self._fails[within], box.holds(self._points[within]))
