"""Combinations of all shocks at once, and what each policy does at each of them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from greensource.analysis.execution.backends import Compute
from greensource.analysis.execution.evaluation import Job
from greensource.analysis.studies.stress.checks import Checks
from greensource.analysis.studies.stress.shocks import SensitivityInput, Shock
from greensource.analysis.studies.stress.surface import Surface
from greensource.analysis.studies.stress.trials import Trial, TrialRunner
from greensource.arrays import Array, Flags
from greensource.scenarios.schema.buyer import Facts

_Value = TypeVar("_Value", np.float64, np.bool_)

# Every point must set every item up. From this many, a whole design would take too long.
_FEWEST_ITEMS_FOR_SURFACE = 16
# So much work takes a fraction of the time that setting a point up does, so a point may have it.
_SPARE_WORK = 2**16
# The outcomes of so many runs are held at once.
_MOST_RUNS_HELD = 2**20
# The fresh points for each of the design's base points, and for each that a surface is fitted to.
_FRESH_PER_SAMPLE = 3
_FRESH_PER_FITTED = 1


class PolicyCheck(NamedTuple):
    """A policy, and the text of one of its promises or limits."""

    policy: str
    check: str


class Played(NamedTuple):
    """What happened at some points.

    Attributes:
        points: (points, inputs): the size of each shock.
        means: By policy, the mean of the objective at each point.
        fails: Whether each check fails at each point.
    """

    points: Array
    means: dict[str, Array]
    fails: dict[PolicyCheck, Flags]


@dataclass(frozen=True)
class JointSample:
    """Saltelli's design over the inputs' spans, with the same futures at every point.

    Attributes:
        design: (points, inputs). Each base point is followed by a copy for each input, in which
            that input alone takes its value from a second point, and then by the second point.
        surface: Where the design is too large to simulate, what stands in for it.
        played: At the design's points, or else at those of the surface.
        seed: That of the design.
    """

    inputs: Mapping[Shock, SensitivityInput]
    design: Array
    surface: Surface | None
    played: Played
    seed: int

    def means_over_design(self, policy: str) -> Array:
        """The mean of the policy's objective at each point of the design."""
        means = self.played.means[policy]
        return self.surface.at(self.design, means) if self.surface else means

    def in_pairs(self, values: NDArray[_Value]) -> tuple[NDArray[_Value], NDArray[_Value]]:
        """Values over the design: at the base points (n, 1), and at their copies (n, inputs)."""
        by_base = values.reshape(-1, len(self.inputs) + 2)
        return by_base[:, :1], by_base[:, 1:-1]

    def fresh_points(self) -> Array:
        """Other points over the same spans, each drawn by itself, to measure what was found."""
        count = _FRESH_PER_SAMPLE * len(self.design) // (len(self.inputs) + 2)
        if self.surface:
            count = min(count, _FRESH_PER_FITTED * len(self.surface.points))
        lows = [each.low for each in self.inputs.values()]
        highs = [each.high for each in self.inputs.values()]
        [stream] = np.random.SeedSequence(self.seed).spawn(1)
        return np.random.default_rng(stream).uniform(lows, highs, (count, len(self.inputs)))


def inputs_among(shocks: Sequence[Shock]) -> dict[Shock, SensitivityInput]:
    """The shocks that are moved together, each with its name and span."""
    return {shock: shock.as_input for shock in shocks if shock.as_input}


def runs_to_judge(runner: TrialRunner, fewest: int) -> int:
    """The runs by which a check is judged at a point: as many as cost little, or the `fewest`."""
    # Judged by the fastest engine, so that the choice of engine changes no result.
    work = Job.of(runner.case, Compute(allow_code=True), runner.seed).work
    return max(fewest, min(runner.replications, _SPARE_WORK // work))


def problem_of(inputs: Mapping[Shock, SensitivityInput]) -> dict[str, object]:
    """The inputs as SALib takes them."""
    return {
        "num_vars": len(inputs),
        "names": [each.name for each in inputs.values()],
        "bounds": [(each.low, each.high) for each in inputs.values()],
    }


def joint_sample(
    runner: TrialRunner,
    inputs: Mapping[Shock, SensitivityInput],
    samples: int,
    checks: Checks | None = None,
    runs_for_means: int | None = None,
) -> JointSample:
    """Simulate a design of this base size.

    The `checks` are judged by all the runner's runs, and the means are of the first so many.
    """
    from SALib.sample.sobol import sample

    # SALib takes a seed of 0 for none.
    seed = runner.seed + 1
    design = sample(problem_of(inputs), samples, calc_second_order=False, seed=seed)
    facts = runner.case.world
    surface = None
    if isinstance(facts, Facts) and len(facts.items) >= _FEWEST_ITEMS_FOR_SURFACE:
        surface = Surface(list(inputs.values()), seed)
    points = surface.points if surface else design
    trials = [Trial(dict(zip(inputs, point, strict=True))) for point in points.tolist()]
    played = _play(runner, points, trials, checks, runs_for_means)
    return JointSample(inputs, design, surface, played, seed)


def fresh_sample(runner: TrialRunner, sample: JointSample, checks: Checks) -> Played:
    """Simulate the fresh points. Each has futures of its own, so that they are independent."""
    points = sample.fresh_points()
    trials = [
        Trial(dict(zip(sample.inputs, point, strict=True)), purpose=f"fresh point {index}")
        for index, point in enumerate(points.tolist())
    ]
    return _play(runner, points, trials, checks)


def _play(
    runner: TrialRunner,
    points: Array,
    trials: Sequence[Trial],
    checks: Checks | None,
    runs_for_means: int | None = None,
) -> Played:
    if checks:
        runner = replace(runner, metrics=[*runner.metrics, *checks.metrics])
    at_once = max(1, _MOST_RUNS_HELD // (runner.replications * len(runner.case.plans)))
    means: dict[str, list[float]] = defaultdict(list)
    fails: dict[PolicyCheck, list[bool]] = defaultdict(list)
    for first in range(0, len(trials), at_once):
        for outcomes in runner.run(trials[first : first + at_once]):
            for policy, outcome in outcomes.items():
                values = outcome.metrics[runner.objective(outcome).name]
                means[policy].append(values[:runs_for_means].mean())
                verdicts = checks.fails(policy, outcome) if checks else {}
                for check, failed in verdicts.items():
                    fails[PolicyCheck(policy, check)].append(failed)
    return Played(
        points,
        means={policy: np.array(values) for policy, values in means.items()},
        fails={key: np.array(flags) for key, flags in fails.items()},
    )
