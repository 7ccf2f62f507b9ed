"""Which inputs matter: one at a time for the tornado, and all together for Sobol indices."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.stats import estimates
from greensource.analysis.studies.stress.shocks import SensitivityInput, Shock
from greensource.analysis.studies.stress.surface import Surface, points_to_fit
from greensource.analysis.studies.stress.trials import Outcomes, Trial, TrialRunner
from greensource.arrays import Array
from greensource.errors import Notice
from greensource.formatting import percent
from greensource.scenarios.schema.buyer import Facts

# The columns of the table of Sobol indices, with SALib's names for them.
_SOBOL_INDICES = {"first_order": "S1", "total": "ST"}
# Means that differ by less than this share of their size have no variance to share out.
_ROUND_OFF = 1e-9
# Every point must set every item up. From this many, a whole design would take too long.
_FEWEST_ITEMS_FOR_SURFACE = 16


class _End(NamedTuple):
    """An input at the "low" or the "high" end of its range."""

    shock: Shock
    input: str
    end: str
    size: float


def inputs_among(shocks: Sequence[Shock]) -> dict[Shock, SensitivityInput]:
    """The shocks that take part in the sensitivity analysis, each with its name and range."""
    return {shock: shock.as_input for shock in shocks if shock.as_input}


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


def _uses_surface(runner: TrialRunner) -> bool:
    facts = runner.case.world
    return isinstance(facts, Facts) and len(facts.items) >= _FEWEST_ITEMS_FOR_SURFACE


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


def sobol_points(runner: TrialRunner, samples: int, inputs: int) -> int:
    """The points simulated. Saltelli's design has two samples, and a mixture for each input."""
    return points_to_fit(inputs) if _uses_surface(runner) else samples * (inputs + 2)


def sobol(
    runner: TrialRunner, inputs: Mapping[Shock, SensitivityInput], samples: int
) -> pd.DataFrame:
    """Each input's share of the variance of mean cost (or profit), the inputs being uniform.

    The intervals cover the sampling of inputs. Every point meets the same futures.
    """
    from SALib.sample.sobol import sample

    problem = {
        "num_vars": len(inputs),
        "names": [each.name for each in inputs.values()],
        "bounds": [(each.low, each.high) for each in inputs.values()],
    }
    # SALib takes a seed of 0 for none.
    seed = runner.seed + 1
    points = sample(problem, samples, calc_second_order=False, seed=seed)
    surface = Surface(list(inputs.values()), seed) if _uses_surface(runner) else None
    simulated = (surface.points if surface else points).tolist()
    results = runner.run([Trial(dict(zip(inputs, point, strict=True))) for point in simulated])
    rows = []
    for policy in runner.case.plans:
        metric = runner.objective(results[0][policy]).name
        means = np.array([outcomes[policy].metrics[metric].mean() for outcomes in results])
        at_points = surface.at(points, means) if surface else means
        indices = _sobol_indices(problem, len(inputs), at_points, seed)
        if surface:
            indices["unexplained"] = np.full(len(inputs), surface.unexplained(means))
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
