"""Ranking suppliers from people's judgments."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import pandas as pd

from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.errors import InputError, Notice, suggest
from greensource.formatting import listing, percent
from greensource.optimize.ranking import ahp, topsis
from greensource.scenarios.error_report import Problems
from greensource.scenarios.fields import Known, Table
from greensource.scenarios.linked.ratings_table import with_ratings_table
from greensource.scenarios.linked.resolver import Resolver
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.scenario_files import locate, read_toml
from greensource.scenarios.schema.ahp_judgments import Hierarchy
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.topsis_ratings import OVERALL, Panel

_METHODS = ("column-normalisation", "eigenvector", "topsis")
_NORMALISATIONS = ("vector", "min-max")


class _Judgments(Table):
    """A file that holds nothing but judgments."""

    format: Literal[1] = 1
    name: str = ""
    description: str = ""
    ahp: Hierarchy | None = None
    topsis: Panel | None = None


def _judgments(source: Source) -> tuple[str, Hierarchy | None, Panel | None, Sequence[Notice]]:
    if not isinstance(source, Scenario):
        if isinstance(source, Mapping):
            tables, origin, folder = dict(source), "judgments", Path.cwd()
        else:
            tables, origin, folder = read_toml(locate(source)), str(source), locate(source).parent
        if {"ahp", "topsis"} & tables.keys() and "time" not in tables:
            resolver = Resolver(Known(folder=folder), problems := Problems(origin))
            found = problems.validate(_Judgments, with_ratings_table(tables, resolver), Known())
            problems.stop_if_any()
            assert found is not None
            return origin, found.ahp, found.topsis, resolver.notices
    scenario = load_scenario(source)
    if not isinstance(scenario.facts, Facts):
        return scenario.origin, None, None, scenario.notices
    return scenario.origin, scenario.facts.ahp, scenario.facts.topsis, scenario.notices


def rank(source: Source, *, method: str | None = None, normalisation: str | None = None) -> Study:
    """Rank suppliers by AHP from an [ahp] table, or by TOPSIS from a [topsis] table.

    `method` is "column-normalisation" or "eigenvector" for AHP, or "topsis"; by default every
    table that is there is used, as it asks. `normalisation` is "vector" or "min-max", for TOPSIS.

    >>> rank("phones-ahp").tables["shares"].share.round(3).tolist()
    [0.627, 0.233, 0.14]
    >>> list(rank("limestone").tables["scores"].columns)
    ['supplier', 'economic', 'environmental', 'social', 'overall']
    """
    for kind, choice, choices in (
        ("method", method, _METHODS),
        ("normalisation", normalisation, _NORMALISATIONS),
    ):
        if choice is not None and choice not in choices:
            raise InputError(f"Unknown {kind} {choice!r}. {suggest(choice, choices)}")
    origin, hierarchy, panel, notices = _judgments(source)
    wants_ahp, wants_topsis = method not in (None, "topsis"), method == "topsis" or normalisation
    if hierarchy is None and wants_ahp:
        raise InputError(f"{origin} has no [ahp] table. The example phones-ahp shows one.")
    if panel is None and wants_topsis:
        raise InputError(f"{origin} has no [topsis] table. The example limestone shows one.")
    studies = [_by_ahp(hierarchy, method)] if hierarchy and method != "topsis" else []
    studies += [_by_topsis(panel, normalisation)] if panel and (wants_topsis or not method) else []
    if not studies:
        raise InputError(
            f"{origin} has no [ahp] table and no [topsis] table. "
            "The examples phones-ahp and limestone show one each."
        )
    studies[0].warnings.extend(map(str, notices))
    if len(studies) == 1:
        return studies[0]
    first, second = studies
    return Study(
        "Supplier ranking by AHP and by TOPSIS",
        first.findings + second.findings,
        first.tables | second.tables,
        sections=first.sections + second.sections,
        warnings=first.warnings + second.warnings,
        settings=first.settings | second.settings,
    )


def _by_topsis(panel: Panel, normalisation: str | None) -> Study:
    normalisation = normalisation or panel.normalisation
    result = topsis.analyse(panel, normalisation)
    scores = pd.DataFrame({"supplier": name, **own} for name, own in result.scores.items())
    scores = scores.sort_values(OVERALL, ascending=False, kind="stable", ignore_index=True)
    groups = [group for group, names in panel.criteria.items() for _ in names]
    ratings = pd.DataFrame(
        [
            [group, name, weight, *row]
            for group, (name, weight), row in zip(
                groups, result.weights.items(), result.ratings.T, strict=True
            )
        ],
        columns=["group", "criterion", "weight", *result.scores],
    )
    ranked = listing(
        [f"{s} {x:.3f}" for s, x in zip(scores.supplier, scores[OVERALL], strict=True)]
    )
    best = [
        f"{group}, {listing(list(scores.supplier[scores[group] >= scores[group].max() - 1e-12]))}"
        for group in panel.criteria
    ]
    weights = listing([f"{name} {percent(share)}" for name, share in result.group_weights.items()])
    scale = ", ".join(f"{word} = {value:g}" for word, value in panel.scale.items())
    shown = {"Scores": scores.round(4), "Mean ratings": ratings.round(4)}
    return Study(
        f"Supplier ranking by TOPSIS ({normalisation} normalisation)",
        [
            f"By TOPSIS, closeness to the ideal supplier is {ranked}.",
            f"The best in each group: {'; '.join(best)}.",
            f"The groups weigh {weights}.",
            f"Ratings are averaged over a panel of {len(panel.raters)}, on the scale {scale}.",
        ],
        {"scores": scores, "ratings": ratings},
        sections=[Section("Closeness to the ideal", tables=shown)],
        settings={"normalisation": normalisation},
    )


def _by_ahp(hierarchy: Hierarchy, method: str | None) -> Study:
    result = ahp.analyse(hierarchy, method)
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
