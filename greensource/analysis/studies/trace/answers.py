"""The first screen of a trace: what happened in this one run."""

from __future__ import annotations

from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.results.outcome_words import outcome_in_words, relative_to
from greensource.analysis.studies.trace.data import TraceData
from greensource.formatting import number
from greensource.policies.metrics import metric_named

_ONE_RUN = (
    "This is one future of many, so it proves nothing about the policy. The option "
    "--replication shows another, and the run command gives the average."
)


def first_screen(data: TraceData) -> FirstScreen:
    """The orders and the empty shelves, and the run's accounts if it has them."""
    statements = [Statement(Question.CHOICE, _story(data)), Statement(Question.CHANGES, _ONE_RUN)]
    if accounts := data.accounts:
        metric = metric_named(accounts.metric)
        outcome = outcome_in_words(
            data.labels,
            metric,
            number(accounts.amount),
            accounts.fill_rate,
            number(accounts.emissions),
        )
        statements.append(Statement(Question.OUTCOME, f"This run {outcome}."))
        if accounts.predicted is not None:
            text = (
                f"Its {metric.label} is {relative_to(accounts.amount, accounts.predicted)} the "
                f"model's prediction of {data.labels.amount(metric, number(accounts.predicted))}."
            )
            statements.append(Statement(Question.PREDICTIONS, text))
    return FirstScreen(statements, headings={Question.CHOICE: "What happened in this run?"})


def _story(data: TraceData) -> str:
    events = data.tables["trace"]
    orders = events[events.event == "order"]
    demands = events[events.event == "demand"]
    emptied = demands[demands.on_hand <= 0]
    text = (
        f"{data.policy} placed {len(orders):,} {'order' if len(orders) == 1 else 'orders'}, "
        f"for {number(orders.units.sum())} units."
    )
    if emptied.empty:
        return f"{text} No demand left the shelf empty."
    return (
        f"{text} The shelf was empty after {len(emptied):,} of {len(demands):,} demands, first at "
        f"{data.time_unit} {number(emptied.time.iloc[0])}."
    )
