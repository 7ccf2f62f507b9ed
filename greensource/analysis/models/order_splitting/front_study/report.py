"""The report on the two fronts, made from its data alone."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.models.order_splitting.front_study.answers import first_screen
from greensource.analysis.models.order_splitting.front_study.data import (
    EMISSION_TARGET,
    FrontData,
    quantity_column,
)
from greensource.analysis.models.order_splitting.front_study.figures import fronts_figure
from greensource.analysis.models.order_splitting.front_study.findings import WORDING
from greensource.analysis.models.order_splitting.schedules import OBJECTIVES
from greensource.analysis.reporting.display_tables import Column, Row, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences, labelled
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.formatting import number

_PLAN_COLUMNS = (Column.text("schedule"), Column.text("suppliers"))


def present(data: FrontData) -> Study:
    """The advice in sentences, the fronts as a figure, and a verdict for each target."""
    fronts = data.tables["fronts"]
    simulated = data.tables["simulated"]
    figure = fronts_figure(fronts, simulated, data.conditions.basis)
    sections = [
        Section(
            "The fronts",
            "Each line is one set of suppliers. Lower and further left is better.",
            figures={"Cost against emissions under each schedule": figure},
            tables={"Supplier sets on the predicted fronts": _sets_table(fronts)},
            folded_tables={"Simulated plans": _simulated_table(simulated)},
        ),
        Section(
            "Which schedule for which target",
            "Plans are chosen on one set of futures and judged on another. At an emission target "
            "the schedules are compared in cost, or in emissions if only one can reach it. "
            "Winners are corrected for the number of comparisons.",
            tables={"Simulated: splitting minus delivery": _verdicts_table(data)},
        ),
    ]
    return study_of(
        data,
        title=f"{data.conditions.scenario}: sequential splitting or sequential delivery?",
        first_screen=first_screen(data),
        findings=in_sentences(labelled(data.findings, data.labels), WORDING),
        figures={"fronts": figure},
        sections=sections,
        subtitle=data.conditions.subtitle,
    )


def _sets_table(fronts: pd.DataFrame) -> pd.DataFrame:
    """A line for each supplier set, from its cheapest plan to its cleanest."""

    def span(values: pd.Series) -> str:
        first = number(values.iloc[0], 6)
        last = number(values.iloc[-1], 6)
        return first if first == last else f"{first} to {last}"

    sets = fronts.groupby(["schedule", "suppliers"], sort=False)[["reorder_point", *OBJECTIVES]]
    columns = [
        *_PLAN_COLUMNS,
        Column.text("reorder point", "reorder_point"),
        *map(Column.text, OBJECTIVES),
    ]
    return display_table(sets.agg(span).reset_index(), columns)


def _simulated_table(simulated: pd.DataFrame) -> pd.DataFrame:
    columns = [*_PLAN_COLUMNS, Column.text("reorder point", "reorder_point")]
    for metric in OBJECTIVES:
        columns.append(Column.text(f"predicted {metric}", f"predicted_{metric}"))
        columns.append(Column.interval(metric, metric, f"{metric}_low", f"{metric}_high"))
    columns.append(Column.text("units short", "units_short"))
    return display_table(simulated, columns)


def _verdicts_table(data: FrontData) -> pd.DataFrame:
    def target(row: Row) -> str:
        if row["target"] == EMISSION_TARGET:
            return f"emissions {number(row['emissions'], 5)}"
        return str(row["target"])

    def order(row: Row) -> str:
        parts = {supplier: row[quantity_column(supplier)] for supplier in data.suppliers}
        return ", ".join(f"{name} {number(units)}" for name, units in parts.items() if units)

    columns = [
        Column("target", target),
        Column.text("metric"),
        Column.interval("difference", "difference"),
        Column.text("winner"),
        Column.text("by formula", "predicted_winner"),
        Column.text("reorder point", "reorder_point"),
        Column("order", order),
    ]
    return display_table(data.tables["verdicts"], columns)
