"""A test-bed study as a page."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.reporting.display_tables import Column, Row, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.analysis.studies.testbed.answers import first_screen
from greensource.analysis.studies.testbed.data import BEST_KNOWN, MEASURED, GapData
from greensource.analysis.studies.testbed.figures import gaps_by_instance
from greensource.analysis.studies.testbed.findings import WORDING, gap_in_words
from greensource.formatting import MISSING, fixed, number

_GAP = Column("gap", lambda row: gap_in_words(row["gap"], row["gap_low"], row["gap_high"]))
_DIGITS_OF_OPTIMA = 6


def _seconds(heading: str, key: str) -> Column:
    return Column(heading, lambda row: MISSING if pd.isna(row[key]) else fixed(row[key], 1))


def _remarks(row: Row) -> str:
    remarks = []
    if row["reference"] == BEST_KNOWN:
        remarks.append("best known, not proven")
    if row["status"] != MEASURED:
        remarks.append(row["status"])
    return "; ".join(remarks)


def _by_instance(rows: pd.DataFrame) -> pd.DataFrame:
    columns = [
        Column.text("instance"),
        Column.interval("cost", "cost"),
        Column("optimum", lambda row: number(row["optimum"], _DIGITS_OF_OPTIMA)),
        _GAP,
    ]
    if rows.max_emissions.notna().any():
        columns.append(Column.interval("emissions", "emissions", "emissions_low", "emissions_high"))
        columns.append(Column.number("limit", "max_emissions"))
    columns.append(_seconds("seconds to plan", "seconds"))
    if any(map(_remarks, rows.to_dict("records"))):
        columns.append(Column("remarks", _remarks))
    return display_table(rows, columns)


def _by_family(families: pd.DataFrame) -> pd.DataFrame:
    columns = [
        Column.text("family"),
        Column("with a gap", lambda row: f"{row['with_gap']} of {row['instances']}"),
        Column("mean gap", _GAP.cell),
        Column("worst", lambda row: gap_in_words(row["worst_gap"])),
        Column.text("worst on", "worst_instance"),
        _seconds("most seconds to plan", "most_seconds"),
    ]
    return display_table(families, columns)


def present(data: GapData) -> Study:
    """Word and draw a test-bed study. Of several families, the terminal shows only the summary."""
    families = data.tables["families"]
    are_several = len(families) > 1
    sections = [Section("Families", tables={"": _by_family(families)})] if are_several else []
    figures = {}
    for family, rows in data.tables["gaps"].groupby("family", sort=False):
        drawn = {}
        if rows.gap.notna().any():
            figures[family] = drawn["Gaps with 95% intervals."] = gaps_by_instance(rows)
        table = {"Each instance": _by_instance(rows)}
        shown = {} if are_several else table
        folded = table if are_several else {}
        sections.append(Section(family, f"Source: {data.credits[family]}", drawn, shown, folded))
    name = f"the {data.family} test bed" if data.family in data.credits else "the test beds"
    return study_of(
        data,
        title=f"{data.policy} on {name}",
        subtitle="A gap is how far the mean cost lies above the optimum, as a share of it.",
        first_screen=first_screen(data),
        findings=in_sentences(data.findings, WORDING),
        figures=figures,
        sections=sections,
    )
