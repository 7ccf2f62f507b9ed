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
    items = len(bench.offers.items)
    best = start
    place = np.zeros(items)
    below = np.full(items, -np.inf)
    above = np.full(items, np.inf)
    stride = np.ones(items)
    upward = np.ones(items, dtype=bool)
    for _ in range(trials):
        is_open = np.isinf(below) & np.isinf(above)
        upward = np.where(is_open, upward, above - place > place - below)
        edge = np.where(upward, above, below)
        strides_out = np.isinf(edge)
        outward = np.where(upward, stride, -stride)
        probe = place + np.where(strides_out, outward, _INTO_THE_BRACKET * (edge - place))
        tried = Tried.on(bench, start.numbers + probe[bench.offers.item, None] * step)
        new = goal.merit(tried.scores)
        old = goal.merit(best.scores)
        gains = new.beats(old)
        is_idle = ~gains & ~old.beats(new) & strides_out & (stride < _LONGEST_IDLE_STEP)
        closes = ~gains & ~is_idle
        below = np.where(gains & upward, place, np.where(closes & ~upward, probe, below))
        above = np.where(gains & ~upward, place, np.where(closes & upward, probe, above))
        place = np.where(gains, probe, place)
        stride = np.where(gains | is_idle, 2 * stride, stride)
        upward = upward ^ is_idle
        best = tried.where(bench, gains, best)
    return best
