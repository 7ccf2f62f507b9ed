"""From every cell of a file to a table: name the columns, and keep the rows that are data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greensource.arrays import Flags
from greensource.data.tables.cells import Cells, Grid, Heading, Indices, fold
from greensource.data.tables.headers import Head
from greensource.data.tables.headings import of_two_rows, repeated
from greensource.data.tables.table import COMMENT, EMPTY, Skipped, Table
from greensource.data.tables.totals import total_rows
from greensource.errors import InputError

# How a comment begins above the header, and how one does that is alone in its row.
_COMMENT_ABOVE = "^# "
_LONE_COMMENT = r"^(?:# |//|```)"


class NoRowsError(InputError):
    """A table has its header and nothing more."""


class _Header(NamedTuple):
    """The columns' names, and the index of their row: -1 if the format keeps them apart.

    Where the names come from two rows, `one_row` has those that the header's own row would give.
    """

    headings: list[Heading]
    row: int
    one_row: Sequence[Heading] = ()


class _Column(NamedTuple):
    number: int
    heading: Heading
    cells: Cells


class _Rows:
    """Which rows of a grid are still taken for data, and why the others are not.

    Attributes:
        index: Each row's index.
        cells_filled: How many cells each row fills.
    """

    def __init__(self, grid: Grid) -> None:
        count = len(grid.columns[0].codes) if grid.columns else 0
        self.index = np.arange(count)
        self.cells_filled = np.zeros(count, dtype=np.int32)
        for column in grid.columns:
            self.cells_filled += column.filled()
        self.kept: Flags = self.cells_filled > 0
        self.skipped: list[Skipped] = []

    def numbers(self, rows: Flags | Indices) -> Indices:
        """These rows' numbers as a spreadsheet shows them, from 1."""
        return self.index[rows] + 1

    def skip(self, reason: str, rows: Flags) -> None:
        """Leave out those of these rows that are still kept."""
        rows = rows & self.kept
        if rows.any():
            self.skipped.append(Skipped.of(reason, self.numbers(rows)))
            self.kept[rows] = False


def lay_out(grid: Grid) -> Table:
    """The table in a grid, without titles, units, comments, footnotes and totals.

    Raises:
        InputError: It has no rows of data, or a row has more cells than the header.
    """
    rows = _Rows(grid)
    if not rows.kept.any():
        raise InputError(f"{grid.source} is empty.")
    header = _take_header(grid, rows) if grid.headings is None else _Header(grid.headings, -1)

    last_filled = np.flatnonzero(rows.cells_filled)[-1]
    gaps = np.flatnonzero(rows.cells_filled[:last_filled] == 0)
    gaps = gaps[gaps >= header.row]
    if len(gaps):
        rows.skipped.append(Skipped.of(EMPTY, rows.numbers(gaps)))
    if len(grid.columns) > 1:
        rows.skip(COMMENT, (rows.cells_filled == 1) & grid.columns[0].matching(_LONE_COMMENT))
        _skip_footnotes(rows, gaps)
    if grid.lengths is not None:
        _check_lengths(grid, rows.kept, int(grid.lengths[header.row]))

    totals = rows.kept.copy()
    totals[rows.kept] = total_rows([cells.take(rows.kept) for cells in grid.columns])
    rows.skip("of totals", totals)
    if not rows.kept.any():
        raise NoRowsError(f"{grid.source} has a header but no rows of data.")
    columns = [cells.take(rows.kept) for cells in grid.columns]
    named = _named(header.headings, columns)
    names = {column.number: name for name, column in named.items()}
    by_one_row = _named(header.one_row, columns) if header.one_row else {}
    return Table(
        grid.source,
        grid.format,
        cells={name: column.cells for name, column in named.items()},
        rows=rows.numbers(rows.kept),
        skipped=rows.skipped,
        notes=grid.notes,
        separator=grid.separator,
        headings={name: column.heading for name, column in named.items()},
        aliases={
            fold(alias): names[column.number]
            for alias, column in by_one_row.items()
            if column.number in names
        },
    )


def _take_header(grid: Grid, rows: _Rows) -> _Header:
    """Find the header among the cells, and leave it out with all that belongs to it."""
    head = Head(grid.columns, rows.kept)
    header = head.header()
    is_data = head.is_data(header)
    own_rows = [header]
    headings = [Heading("" if is_data else name) for name in head.rows[header]]
    for upper in [] if is_data else _upper_rows(head, header):
        if both := of_two_rows(head.rows[upper], head.rows[upper + 1]):
            own_rows = [upper, upper + 1]
            headings = both
            grid.notes.append(f"Columns are named by rows {upper + 1} and {upper + 2} together.")
            break
    above = rows.index < own_rows[0]
    rows.skip(COMMENT, above & grid.columns[0].matching(_COMMENT_ABOVE))
    rows.skip("above the header", above)
    if is_data:
        grid.notes.append("There is no header, so the columns are called column 1, 2 and so on.")
        return _Header(headings, header)

    rows.kept[own_rows] = False
    first = int(rows.kept.argmax())
    if first in head.rows and head.is_units(first):
        rows.skip("of units", rows.index == first)
    for row in own_rows:
        repeats = rows.kept.copy()
        for cells, name in zip(grid.columns, head.rows[row], strict=True):
            repeats &= cells.holding(name)
        rows.skip("repeating the header", repeats)
    one_row = list(map(Heading, head.rows[header])) if len(own_rows) > 1 else []
    return _Header(headings, header, one_row)


def _upper_rows(head: Head, header: int) -> list[int]:
    """The rows that may be the upper of a header of two: the one above it, and then its own."""
    rows = [header - 1] if header - 1 in head.rows else []
    if repeated(head.rows[header]) and header + 1 in head.rows and head.is_units(header + 1):
        rows.append(header)
    return rows


def _skip_footnotes(rows: _Rows, gaps: Indices) -> None:
    """Leave out lone cells that stand apart below the table."""
    with_several_cells = np.flatnonzero(rows.cells_filled > 1)
    if not len(with_several_cells):
        return
    gaps_below = gaps[gaps > with_several_cells[-1]]
    if len(gaps_below):
        rows.skip("of footnotes", rows.index >= gaps_below[0])


def _check_lengths(grid: Grid, kept: Flags, width: int) -> None:
    for cells in grid.columns[width:]:
        too_long = cells.filled() & kept
        if too_long.any():
            raise InputError(
                f"{grid.source}, row {too_long.argmax() + 1} has more cells than the header's "
                f"{width}. A value that holds {grid.separator!r} needs quotation marks around it."
            )


def _named(headings: Sequence[Heading], columns: Sequence[Cells]) -> dict[str, _Column]:
    """The columns by name. Repeats and nameless ones get a number, but empty nameless ones go."""
    named: dict[str, _Column] = {}
    seen: Counter[str] = Counter()
    for number, (heading, cells) in enumerate(zip(headings, columns, strict=True), 1):
        is_nameless = not heading.name or (heading.group and not heading.label)
        if not is_nameless or cells.filled().any():
            name = heading.name or f"column {number}"
            seen[name] += 1
            unique = name if seen[name] == 1 else f"{name} ({seen[name]})"
            named[unique] = _Column(number, heading, cells)
    return named
