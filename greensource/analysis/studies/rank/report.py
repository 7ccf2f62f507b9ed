"""A ranking of suppliers as a page."""

from __future__ import annotations

from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.analysis.studies.rank.answers import first_screen
from greensource.analysis.studies.rank.data import RankData
from greensource.analysis.studies.rank.findings import WORDING

_DECIMALS = 4


def present(data: RankData) -> Study:
    """Word a ranking, and lay out its tables."""
    rounded = {name: table.round(_DECIMALS) for name, table in data.tables.items()}
    sections = []
    if data.ahp_method:
        shown = {"Shares": rounded["shares"], "Criteria": rounded["criteria"]}
        sections.append(Section("Weights", tables=shown))
    if data.topsis_normalisation:
        shown = {"Scores": rounded["scores"], "Mean ratings": rounded["ratings"]}
        sections.append(Section("Closeness to the ideal", tables=shown))
    return study_of(
        data,
        title=f"Supplier ranking by {_methods(data)}",
        first_screen=first_screen(data),
        findings=in_sentences(data.findings, WORDING),
        sections=sections,
    )


def _methods(data: RankData) -> str:
    if data.ahp_method and data.topsis_normalisation:
        return "AHP and by TOPSIS"
    if data.ahp_method:
        return f"AHP ({data.ahp_method})"
    return f"TOPSIS ({data.topsis_normalisation} normalisation)"
