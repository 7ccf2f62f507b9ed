"""Keeps the tables that were read last, since every item, world and window may ask for one."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from threading import Lock

from greensource.data.tables.limits import MAX_CELLS
from greensource.data.tables.read import read_table
from greensource.data.tables.table import Table

# Together, the tables kept also have no more cells than one table may.
_MOST_TABLES = 1000

_tables: dict[object, Table] = {}
_lock = Lock()


def version_of(path: Path) -> object:
    """Something that changes whenever the file does."""
    with suppress(OSError, ValueError):  # the reader words the fault
        status = path.stat()
        return (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return None


def recent_table(path: Path, sheet: str | None, encoding: str | None, decimal: str | None) -> Table:
    """As `read_table`, but an unchanged file is not read again.

    The table is the caller's own: columns and notes that it adds do not reach the next one.
    """
    key = (path, version_of(path), sheet, encoding, decimal)
    with _lock:
        table = _tables.pop(key, None)
        if table is None:
            table = read_table(path, sheet, encoding=encoding, decimal=decimal)
            _make_room(_cells_in(table))
        _tables[key] = table
    return replace(
        table, cells=dict(table.cells), skipped=list(table.skipped), notes=list(table.notes)
    )


def _cells_in(table: Table) -> int:
    return len(table) * len(table.cells)


def _make_room(cells: int) -> None:
    cells += sum(map(_cells_in, _tables.values()))
    while _tables and (cells > MAX_CELLS or len(_tables) >= _MOST_TABLES):
        cells -= _cells_in(_tables.pop(next(iter(_tables))))
