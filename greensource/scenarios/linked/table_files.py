"""Opening a table that a scenario points at, and telling the user how it was read."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from greensource.errors import InputError, Notice
from greensource.scenarios.fields import Key, dotted
from greensource.scenarios.file_keys import FileOptions

if TYPE_CHECKING:
    from greensource.data.tables import Skipped, Table


def open_table(options: FileOptions, folder: Path) -> Table:
    """The table that these keys name. Raises `InputError` if it cannot be read."""
    # Reading files needs pyarrow, which most scenarios can do without.
    from greensource.data.tables import read_table

    path = options.path(folder)
    return read_table(path, options.sheet, encoding=options.encoding, decimal=options.decimal)


def nameless(table: Table, row: int, column: str | None) -> InputError:
    """The error for a blank cell where a name belongs."""
    return InputError(f"{table.place(row, column)} is blank, and needs a name.")


def reading_notices(skipped: Iterable[Skipped], notes: Iterable[str]) -> list[Notice]:
    """A notice for each group of rows that may have been data, and for each inference."""
    notices = [Notice("skipped-rows", str(rows)) for rows in skipped if rows.may_be_data]
    return notices + [Notice("reading", note) for note in notes]


def keyed(notices: Iterable[Notice], key: Key) -> list[Notice]:
    """The notices as ones about this key, which their messages then begin with."""
    return [Notice(notice.name, f"{dotted(key)}: {notice.message}", key) for notice in notices]


def table_notices(table: Table, key: Key) -> list[Notice]:
    """What was skipped or inferred in the table that this key points at."""
    return keyed(reading_notices(table.skipped, table.notes), key)
