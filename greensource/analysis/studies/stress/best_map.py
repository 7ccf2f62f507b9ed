"""Which policy is best, over a grid of the two shocks that matter most."""

from __future__ import annotations

import math
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.stats.evidence import Evidence
from greensource.analysis.stats.trades import Verdict, verdict_among
from greensource.analysis.studies.stress.checks import Checks
from greensource.analysis.studies.stress.joint_sample import JointSample
from greensource.analysis.studies.stress.shocks import SensitivityInput, Shock
from greensource.analysis.studies.stress.trials import Trial, TrialRunner
from greensource.policies.metrics import Metric

# The sizes of each shock on the grid, and where each point is slow. They are odd, so that a span
# around zero has zero among them.
_MOST_SIZES = 7
_MOST_SIZES_IF_SLOW = 5
# Rounding must not leave a size of 1e-17 where there is no shock.
_DECIMALS = 12
_OF_STANDING = (
    "mean",
    "net_mean",
    "fill_rate",
    "emissions",
    "among_best",
    "net_among_best",
    "breaks",
)


def _two_that_matter_most(sample: JointSample, objective: Metric) -> list[Shock]:
    """The shocks that make the wrong choice of policy dearest, and then those that move cost most.

    A shock that raises every policy's cost alike has no bearing on which is best.
    """
    paired = [
        sample.in_pairs(objective.loss(sample.means_over_design(policy, searched=True)))
        for policy in sample.played.means
    ]
    base = np.array([at_base for at_base, _ in paired])
    copies = np.array([at_copies for _, at_copies in paired])
    kept = np.take_along_axis(copies, base.argmin(axis=0)[None], axis=0)[0]
    regret = (kept - copies.min(axis=0)).mean(axis=0)
    movement = np.square(copies - base).mean(axis=(0, 1))
    order = sorted(range(len(regret)), key=lambda index: (-regret[index], -movement[index]))
    shocks = list(sample.inputs)
    return [shocks[index] for index in order[:2]]


def _sizes(shock: Shock, span: SensitivityInput, count: int) -> list[float]:
    sizes = np.linspace(span.low, span.high, count)
    if shock.grain:
        sizes = np.round(sizes / shock.grain) * shock.grain
    return sorted(set((sizes.round(_DECIMALS) + 0.0).tolist()))


class BestMap(NamedTuple):
    """The two inputs, the verdict at each point, and a row for each point and policy."""

    inputs: list[str]
    verdicts: list[Verdict]
    table: pd.DataFrame


def best_map(
    runner: TrialRunner, sample: JointSample, samples: int, checks: Checks, evidence: Evidence
) -> BestMap:
    """Simulate the grid, with every other shock absent."""
    pair = _two_that_matter_most(sample, checks.objective)
    first, second = (sample.inputs[shock].name for shock in pair)
    most = _MOST_SIZES_IF_SLOW if sample.surface else _MOST_SIZES
    count = min(most, math.isqrt(samples) | 1)
    grid = list(product(*(_sizes(shock, sample.inputs[shock], count) for shock in pair)))
    trials = [Trial(dict(zip(pair, sizes, strict=True))) for sizes in grid]
    verdicts = []
    rows = []
    for sizes, trial, outcomes in zip(grid, trials, runner.run(trials), strict=True):
        contest = checks.standings(outcomes, runner.world_in(trial), evidence)
        verdict = verdict_among(contest, checks.units_limited)
        verdicts.append(verdict)
        for policy, standing in contest.items():
            rows.append(
                {
                    "first_input": first,
                    "first_size": sizes[0],
                    "second_input": second,
                    "second_size": sizes[1],
                    "verdict": verdict.call.value,
                    "policy": policy,
                    "named": policy in verdict.named,
                    "metric": checks.objective.name,
                    **{column: getattr(standing, column) for column in _OF_STANDING},
                }
            )
    return BestMap([first, second], verdicts, pd.DataFrame(rows))
