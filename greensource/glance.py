"""A short summary of an object, as HTML for a notebook and as text for `repr`.

>>> print(Glance("Shop", parts=[Part("Policies", ["One is best."])]).text())
Shop
Policies
  One is best.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

from greensource.formatting import printable

MOST_ROWS = 10
_MOST_WARNINGS = 5
_LONGEST_TEXT = 600
# The classes keep a notebook from reading the text between two dollar signs as mathematics. No
# colour is set, so that a dark theme works too.
_FRAME = '<div class="tex2jax_ignore mathjax_ignore" style="max-width:60rem;line-height:1.4">'
_FAINT = "opacity:.7;font-size:.9em"


class Grid(NamedTuple):
    """The first rows of a table, as text, with the number of rows that are left out."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left_out: int = 0

    @classmethod
    def of(cls, header: Sequence[str], rows: Sequence[Sequence[str]]) -> Grid:
        return cls(header, rows[:MOST_ROWS], max(0, len(rows) - MOST_ROWS))


class Part(NamedTuple):
    """A heading, with sentences, a table or both, and a note under them."""

    heading: str
    sentences: Sequence[str] = ()
    grid: Grid | None = None
    note: str = ""

    @property
    def notes(self) -> list[str]:
        left_out = self.grid.left_out if self.grid else 0
        more = [f"{left_out:,} more not shown."] if left_out else []
        return [*more, self.note] if self.note else more


def _short(text: str) -> str:
    whole = printable(" ".join(text.split()))
    return whole if len(whole) <= _LONGEST_TEXT else f"{whole[:_LONGEST_TEXT]}..."


def _element(tag: str, text: str, style: str = "") -> str:
    return f'<{tag} style="{style}">{escape(_short(text))}</{tag}>'


def _grid_as_html(grid: Grid) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        style = "text-align:left;padding:.15em .8em .15em .3em"
        return f"<tr>{''.join(_element(tag, cell, style) for cell in cells)}</tr>"

    body = "".join(row("td", cells) for cells in grid.rows)
    table = f"<thead>{row('th', grid.header)}</thead><tbody>{body}</tbody>"
    return f'<div style="overflow-x:auto"><table style="margin:.3em 0">{table}</table></div>'


def _grid_as_text(grid: Grid) -> Iterator[str]:
    rows = [list(map(_short, cells)) for cells in (grid.header, *grid.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for cells in rows:
        yield "  ".join(map(str.ljust, cells, widths)).rstrip()


@dataclass(frozen=True)
class Glance:
    """All its text is shown as text, never read as HTML.

    Attributes:
        title: What the object is.
        subtitle: A line under that.
        parts: The summary itself.
        warnings: The gravest first. Only the first few are shown.
        further: Where the rest is to be found.
    """

    title: str
    subtitle: str = ""
    parts: Sequence[Part] = ()
    warnings: Sequence[str] = ()
    further: str = ""

    @property
    def _of_warnings(self) -> Part:
        count = len(self.warnings)
        heading = "1 warning" if count == 1 else f"{count:,} warnings"
        more = f"{count - _MOST_WARNINGS:,} more not shown." if count > _MOST_WARNINGS else ""
        return Part(heading, self.warnings[:_MOST_WARNINGS], note=more)

    def html(self) -> str:
        pieces = [_element("div", self.title, "font-size:1.15em;font-weight:600")]
        if self.subtitle:
            pieces.append(_element("div", self.subtitle, _FAINT))
        for part in self.parts:
            pieces.append(_element("div", part.heading, "margin-top:.6em;font-weight:600"))
            pieces += _body_as_html(part)
        if self.warnings:
            part = self._of_warnings
            summary = _element("summary", part.heading, "display:list-item;cursor:pointer")
            pieces += [
                '<details style="margin-top:.6em">',
                summary,
                *_body_as_html(part),
                "</details>",
            ]
        if self.further:
            pieces.append(_element("div", self.further, f"margin-top:.6em;{_FAINT}"))
        return f"{_FRAME}{''.join(pieces)}</div>"

    def text(self) -> str:
        lines = [_short(self.title), _short(self.subtitle)]
        for part in [*self.parts, self._of_warnings] if self.warnings else self.parts:
            table = _grid_as_text(part.grid) if part.grid else ()
            body = [*map(_short, part.sentences), *table, *map(_short, part.notes)]
            lines += [_short(part.heading), *(f"  {line}" for line in body)]
        return "\n".join(filter(None, [*lines, _short(self.further)]))


class Glanceable:
    """Shows itself by its `_glance`. A dataclass that inherits this must set `repr=False`."""

    def _glance(self) -> Glance:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._glance().text()

    def _repr_html_(self) -> str:
        return self._glance().html()


def _body_as_html(part: Part) -> list[str]:
    sentences = [_element("div", each, "margin:.15em 0") for each in part.sentences]
    table = [_grid_as_html(part.grid)] if part.grid else []
    return [*sentences, *table, *(_element("div", each, _FAINT) for each in part.notes)]
