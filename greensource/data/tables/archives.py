"""Zip and gzip files: which table they hold, and its bytes."""

from __future__ import annotations

import gzip
import zipfile
import zlib
from collections.abc import Sequence
from lzma import LZMAError
from pathlib import PurePosixPath
from typing import IO, NamedTuple

from greensource.data.tables.cells import clean, fold
from greensource.data.tables.limits import check_bytes, read_within_limit
from greensource.errors import InputError, suggest
from greensource.formatting import first_few

_FAULTS = (zipfile.BadZipFile, zlib.error, LZMAError, EOFError, OSError, ValueError)
# The endings of tables, and those of files that are tables only if nothing likelier is there.
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".gz", ".zip")
_PERHAPS_TABLES = (".txt", ".tab", ".dat", "")
_ABOUT_THE_DATA = ("readme", "license", "licence")
# What macOS, Windows and an open spreadsheet leave in a folder.
_LITTER = ("__MACOSX", ".", "~$", "Thumbs.db", "desktop.ini")
_ENCRYPTED_FLAG = 0x1


class Unpacked(NamedTuple):
    """A file from an archive.

    Attributes:
        data: Its bytes.
        name: Its name in the archive. A gzip file has only the one, which needs none.
        sheet: What is left of the option `sheet`, once the file has been chosen.
        passed_over: The archive's other files, if the user did not choose.
    """

    data: bytes
    name: str | None
    sheet: str | None
    passed_over: Sequence[str] = ()


def is_workbook(file: IO[bytes], source: str) -> bool:
    """Whether a zip file is an xlsx or ods workbook. Raises `InputError` if it is damaged."""
    try:
        with zipfile.ZipFile(file) as archive:
            names = [name.lower() for name in archive.namelist()]
    except _FAULTS as error:
        raise InputError(
            f"{source} cannot be opened as a workbook or a zip archive ({error}). It may be "
            "damaged or cut short. Save or download it again."
        ) from None
    return "content.xml" in names or any(name.endswith("workbook.xml") for name in names)


def unpack_gzip(file: IO[bytes], source: str, sheet: str | None) -> Unpacked:
    """The file inside. Raises `InputError` if it is damaged or too large."""
    try:
        with gzip.GzipFile(fileobj=file, mode="rb") as stream:
            return Unpacked(read_within_limit(source, stream), None, sheet)
    except InputError:
        raise
    except _FAULTS as error:
        raise _damaged(source, error) from None


def unpack_zip(file: IO[bytes], source: str, sheet: str | None) -> Unpacked:
    """The archive's only table, or the one that `sheet` names: "sales.csv", or "a.xlsx/North".

    Raises:
        InputError: It is damaged, locked or too large, or it is not clear which file is meant.
    """
    try:
        with zipfile.ZipFile(file) as archive:
            parts = {clean(part.filename): part for part in archive.infolist() if _is_file(part)}
            name, left = _choose(list(parts), source, sheet)
            data = _read(archive, parts[name], source)
    except InputError:
        raise
    except _FAULTS as error:
        raise _damaged(source, error) from None
    others = [other for other in parts if other != name] if left == sheet else []
    return Unpacked(data, name, left, others)


def _damaged(source: str, error: Exception) -> InputError:
    return InputError(
        f"{source} cannot be unpacked ({error}). It may be damaged or cut short. "
        "Save or download it again."
    )


def _is_file(part: zipfile.ZipInfo) -> bool:
    steps = PurePosixPath(part.filename).parts
    return not part.is_dir() and not any(step.startswith(_LITTER) for step in steps)


def _read(archive: zipfile.ZipFile, part: zipfile.ZipInfo, source: str) -> bytes:
    if part.flag_bits & _ENCRYPTED_FLAG:
        raise InputError(f"{source} has a password. Unpack it first.")
    check_bytes(source, part.file_size, "unpacks to")
    try:
        with archive.open(part) as stream:
            return read_within_limit(source, stream)
    except NotImplementedError:
        raise InputError(f"{source} is packed by an unusual method. Unpack it first.") from None


class _Choice(NamedTuple):
    """A file of an archive, and the sheet that is wanted of it."""

    name: str
    sheet: str | None


def _choose(names: Sequence[str], source: str, sheet: str | None) -> _Choice:
    tables = _tables_among(names)
    if sheet is not None and (asked := _asked_for(names, tables, source, sheet)):
        return asked
    if not tables:
        held = f"only {first_few(names)}" if names else "no files"
        raise InputError(f"{source} is an archive without a table: it holds {held}.")
    if len(tables) > 1:
        raise InputError(
            f'{source} holds several tables. Name one with --sheet (in a scenario: sheet = "..."). '
            + suggest("", tables)
        )
    return _Choice(tables[0], sheet)


def _asked_for(
    names: Sequence[str], tables: Sequence[str], source: str, sheet: str
) -> _Choice | None:
    """The file that `sheet` names. None if it means a sheet of the archive's only workbook."""
    for name in names:
        if sheet.startswith(f"{name}/"):
            return _Choice(name, sheet.removeprefix(f"{name}/"))
    if sheet in names:
        return _Choice(sheet, None)
    if len(tables) == 1 and _has_sheets(tables[0]):
        return None
    called = [name for name in names if fold(sheet) in _short_names(name)]
    if len(called) != 1:
        raise InputError(f"{source} has no single file {sheet!r}. {suggest('', called or names)}")
    return _Choice(called[0], None)


def _short_names(name: str) -> set[str]:
    path = PurePosixPath(name)
    return {fold(name), fold(path.name), fold(path.stem)}


def _has_sheets(name: str) -> bool:
    return name.lower().endswith((".xlsx", ".xlsm", ".xls", ".ods", ".zip"))


def _tables_among(names: Sequence[str]) -> list[str]:
    paths = {name: PurePosixPath(name.lower()) for name in names}
    data = {name: path for name, path in paths.items() if not path.name.startswith(_ABOUT_THE_DATA)}
    tables = [name for name, path in data.items() if path.suffix in _TABLES]
    return tables or [name for name, path in data.items() if path.suffix in _PERHAPS_TABLES]
