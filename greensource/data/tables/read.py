"""From a file to a table. The format is told by the content, never by the name."""

from __future__ import annotations

import os
from pathlib import Path

from greensource.data.tables.cells import Grid
from greensource.data.tables.delimited import read_delimited
from greensource.data.tables.layout import lay_out
from greensource.data.tables.limits import check_bytes
from greensource.data.tables.numerals import COMMA, POINT
from greensource.data.tables.table import Table
from greensource.errors import InputError, nearest, suggest

_DECIMAL_MARKS = {None: None, "point": POINT, POINT: POINT, "comma": COMMA, COMMA: COMMA}

# How each kind of file begins.
_SIGNATURE_BYTES = 4
_XLSX = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"
_GZIP = b"\x1f\x8b"


def read_table(
    path: str | os.PathLike[str],
    sheet: str | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> Table:
    """Read a CSV, TSV, Excel or Parquet file.

    The options are needed only where the file is ambiguous, and an error then names the one to
    give. Numbers and dates are parsed, and so found ambiguous, only when their column is read.

    Args:
        path: The file.
        sheet: The sheet of a workbook that has tables on several.
        encoding: The encoding of a text file, such as "cp1252".
        decimal: The decimal mark: "point" or "comma".
        day_first: Whether 01/02/2024 is in February.

    Returns:
        The rows that are data, with a record of those that were left out.

    Raises:
        InputError: The file is missing, too large, damaged, empty or no table.
    """
    if decimal not in _DECIMAL_MARKS:
        raise InputError(f"decimal is {decimal!r}, and must be 'point' or 'comma'.")
    file = Path(path)
    try:
        _check_exists(file)
        grid = _read_grid(file, sheet, encoding)
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    table = lay_out(grid)
    table.decimal = _DECIMAL_MARKS[decimal]
    table.day_first = day_first
    return table


def _check_exists(path: Path) -> None:
    if not path.exists():
        nearby = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
        # A near miss is worth offering, but a list of the whole folder is not.
        is_near_miss = nearest(path.name, nearby) is not None
        hint = f" {suggest(path.name, nearby)}" if is_near_miss else ""
        raise InputError(f"There is no file {path}.{hint}")
    if not path.is_file():
        raise InputError(f"{path} is not a file.")


def _read_grid(path: Path, sheet: str | None, encoding: str | None) -> Grid:
    """The readers of workbooks and Parquet are imported late, since they are slow to load."""
    source = path.name
    check_bytes(source, path.stat().st_size)
    with path.open("rb") as file:
        signature = file.read(_SIGNATURE_BYTES)
    if signature in (_XLSX, _XLS):
        from greensource.data.tables.excel import read_workbook

        return read_workbook(path, source, sheet)
    if sheet is not None:
        raise InputError(f"{source} is not a workbook, so it has no sheet {sheet!r}.")
    if signature == _PARQUET:
        from greensource.data.tables.parquet import read_parquet

        return read_parquet(path, source)
    if signature.startswith(_GZIP):
        raise InputError(f"{source} is compressed. Unpack it first.")
    return read_delimited(source, path.read_bytes(), encoding)
