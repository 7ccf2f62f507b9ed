"""One self-contained HTML page: findings first, then sections of figures and tables."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import jinja2
import pandas as pd

from greensource.analysis.reporting.text_table import TextTable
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
    """

    heading: str
    text: str = ""
    figures: dict[str, Figure] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    folded_tables: dict[str, pd.DataFrame] = field(default_factory=dict)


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
) -> str:
    """The HTML of a report, with its figures inside it."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("greensource.analysis.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_made_printable,
        trim_blocks=True,
    )
    environment.filters.update(table=_as_text_table, picture=_as_data_url)
    return environment.get_template("page.html").render(
        title=title, subtitle=subtitle, findings=findings, warnings=warnings, sections=sections
    )
