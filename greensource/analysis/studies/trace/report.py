"""A trace as a page."""

from __future__ import annotations

from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.analysis.studies.trace.answers import first_screen
from greensource.analysis.studies.trace.data import TraceData
from greensource.analysis.studies.trace.figures import MOST_PANELS, stock_over_time
from greensource.analysis.studies.trace.findings import WORDING


def present(data: TraceData) -> Study:
    """Word and draw a trace."""
    events = data.tables["trace"]
    figure = stock_over_time(events, data.time_unit, data.horizon)
    items = events["item"].nunique()
    text = f"{MOST_PANELS} of the {items:,} items are drawn. --item names others."
    section = Section(
        "Trace",
        text if items > MOST_PANELS else "",
        figures={"Stock over time.": figure},
        folded_tables={"Events": events},
    )
    return study_of(
        data,
        title=f"{data.scenario}: replication {data.replication} of {data.policy}",
        subtitle=data.dates,
        first_screen=first_screen(data),
        findings=in_sentences(data.findings, WORDING),
        figures={"trace": figure},
        sections=[section],
    )
