"""Ranking suppliers from people's judgments."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from greensource.analysis.loading import Source, load_scenario
from greensource.analysis.page import Section
from greensource.analysis.study import Study
from greensource.analysis.text import listing, percent
from greensource.errors import InputError, suggest
from greensource.optimize import ahp
from greensource.scenarios.fields import Known
from greensource.scenarios.files import locate, read_toml
from greensource.scenarios.judgments import Hierarchy
from greensource.scenarios.problems import Problems
from greensource.scenarios.scenario import Scenario

_METHODS = ("column-normalisation", "eigenvector")


def _hierarchy(source: Source) -> Hierarchy:
    """The [ahp] table of a scenario, or of a file that has nothing else."""
    if not isinstance(source, Scenario):
        tables: Mapping[str, Any] = (
            read_toml(locate(source)) if isinstance(source, str | Path) else source
        )
        if "ahp" in tables and "time" not in tables:
            problems = Problems(str(source) if isinstance(source, str | Path) else "judgments")
            hierarchy = problems.validate(Hierarchy, tables["ahp"], Known(), ["ahp"])
            problems.stop_if_any()
            assert hierarchy is not None
            return hierarchy
    scenario = load_scenario(source)
    if scenario.facts.ahp is None:
        raise InputError(f"{scenario.origin} has no [ahp] table. The example phones-ahp shows one.")
    return scenario.facts.ahp


def rank(source: Source, *, method: str | None = None) -> Study:
    """Supplier shares by the analytic hierarchy process, with consistency ratios.

    `method` is "column-normalisation" or "eigenvector", and defaults to the file's.

    >>> rank("phones-ahp").tables["shares"].share.round(3).tolist()
    [0.627, 0.233, 0.14]
    """
    if method is not None and method not in _METHODS:
        raise InputError(f"Unknown method {method!r}. {suggest(method, _METHODS)}")
    result = ahp.analyse(_hierarchy(source), method)
    shares = pd.DataFrame(result.shares.items(), columns=["supplier", "share"])
    shares = shares.sort_values("share", ascending=False, kind="stable", ignore_index=True)
    weights = pd.DataFrame(
        [
            [name, result.criteria.weights[name], found.consistency_ratio, *found.weights.values()]
            for name, found in result.by_criterion.items()
        ],
        columns=["criterion", "weight", "consistency_ratio", *result.shares],
    )
    ranked = listing([f"{row.supplier} {percent(row.share)}" for row in shares.itertuples()])
    return Study(
        f"Supplier ranking by AHP ({result.method})",
        [
            f"By {result.method}, the shares are {ranked}.",
            f"The consistency ratio of the criteria is {result.criteria.consistency_ratio:.3f}; "
            f"up to {ahp.ACCEPTED_RATIO} is usually accepted.",
        ],
        {"shares": shares, "criteria": weights},
        sections=[
            Section("Weights", tables={"Shares": shares.round(4), "Criteria": weights.round(4)})
        ],
        warnings=[str(warning) for warning in result.warnings],
        settings={"method": result.method},
    )
