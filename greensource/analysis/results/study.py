"""The result of any experiment other than a plain run: sentences, tables and figures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from greensource.analysis.reporting.at_a_glance import glance_at
from greensource.analysis.reporting.drawing import DrawnWhenRead, figure_names
from greensource.analysis.reporting.first_screen import FirstScreen
from greensource.analysis.reporting.html_page import Section, render_page
from greensource.analysis.results.files import write_bytes, write_csv
from greensource.analysis.results.folder import REPORT, ResultsFolder, versions
from greensource.analysis.results.records import JsonObject
from greensource.analysis.results.study_data import StudyData
from greensource.glance import Glance, Glanceable


@dataclass(frozen=True, repr=False)
class Study(Glanceable):
    """What `stress`, `sweep`, `tune` and the other studies return.

    Attributes:
        title: The heading of its report.
        findings: The conclusions, in sentences.
        tables: The results with every digit, by the names of their CSV files.
        figures: A dict of Matplotlib figures, by the names of their PNG files. They are drawn
            when it is first read.
        sections: The report's layout. The terminal shows each section's unfolded tables.
        warnings: What a reader should know before trusting the results.
        subtitle: A line under the title.
        settings: How the study was made, for its manifest.
        data: What the rest was made from. It is saved too, so that `report` can rebuild the page.
        attachments: Further files to save, by name: for each, a function that makes its bytes.
        first_screen: What its report and the terminal open with. By default, the first findings.
    """

    title: str
    findings: list[str]
    tables: dict[str, pd.DataFrame]
    figures: DrawnWhenRead = DrawnWhenRead()  # noqa: RUF009
    sections: list[Section] = field(default_factory=list, repr=False)
    warnings: list[str] = field(default_factory=list)
    subtitle: str = ""
    settings: JsonObject = field(default_factory=dict, repr=False)
    data: StudyData | None = field(default=None, repr=False)
    attachments: dict[str, Callable[[], bytes]] = field(default_factory=dict, repr=False)
    first_screen: FirstScreen | None = field(default=None, repr=False)

    def _glance(self) -> Glance:
        screen = self.first_screen or FirstScreen.of_findings(self.findings)
        held = {".tables": self.tables, ".figures": figure_names(self)}
        further = [f"In {where}: {', '.join(names)}." for where, names in held.items() if names]
        further.append(".save(folder) writes the report.")
        return glance_at(self.title, self.subtitle, screen, self.warnings, " ".join(further))

    def save(self, folder: str | Path) -> Path:
        """Write report.html, a CSV file for each table, a PNG for each figure, and a manifest.

        Args:
            folder: Where to write. It may be new, empty, or hold earlier results to replace.

        Returns:
            The path of report.html.

        Raises:
            InputError: The folder is in use, holds other files, or cannot be written to.
            GreensourceError: A file cannot be written. The message names it.
        """
        # Imported late, so that a study that is never saved need not load Matplotlib.
        from greensource.analysis.reporting.plot_style import render

        page = study_page(self)
        pictures = {name: render(figure, "png") for name, figure in self.figures.items()}
        description = {
            "kind": "study",
            "title": self.title,
            "findings": self.findings,
            "warnings": self.warnings,
            **self.settings,
            "versions": versions(),
        }
        target = ResultsFolder(folder)
        with target.claim():
            staging = target.begin()
            write_bytes(staging / REPORT, page.encode())
            for name, table in self.tables.items():
                write_csv(staging / f"{name}.csv", table)
            for name, picture in pictures.items():
                write_bytes(staging / f"{name}.png", picture)
            for name, make in self.attachments.items():
                write_bytes(staging / name, make())
            if self.data is not None:
                self.data.store(staging)
            target.publish(staging, description)
        return target.path / REPORT


def study_page(study: Study) -> str:
    """The HTML of a study's report."""
    return render_page(
        study.title,
        study.subtitle,
        study.findings,
        study.warnings,
        study.sections,
        study.first_screen,
    )
