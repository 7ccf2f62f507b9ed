"""The first screen of a test-bed study: how far the policy is from the optimum."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.results.caveats import in_statements
from greensource.analysis.results.choices import DECISION
from greensource.analysis.results.outcome_words import relative_to
from greensource.analysis.studies.testbed.data import BEST_KNOWN, GapData
from greensource.analysis.studies.testbed.findings import WORDING, gap_in_words
from greensource.formatting import number, plus_minus

_QUESTIONS = {
    "mean-gap": Question.CHOICE,
    "limit-broken": Question.CHANGES,
    "refused": Question.CHANGES,
    "splits-units": Question.CHANGES,
    "below-optimum": Question.CHANGES,
    "below-best-known": Question.CHANGES,
}
_HEADINGS = {
    Question.CHOICE: "How close to the optimum, and how sure?",
    Question.OUTCOME: "What does it cost?",
    Question.CHANGES: "What qualifies the answer?",
}
_DIGITS_OF_OPTIMA = 6


def first_screen(data: GapData) -> FirstScreen:
    """The gaps, the costs behind the widest, and the instances that have no fair gap."""
    statements = in_statements(data.findings, WORDING, _QUESTIONS)
    gaps = data.tables["gaps"]
    measured = gaps[gaps.gap.notna()]
    if measured.empty:
        text = f"{data.policy} has no gap to the optimum on any instance that was tried."
        statements.append(Statement(Question.CHOICE, text, DECISION))
    else:
        statements += [*_across_families(data), _widest(measured), *_predictions(measured)]
    return FirstScreen(statements, headings=_HEADINGS)


def _across_families(data: GapData) -> Iterator[Statement]:
    families = data.tables["families"].dropna(subset="gap").sort_values("gap", kind="stable")
    if len(families) > 1:
        nearest, furthest = (
            f"{gap_in_words(row.gap, row.gap_low, row.gap_high)} on {row.family}"
            for row in families.iloc[[0, -1]].itertuples()
        )
        text = (
            f"Over {len(families)} families of problems, the mean gap of {data.policy} to the "
            f"optimum runs from {nearest} to {furthest}."
        )
        yield Statement(Question.CHOICE, text, DECISION)


def _widest(measured: pd.DataFrame) -> Statement:
    row = next(measured.nlargest(1, "gap").itertuples())
    where = "" if len(measured) == 1 else ", where the gap is widest"
    reference = "a best known cost" if row.reference == BEST_KNOWN else "an optimum"
    text = (
        f"On {row.instance}{where}, it costs {plus_minus(row.cost, row.ci_low, row.ci_high)}, "
        f"against {reference} of {number(row.optimum, _DIGITS_OF_OPTIMA)}."
    )
    return Statement(Question.OUTCOME, text)


def _predictions(measured: pd.DataFrame) -> Iterator[Statement]:
    errors = (measured.cost / measured.predicted - 1).abs().dropna()
    if len(errors):
        row = measured.loc[errors.idxmax()]
        where = "Its" if len(errors) == 1 else f"At the furthest, on {row.instance}, its"
        text = (
            f"{where} cost is {relative_to(row.cost, row.predicted)} its own prediction of "
            f"{number(row.predicted)}."
        )
        yield Statement(Question.PREDICTIONS, text)
