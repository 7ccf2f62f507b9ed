"""The first screen of a backtest: which policy history favours, and whether predictions held."""

from __future__ import annotations

from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.results.caveats import fill_in_words, in_statements
from greensource.analysis.results.choices import DECISION
from greensource.analysis.results.finding import labelled
from greensource.analysis.studies.backtest.choice import choice_on_history
from greensource.analysis.studies.backtest.data import BacktestData
from greensource.analysis.studies.backtest.findings import WORDING
from greensource.policies.metrics import as_judged, objective

_QUESTIONS = {
    "against-baseline": Question.CHOICE,
    "ruled-out": Question.CHOICE,
    "outcome": Question.PREDICTIONS,
    "promise-broken": Question.PREDICTIONS,
}
_MORE_EVIDENCE = (
    "Each window starts afresh from the scenario's opening stock. A backtest with --rolling "
    "carries stock on, plans again every period, and compares with ordering by weeks of cover."
)


def first_screen(data: BacktestData) -> FirstScreen:
    """The answers, with a table of what each policy did in an average window."""
    summary = data.tables["summary"]
    outcomes = summary.pivot(index="policy", columns="metric", values="outcome")
    metrics = [objective(outcomes.columns, data.ending), as_judged("emissions", data.ending)]
    cost, emissions = (Column.number(data.labels.heading(each), each.name) for each in metrics)
    fill_rate = Column("fill rate", lambda row: fill_in_words(row["fill_rate"]))
    return FirstScreen(
        [
            _choice(data),
            *in_statements(labelled(data.findings, data.labels), WORDING, _QUESTIONS),
            Statement(Question.CHANGES, _MORE_EVIDENCE),
        ],
        table=display_table(
            outcomes.loc[summary.policy.unique()].reset_index(),
            [Column.text("policy"), cost, fill_rate, emissions],
        ),
        note="What really happened, in an average window.",
    )


def _choice(data: BacktestData) -> Statement:
    summary = data.tables["summary"]
    count = data.tables["windows"].start.nunique()
    basis = f"Over {count} {'window' if count == 1 else 'windows'} of history"
    if summary.policy.nunique() == 1:
        text = f"Only {summary.policy.iloc[0]} was tested, so there is no choice to make."
        return Statement(Question.CHOICE, text, DECISION)
    ruled_out = [each.name("policy") for each in data.findings if each.kind == "ruled-out"]
    comparisons = data.tables["comparisons"]
    return choice_on_history(summary, comparisons, ruled_out, data.ending, basis, data.labels)
