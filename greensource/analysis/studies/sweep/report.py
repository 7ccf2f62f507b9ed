"""A sweep as a page."""

from __future__ import annotations

from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.analysis.studies.sweep.data import SweepData
from greensource.analysis.studies.sweep.figures import metrics_along_grid
from greensource.analysis.studies.sweep.findings import WORDING, objective_rows


def present(data: SweepData) -> Study:
    """Word and draw a sweep."""
    table = data.tables["sweep"]
    figure = metrics_along_grid(table, data.points, data.policies)
    rows = objective_rows(table)
    columns = [
        *map(Column.text, data.points[0]),
        Column.text("policy"),
        Column.text("predicted"),
        Column.interval("realised", "mean"),
        Column.text("promises broken", "promises_broken"),
        Column("best", lambda row: "yes" if row["among_best"] else ""),
    ]
    section = Section(
        "Sweep",
        figures={"Means with 95% intervals.": figure},
        tables={rows.metric.iloc[0].capitalize(): display_table(rows, columns)},
    )
    planning = "held fixed" if data.held else "planned again at each point"
    return study_of(
        data,
        title=f"{data.scenario}: sweep",
        subtitle=f"Policies {planning}; {data.world} world; {data.replications:,} replications.",
        findings=in_sentences(data.findings, WORDING),
        figures={"sweep": figure},
        sections=[section],
    )
