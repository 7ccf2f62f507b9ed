"""The last step of every study: its data, worded and drawn, become a `Study`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from greensource.analysis.reporting.drawing import Drawing
from greensource.analysis.reporting.first_screen import FirstScreen
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.reporting.labels import with_remarks
from greensource.analysis.results.study import Study
from greensource.analysis.results.study_data import StudyData

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def study_of(
    data: StudyData,
    *,
    title: str,
    findings: Sequence[str],
    sections: Sequence[Section],
    figures: Mapping[str, Figure | Drawing] | None = None,
    subtitle: str = "",
    warnings: Sequence[str] = (),
    attachments: Mapping[str, Callable[[], bytes]] | None = None,
    first_screen: FirstScreen,
) -> Study:
    """A study with the data's own tables and settings, and its warnings before any given here.

    Its findings begin with those of the first screen.
    """
    return Study(
        title=title,
        subtitle=with_remarks(subtitle, data.labels.in_words()),
        findings=[*first_screen.shown(), *first_screen.further(findings)],
        tables=data.tables,
        figures=figures or {},
        sections=list(sections),
        warnings=[*map(str, data.warnings), *warnings],
        settings=data.settings,
        data=data,
        attachments=dict(attachments or {}),
        first_screen=first_screen,
    )
