"""A backtest as a page."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.reporting.labels import Labels
from greensource.analysis.results.caveats import in_paragraphs
from greensource.analysis.results.finding import labelled
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.analysis.studies.backtest import figures
from greensource.analysis.studies.backtest.answers import first_screen
from greensource.analysis.studies.backtest.data import BacktestData
from greensource.analysis.studies.backtest.findings import WORDING
from greensource.policies.metrics import Metric, headline, metric_named

_METHOD = (
    "Each window is planned from the rows known before its first day, and starts from the "
    "scenario's opening stock. 'Predicted' is the model's own figure. 'Expected' and its 90% range "
    "come from simulating the plan under the fitted laws. 'Outcome' replays what really happened, "
    "averaged over whatever has no history and is still sampled. "
)
_GROSS = "Stock that is left at a window's end has been paid for, and earns no credit."
_NET = "Net figures count the stock, backlog and open orders at a window's end at their value."
_ESTIMATES = ("predicted", "expected", "outcome")


def present(data: BacktestData) -> Study:
    """Word and draw a backtest."""
    tables = data.tables
    metrics = headline(set(tables["windows"].metric), data.ending)
    drawn = {
        metric.name: figures.outcomes(tables["windows"], metric, data.labels) for metric in metrics
    }
    forecasts = figures.forecasts(tables["inputs"])
    extent = _extent(data)
    outcomes = Section(
        "Prediction against outcome",
        _METHOD + (_NET if data.ending == "continue" else _GROSS),
        figures={
            f"{metric.label.capitalize()} in each window.": drawn[metric.name] for metric in metrics
        },
        tables={
            "Each window": _each_window(tables["windows"], metrics, data.labels),
            f"Averages over {extent}": _averages(tables["summary"], metrics, data.labels),
        },
        folded_tables={
            name.capitalize(): tables[name]
            for name in ("comparisons", "promises")
            if not tables[name].empty
        },
    )
    quantities = tables["inputs"].quantity.nunique()
    inputs = Section(
        "Forecasts",
        f"The first {figures.MOST_PANELS} of {quantities:,} are drawn. inputs.csv has them all."
        if quantities > figures.MOST_PANELS
        else "",
        figures={"What each window's plans assumed, and what came.": forecasts},
    )
    return study_of(
        data,
        title=f"{data.scenario}: backtest",
        subtitle=extent,
        first_screen=first_screen(data),
        findings=in_paragraphs(labelled(data.findings, data.labels), WORDING),
        figures=drawn | {"inputs": forecasts},
        sections=[outcomes, inputs],
    )


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _extent(data: BacktestData) -> str:
    """Such as "2 windows of 6 months, from 2025-01-01 to 2025-12-31"."""
    windows = data.tables["windows"]
    count = _counted(windows.start.nunique(), "window")
    length = _counted(data.horizon, data.time_unit.removesuffix("s"))
    return f"{count} of {length}, from {windows.start.iloc[0]} to {windows.end.iloc[-1]}"


def _each_window(windows: pd.DataFrame, metrics: Sequence[Metric], labels: Labels) -> pd.DataFrame:
    """For each window and policy, every estimate of the objective and the others' outcomes."""
    objective, *others = metrics
    outcomes = windows.set_index(["start", "policy", "metric"]).outcome.to_dict()

    def outcome_of(metric: Metric) -> Column:
        return Column(
            labels.heading(metric), lambda row: outcomes[row["start"], row["policy"], metric.name]
        )

    columns = [
        Column.text("start"),
        Column.text("policy"),
        *(
            Column.text(f"{estimate} {labels.heading(objective)}", estimate)
            for estimate in _ESTIMATES
        ),
        *map(outcome_of, others),
    ]
    return display_table(windows[windows.metric == objective.name], columns)


def _averages(summary: pd.DataFrame, metrics: Sequence[Metric], labels: Labels) -> pd.DataFrame:
    shown = [*(metric.name for metric in metrics), "fill_rate"]
    columns = [
        Column.text("policy"),
        Column("metric", lambda row: labels.heading(metric_named(row["metric"]))),
        *map(Column.text, _ESTIMATES),
        Column.percent("inside the 90% range", "inside"),
    ]
    return display_table(summary[summary.metric.isin(shown)], columns)
