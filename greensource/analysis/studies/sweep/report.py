"""A sweep as a page."""

from __future__ import annotations

from greensource.analysis.reporting.display_tables import Column, Row, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.reporting.labels import with_remarks
from greensource.analysis.results.caveats import fill_in_words, in_paragraphs
from greensource.analysis.results.finding import labelled
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.analysis.stats.breaches import NOTHING
from greensource.analysis.studies.sweep.answers import first_screen
from greensource.analysis.studies.sweep.data import SweepData
from greensource.analysis.studies.sweep.figures import metrics_along_grid
from greensource.analysis.studies.sweep.findings import WORDING, objective_rows
from greensource.policies.metrics import metric_named
from greensource.scenarios.overrides import split_key


def _best_or_ruled_out(row: Row) -> str:
    if row["breaks"] != NOTHING:
        return f"ruled out: {row['breaks']}"
    return "yes" if row["among_best"] else ""


def present(data: SweepData) -> Study:
    """Word and draw a sweep."""
    table = data.tables["sweep"]
    figure = metrics_along_grid(table, data.points, data.policies, data.ending, data.labels)
    rows = objective_rows(table, data.ending)
    fill_rates = table[table.metric == "fill_rate"].set_index(["point", "policy"])["mean"].to_dict()
    columns = [
        *map(Column.text, data.points[0]),
        Column.text("policy"),
        Column.text("predicted"),
        Column.interval("realised", "mean"),
        Column.text("promises broken", "promises_broken"),
        Column("fill rate", lambda row: fill_in_words(fill_rates[row["point"], row["policy"]])),
        Column("best", _best_or_ruled_out),
    ]
    objective = metric_named(rows.metric.iloc[0])
    caption = data.labels.heading(objective, objective.label.capitalize())
    section = Section(
        "Sweep",
        figures={"Means with 95% intervals.": figure},
        tables={caption: display_table(rows, columns)},
    )
    planning = "held fixed" if data.held else "planned again at each point"
    subtitle = f"Policies {planning}; {data.world} world; {data.replications:,} replications."
    varies_time = any(split_key(key)[0] == "time" for key in data.points[0])
    return study_of(
        data,
        title=f"{data.scenario}: sweep",
        subtitle=subtitle if varies_time else with_remarks(subtitle, data.dates),
        first_screen=first_screen(data),
        findings=in_paragraphs(labelled(data.findings, data.labels), WORDING),
        figures={"sweep": figure},
        sections=[section],
    )
