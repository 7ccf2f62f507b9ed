"""The reproduction of Feng, Liu and Chen (2022) as a page."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from greensource.analysis.models.robust_inventory.paper_tables import ORDER_FIGURES
from greensource.analysis.models.robust_inventory.reproduction.data import ReproductionData
from greensource.analysis.models.robust_inventory.reproduction.findings import WORDING
from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.results.finding import in_sentences
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.reproduction import MATCHES, sections_by_source, title_of
from greensource.analysis.results.study import Study
from greensource.formatting import fixed

# The paper prints units and money whole, and weights to three decimals.
_SMALLEST_WHOLE = 100


def present(data: ReproductionData) -> Study:
    """Word the comparison, and lay it out by the paper's tables."""
    return study_of(
        data,
        title=title_of("Feng, Liu and Chen (2022)"),
        findings=in_sentences(data.findings, WORDING),
        sections=sections_by_source(data.tables["figures"], "table", _side_by_side),
    )


def _as_the_paper_prints(values: Iterable[float]) -> str:
    return " ".join(fixed(value, 3 if 0 < abs(value) < _SMALLEST_WHOLE else 0) for value in values)


def _worst(statuses: Iterable[str]) -> str:
    return next((status for status in statuses if status != MATCHES), MATCHES)


def _side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    """A line for each figure of each case, with all of a plan's orders on one."""
    merged = rows.assign(figure=rows.figure.replace(list(ORDER_FIGURES), "orders"))
    lines = merged.groupby(["case", "figure"], sort=False, as_index=False).agg(list)
    columns = [
        Column.text("case"),
        Column.text("figure"),
        Column("printed", lambda line: _as_the_paper_prints(line["printed"])),
        Column("computed", lambda line: _as_the_paper_prints(line["computed"])),
        Column("status", lambda line: _worst(line["status"])),
    ]
    return display_table(lines, columns)
