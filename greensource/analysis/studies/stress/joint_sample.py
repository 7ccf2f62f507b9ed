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
# A shock is sudden if this share of its span has that share of its whole effect, and changes a
# figure by more than the last.
_FAINT_SHARE = 0.001
_SUDDEN_SHARE = 0.1
_NOTABLE_CHANGE = 0.01
# Beside the design's seed, these name further streams.
_FRESH_STREAM = 1
_ZEROS_STREAM = 2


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

    def with_rows(self, rows: Flags, other: Played) -> Played:
        """This, with the other's points in place of some of its own."""

        def patched(values: NDArray[_Value], others: NDArray[_Value]) -> NDArray[_Value]:
            values = values.copy()
            values[rows] = others
            return values

        return Played(
            patched(self.points, other.points),
            {policy: patched(own, other.means[policy]) for policy, own in self.means.items()},
            {key: patched(own, other.fails[key]) for key, own in self.fails.items()},
        )


@dataclass(frozen=True)
class JointSample:
    """Saltelli's design over the inputs' spans, with the same futures at every point.

    Attributes:
        design: (points, inputs). Each base point is followed by a copy for each input, in which
            that input alone takes its value from a second point, and then by the second point.
        surface: Where the design is too large to simulate, what stands in for it.
        played: At the design's points, or else at those of the surface.
        seed: That of the design.
        sudden: The inputs of which the least amount changes much, as when any delay makes a
            delivery miss its period. A uniform sample would never be without them.
        searched: What regions are sought in: `played`, with those inputs zero in half its points.
    """

    inputs: Mapping[Shock, SensitivityInput]
    design: Array
    surface: Surface | None
    played: Played
    seed: int
    sudden: Sequence[Shock]
    searched: Played

    def means_over_design(self, policy: str, searched: bool = False) -> Array:
        """The mean of the policy's objective at each point of the design."""
        if self.surface:
            return self.surface.at(self.design, self.played.means[policy])
        return (self.searched if searched else self.played).means[policy]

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
        generator = np.random.default_rng([self.seed, _FRESH_STREAM])
        points = generator.uniform(lows, highs, (count, len(self.inputs)))
        return _with_zeros(points, list(self.inputs), self.sudden, generator)


def _with_zeros(
    points: Array, shocks: Sequence[Shock], sudden: Sequence[Shock], generator: np.random.Generator
) -> Array:
    """The points with half the sizes of each sudden shock made zero. Equal sizes stay equal."""
    points = points.copy()
    for column in map(shocks.index, sudden):
        sizes, positions = np.unique(points[:, column], return_inverse=True)
        points[(generator.random(len(sizes)) < 1 / 2)[positions], column] = 0
    return points


def _sudden_among(runner: TrialRunner, inputs: Mapping[Shock, SensitivityInput]) -> list[Shock]:
    """The shocks that start from zero, and at once do much of what they do at their largest."""
    shocks = [shock for shock, span in inputs.items() if span.low == 0 and not shock.grain]
    trials = [Trial({})]
    for shock in shocks:
        trials += [Trial({shock: share * inputs[shock].high}) for share in (_FAINT_SHARE, 1)]
    watched = [*runner.metrics, "units_short"]
    calm, *shocked = [
        np.array([each.metrics[name].mean() for each in outcomes.values() for name in each.metrics])
        for outcomes in replace(runner, metrics=watched).run(trials)
    ]
    sudden = []
    for shock, faint, full in zip(shocks, shocked[::2], shocked[1::2], strict=True):
        notable = np.maximum(_SUDDEN_SHARE * np.abs(full - calm), _NOTABLE_CHANGE * np.abs(calm))
        if (np.abs(faint - calm) > notable).any():
            sudden.append(shock)
    return sudden


def inputs_among(shocks: Sequence[Shock]) -> dict[Shock, SensitivityInput]:
    """The shocks that are moved together, each with its name and span."""
    return {shock: shock.as_input for shock in shocks if shock.as_input}


def runs_to_judge(runner: TrialRunner, fewest: int) -> int:
    """The runs by which a check is judged at a point: as many as cost little, or the `fewest`."""
    # Judged by the fastest engine, so that the choice of engine changes no result.
    fastest = Compute(allow_code=runner.backend.compute.allow_code)
    work = Job.of(runner.case, fastest, runner.seed).work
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

    def play(some: Array) -> Played:
        trials = [Trial(dict(zip(inputs, point, strict=True))) for point in some.tolist()]
        return _play(runner, some, trials, checks, runs_for_means)

    played = play(points)
    sudden = _sudden_among(runner, inputs) if checks else []
    zeroed = _with_zeros(points, list(inputs), sudden, np.random.default_rng([seed, _ZEROS_STREAM]))
    changed = (zeroed != points).any(axis=1)
    searched = played.with_rows(changed, play(zeroed[changed])) if changed.any() else played
    return JointSample(inputs, design, surface, played, seed, sudden, searched)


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
