"""One self-contained HTML page: the first screen, the warnings, and then sections of detail."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import jinja2
import pandas as pd

from greensource.analysis.reporting.charts.as_html import as_html
from greensource.analysis.reporting.charts.chart import Chart
from greensource.analysis.reporting.drawing import DrawnWhenRead
from greensource.analysis.reporting.first_screen import FirstScreen
from greensource.analysis.reporting.glossary import Glossary
from greensource.analysis.reporting.text_table import TextTable
from greensource.analysis.reporting.warning_groups import Concern, grouped
from greensource.formatting import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The rest of a longer table is in its CSV file.
MOST_ROWS = 300


@dataclass(frozen=True)
class Section:
    """A part of a report. All its text is shown as text, never read as HTML.

    Attributes:
        heading: Its title.
        text: A paragraph under the heading.
        figures: Matplotlib figures, by caption.
        tables: Tables by caption, which may be empty. They are shown as given, without their
            index and with floats rounded.
        folded_tables: Tables that stay closed until the reader opens them.
        folded: Whether the whole section stays closed until then.
        charts: Figures as data, by caption. They come before the other figures.
    """

    heading: str
    text: str = ""
    figures: DrawnWhenRead = DrawnWhenRead()  # noqa: RUF009
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    folded_tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    folded: bool = False
    charts: dict[str, Chart] = field(default_factory=dict)


def _as_text_table(frame: pd.DataFrame) -> TextTable:
    return TextTable.of(frame, MOST_ROWS)


def _as_data_url(figure: Figure) -> str:
    # Imported late, so that a page without figures never loads Matplotlib.
    from greensource.analysis.reporting.plot_style import render

    return "data:image/svg+xml;base64," + base64.b64encode(render(figure)).decode()


def _made_printable(value: object) -> object:
    """What the template inserts. HTML that one of its own macros made passes unchanged."""
    return value if hasattr(value, "__html__") else printable(value)


def render_page(
    title: str,
    subtitle: str,
    findings: Sequence[str],
    warnings: Sequence[str],
    sections: Sequence[Section],
    first_screen: FirstScreen | None = None,
) -> str:
    """The HTML of a report, with its figures inside it.

    Findings that are not on the first screen are folded away under it.
    """
    screen = first_screen or FirstScreen.of_findings(findings)
    glossary = Glossary()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("greensource.analysis.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_made_printable,
        trim_blocks=True,
    )
    environment.filters.update(
        table=_as_text_table, picture=_as_data_url, painted=as_html, explained=glossary.explained
    )
    return environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        answers=screen.answers(),
        further=screen.further(findings),
        warnings=grouped(warnings),
        gravest=Concern.VERDICT,
        sections=sections,
        glossary=glossary,
    )
