"""From a file to a table. The format is told by the content, never by the name."""

from __future__ import annotations

import io
import os
import re
from pathlib import Path
from typing import IO

from greensource.data.tables import archives
from greensource.data.tables.cells import Grid
from greensource.data.tables.delimited import read_delimited
from greensource.data.tables.layout import lay_out
from greensource.data.tables.limits import check_bytes
from greensource.data.tables.numerals import COMMA, POINT
from greensource.data.tables.table import Table
from greensource.errors import InputError, nearest, suggest
from greensource.formatting import first_few

_DECIMAL_MARKS = {None: None, "point": POINT, POINT: POINT, "comma": COMMA, COMMA: COMMA}

# How each kind of file begins.
_SIGNATURE_BYTES = 512
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_XLS = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"
_GZIP = b"\x1f\x8b"
_OTHER_ARCHIVES = {
    "7z": re.compile(rb"7z\xbc\xaf"),
    "bzip2": re.compile(rb"BZh\d1AY"),
    "rar": re.compile(rb"Rar!\x1a"),
    "tar": re.compile(rb"(?s).{257}ustar[\0 ]"),
    "xz": re.compile(rb"\xfd7zXZ"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd"),
}
# A gzip file in a zip file is met with. Deeper than that, an archive may hold itself.
_DEEPEST = 2


def read_table(
    path: str | os.PathLike[str],
    sheet: str | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> Table:
    """Read a CSV, TSV, Excel, ods or Parquet file, or a zip or gzip file that holds one.

    The options are needed only where the file is ambiguous, and an error then names the one to
    give. Numbers and dates are parsed, and so found ambiguous, only when their column is read.

    Args:
        path: The file.
        sheet: The sheet of a workbook that has tables on several, or such a file of a zip archive.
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
        check_bytes(file.name, file.stat().st_size)
        with file.open("rb") as stream:
            grid = _read_grid(stream, file.name, sheet, encoding)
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


def _read_grid(
    file: IO[bytes], source: str, sheet: str | None, encoding: str | None, depth: int = 0
) -> Grid:
    """The readers of workbooks and Parquet are imported late, since they are slow to load."""
    signature = file.read(_SIGNATURE_BYTES)
    is_zip = signature.startswith(_ZIP)
    is_workbook = signature.startswith(_XLS) or (is_zip and archives.is_workbook(file, source))
    file.seek(0)
    if is_workbook:
        from greensource.data.tables.excel import read_workbook

        return read_workbook(file, source, sheet)
    if is_zip or signature.startswith(_GZIP):
        if depth == _DEEPEST:
            raise InputError(f"{source} is packed several times over. Unpack it first.")
        unpack = archives.unpack_zip if is_zip else archives.unpack_gzip
        return _read_unpacked(unpack(file, source, sheet), source, encoding, depth)
    for kind, mark in _OTHER_ARCHIVES.items():
        if mark.match(signature):
            raise InputError(f"{source} is packed with {kind}. Unpack it, or use zip or gzip.")
    if sheet is not None:
        raise InputError(f"{source} is not a workbook, so it has no sheet {sheet!r}.")
    if signature.startswith(_PARQUET):
        from greensource.data.tables.parquet import read_parquet

        return read_parquet(file, source)
    return read_delimited(source, file.read(), encoding)


def _read_unpacked(inner: archives.Unpacked, source: str, encoding: str | None, depth: int) -> Grid:
    grid = _read_grid(io.BytesIO(inner.data), source, inner.sheet, encoding, depth + 1)
    grid.format += ", in gzip" if inner.name is None else f", zipped as {inner.name}"
    if inner.passed_over:
        grid.notes.append(f"Other files were not read: {first_few(inner.passed_over)}.")
    return grid
