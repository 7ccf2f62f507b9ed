"""The first screen of a rolling backtest: whether any policy beats ordering by cover."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.results.caveats import in_statements
from greensource.analysis.results.choices import DECISION
from greensource.analysis.results.finding import labelled
from greensource.analysis.stats.breaches import CAPACITY, MINIMUM, PACK
from greensource.analysis.studies.backtest.choice import choice_on_history
from greensource.analysis.studies.backtest.rolling.data import RollingData
from greensource.analysis.studies.backtest.rolling.findings import WORDING, counted

_QUESTIONS = {
    "against-baseline": Question.CHOICE,
    "breaches": Question.CHOICE,
    "inside": Question.PREDICTIONS,
    "outside": Question.PREDICTIONS,
    "best-cover": Question.CHANGES,
    "too-short": Question.CHANGES,
}
# Orders that break these could not have been placed, whereas a store may overfill by chance.
_NEVER_ALLOWED = {limit.metric for limit in (MINIMUM, CAPACITY, PACK)}


def first_screen(data: RollingData, outcomes: pd.DataFrame) -> FirstScreen:
    """The answers, with this table of the policies' outcomes."""
    statements = in_statements(labelled(data.findings, data.labels), WORDING, _QUESTIONS)
    return FirstScreen(
        [_choice(data), *statements], table=outcomes, note="Over the scored periods."
    )


def _choice(data: RollingData) -> Statement:
    """The best cover in hindsight is no contender, since nobody could have chosen it."""
    summary = data.tables["summary"]
    summary = summary[summary.policy != data.hindsight]
    if summary.policy.nunique() == 1:
        text = f"Only {data.baseline} was played, so there is no choice to make."
        return Statement(Question.CHOICE, text, DECISION)
    comparisons = data.tables["comparisons"]
    ruled_out = [
        each.name("policy")
        for each in data.findings
        if each.kind == "breaches" and not _NEVER_ALLOWED.isdisjoint(each.figures)
    ]
    return choice_on_history(
        summary,
        comparisons[comparisons.baseline == data.baseline],
        ruled_out,
        ending="continue",
        basis=f"Over {counted(data.periods, data.time_unit)} of history",
        labels=data.labels,
    )
