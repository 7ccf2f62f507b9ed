"""The search by simulation: which values of a few parameters make a policy do best.

It tries a line of evenly spaced values along each parameter in turn, the others held at their
best so far, and then draws the lines closer around the best. All trials meet the same tuning
paths, so the score is a fixed function of the parameters, and no point is simulated twice.

`GridSearch` decides what to try, and knows nothing of simulation:

>>> grid = GridSearch([Parameter(0, 8)], Resolution(first_points=5, points=5, refinements=2))
>>> while line := grid.next_line():
...     for (x,) in line:
...         grid.record((x,), (abs(x - 2.6),))
>>> grid.best
(2.5,)
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, product
from typing import NamedTuple, TypeAlias

import numpy as np

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.stats.ratios import for_mean, needed_for
from greensource.arrays import Array
from greensource.errors import InfeasibleError
from greensource.policies.metrics import metric_named
from greensource.policies.plan import Plan
from greensource.scenarios.randomness.streams import TUNING
from greensource.scenarios.schema.common import CommonFacts

# A value for each parameter.
Point: TypeAlias = tuple[float, ...]
# Less is better, and the entries are compared in turn: first how far a limit is missed, say, then
# the objective, then what settles a tie. Of equal scores, the one tried first wins.
Score: TypeAlias = tuple[float, ...]
# Each metric's value in every replication.
Metrics: TypeAlias = Mapping[str, Array]

# A score may fall without end, so a search that keeps widening is stopped after so many rounds.
_MOST_ROUNDS = 24


@dataclass(frozen=True)
class Parameter:
    """A number to choose.

    Attributes:
        low: One end of the first line of values.
        high: The other end.
        floor: Nothing below this is ever tried.
        ceiling: Nothing above this is ever tried.
        decimals: What values are rounded to, if anything: 0 for whole numbers.
        widens: Whether to stride further out whenever the best value is at an end of its line,
            and short of the floor and the ceiling. If not, the search closes in regardless.
    """

    low: float
    high: float
    floor: float = -math.inf
    ceiling: float = math.inf
    decimals: int | None = None
    widens: bool = False

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    def line(self, centre: float, reach: float, points: int) -> list[float]:
        """Evenly spaced values up to `reach` either side of `centre`, as far as is allowed."""
        values = np.clip(centre + np.linspace(-1, 1, points) * reach, self.floor, self.ceiling)
        if self.decimals is not None:
            values = values.round(self.decimals)
        return [float(value) for value in values]

    def may_lie_beyond(self, best: float, line: Sequence[float]) -> bool:
        """Whether to widen, now that `best` is the best value on this line."""
        at_an_end = best in (line[0], line[-1]) and line[0] != line[-1]
        return self.widens and at_an_end and self.floor < best < self.ceiling


@dataclass(frozen=True)
class Resolution:
    """How finely to search.

    Attributes:
        first_points: Values on a parameter's first line, and on one that widens. An odd number.
        points: Values on a closer line, which runs between the best value's two neighbours. An odd
            number, 5 or more.
        refinements: How many times closer than the first line to end.
        sweeps: How often to go through the parameters at each spacing. More than once suits
            parameters whose best values depend on each other.
    """

    first_points: int
    points: int
    refinements: int
    sweeps: int = 1

    @property
    def zoom(self) -> int:
        """By what factor the spacing shrinks when lines close in, and grows when they widen."""
        return self.points // 2


@dataclass
class _Axis:
    """The next line along one parameter."""

    reach: float
    points: int
    refinements_left: int

    @property
    def finished(self) -> bool:
        return self.refinements_left < 0

    @property
    def spacing(self) -> float:
        return self.reach / (self.points // 2)

    def close_in(self, resolution: Resolution) -> None:
        self.reach = self.spacing
        self.points = resolution.points
        self.refinements_left -= 1

    def widen(self, resolution: Resolution) -> None:
        self.reach = self.spacing * resolution.zoom * (resolution.first_points // 2)
        self.points = resolution.first_points
        self.refinements_left += 1


class GridSearch:
    """The points to try, line by line. Ask for `next_line`, and `record` what each point scores.

    A point that is given no score, such as one without a feasible plan, can never be the best.
    """

    def __init__(self, parameters: Sequence[Parameter], resolution: Resolution) -> None:
        self._parameters = parameters
        self._resolution = resolution
        self._scores: dict[Point, Score] = {}
        self._asked: set[Point] = set()
        self._lines = self._all_lines()

    @property
    def best(self) -> Point:
        """The point with the least score; before there is any, the middle of every range."""
        middle = tuple(parameter.middle for parameter in self._parameters)
        return min(self._scores, key=self._scores.__getitem__, default=middle)

    def next_line(self) -> list[Point]:
        """The points to try next, all of them new. None are left once the search is over."""
        for line in self._lines:
            new = [point for point in dict.fromkeys(line) if point not in self._asked]
            if new:
                self._asked.update(new)
                return new
        return []

    def record(self, point: Point, score: Score) -> None:
        self._scores[point] = score

    def _all_lines(self) -> Iterator[list[Point]]:
        """Each line is made only when it is asked for, from the scores recorded by then."""
        resolution = self._resolution
        axes = {
            index: _Axis(
                (each.high - each.low) / 2, resolution.first_points, resolution.refinements
            )
            for index, each in enumerate(self._parameters)
        }
        for round_number in range(_MOST_ROUNDS):
            outgrown = set()
            for _, index in product(range(resolution.sweeps), axes):
                parameter = self._parameters[index]
                best = self.best
                centre = parameter.middle if round_number == 0 else best[index]
                values = parameter.line(centre, axes[index].reach, axes[index].points)
                yield [with_value(best, index, value) for value in values]
                if parameter.may_lie_beyond(self.best[index], values):
                    outgrown.add(index)

            # While one parameter is still on the move, the best of the others may move with it.
            for index in outgrown:
                axes[index].widen(resolution)
            if not outgrown:
                for axis in axes.values():
                    axis.close_in(resolution)
            axes = {index: axis for index, axis in axes.items() if not axis.finished}


def with_value(point: Point, index: int, value: float) -> Point:
    """The point with one parameter changed."""
    return (*point[:index], value, *point[index + 1 :])


@dataclass(frozen=True)
class Tuning:
    """One policy to tune.

    Attributes:
        policy: Its name, for messages.
        world: The facts to simulate.
        planned: The facts that its plans are made for.
        parameters: What may vary.
        resolution: How finely to search.
        plans_at: The plan at each of several points, or None where there is none.
        score: How good a point is, from its simulated metrics.
    """

    policy: str
    world: CommonFacts
    planned: CommonFacts
    parameters: Sequence[Parameter]
    resolution: Resolution
    plans_at: Callable[[Sequence[Point]], Sequence[Plan | None]]
    score: Callable[[Point, Metrics], Score]


class Tuned(NamedTuple):
    """A point, its plan, its score, and the mean of each metric on the tuning paths.

    The means of the best point flatter it, since it was chosen for them.
    """

    point: Point
    plan: Plan
    score: Score
    means: dict[str, float]


class _Trial(NamedTuple):
    """A point to simulate, with the index of the tuning that asks for it."""

    tuning: int
    point: Point
    plan: Plan


def search(
    tunings: Sequence[Tuning],
    metrics: Sequence[str],
    replications: int,
    seed: int,
    backend: Backend,
) -> list[Tuned]:
    """The best point of each tuning. They advance side by side, to keep the workers busy.

    Args:
        tunings: The policies to tune, each by itself.
        metrics: Those that the scores need, and those whose means are wanted.
        replications: The paths on which each point is tried. They come from the tuning streams,
            so the same seed judges the result on other paths.
        seed: The seed of those streams.
        backend: Where to simulate.

    Raises:
        InfeasibleError: A policy has no plan at any point that was tried.
    """
    grids = [GridSearch(tuning.parameters, tuning.resolution) for tuning in tunings]
    tried: list[dict[Point, Tuned]] = [{} for _ in tunings]
    kept = [name for each in metrics for name in needed_for(metric_named(each))]
    while any(lines := [grid.next_line() for grid in grids]):
        trials = _trials(tunings, lines)
        cases = _cases(tunings, trials)
        by_case = evaluate(cases, replications, seed, backend, purpose=TUNING, metrics=kept)
        outcomes = [outcome for by_plan in by_case for outcome in by_plan.values()]
        for (index, point, plan), outcome in zip(trials, outcomes, strict=True):
            score = tunings[index].score(point, outcome.metrics)
            grids[index].record(point, score)
            tried[index][point] = Tuned(point, plan, score, _means(outcome.metrics))

    for tuning, points in zip(tunings, tried, strict=True):
        if not points:
            raise InfeasibleError(f"Policy {tuning.policy!r} has no feasible plan in that range.")
    return [points[grid.best] for grid, points in zip(grids, tried, strict=True)]


def _means(metrics: Metrics) -> dict[str, float]:
    return {name: float(for_mean(metric_named(name), metrics).mean()) for name in metrics}


def _trials(tunings: Sequence[Tuning], lines: Sequence[Sequence[Point]]) -> list[_Trial]:
    trials = []
    for index, line in enumerate(lines):
        for point, plan in zip(line, tunings[index].plans_at(line), strict=True):
            if plan is not None:
                trials.append(_Trial(index, point, plan))
    return trials


def _cases(tunings: Sequence[Tuning], trials: Sequence[_Trial]) -> list[Case]:
    """The trials, in order. Neighbours with the same facts share a case, and so one sampling."""

    def facts_of(trial: _Trial) -> tuple[int, int]:
        tuning = tunings[trial.tuning]
        return id(tuning.world), id(tuning.planned)

    cases = []
    for _, group in groupby(trials, facts_of):
        plans: dict[str, Plan] = {}
        for trial in group:
            tuning = tunings[trial.tuning]
            # A rule that cannot run is refused at its first plan, which has the policy's own name.
            name = f"{tuning.policy} (trial {len(plans) + 1})" if plans else tuning.policy
            plans[name] = trial.plan
        cases.append(Case(tuning.world, tuning.planned, plans))
    return cases
