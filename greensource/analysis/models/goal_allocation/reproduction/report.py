"""The reproduction of Jia, Liu and Bai (2020) as a page."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.models.goal_allocation.paper_tables import SUPPLIERS
from greensource.analysis.models.goal_allocation.reproduction.data import ReproductionData
from greensource.analysis.models.goal_allocation.reproduction.findings import WORDING
from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.reproduction import screen_of, sections_by_source, title_of
from greensource.analysis.results.study import Study
from greensource.optimize.models.goal_allocation.options import GOALS

# As many digits as the paper prints.
_PLAN_DIGITS = 5
_SIGMA_DIGITS = 7


def present(data: ReproductionData) -> Study:
    """Word the comparison, and lay it out by the paper's tables."""
    sigmas = data.tables["sigma"]
    shown = display_table(sigmas, [Column.number(name, digits=_SIGMA_DIGITS) for name in sigmas])
    return study_of(
        data,
        title=title_of("Jia, Liu and Bai (2020)"),
        subtitle="Tons from each supplier, then the deviation from each goal.",
        first_screen=screen_of(
            data.findings, WORDING, verdict=["agreement"], limits=["recovered-inputs"]
        ),
        findings=in_sentences(data.findings, WORDING),
        sections=[
            *sections_by_source(data.tables["experiments"], "source", _side_by_side),
            Section("Sigma in Table 6", tables={"": shown}),
        ],
    )


def _side_by_side(experiments: pd.DataFrame) -> pd.DataFrame:
    """Two lines for each experiment: the printed plan with its status, and the computed one."""
    figures = (*SUPPLIERS, *GOALS)
    lines = []
    for row in experiments.to_dict("records"):
        printed = {name: row[f"printed_{name}"] for name in figures}
        computed = {name: row[f"computed_{name}"] for name in figures}
        lines.append({"case": row["case"], "plan": "printed", "remark": row["status"], **printed})
        lines.append({"case": "", "plan": "computed", "remark": row["note"], **computed})
    columns = [
        Column.text("case"),
        Column.text("", "plan"),
        *(Column.number(name, digits=_PLAN_DIGITS) for name in figures),
        Column.text("the paper's plan", "remark"),
    ]
    return display_table(lines, columns)
