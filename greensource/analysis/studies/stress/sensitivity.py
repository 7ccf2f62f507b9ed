"""Which inputs matter: one at a time for the tornado, and all together for Sobol indices."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.stats import estimates
from greensource.analysis.studies.stress.joint_sample import JointSample, problem_of
from greensource.analysis.studies.stress.shocks import SensitivityInput, Shock
from greensource.analysis.studies.stress.trials import Outcomes, Trial, TrialRunner
from greensource.arrays import Array
from greensource.errors import Notice
from greensource.formatting import percent

# The columns of the table of Sobol indices, with SALib's names for them.
_SOBOL_INDICES = {"first_order": "S1", "total": "ST"}
# Means that differ by less than this share of their size have no variance to share out.
_ROUND_OFF = 1e-9


class _End(NamedTuple):
    """An input at the "low" or the "high" end of its range."""

    shock: Shock
    input: str
    end: str
    size: float


def tornado(
    runner: TrialRunner, inputs: Mapping[Shock, SensitivityInput], unshocked: Outcomes
) -> pd.DataFrame:
    """The change in cost (or profit) with each input at each end of its range."""
    ends = []
    for shock, (name, low, high) in inputs.items():
        ends += [_End(shock, name, "low", low), _End(shock, name, "high", high)]
    results = runner.run([Trial({end.shock: end.size}) for end in ends])
    rows = []
    for end, outcomes in zip(ends, results, strict=True):
        for policy, outcome in outcomes.items():
            metric = runner.objective(outcome).name
            gap = estimates.difference(outcome.metrics[metric], unshocked[policy].metrics[metric])
            rows.append(
                [policy, end.input, end.end, end.size, metric, gap.value, gap.low, gap.high]
            )
    columns = ["policy", "input", "end", "size", "metric", "change", "ci_low", "ci_high"]
    return pd.DataFrame(rows, columns=columns)


def surface_notices(indices: pd.DataFrame) -> list[Notice]:
    """The warning that a table of Sobol indices came from a surface, if it did."""
    if "unexplained" not in indices:
        return []
    message = (
        "With so many items, the Sobol indices are those of a quadratic fitted to the simulated "
        f"points. It misses up to {percent(indices.unexplained.max(), digits=2)} of the variance, "
        "which their intervals do not cover."
    )
    return [Notice("fitted-surface", message)]


def sobol(sample: JointSample) -> pd.DataFrame:
    """Each input's share of the variance of mean cost (or profit), the inputs being uniform.

    A sudden input is zero in half the points: it would otherwise always bite, and so seem idle.
    The intervals cover the sampling of inputs. Every point meets the same futures.
    """
    inputs = sample.inputs
    rows = []
    for policy, means in sample.played.means.items():
        over_design = sample.means_over_design(policy, searched=True)
        indices = _sobol_indices(problem_of(inputs), len(inputs), over_design, sample.seed)
        if sample.surface:
            indices["unexplained"] = np.full(len(inputs), sample.surface.unexplained(means))
        for index, (name, low, high) in enumerate(inputs.values()):
            row = {"policy": policy, "input": name, "from": low, "to": high}
            rows.append(row | {column: values[index] for column, values in indices.items()})
    return pd.DataFrame(rows)


def _sobol_indices(
    problem: Mapping[str, object], inputs: int, means: Array, seed: int
) -> dict[str, Array]:
    """Each index and the ends of its interval, by column, with a value for each input."""
    from SALib.analyze.sobol import analyze

    found = dict.fromkeys(("S1", "S1_conf", "ST", "ST_conf"), np.zeros(inputs))
    if np.ptp(means) > _ROUND_OFF * np.abs(means).max():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = analyze(problem, means, calc_second_order=False, seed=seed)
    columns = {}
    for column, key in _SOBOL_INDICES.items():
        columns[column] = found[key]
        columns[f"{column}_low"] = found[key] - found[f"{key}_conf"]
        columns[f"{column}_high"] = found[key] + found[f"{key}_conf"]
    return columns
