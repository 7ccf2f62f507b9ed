"""From a file to a table: tell its format by content, then keep the rows that are data."""

from __future__ import annotations

import os
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from greensource.data.tables.cells import Cells, Grid, Mask
from greensource.data.tables.delimited import read_delimited
from greensource.data.tables.headers import HEAD_ROWS, Head, total_rows
from greensource.data.tables.limits import check_bytes
from greensource.data.tables.table import COMMENT, EMPTY, Skipped, Table
from greensource.errors import InputError, suggest

_DECIMAL_MARKS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


def read_table(
    path: str | os.PathLike[str],
    sheet: str | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> Table:
    """Read a CSV, TSV, Excel or Parquet file.

    The options are needed only where the file is ambiguous, and the `InputError` then names
    the one to give. `decimal` is "point" or "comma".
    """
    if decimal not in _DECIMAL_MARKS:
        raise InputError(f"decimal is {decimal!r}, and must be 'point' or 'comma'.")
    table = _lay_out(_read_grid(Path(path), sheet, encoding))
    table.decimal, table.day_first = _DECIMAL_MARKS[decimal], day_first
    return table


def _read_grid(path: Path, sheet: str | None, encoding: str | None) -> Grid:
    source = path.name or str(path)
    try:
        if not path.exists():
            nearby = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggest(source, nearby)
            raise InputError(f"There is no file {path}. {hint if '?' in hint else ''}".strip())
        if not path.is_file():
            raise InputError(f"{path} is not a file.")
        check_bytes(source, path.stat().st_size)
        with path.open("rb") as file:
            magic = file.read(4)
        if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            from greensource.data.tables.excel import read_workbook

            return read_workbook(path, source, sheet)
        if sheet is not None:
            raise InputError(f"{source} is not a workbook, so it has no sheet {sheet!r}.")
        if magic == b"PAR1":
            from greensource.data.tables.parquet import read_parquet

            return read_parquet(path, source)
        if magic.startswith(b"\x1f\x8b"):
            raise InputError(f"{source} is compressed. Unpack it first.")
        return read_delimited(source, path.read_bytes(), encoding)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _lay_out(grid: Grid) -> Table:
    filled = np.zeros(len(grid.columns[0].codes) if grid.columns else 0, dtype=np.int32)
    for column in grid.columns:
        filled += column.filled()
    if not filled.any():
        raise InputError(f"{grid.source} is empty.")
    numbers = np.arange(1, len(filled) + 1)
    keep = filled > 0
    skipped: list[Skipped] = []

    def skip(reason: str, rows: Mask) -> None:
        if (rows := rows & keep).any():
            skipped.append(Skipped.of(reason, numbers[rows]))
            keep[rows] = False

    names, header = grid.names, -1
    if names is None:
        rows = np.flatnonzero(keep)[:HEAD_ROWS]
        texts = zip(*(cells.take(rows).texts() for cells in grid.columns), strict=True)
        head = Head(dict(zip(rows.tolist(), map(list, texts), strict=True)))
        header = head.header()
        skip(COMMENT, (numbers <= header) & grid.columns[0].matching("^# "))
        skip("above the header", numbers <= header)
        if head.is_data(header):
            names = [""] * len(grid.columns)
            grid.notes.append(
                "There is no header, so the columns are called column 1, 2 and so on."
            )
        else:
            names, keep[header] = head.rows[header], False
            first = int(keep.argmax())
            if first in head.rows and head.is_units(first):
                skip("of units", numbers == first + 1)
            skip("repeating the header", _equal_to(grid.columns, names))
    gaps = np.flatnonzero((filled == 0) & (numbers > header) & (numbers < numbers[filled > 0][-1]))
    if len(gaps):
        skipped.append(Skipped.of(EMPTY, numbers[gaps]))
    if len(grid.columns) > 1:
        skip(COMMENT, (filled == 1) & grid.columns[0].matching(r"^(?:# |//|```)"))
        # Lone cells that stand apart below the table.
        if (
            len(below := gaps[gaps > np.flatnonzero(filled > 1).max(initial=-1)])
            and filled.max() > 1
        ):
            skip("of footnotes", numbers > below[0])
    if grid.lengths is not None:
        _check_lengths(grid, keep, int(grid.lengths[header]))
    totals = keep.copy()
    totals[keep] = total_rows([cells.take(keep) for cells in grid.columns])
    skip("of totals", totals)
    if not keep.any():
        raise InputError(f"{grid.source} has a header but no rows of data.")
    cells = _name(names, [cells.take(keep) for cells in grid.columns])
    return Table(
        grid.source, grid.format, cells, numbers[keep], skipped, grid.notes, grid.separator
    )


def _equal_to(columns: list[Cells], texts: list[str]) -> Mask:
    same = np.ones(len(columns[0].codes), dtype=bool)
    for cells, text in zip(columns, texts, strict=True):
        same &= np.asarray(pc.equal(cells.distinct, text), dtype=bool)[cells.codes]
    return same


def _check_lengths(grid: Grid, keep: Mask, width: int) -> None:
    for cells in grid.columns[width:]:
        if (spilt := cells.filled() & keep).any():
            raise InputError(
                f"{grid.source}, row {spilt.argmax() + 1} has more cells than the header's "
                f"{width}. A value that holds {grid.separator!r} needs quotation marks around it."
            )


def _name(names: list[str], columns: list[Cells]) -> dict[str, Cells]:
    named: dict[str, Cells] = {}
    seen: Counter[str] = Counter()
    for index, (name, cells) in enumerate(zip(names, columns, strict=True), 1):
        if name or cells.filled().any():
            name = name or f"column {index}"
            seen[name] += 1
            named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = cells
    return named
