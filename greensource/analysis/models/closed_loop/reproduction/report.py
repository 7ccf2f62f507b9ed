"""The reproduction of Mirzaee, Samarghandi and Willoughby as a page."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.models.closed_loop.reproduction.data import ReproductionData
from greensource.analysis.models.closed_loop.reproduction.figures import LAYOUTS, Layout, draw
from greensource.analysis.models.closed_loop.reproduction.findings import WORDING
from greensource.analysis.reporting.drawing import Drawing
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.reproduction import screen_of
from greensource.analysis.results.study import Study


def present(data: ReproductionData) -> Study:
    """Word the verdicts, and draw each of the paper's studies."""
    points = data.tables["points"]
    drawn = {name: draw(points, layout) for name, layout in LAYOUTS.items()}
    sections = [Section("The paper's trends", tables={"": data.tables["trends"]})]
    sections += [_section(points, layout, drawn[name]) for name, layout in LAYOUTS.items()]
    unproven = list(points.status).count("feasible")
    return study_of(
        data,
        title="Mirzaee, Samarghandi and Willoughby: which trends appear",
        subtitle="The paper's instance is unpublished. "
        f"This one is drawn from its ranges with seed {data.seed}.",
        first_screen=screen_of(data.findings, WORDING, verdict=["trends"], limits=["inputs"]),
        findings=in_sentences(data.findings, WORDING),
        figures=drawn,
        sections=sections,
        warnings=[f"{unproven} of the plans are not proven optimal."] if unproven else [],
    )


def _section(points: pd.DataFrame, layout: Layout, figure: Drawing) -> Section:
    columns = ["variant", "study", "setting", "status", *layout.outcomes]
    return Section(
        layout.heading,
        figures={"The published model above, the default below.": figure},
        folded_tables={"Points": points.loc[points.study.isin(layout.studies), columns]},
    )
