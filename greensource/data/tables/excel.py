"""Excel workbooks: check their unpacked size, choose the sheet, and read its cells."""

from __future__ import annotations

import datetime
import re
import zipfile
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pyarrow as pa
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from greensource.data.tables.cells import STORED_NUMBER, Cells, Grid, fold, stored_numbers
from greensource.data.tables.limits import check_bytes, check_shape
from greensource.errors import InputError, suggest

# Only references past column Z or row 999,999 can make a sheet too large, and they are rare.
_FAR_COLUMN = re.compile(rb" r=[\"']([A-Z]{2,})\d")
_ROW = re.compile(rb" r=[\"'][A-Z]+(\d+)")


def read_workbook(path: Path, source: str, sheet: str | None) -> Grid:
    try:
        if zipfile.is_zipfile(path):
            _check_archive(path, source)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            chosen, others = _choose(book, source, sheet)
            columns = _columns(chosen)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{source} cannot be opened as a workbook ({error}). It may be damaged or have a "
            "password. Save it again as xlsx or CSV."
        ) from None
    notes = [f"Other sheets were not read: {', '.join(others)}."] if others and not sheet else []
    return Grid(source, columns, f"workbook, sheet {chosen.name!r}", notes=notes)


def _check_archive(path: Path, source: str) -> None:
    with zipfile.ZipFile(path) as archive:
        check_bytes(source, sum(part.file_size for part in archive.infolist()), "unpacks to")
        if not any(name.lower().endswith("workbook.xml") for name in archive.namelist()):
            raise InputError(
                f"{source} is an archive but no xlsx workbook. Save it as xlsx or CSV."
            )
        # The reader lays a sheet out in full, so one far cell would exhaust the memory.
        for part in archive.infolist():
            rows, letters = 1, {b"Z"}
            with archive.open(part) as stream:
                while piece := stream.read(1 << 22):
                    letters.update(_FAR_COLUMN.findall(piece))
                    last = piece.rfind(b"<c ")
                    rows = max([rows, *map(int, _ROW.findall(piece, max(0, last - 2000)))])
            widest = max(letters, key=lambda name: (len(name), name))
            width = sum((letter - 64) * 26**place for place, letter in enumerate(widest[::-1]))
            check_shape(source, rows, width)


def _choose(
    book: CalamineWorkbook, source: str, sheet: str | None
) -> tuple[CalamineSheet, list[str]]:
    names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if sheet is not None:
        named = [name for name in names if name == sheet or fold(name) == fold(sheet)]
        if not named:
            raise InputError(f"{source} has no sheet {sheet!r}. {suggest(sheet, names)}")
        return book.get_sheet_by_name(sheet if sheet in named else named[0]), []
    sheets = [each for each in map(book.get_sheet_by_name, names) if each.height]
    tables = [each for each in sheets if each.height > 1 and each.width > 1] or sheets
    if not tables:
        raise InputError(f"{source} is empty.")
    if len(tables) > 1:
        raise InputError(
            f"{source} has tables on several sheets: {', '.join(each.name for each in tables)}. "
            'Choose one with --sheet (in a scenario: sheet = "...").'
        )
    return tables[0], [each.name for each in sheets if each is not tables[0]]


def _columns(sheet: CalamineSheet) -> list[Cells]:
    if sheet.start is None or sheet.end is None:
        return []
    pieces: list[list[pa.Array]] = [[] for _ in range(sheet.width)]
    rows = _rows(sheet, sheet.start[1])
    while batch := list(chain.from_iterable(islice(rows, 1 + 20_000 // sheet.width))):
        for column, piece in enumerate(pieces):
            piece.append(_typed(batch[column :: len(pieces)]))
    # Arrow works without the interpreter's lock, so columns are encoded side by side.
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(_cells, pieces))


def _cells(pieces: list[pa.Array]) -> Cells:
    texts = (stored_numbers(p) if p.type == pa.float64() else p.cast(pa.string()) for p in pieces)
    return Cells.of(pa.chunked_array(texts, pa.string()))


def _rows(sheet: CalamineSheet, first_column: int) -> Iterator[list[Any]]:
    """Every row. A label that is merged downwards stands in each of its rows."""
    merges: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        if bottom > top and 0 <= left - first_column < sheet.width:
            merges.setdefault(top, []).append((left - first_column, bottom))
    return _filled_down(sheet.iter_rows(), merges) if merges else sheet.iter_rows()


def _filled_down(
    rows: Iterator[list[Any]], merges: dict[int, list[tuple[int, int]]]
) -> Iterator[list[Any]]:
    carried: list[tuple[int, int, Any]] = []
    for index, row in enumerate(rows):
        if carried:
            carried = [merge for merge in carried if merge[1] >= index]
            for column, _, label in carried:
                row[column] = label
        for column, bottom in merges.get(index, ()):
            if not isinstance(row[column], int | float):  # an amount would be counted twice
                carried.append((column, bottom, row[column]))
        yield row


def _typed(values: list[Any]) -> pa.Array:
    kinds = set(map(type, values))
    if kinds == {str}:
        return pa.array(values, pa.string())
    if kinds == {datetime.datetime}:
        return pa.array(values, pa.timestamp("ms"))
    if kinds == {float}:
        return pa.array(values, pa.float64())
    known = {value: _text(value) for value in set(values)}
    return pa.array([known[value] for value in values], pa.string())


def _text(value: Any) -> str:
    if isinstance(value, int | float):
        return f"{STORED_NUMBER}{value:.15g}"
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value)
