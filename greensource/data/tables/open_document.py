"""What must be known of an ods workbook before its cells are read: its size, and its merges."""

from __future__ import annotations

from collections.abc import Mapping
from typing import IO, NamedTuple
from xml.parsers import expat

from greensource.data.tables.limits import check_shape

_CELLS = ("table:table-cell", "table:covered-table-cell")


class Merge(NamedTuple):
    """A cell that is merged downwards. Rows and columns count from 0."""

    column: int
    first_row: int
    last_row: int


def _count(attributes: Mapping[str, str], what: str) -> int:
    text = attributes.get(f"table:number-{what}", "1")
    if not text.isdecimal():
        raise expat.ExpatError(f"{what} is {text!r}")
    return int(text)


class _Survey:
    """Follows the rows and cells of content.xml, in which one may stand for a million alike."""

    def __init__(self, source: str) -> None:
        self.merges: dict[str, list[Merge]] = {}
        self._source = source
        self._of_sheet: list[Merge] = []
        self._row = 0
        self._rows = 0
        self._columns = 0
        self._widest = 0

    def meet(self, element: str, attributes: Mapping[str, str]) -> None:
        if element in _CELLS:
            self._meet_cell(attributes)
        elif element == "table:table-row":
            self._row = self._rows
            self._rows += _count(attributes, "rows-repeated")
            self._columns = 0
        elif element == "table:table":
            self._of_sheet = self.merges.setdefault(attributes.get("table:name", ""), [])
            self._rows = 0
            self._widest = 0

    def _meet_cell(self, attributes: Mapping[str, str]) -> None:
        column = self._columns
        self._columns += _count(attributes, "columns-repeated")
        if "office:value-type" not in attributes:
            return
        self._widest = max(self._widest, self._columns)
        check_shape(self._source, self._rows, self._widest)
        height = _count(attributes, "rows-spanned")
        if height > 1:
            self._of_sheet.append(Merge(column, self._row, self._row + height - 1))


def survey(content: IO[bytes], source: str) -> dict[str, list[Merge]]:
    """Each sheet's merges. The reader lays a sheet out in full, so one too large is refused first.

    Raises:
        InputError: A sheet is too large.
        expat.ExpatError: The content is damaged.
    """
    found = _Survey(source)
    parser = expat.ParserCreate()
    parser.StartElementHandler = found.meet
    parser.ParseFile(content)
    return found.merges
