"""The first screen of a stress test: which policy stands up, and where each fails."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from greensource.analysis.reporting.display_tables import Column, Row, display_table
from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.results.caveats import in_statements
from greensource.analysis.results.choices import DECISION, leads_or_else
from greensource.analysis.results.finding import labelled
from greensource.analysis.results.outcome_words import with_interval
from greensource.analysis.studies.stress.data import NO_SHOCK, StressData
from greensource.analysis.studies.stress.findings import WORDING
from greensource.formatting import listing, number, plus_minus
from greensource.policies.metrics import METRICS, NET, metric_named

_QUESTIONS = {
    "worst-shock": Question.OUTCOME,
    "fails-unshocked": Question.PREDICTIONS,
    "breaks-soonest": Question.PREDICTIONS,
    "never-breaks": Question.PREDICTIONS,
    "failures": Question.CHANGES,
    "map": Question.CHANGES,
    "drivers": Question.CHANGES,
}
_HEADINGS = {
    Question.CHOICE: "Which policy stands up to shocks?",
    Question.OUTCOME: "What does the worst shock do to cost, service and emissions?",
    Question.PREDICTIONS: "Do the promises and limits hold?",
    Question.CHANGES: "Where does it fail, and what would change the answer?",
}
_MOST_ROWS = 8
_MOST_SHOCKS_NAMED = 3


def first_screen(data: StressData) -> FirstScreen:
    """The answers, with a table of each policy under the shock that hurts it most."""
    questions = _QUESTIONS | leads_or_else(data.findings, "winners")
    statements = in_statements(labelled(data.findings, data.labels), WORDING, questions)
    return FirstScreen(
        [*_of_only_policy(data), *statements],
        table=_worst_shocks(data),
        note=f"The first {_MOST_ROWS} policies." if len(data.checked) > _MOST_ROWS else "",
        headings=_HEADINGS,
    )


def _of_only_policy(data: StressData) -> Iterator[Statement]:
    if len(data.checked) > 1:
        return
    [policy] = data.checked
    effects = data.tables["shocks"]
    failing = list(effects.shock[effects.newly_failing > 0])
    text = f"{policy}, the only policy tested, "
    if failing:
        text += f"fails a check under {len(failing)} of the {len(effects)} standard shocks"
        text += f": {listing(failing)}." if len(failing) <= _MOST_SHOCKS_NAMED else "."
    else:
        text += f"newly fails no check under any of the {len(effects)} standard shocks."
    already = int((data.tables["breaking_points"].shock == NO_SHOCK).sum())
    if already:
        text += f" With no shock at all, it already fails {already}."
    yield Statement(Question.CHOICE, text, DECISION)


def _worst_shocks(data: StressData) -> pd.DataFrame:
    effects = data.tables["shocks"]
    metric = metric_named(effects.metric.iloc[0])
    emissions = METRICS[NET["emissions"] if NET["emissions"] in effects else "emissions"]
    worst = metric.loss(effects.change).groupby(effects.policy, sort=False).idxmax()

    def fill_rate(row: Row) -> str:
        return plus_minus(*(100 * row[f"fill_rate{end}"] for end in ("", "_low", "_high")))

    columns = [
        Column.text("policy"),
        Column(
            data.labels.heading(metric, f"{metric.label}, no shock"),
            lambda row: number(row["mean"] - row["change"]),
        ),
        Column.text("worst shock", "shock"),
        Column.interval("change", "change"),
        Column("fill rate then (%)", fill_rate),
        Column(
            data.labels.heading(emissions, f"{emissions.label} then"),
            lambda row: with_interval(row, emissions.name),
        ),
    ]
    return display_table(effects.loc[worst].head(_MOST_ROWS), columns)
