"""One self-contained HTML page: findings first, then sections of figures and tables."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd

from greensource.formatting import MISSING, number, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 300


@dataclass(frozen=True)
class Section:
    """`figures` are keyed by caption. Tables are shown as given, with floats rounded."""

    heading: str
    text: str = ""
    figures: dict[str, Figure] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    folded_tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def cell(value: Any) -> str:
    if isinstance(value, float):
        return number(value, 5)
    return MISSING if value is None or value is pd.NA else printable(value)


def is_numeric(column: Sequence[str]) -> bool:
    """Whether these formatted cells should be set flush right."""
    return all(text[:1] in "0123456789+-" and not any(map(str.isalpha, text)) for text in column)


def _table(frame: pd.DataFrame) -> dict[str, Any]:
    rows = [[cell(value) for value in row] for row in frame.head(MOST_ROWS).itertuples(index=False)]
    return {
        "header": list(frame.columns),
        "rows": rows,
        "numeric": [is_numeric([row[place] for row in rows]) for place in range(frame.shape[1])],
        "left_out": len(frame) - len(rows),
    }


def _picture(figure: Figure) -> str:
    from greensource.analysis.reporting.plot_style import render

    return "data:image/svg+xml;base64," + base64.b64encode(render(figure)).decode()


def render_page(
    title: str,
    subtitle: str,
    findings: Sequence[str],
    warnings: Sequence[str],
    sections: Sequence[Section],
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("greensource.analysis.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(value),
        trim_blocks=True,
    )
    environment.filters.update(table=_table, picture=_picture)
    return environment.get_template("page.html").render(
        title=title, subtitle=subtitle, findings=findings, warnings=warnings, sections=sections
    )
