"""The first screen of a study of less carbon: what a cut costs, and whether it is delivered."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.results.caveats import in_statements
from greensource.analysis.results.finding import labelled
from greensource.analysis.results.outcome_words import outcome_in_words
from greensource.analysis.studies.front.data import AbatementData
from greensource.analysis.studies.front.findings import WORDING, in_figures
from greensource.formatting import percent
from greensource.policies.metrics import as_judged

_QUESTIONS = {
    "cut": Question.CHOICE,
    "cut-passed": Question.CHOICE,
    "cut-fails": Question.CHOICE,
    "cut-out-of-reach": Question.CHOICE,
    "no-cut": Question.CHOICE,
    "beside": Question.OUTCOME,
    "deepest-cut": Question.CHANGES,
    "further-tonnes": Question.CHANGES,
    "pays": Question.CHANGES,
    "serves-less": Question.CHANGES,
    "serves-more": Question.CHANGES,
    "fixed-shares": Question.CHANGES,
}


def first_screen(data: AbatementData) -> FirstScreen:
    """The first finding is the answer: for the cut that was asked for, or else for the deepest."""
    answer = data.findings[0]
    questions = _QUESTIONS | {answer.kind: Question.CHOICE}
    statements = in_statements(labelled(data.findings, data.labels), WORDING, questions)
    return FirstScreen(
        [*statements, *_of_point(data, int(answer.figures["point"]))],
        headings={
            Question.CHOICE: "What does less carbon cost?",
            Question.PREDICTIONS: "Is the cut delivered?",
        },
    )


def _outcome(data: AbatementData, row: pd.Series) -> str:
    cost, emissions = (
        in_figures(row[name], row[f"{name}_low"], row[f"{name}_high"])
        for name in ("cost", "emissions")
    )
    objective = as_judged("cost", data.ending)
    basis = f" per {data.per}" if data.per else ""
    return outcome_in_words(data.labels, objective, cost, row.fill_rate, emissions) + basis


def _of_point(data: AbatementData, point: int) -> Iterator[Statement]:
    front = data.tables["front"]
    free = _outcome(data, front.loc[0])
    yield Statement(Question.OUTCOME, f"With no limit on emissions, {data.policy} {free}.")
    if point:
        row = front.loc[point]
        yield Statement(
            Question.OUTCOME, f"With the cut (point {point}), it {_outcome(data, row)}."
        )
        yield Statement(
            Question.PREDICTIONS,
            f"Over {data.replications:,} runs that the plan was not chosen on, the cut is "
            f"{percent(row.cut)}, with a 95% interval from {percent(row.cut_low)} to "
            f"{percent(row.cut_high)}.",
        )
