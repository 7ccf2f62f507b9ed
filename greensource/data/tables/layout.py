"""From every cell of a file to a table: name the columns, and keep the rows that are data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greensource.arrays import Flags
from greensource.data.tables.cells import Cells, Grid, Indices
from greensource.data.tables.headers import Head
from greensource.data.tables.table import COMMENT, EMPTY, Skipped, Table
from greensource.data.tables.totals import total_rows
from greensource.errors import InputError

# How a comment begins above the header, and how one does that is alone in its row.
_COMMENT_ABOVE = "^# "
_LONE_COMMENT = r"^(?:# |//|```)"


class NoRowsError(InputError):
    """A table has its header and nothing more."""


class _Header(NamedTuple):
    """The columns' names, and the index of their row: -1 if the format keeps them apart."""

    names: list[str]
    row: int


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
    header = _take_header(grid, rows) if grid.names is None else _Header(grid.names, -1)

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
    return Table(
        grid.source,
        grid.format,
        cells=_named(header.names, [cells.take(rows.kept) for cells in grid.columns]),
        rows=rows.numbers(rows.kept),
        skipped=rows.skipped,
        notes=grid.notes,
        separator=grid.separator,
    )


def _take_header(grid: Grid, rows: _Rows) -> _Header:
    """Find the header among the cells, and leave it out with all that belongs to it."""
    head = Head(grid.columns, rows.kept)
    header = head.header()
    above = rows.index < header
    rows.skip(COMMENT, above & grid.columns[0].matching(_COMMENT_ABOVE))
    rows.skip("above the header", above)
    if head.is_data(header):
        grid.notes.append("There is no header, so the columns are called column 1, 2 and so on.")
        return _Header([""] * len(grid.columns), header)

    names = head.rows[header]
    rows.kept[header] = False
    first = int(rows.kept.argmax())
    if first in head.rows and head.is_units(first):
        rows.skip("of units", rows.index == first)
    repeats = rows.kept.copy()
    for cells, name in zip(grid.columns, names, strict=True):
        repeats &= cells.holding(name)
    rows.skip("repeating the header", repeats)
    return _Header(names, header)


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


def _named(names: Sequence[str], columns: Sequence[Cells]) -> dict[str, Cells]:
    """The columns by name. Repeats and nameless ones get a number, but empty nameless ones go."""
    named: dict[str, Cells] = {}
    seen: Counter[str] = Counter()
    for number, (name, cells) in enumerate(zip(names, columns, strict=True), 1):
        if name or cells.filled().any():
            name = name or f"column {number}"
            seen[name] += 1
            named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = cells
    return named
