"""How much simulation tuning takes. It follows from the facts alone, so plans can be repeated."""

from __future__ import annotations

import math
from typing import NamedTuple

# Steps to simulate in all: a few seconds of one core.
_FOR_A_PLAN = 52_000_000
# However many items there are, each gets this many steps: a hundredth of a second.
_FOR_AN_ITEM = 130_000
# With that little work it makes so many trials. More work goes about equally to trials and paths.
_FEWEST_TRIALS = 32
_GROWTH_OF_TRIALS = 0.54
_AMPLE_TRIALS = 200
# Beyond this, more paths hardly improve a rule, and they would make small scenarios slow.
_MOST_PATHS = 1024
# A trial sees at least so many steps, on so many paths unless fewer already have plenty.
_FEWEST_STEPS = 1500
_FEWEST_PATHS = 8
_PLENTY_OF_STEPS = 100_000
# The worst twentieth of the paths must still be a sample.
_FEWEST_PATHS_FOR_A_TAIL = 400
# The last choices are made on other paths, of which there are this many times more.
_MOST_CHECKING = 8
_TRIALS_FOR_EACH_MORE = 80
# A target is kept by a margin that shrinks with the paths, so it is worth checking on more.
_MORE_FOR_A_TARGET = 1.5
_PATHS_OF_A_FIRST_LOOK = 0.4


class Effort(NamedTuple):
    """What one item's search may use.

    Attributes:
        trials: How many rules it may try.
        paths: The paths that each is tried on.
        check_paths: The other paths on which the best are compared, and held to the targets.
    """

    trials: int
    paths: int
    check_paths: int

    @classmethod
    def of(
        cls, share: float, items: int, steps: float, needs_a_tail: bool, has_targets: bool
    ) -> Effort:
        """The effort for each of so many items.

        Args:
            share: Of the usual work.
            items: In the whole scenario.
            steps: The work of one path, in steps of a simple rule.
            needs_a_tail: Whether the worst runs are the objective.
            has_targets: Whether there is a fill rate or an emission limit to keep.
        """
        work = share * max(_FOR_A_PLAN / items, _FOR_AN_ITEM)
        trials = _FEWEST_TRIALS * max(1.0, work / _FOR_AN_ITEM) ** _GROWTH_OF_TRIALS
        fewest = max(1, min(_FEWEST_PATHS, _PLENTY_OF_STEPS / steps), _FEWEST_STEPS / steps)
        if needs_a_tail:
            fewest = max(fewest, _FEWEST_PATHS_FOR_A_TAIL)
        paths = min(max(work / trials / steps, fewest), _MOST_PATHS * max(1.0, share))
        trials = max(_FEWEST_TRIALS, min(trials, work / paths / steps))
        more = trials / _TRIALS_FOR_EACH_MORE
        checking = 1 + (more * _MORE_FOR_A_TARGET if has_targets else more)
        if not has_targets:
            checking = min(checking, _MOST_CHECKING)
        return cls(round(trials), round(paths), max(_FEWEST_PATHS, round(paths * checking)))

    @property
    def is_ample(self) -> bool:
        """Whether several starts can be followed up, and all numbers be moved together."""
        return self.trials >= _AMPLE_TRIALS

    def made_ample(self) -> Effort:
        """A full search, on the same paths."""
        return self._replace(trials=max(self.trials, _AMPLE_TRIALS))

    def for_a_first_look(self) -> Effort:
        """A quick search, whose result is measured on the same paths as a full one's."""
        paths = math.ceil(self.paths * _PATHS_OF_A_FIRST_LOOK)
        return self._replace(trials=min(self.trials, _FEWEST_TRIALS), paths=paths)
