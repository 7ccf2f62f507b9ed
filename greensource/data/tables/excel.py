"""Excel and ods workbooks: check their unpacked size, choose the sheet, and read its cells."""

from __future__ import annotations

import datetime
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice
from string import ascii_uppercase
from typing import IO, NamedTuple, TypeAlias
from xml.parsers.expat import ExpatError

import pyarrow as pa
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from greensource.data.tables.cells import STORED_NUMBER, Cells, Grid, fold, stored_numbers
from greensource.data.tables.limits import BYTES_AT_ONCE, CELLS_AT_ONCE, check_bytes, check_shape
from greensource.data.tables.open_document import Merge, survey
from greensource.errors import InputError, suggest

_Value: TypeAlias = (
    int
    | float
    | str
    | bool
    | datetime.time
    | datetime.date
    | datetime.datetime
    | datetime.timedelta
)

_FAULTS = (CalamineError, zipfile.BadZipFile, zlib.error, ExpatError, EOFError, RuntimeError)
_ODS_CONTENT = "content.xml"
# Only references past column Z or row 999,999 can make a sheet too large, and they are rare.
_FAR_COLUMN = re.compile(rb" r=[\"']([A-Z]{2,})\d")
_ROW = re.compile(rb" r=[\"'][A-Z]+(\d+)")
# Rows come in order, so only so many bytes before a piece's last cell are searched for them.
_TAIL_BYTES = 2000
# The significant digits that Excel itself keeps.
_DIGITS = 15
# A column that holds just one of these types is handed to Arrow as it is.
_ARROW_TYPES = {str: pa.string(), datetime.datetime: pa.timestamp("ms"), float: pa.float64()}


class _Choice(NamedTuple):
    """The sheet to read, and the names of others that hold something and were not asked about."""

    sheet: CalamineSheet
    passed_over: list[str]


def read_workbook(file: IO[bytes], source: str, sheet: str | None) -> Grid:
    """The cells of the named sheet, or of the only one that holds a table.

    Raises:
        InputError: The workbook is too large or cannot be opened, or the sheet is not clear.
    """
    try:
        merges = _check_archive(file, source) if zipfile.is_zipfile(file) else {}
        file.seek(0)
        with CalamineWorkbook.from_filelike(file) as book:
            chosen, passed_over = _choose(book, source, sheet)
            columns = _columns(chosen, merges.get(chosen.name) or _merges_of(chosen))
    except _FAULTS as error:
        raise InputError(
            f"{source} cannot be opened as a workbook ({error}). It may be damaged or have a "
            "password. Save it again as xlsx or CSV."
        ) from None
    notes = [f"Other sheets were not read: {', '.join(passed_over)}."] if passed_over else []
    return Grid(source, columns, f"workbook, sheet {chosen.name!r}", notes=notes)


def _check_archive(file: IO[bytes], source: str) -> dict[str, list[Merge]]:
    """Refuse a workbook that is too large. For an ods, that also finds each sheet's merges."""
    with zipfile.ZipFile(file) as archive:
        check_bytes(source, sum(part.file_size for part in archive.infolist()), "unpacks to")
        if _ODS_CONTENT in archive.namelist():
            with archive.open(_ODS_CONTENT) as content:
                return survey(content, source)
        for part in archive.infolist():
            with archive.open(part) as stream:
                _check_extent(stream, source)
    return {}


def _check_extent(stream: IO[bytes], source: str) -> None:
    """The reader lays a sheet out in full, so one far cell would exhaust the memory."""
    rows = 1
    column_names = {b"Z"}
    while piece := stream.read(BYTES_AT_ONCE):
        column_names.update(_FAR_COLUMN.findall(piece))
        tail = max(0, piece.rfind(b"<c ") - _TAIL_BYTES)
        rows = max([rows, *map(int, _ROW.findall(piece, tail))])
    farthest = max(column_names, key=lambda name: (len(name), name))
    check_shape(source, rows, _column_number(farthest.decode()))


def _column_number(name: str) -> int:
    """A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in name:
        number = number * len(ascii_uppercase) + ascii_uppercase.index(letter) + 1
    return number


def _choose(book: CalamineWorkbook, source: str, sheet: str | None) -> _Choice:
    names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if sheet is not None:
        return _Choice(book.get_sheet_by_name(_sheet_called(sheet, names, source)), [])
    sheets = [each for each in map(book.get_sheet_by_name, names) if each.height]
    # A single row or column is a note, unless there is nothing else.
    tables = [each for each in sheets if each.height > 1 and each.width > 1] or sheets
    if not tables:
        raise InputError(f"{source} is empty.")
    if len(tables) > 1:
        raise InputError(
            f"{source} has tables on several sheets: {', '.join(each.name for each in tables)}. "
            'Choose one with --sheet (in a scenario: sheet = "...").'
        )
    [table] = tables
    return _Choice(table, [each.name for each in sheets if each is not table])


def _sheet_called(wanted: str, names: Sequence[str], source: str) -> str:
    if wanted in names:
        return wanted
    for name in names:
        if fold(name) == fold(wanted):
            return name
    raise InputError(f"{source} has no sheet {wanted!r}. {suggest(wanted, names)}")


def _merges_of(sheet: CalamineSheet) -> list[Merge]:
    ranges = sheet.merged_cell_ranges or []
    return [Merge(left, top, bottom) for (top, left), (bottom, _) in ranges if bottom > top]


def _columns(sheet: CalamineSheet, merged: Sequence[Merge]) -> list[Cells]:
    if sheet.start is None or sheet.end is None:
        return []
    _, first_column = sheet.start
    width = sheet.width
    merges = _by_first_row(merged, first_column, width)
    rows = _filled_down(sheet.iter_rows(), merges) if merges else sheet.iter_rows()
    pieces_by_column: list[list[pa.Array]] = [[] for _ in range(width)]
    while batch := list(chain.from_iterable(islice(rows, 1 + CELLS_AT_ONCE // width))):
        for column, pieces in enumerate(pieces_by_column):
            pieces.append(_as_arrow(batch[column::width]))
    # Arrow works without the interpreter's lock, so columns are encoded side by side.
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(_cells, pieces_by_column))


def _by_first_row(merged: Sequence[Merge], first_column: int, width: int) -> dict[int, list[Merge]]:
    """The merges within the sheet's filled columns, which they are then counted by."""
    merges: dict[int, list[Merge]] = {}
    for merge in merged:
        column = merge.column - first_column
        if 0 <= column < width:
            merges.setdefault(merge.first_row, []).append(merge._replace(column=column))
    return merges


def _filled_down(
    rows: Iterator[list[_Value]], merges: Mapping[int, Sequence[Merge]]
) -> Iterator[list[_Value]]:
    """The rows, with a label that is merged downwards standing in each of its own."""
    labels: dict[Merge, _Value] = {}
    for index, row in enumerate(rows):
        if labels:
            labels = {merge: label for merge, label in labels.items() if index <= merge.last_row}
            for merge, label in labels.items():
                row[merge.column] = label
        for merge in merges.get(index, ()):
            if not isinstance(row[merge.column], int | float):  # an amount would be counted twice
                labels[merge] = row[merge.column]
        yield row


def _as_arrow(values: Sequence[_Value]) -> pa.Array:
    first_type, *other_types = set(map(type, values))
    if not other_types and first_type in _ARROW_TYPES:
        return pa.array(values, _ARROW_TYPES[first_type])
    texts = {value: _text(value) for value in set(values)}
    return pa.array([texts[value] for value in values], pa.string())


def _text(value: _Value) -> str:
    if isinstance(value, int | float):
        return f"{STORED_NUMBER}{value:.{_DIGITS}g}"
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value)


def _cells(pieces: Sequence[pa.Array]) -> Cells:
    texts = (
        stored_numbers(piece) if piece.type == pa.float64() else piece.cast(pa.string())
        for piece in pieces
    )
    return Cells.of(pa.chunked_array(texts, pa.string()))
