"""A search along one direction, made by all of a group's items in step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.analysis.models.adaptive.bench import Bench, Scores
from greensource.analysis.models.adaptive.goal import Goal
from greensource.analysis.models.adaptive.numbers import tidied
from greensource.arrays import Array, Flags

# Within a bracket, the next trial is this far into its longer side: the golden section.
_INTO_THE_BRACKET = 0.382
# With whole units a small step changes nothing. A side is given up if this many change nothing.
_LONGEST_IDLE_STEP = 4.0
# A rule with less room than this share is on its target.
_ON_TARGET = 0.001
# Interpolation can creep up on a target from one side, so it goes at least this far.
_LEAST_TOWARDS_A_TARGET = 0.1


class Tried(NamedTuple):
    """A rule for each item, with its scores on some bench."""

    numbers: Array
    scores: Scores

    @classmethod
    def on(cls, bench: Bench, numbers: Array) -> Tried:
        """These numbers, tidied and tried."""
        tidy = tidied(numbers)
        return cls(tidy, bench.scores(tidy))

    def where(self, bench: Bench, chosen: Flags, other: Tried) -> Tried:
        """This rule for the chosen items, and the other for the rest."""
        numbers = np.where(chosen[bench.offers.item, None], self.numbers, other.numbers)
        return Tried(numbers, self.scores.where(chosen, other.scores))


def better_of(bench: Bench, goal: Goal, first: Tried, second: Tried) -> Tried:
    """For each item, the better rule. A tie goes to the first."""
    return second.where(bench, goal.merit(second.scores).beats(goal.merit(first.scores)), first)


class _Mark(NamedTuple):
    """By item, a place on its line, and the `excess` of the rule there."""

    place: Array
    excess: Array

    def where(self, chosen: Flags, other: _Mark) -> _Mark:
        return _Mark._make(np.where(chosen, *pair) for pair in zip(self, other, strict=True))


class _Bracket:
    """The best place so far on each item's line, between two worse ones or infinity."""

    def __init__(self, excess: Array) -> None:
        items = len(excess)
        unknown = np.full(items, -np.inf)
        self._best = _Mark(np.zeros(items), excess)
        self._below = _Mark(np.full(items, -np.inf), unknown)
        self._above = _Mark(np.full(items, np.inf), unknown)
        self._stride = np.ones(items)
        self._upward = np.ones(items, dtype=bool)

    def _edge(self) -> _Mark:
        return self._above.where(self._upward, self._below)

    def next_place(self) -> Array:
        """Towards a target that lies within the bracket, or else into its longer side."""
        best = self._best
        is_open = np.isinf(self._below.place) & np.isinf(self._above.place)
        is_longer_above = self._above.place - best.place > best.place - self._below.place
        self._upward = np.where(is_open, self._upward, is_longer_above)
        has_room = (best.excess < -_ON_TARGET) & np.isfinite(best.excess)
        crosses_above = has_room & (self._above.excess > 0)
        crosses_below = has_room & (self._below.excess > 0)
        crosses = crosses_above | crosses_below
        self._upward = np.where(crosses, crosses_above, self._upward)
        edge = self._edge()
        share = np.full(len(crosses), _INTO_THE_BRACKET)
        room = -best.excess[crosses]
        to_target = (room - _ON_TARGET / 2) / (room + edge.excess[crosses])
        share[crosses] = np.maximum(to_target, _LEAST_TOWARDS_A_TARGET)
        outward = np.where(self._upward, self._stride, -self._stride)
        inward = share * (edge.place - best.place)
        return np.asarray(best.place + np.where(np.isinf(edge.place), outward, inward))

    def record(self, mark: _Mark, gains: Flags, loses: Flags) -> None:
        """Take in what was found at the last `next_place`."""
        upward = self._upward
        strides_out = np.isinf(self._edge().place) & (self._stride < _LONGEST_IDLE_STEP)
        is_idle = ~gains & ~loses & strides_out
        closes = ~gains & ~is_idle
        self._below = self._best.where(gains & upward, mark.where(closes & ~upward, self._below))
        self._above = self._best.where(gains & ~upward, mark.where(closes & upward, self._above))
        self._best = mark.where(gains, self._best)
        self._stride = np.where(gains | is_idle, 2 * self._stride, self._stride)
        self._upward = upward ^ is_idle


def line_search(bench: Bench, goal: Goal, start: Tried, step: Array, trials: int) -> Tried:
    """The best that each item finds on its own line: it strides out, and then closes in.

    Args:
        bench: Where to try rules.
        goal: What is better.
        start: Where the lines begin.
        step: The first stride, in the shape of the numbers.
        trials: How many rules to try.
    """
    if not step.any():
        return start
    best = start
    bracket = _Bracket(goal.merit(start.scores).excess)
    for _ in range(trials):
        place = bracket.next_place()
        tried = Tried.on(bench, start.numbers + place[bench.offers.item, None] * step)
        new = goal.merit(tried.scores)
        old = goal.merit(best.scores)
        gains = new.beats(old)
        bracket.record(_Mark(place, new.excess), gains, old.beats(new))
        best = tried.where(bench, gains, best)
    return best
