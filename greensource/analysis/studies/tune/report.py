"""The report of a tuning, made from its data alone."""

from __future__ import annotations

import numpy as np
import pandas as pd

from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.reporting.labels import with_remarks
from greensource.analysis.results.finding import in_sentences, labelled
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.analysis.studies.tune.answers import first_screen
from greensource.analysis.studies.tune.data import TuneData
from greensource.analysis.studies.tune.figures import curve_figure
from greensource.analysis.studies.tune.wording import WORDING
from greensource.policies.metrics import metric_named


def present(data: TuneData) -> Study:
    """The tuning in sentences, with its curve as a figure and as a table."""
    figure = curve_figure(data.tables["curve"], data.keys[0], data.metric, data.labels)
    section = Section(
        "On fresh paths",
        figures={"Means with 95% intervals.": figure},
        tables={"": _curve_table(data)},
    )
    paths = f"{data.replications:,}"
    return study_of(
        data,
        title=f"{data.scenario}: tuning {data.policy}",
        first_screen=first_screen(data),
        findings=in_sentences(labelled(data.findings, data.labels), WORDING),
        figures={"curve": figure},
        sections=[section],
        subtitle=with_remarks(
            f"{data.world} world; {paths} paths to tune on, and {paths} others to judge on.",
            data.dates,
        ),
    )


def _curve_table(data: TuneData) -> pd.DataFrame:
    objective = metric_named(data.metric)
    headings = {
        data.metric: data.labels.heading(objective),
        "cvar95": data.labels.heading(objective, "cvar95"),
        "fill_rate": "fill rate",
    }
    estimates = [
        Column.interval(heading, name, f"{name}_low", f"{name}_high")
        for name, heading in headings.items()
    ]
    columns = [
        Column.text(data.keys[0]),
        Column.text("predicted"),
        *estimates,
        Column.percent("price", digits=2, signed=True),
        Column("chosen", lambda row: "yes" if row["chosen"] else ""),
    ]
    if not np.all(data.tables["curve"].get("allowed", True)):
        columns.append(Column("limits", lambda row: "" if row["allowed"] else "broken"))
    return display_table(data.tables["curve"], columns)
