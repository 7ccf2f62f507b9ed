"""The first screen of a fit: what to plan for, and how far to trust it."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.reporting.first_screen import EVIDENCE, FirstScreen, Question, Statement
from greensource.analysis.results.choices import DECISION
from greensource.analysis.studies.fit.data import DrawnSeries, FitData
from greensource.analysis.studies.fit.findings import sentence
from greensource.formatting import number

_QUESTIONS = {
    "demand-pattern": Question.OUTCOME,
    "demand-range": Question.OUTCOME,
    "lead-time-range": Question.OUTCOME,
    "price-moves": Question.OUTCOME,
    "price-reverts": Question.OUTCOME,
    "no-reversion": Question.OUTCOME,
    "price-range": Question.OUTCOME,
    "forecast-error": Question.PREDICTIONS,
    "forecast-bands": Question.PREDICTIONS,
    "forecast-unchecked": Question.PREDICTIONS,
    "read": Question.CHANGES,
    "not-selected": Question.CHANGES,
    "skipped": Question.CHANGES,
    "readers-note": Question.CHANGES,
}
_HEADINGS = {
    Question.CHOICE: "What should you plan for?",
    Question.OUTCOME: "What does the history show?",
    Question.PREDICTIONS: "Would such forecasts have held?",
    Question.CHANGES: "How was the file read?",
}
# What is said of a smaller series comes after all that is said of the largest, and of the file.
_OF_SMALLER_SERIES = EVIDENCE - 0.5


def first_screen(data: FitData) -> FirstScreen:
    """The answers are about the largest series first."""
    largest = tuple(series.name for series in data.drawn[:1])
    statements = [
        Statement(Question.CHOICE, _plan_for(data, series), EVIDENCE if index else DECISION)
        for index, series in enumerate(data.drawn[:2])
    ]
    for finding in data.findings:
        if finding.kind in _QUESTIONS:
            weight = max(finding.weight, EVIDENCE)
            if finding.names("series") not in ((), largest):
                weight = _OF_SMALLER_SERIES
            statements.append(Statement(_QUESTIONS[finding.kind], sentence(finding), weight))
    return FirstScreen(statements, headings=_HEADINGS)


def _plan_for(data: FitData, series: DrawnSeries) -> str:
    law = f"The law that fits best is {series.law}."
    if data.topic == "prices":
        last = data.details[series.history_table].value.dropna().iloc[-1]
        return f"For {series.name}, plan from the last price, {number(last)}. {law}"
    row = data.tables["series"].set_index("series").loc[series.name]
    spread = (
        f", with a standard deviation of {number(row.sd, 3)}" if pd.notna(row.get("sd")) else ""
    )
    if data.topic == "lead-times":
        return f"For {series.name}, plan for {number(series.mean, 3)} days{spread}. {law}"
    path = data.details.get(series.forecast_table)
    future = [] if path is None else path["mean"].dropna()
    if len(future):
        ahead = f"{len(future)} {series.unit}s" if len(future) > 1 else series.unit
        return (
            f"For {series.name}, plan for about {number(sum(future) / len(future), 3)} a "
            f"{series.unit} over the next {ahead}. {law}"
        )
    return f"{series.name} has averaged {number(series.mean)} a {series.unit}{spread}. {law}"
