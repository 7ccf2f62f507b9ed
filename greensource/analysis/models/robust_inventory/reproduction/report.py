"""The reproduction of Feng, Liu and Chen (2022) as a page."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import pandas as pd

from greensource.analysis.models.robust_inventory.paper_tables import (
    ORDER_FIGURES,
    RECOVERED_INPUTS,
)
from greensource.analysis.models.robust_inventory.reproduction.data import ReproductionData
from greensource.analysis.models.robust_inventory.reproduction.findings import WORDING
from greensource.analysis.reporting.display_tables import Column, Row, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.reproduction import (
    DIFFERS,
    MATCHES,
    screen_of,
    sections_by_source,
    title_of,
)
from greensource.analysis.results.study import Study
from greensource.formatting import fixed

# The paper prints units and money whole, and weights to three decimals.
_SMALLEST_WHOLE = 100


def present(data: ReproductionData) -> Study:
    """Word the comparison, and lay it out by the paper's tables."""
    inputs = pd.DataFrame(RECOVERED_INPUTS).set_axis(["input", "value", "recovered from"], axis=1)
    recovered = Section("Inputs recovered from the paper's results", tables={"": inputs})
    return study_of(
        data,
        title=title_of("Feng, Liu and Chen (2022)"),
        first_screen=screen_of(data.findings, WORDING, verdict=["agreement"], limits=["recovered"]),
        findings=in_sentences(data.findings, WORDING),
        sections=[*sections_by_source(data.tables["figures"], "table", _side_by_side), recovered],
    )


def _as_the_paper_prints(values: Iterable[float]) -> str:
    return " ".join(fixed(value, 3 if 0 < abs(value) < _SMALLEST_WHOLE else 0) for value in values)


def _corrected(line: Row) -> str:
    """The printed figures with their corrections, if they have any."""
    corrected = pd.Series(line["corrected"])
    if corrected.isna().all():
        return ""
    return _as_the_paper_prints(corrected.fillna(pd.Series(line["printed"])))


def _worst(statuses: Sequence[str]) -> str:
    if DIFFERS in statuses:
        return DIFFERS
    return next((status for status in statuses if status != MATCHES), MATCHES)


def _side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    """A line for each figure of each case, with all of a plan's orders on one."""
    merged = rows.assign(figure=rows.figure.replace(list(ORDER_FIGURES), "orders"))
    lines = merged.groupby(["case", "figure"], sort=False, as_index=False).agg(list)
    columns = [
        Column.text("case"),
        Column.text("figure"),
        Column("printed", lambda line: _as_the_paper_prints(line["printed"])),
        Column("should be", _corrected),
        Column("computed", lambda line: _as_the_paper_prints(line["computed"])),
        Column("status", lambda line: _worst(line["status"])),
    ]
    return display_table(lines, columns)
