"""The result of any experiment other than a plain run: sentences, tables and figures."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from greensource.analysis.reporting.html_page import Section, render_page
from greensource.analysis.results.folder import ResultsFolder, versions, write_bytes, write_csv
from greensource.analysis.results.study_data import StudyData

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Study:
    """`tables` and `figures` are keyed by the names of their files, and hold every digit.

    `sections` lay them out for reading; the terminal shows each section's unfolded tables.
    """

    title: str
    findings: list[str]
    tables: dict[str, pd.DataFrame]
    figures: dict[str, Figure] = field(default_factory=dict, repr=False)
    sections: list[Section] = field(default_factory=list, repr=False)
    warnings: list[str] = field(default_factory=list)
    subtitle: str = ""
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    data: StudyData | None = field(default=None, repr=False)

    def save(self, folder: str | Path) -> Path:
        """Write report.html, a CSV file for each table and a PNG for each figure."""
        from greensource.analysis.reporting.plot_style import render

        page = render_page(self.title, self.subtitle, self.findings, self.warnings, self.sections)
        pictures = {name: render(figure, "png") for name, figure in self.figures.items()}
        target = ResultsFolder(folder)
        staging = target.begin()
        write_bytes(staging / "report.html", page.encode())
        for name, table in self.tables.items():
            write_csv(staging / f"{name}.csv", table)
        for name, picture in pictures.items():
            write_bytes(staging / f"{name}.png", picture)
        if self.data is not None:
            self.data.store(staging)
        described = {"title": self.title, "findings": self.findings, "warnings": self.warnings}
        target.publish(
            staging, {"kind": "study", **described, **self.settings, "versions": versions()}
        )
        return target.path / "report.html"
