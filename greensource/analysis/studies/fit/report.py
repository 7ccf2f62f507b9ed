"""A fit as a page."""

from __future__ import annotations

from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.analysis.studies.fit.answers import first_screen
from greensource.analysis.studies.fit.data import FitData
from greensource.analysis.studies.fit.figures import diagnostic, forecast
from greensource.analysis.studies.fit.findings import sentence

_MEASURES = (
    "Lower is better. The distance is the largest gap between the law's distribution function and "
    "the data's."
)
_CHECK = (
    'This is what distribution = "forecast" gives. To check it, it was made afresh at earlier '
    "dates from the rows before each. An error is a root mean square. The naive forecast repeats "
    "the last season or, without one, the last value."
)


def present(data: FitData) -> Study:
    """Word and draw a fit."""
    series = data.tables["series"]
    figure = diagnostic(data)
    sections = [
        Section(
            "Series",
            figures={"The data over time, and their spread beside the law's.": figure},
            tables={"": series.drop(columns="block")},
        ),
        Section("Candidate laws", _MEASURES, tables={"": data.tables["candidates"]}),
        Section("To paste into a scenario", tables={"": series[["series", "block"]]}),
    ]
    figures = {"fit": figure}
    if "forecast" in data.tables:
        figures["forecast"] = forecast(data)
        accuracy = data.tables["accuracy"]
        section = Section(
            "Forecast",
            _CHECK,
            figures={
                "The last periods, and the forecast of those that follow.": figures["forecast"]
            },
            tables={"": accuracy} if len(accuracy) else {},
        )
        sections.insert(1, section)
    return study_of(
        data,
        title=f"{data.source}: {data.topic.replace('-', ' ')}",
        first_screen=first_screen(data),
        findings=[sentence(finding) for finding in data.findings],
        figures=figures,
        sections=sections,
    )
