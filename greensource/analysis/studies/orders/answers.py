"""The first screen of an order sheet: what to order, and under which policy."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.results.caveats import in_one_breath, in_statements
from greensource.analysis.results.choices import DECISION, leads_or_else
from greensource.analysis.results.finding import Finding, labelled
from greensource.analysis.studies.orders.data import OrdersData
from greensource.analysis.studies.orders.findings import WORDING
from greensource.formatting import listing, number

_QUESTIONS = {
    "nothing": Question.CHOICE,
    "only-policy": Question.CHOICE,
    "ruled-out": Question.CHOICE,
    "total": Question.OUTCOME,
    "predicted": Question.PREDICTIONS,
    "first-plan": Question.CHANGES,
}
_HEADINGS = {
    Question.CHOICE: "What to order, and under which policy?",
    Question.OUTCOME: "What do the orders cost and emit?",
    Question.PREDICTIONS: "What does the policy's model expect?",
}
_MOST_SUPPLIERS_NAMED = 3
_DIGITS_OF_UNITS = 6


def first_screen(data: OrdersData, by_supplier: pd.DataFrame | None) -> FirstScreen:
    """The answers, with this table of the totals if there is one."""
    questions = _QUESTIONS | leads_or_else(data.findings, "best")
    statements = in_statements(labelled(data.findings, data.labels), WORDING, questions)
    if data.tables["orders"].empty:
        # With nothing to order, that is the decision.
        statements[0] = statements[0]._replace(weight=DECISION)
    else:
        statements.insert(0, Statement(Question.CHOICE, _next_orders(data), DECISION))
    if "best" not in questions:
        # The choice is told without its figures, but those of the closing stock could turn it.
        on_ending = [each for each in data.findings if each.kind == "but-net-winner"]
        statements += [
            Statement(Question.CHANGES, in_one_breath([_as_aside(each)], WORDING))
            for each in on_ending
        ]
    return FirstScreen(statements, table=by_supplier, headings=_HEADINGS)


def _as_aside(caveat: Finding) -> Finding:
    """The caveat, worded to stand alone."""
    return caveat.model_copy(update={"subject": caveat.subject | {"where": "over the horizon"}})


def _next_orders(data: OrdersData) -> str:
    lines = data.tables["orders"]
    period = lines.period.min()
    first = lines[lines.period == period]
    units = first.groupby("supplier").units.sum().sort_values(ascending=False, kind="stable")
    sources = [f"{number(each, _DIGITS_OF_UNITS)} from {name}" for name, each in units.items()]
    if len(units) > _MOST_SUPPLIERS_NAMED:
        others = len(units) - _MOST_SUPPLIERS_NAMED + 1
        sources[_MOST_SUPPLIERS_NAMED - 1 :] = [f"the rest from {others:,} other suppliers"]
    whence = f" from {units.index[0]}" if len(units) == 1 else f": {listing(sources)}"
    items = first["item"].nunique()
    what = first["item"].iloc[0] if items == 1 else f"{items:,} items"
    when = f"in {data.time_unit} {period}" if period else "today"
    if data.start:
        when = f"on {first.date.min().date()}"
    later = " Later orders are in the sheet." if len(first) < len(lines) else ""
    total = number(units.sum(), _DIGITS_OF_UNITS)
    return f"Under {data.policy}, order {total} units of {what} {when}{whence}.{later}"
