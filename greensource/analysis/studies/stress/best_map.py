"""Which policy is best, over a grid of the two shocks that matter most."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from itertools import product

import numpy as np
import pandas as pd

from greensource.analysis.stats.breaches import NOTHING, in_one_cell, limits_in
from greensource.analysis.stats.evidence import Evidence
from greensource.analysis.stats.service import much_better_server
from greensource.analysis.stats.standings import Standing, standings
from greensource.analysis.studies.stress.checks import Checks
from greensource.analysis.studies.stress.data import Call
from greensource.analysis.studies.stress.joint_sample import JointSample
from greensource.analysis.studies.stress.shocks import SensitivityInput, Shock
from greensource.analysis.studies.stress.trials import Outcomes, Trial, TrialRunner
from greensource.policies.metrics import Metric, Unit, as_judged

# The sizes of each shock on the grid, and where each point is slow. They are odd, so that a span
# around zero has zero among them.
_MOST_SIZES = 7
_MOST_SIZES_IF_SLOW = 5
# Rounding must not leave a size of 1e-17 where there is no shock.
_DECIMALS = 12
# A policy that emits this share more than another has bought its saving with carbon.
_EMISSIONS_GAP = 0.05


def _two_that_matter_most(sample: JointSample, objective: Metric) -> list[Shock]:
    """The shocks that make the wrong choice of policy dearest, and then those that move cost most.

    A shock that raises every policy's cost alike has no bearing on which is best.
    """
    paired = [
        sample.in_pairs(objective.loss(sample.means_over_design(policy)))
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


def best_map(
    runner: TrialRunner, sample: JointSample, samples: int, checks: Checks, evidence: Evidence
) -> pd.DataFrame:
    """A row for each point of the grid and each policy. Every other shock is absent."""
    pair = _two_that_matter_most(sample, checks.objective)
    most = _MOST_SIZES_IF_SLOW if sample.surface else _MOST_SIZES
    count = min(most, math.isqrt(samples) | 1)
    grid = list(product(*(_sizes(shock, sample.inputs[shock], count) for shock in pair)))
    trials = [Trial(dict(zip(pair, sizes, strict=True))) for sizes in grid]
    emissions = as_judged("emissions", runner.ending).name
    rows = []
    for sizes, trial, outcomes in zip(grid, trials, runner.run(trials), strict=True):
        contest = _contest(runner, trial, outcomes, checks, evidence)
        emitted = {policy: outcomes[policy].metrics[emissions].mean() for policy in contest}
        call, named = _call(contest, emitted, checks.units_limited)
        for policy, standing in contest.items():
            rows.append(
                {
                    "first_input": sample.inputs[pair[0]].name,
                    "first_size": sizes[0],
                    "second_input": sample.inputs[pair[1]].name,
                    "second_size": sizes[1],
                    "verdict": call.value,
                    "policy": policy,
                    "named": policy in named,
                    "metric": checks.objective.name,
                    "mean": standing.mean,
                    "net_mean": standing.net_mean,
                    "fill_rate": standing.fill_rate,
                    emissions: emitted[policy],
                    "among_best": standing.among_best,
                    "net_among_best": standing.net_among_best,
                    "breaks": standing.breaks,
                }
            )
    return pd.DataFrame(rows)


def _contest(
    runner: TrialRunner, trial: Trial, outcomes: Outcomes, checks: Checks, evidence: Evidence
) -> dict[str, Standing]:
    """The standings at one point, where the user's own limits rule a policy out too."""
    missed = {policy: checks.limits_missed(policy, outcomes[policy]) for policy in outcomes}
    excluded = [policy for policy in missed if missed[policy]]
    contest = standings(outcomes, runner.case.planned, runner.world_in(trial), evidence, excluded)
    return {
        policy: each._replace(breaks=in_one_cell([*limits_in(each.breaks), *missed[policy]]))
        for policy, each in contest.items()
    }


def _call(
    contest: Mapping[str, Standing], emitted: Mapping[str, float], limited: Collection[Unit]
) -> tuple[Call, set[str]]:
    """The verdict at one point, and the policies that it names.

    Where the user has set a limit on service or on emissions, to meet it is enough.
    """
    allowed = {policy: each for policy, each in contest.items() if each.breaks == NOTHING}
    if not allowed:
        return Call.NONE_ALLOWED, set()
    best = {policy for policy, each in allowed.items() if each.among_best}
    net_best = {policy for policy, each in allowed.items() if each.net_among_best}
    if best.isdisjoint(net_best):
        return Call.ENDING, best | net_best
    # One that is level with the best by either count has not clearly lost.
    best |= net_best
    fill_rates = {policy: each.fill_rate for policy, each in allowed.items()}
    server = much_better_server(max(sorted(best), key=fill_rates.__getitem__), fill_rates)
    if server and Unit.SHARE not in limited:
        return Call.SERVICE_TRADE, best | {server}
    # Leaving demand unserved is no way to be the greener policy.
    serving = [policy for policy in allowed if not much_better_server(policy, fill_rates)]
    greenest = min(serving, key=emitted.__getitem__)
    gap = min(emitted[policy] for policy in best) - emitted[greenest]
    if gap > _EMISSIONS_GAP * abs(emitted[greenest]) and Unit.EMISSIONS not in limited:
        return Call.CARBON_TRADE, best | {greenest}
    return Call.TIE if len(best) > 1 else Call.BEST, best
