"""Ranking suppliers from people's judgments."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import get_args

import pandas as pd

from greensource.analysis.execution.loading import Source
from greensource.analysis.results.finding import Finding
from greensource.analysis.results.study import Study
from greensource.analysis.studies.rank.data import RankData
from greensource.analysis.studies.rank.findings import find_by_ahp, find_by_topsis
from greensource.analysis.studies.rank.judgments import Judgments, read_judgments
from greensource.analysis.studies.rank.report import present
from greensource.errors import InputError, Notice, suggest
from greensource.optimize.ranking import ahp, topsis
from greensource.scenarios.schema.ahp_judgments import Hierarchy, Method
from greensource.scenarios.schema.topsis_ratings import OVERALL, Panel

_AHP_METHODS = get_args(Method)
_TOPSIS = "topsis"
_NORMALISATIONS = ("vector", "min-max")


def rank(source: Source, *, method: str | None = None, normalisation: str | None = None) -> Study:
    """Rank suppliers by AHP from an [ahp] table, or by TOPSIS from a [topsis] table.

    Args:
        source: A scenario, its path, an example's name or its tables; or a file or tables that
            hold nothing but the judgments.
        method: "column-normalisation", "eigenvector" or "geometric-mean" for AHP, or "topsis".
            By default every table that is there is used, with the method that it states.
        normalisation: "vector" or "min-max", for TOPSIS. By default, what its table states.

    Returns:
        A study with the tables "shares" and "criteria" for AHP, and "scores" and "ratings" for
        TOPSIS.

    Raises:
        InputError: The judgments have faults, or lack the table that an option asks for.

    >>> rank("phones-ahp").tables["shares"].share.round(3).tolist()
    [0.627, 0.233, 0.14]
    >>> list(rank("limestone").tables["scores"].columns)
    ['supplier', 'economic', 'environmental', 'social', 'overall']
    """
    _check_choice("method", method, (*_AHP_METHODS, _TOPSIS))
    _check_choice("normalisation", normalisation, _NORMALISATIONS)
    judgments = read_judgments(source)
    hierarchy = _hierarchy_to_use(judgments, method)
    panel = _panel_to_use(judgments, method, normalisation)
    if hierarchy is None and panel is None:
        raise InputError(
            f"{judgments.origin} has no [ahp] table and no [topsis] table. "
            "The examples phones-ahp and limestone show one each."
        )
    return present(_analyse(hierarchy, method, panel, normalisation, judgments.notices))


def _check_choice(option: str, choice: str | None, choices: Sequence[str]) -> None:
    if choice is not None and choice not in choices:
        raise InputError(f"Unknown {option} {choice!r}. {suggest(choice, choices)}")


def _hierarchy_to_use(judgments: Judgments, method: str | None) -> Hierarchy | None:
    if method in _AHP_METHODS and judgments.ahp is None:
        raise InputError(
            f"{judgments.origin} has no [ahp] table. The example phones-ahp shows one."
        )
    return None if method == _TOPSIS else judgments.ahp


def _panel_to_use(
    judgments: Judgments, method: str | None, normalisation: str | None
) -> Panel | None:
    asked_for = method == _TOPSIS or normalisation is not None
    if asked_for and judgments.topsis is None:
        raise InputError(
            f"{judgments.origin} has no [topsis] table. The example limestone shows one."
        )
    return judgments.topsis if asked_for or method is None else None


def _analyse(
    hierarchy: Hierarchy | None,
    method: str | None,
    panel: Panel | None,
    normalisation: str | None,
    notices: Sequence[Notice],
) -> RankData:
    tables: dict[str, pd.DataFrame] = {}
    findings: list[Finding] = []
    warnings: list[Notice] = []
    used: dict[str, str] = {}
    if hierarchy is not None:
        weighed = ahp.analyse(hierarchy, method)
        used["method"] = weighed.method
        tables |= _ahp_tables(weighed)
        findings += find_by_ahp(weighed, tables["shares"])
        warnings += weighed.warnings
    if panel is not None:
        used["normalisation"] = normalisation or panel.normalisation
        scored = topsis.analyse(panel, used["normalisation"])
        tables |= _topsis_tables(panel, scored)
        findings += find_by_topsis(panel, scored, tables["scores"])
        warnings += _numbers_off_the_scale(panel)
    return RankData(
        ahp_method=used.get("method"),
        topsis_normalisation=used.get("normalisation"),
        tables=tables,
        findings=tuple(findings),
        warnings=(*warnings, *notices),
        settings=used,
    )


def _numbers_off_the_scale(panel: Panel) -> Iterator[Notice]:
    """A price of 120 among words that stand for 1 to 9 swamps them, and is likely to be a slip."""
    for criterion in panel.names:
        ratings = panel.ratings_on(criterion)
        if not any(isinstance(rating, str) for rating in ratings):
            continue
        lowest = min(panel.scale.values())
        highest = max(panel.scale.values())
        outside = [each for each in map(panel.number, ratings) if not lowest <= each <= highest]
        if outside:
            yield Notice(
                "mixed-ratings",
                f"{criterion} is rated in words, which stand for {lowest:g} to {highest:g}, and "
                f"also as {outside[0]:g}. Check that the words and the numbers mean the same.",
            )


def _best_first(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.sort_values(column, ascending=False, kind="stable", ignore_index=True)


def _ahp_tables(result: ahp.AhpResult) -> dict[str, pd.DataFrame]:
    shares = pd.DataFrame(result.shares.items(), columns=["supplier", "share"])
    rows = [
        [
            criterion,
            result.criteria.weights[criterion],
            own.consistency_ratio,
            *own.weights.values(),
        ]
        for criterion, own in result.by_criterion.items()
    ]
    columns = ["criterion", "weight", "consistency_ratio", *result.shares]
    return {"shares": _best_first(shares, "share"), "criteria": pd.DataFrame(rows, columns=columns)}


def _topsis_tables(panel: Panel, result: topsis.TopsisResult) -> dict[str, pd.DataFrame]:
    scores = pd.DataFrame({"supplier": name, **own} for name, own in result.scores.items())
    group_of = {name: group for group, names in panel.criteria.items() for name in names}
    rows = [
        [group_of[criterion], criterion, weight, *ratings]
        for (criterion, weight), ratings in zip(
            result.weights.items(), result.ratings.T, strict=True
        )
    ]
    columns = ["group", "criterion", "weight", *result.scores]
    return {"scores": _best_first(scores, OVERALL), "ratings": pd.DataFrame(rows, columns=columns)}
