"""The report on a map of the two schedules, made from its data alone."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.models.order_splitting.map_study.answers import first_screen
from greensource.analysis.models.order_splitting.map_study.data import (
    PREDICTED,
    RETUNED,
    SIMULATED,
    MapData,
    cells_of,
)
from greensource.analysis.models.order_splitting.map_study.figures import map_figure
from greensource.analysis.models.order_splitting.map_study.findings import WORDING
from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences, labelled
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study


def present(data: MapData) -> Study:
    """The wins in sentences, and the map as a figure and as a table."""
    table = data.tables["map"]
    caption = f"Splitting minus delivery: {data.metric} {data.conditions.basis}"
    figure = map_figure(table, caption)
    section = Section(
        "The map",
        "Each schedule follows the formulas' optimum for that demand; the formulas see only mean "
        "lead times. Re-tuning moves the reorder point alone, on one set of futures, and is judged "
        "on another. Winners are corrected for the number of cells.",
        figures={caption: figure},
        tables={caption: _cells_table(table)},
    )
    return study_of(
        data,
        title=f"{data.conditions.scenario}: which schedule wins on {data.metric}",
        first_screen=first_screen(data),
        findings=in_sentences(labelled(data.findings, data.labels), WORDING),
        figures={"map": figure},
        sections=[section],
        subtitle=data.conditions.subtitle,
    )


def _cells_table(table: pd.DataFrame) -> pd.DataFrame:
    """A line for each cell, with its three comparisons side by side."""
    predicted = cells_of(table, PREDICTED).add_prefix("predicted_")
    simulated = cells_of(table, SIMULATED).add_prefix("simulated_")
    columns = [
        Column.text("demand sd", "demand_sd"),
        Column.text("lead-time cv", "lead_time_cv"),
        Column.number(PREDICTED, "predicted_difference", digits=3),
        Column.interval(SIMULATED, "simulated_difference", "simulated_ci_low", "simulated_ci_high"),
        Column.interval("re-tuned", "difference"),
        Column.text("winner re-tuned", "winner"),
    ]
    return display_table(cells_of(table, RETUNED).join([predicted, simulated]), columns)
