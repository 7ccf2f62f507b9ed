"""Opening a table that a scenario points at, and telling the user how it was read."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from greensource.errors import InputError, Notice, suggest
from greensource.scenarios.error_report import SHOWN_OF_A_KIND
from greensource.scenarios.fields import Key, dotted
from greensource.scenarios.file_keys import FileOptions
from greensource.scenarios.linked.origins import Origins

if TYPE_CHECKING:
    from greensource.data.tables import Skipped, Table

SUPPLIER_HEADINGS = ("supplier", "vendor", "supplier name", "vendor name")

# White space, an empty quoted cell and UTF-8's byte-order mark; and a bound on their bytes.
_BLANK_BYTES = b' \t\r\n"\xef\xbb\xbf'
_LONGEST_BLANK = 64

_ITEM_HEADINGS = (
    "item",
    "sku",
    *(
        f"{thing} {word}"
        for thing in ("item", "product", "part", "article", "material")
        for word in ("", "code", "id", "no", "number")
    ),
    "code",
    "item name",
)


def open_table(options: FileOptions, folder: Path, may_be_empty: bool = False) -> Table:
    """The table that these keys name. Raises `InputError` if it cannot be read."""
    # Reading files needs pyarrow, which most scenarios can do without.
    from greensource.data.tables import Table
    from greensource.data.tables.layout import NoRowsError
    from greensource.data.tables.recent import recent_table

    path = options.path(folder)
    if may_be_empty and _is_blank(path):
        table = Table(path.name, "an empty file", cells={}, rows=np.zeros(0, dtype=int))
        table.note(f"{path.name} is empty, without even a header, and is taken to have no rows.")
        return table
    try:
        table = recent_table(path, options.sheet, options.encoding, options.decimal)
    except NoRowsError:
        if not may_be_empty:
            raise
        return Table(path.name, "a header alone", cells={}, rows=np.zeros(0, dtype=int))
    table.day_first = getattr(options, "day_first", None)
    return table


def _is_blank(path: Path) -> bool:
    """Whether it holds what programs write for a list of no rows, whose headings they lack."""
    try:
        return path.stat().st_size <= _LONGEST_BLANK and not path.read_bytes().strip(_BLANK_BYTES)
    except OSError:
        return False  # reading it says why


@dataclass
class Rows:
    """A table whose rows name items or suppliers, while it is read into a scenario.

    Attributes:
        origins: The scenario so far.
        item_table_columns: The `name` of its `[item_table]`. None if it has no such table.
        faults: What is wrong with single rows. Reading goes on past these.
        notices: Warnings, beyond those of the table itself.
    """

    table: Table
    origins: Origins
    item_table_columns: tuple[str, ...] | None
    faults: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def item_columns(
        self,
        stated: Sequence[str] | None,
        also: Sequence[str] = (),
        taken: Sequence[str] = (),
        required: bool = False,
    ) -> list[str]:
        """The columns that name items: as stated, as in the item table, or by a usual heading."""
        table = self.table
        if stated:
            return [table.column(name) for name in stated]
        alike = [table.find(name) for name in self.item_table_columns or ()]
        if alike and all(name and name not in taken for name in alike):
            return list(filter(None, alike))
        for heading in (*_ITEM_HEADINGS, *also):
            if (found := table.find(heading)) and found not in taken:
                return [found]
        if required:
            raise InputError(
                f"{table.source} has no column 'item'. Give the one that names the items as name. "
                + suggest("", table.columns)
            )
        return []

    def names(
        self, columns: Sequence[str], known: Collection[str], may_be_blank: bool = False
    ) -> list[str]:
        """Each row's name, from one column or several, and spelt as it is among the `known`.

        Raises:
            InputError: A cell is blank. With `may_be_blank`, all of a row's may be so together.
        """
        joined = self.table.joined(columns)
        needed = joined.filled() if may_be_blank else np.ones(len(self.table), dtype=bool)
        for column in columns:
            blank = needed & ~self.table.cells[column].filled()
            if blank.any():
                raise nameless(self.table, int(blank.argmax()), column)
        return joined.spelt_as(list(known))

    def gives(self, key: Key, row: int) -> None:
        """Record that the entry at this key comes from this row."""
        self.origins.rows[key] = self.table.place(row)

    def repeats(self, row: int, first: int, what: str) -> None:
        """Record the fault that a row is about the same thing as an earlier one."""
        table = self.table
        self.faults.append(f"{table.place(row)} repeats {what}, which row {table.rows[first]} has.")

    def names_nothing(self, row: int, name: str, kind: str, known: Collection[str]) -> None:
        """Record the fault that a row names none of the scenario's `kind`, such as "items"."""
        fault = f"{self.table.place(row)}: {name!r} is not among the {kind}"
        if len(self.faults) < SHOWN_OF_A_KIND:
            fault += hint_of_zeros([name], known) or f". {suggest(name, known)}"
        self.faults.append(fault)


def hint_of_zeros(unmatched: Iterable[str], known: Iterable[str]) -> str:
    """Words to add if a code would match but for its leading zeros, and else nothing."""
    by_digits = {name.lstrip("0"): name for name in known}
    for name in unmatched:
        if twin := by_digits.get(name.lstrip("0")):
            return f" ({name!r} and {twin!r} differ: a spreadsheet may have cut the zeros)"
    return ""


def nameless(table: Table, row: int, column: str | None, needs: str = "a name") -> InputError:
    """The error for a blank cell where a name, or something else, belongs."""
    return InputError(f"{table.place(row, column)} is blank, and needs {needs}.")


def reading_notices(skipped: Iterable[Skipped], notes: Iterable[str]) -> list[Notice]:
    """A notice for each group of rows that may have been data, and for each inference."""
    doubtful = [rows for rows in skipped if rows.may_be_data]
    notices = [Notice("skipped-rows", f"Rows left out: {rows}") for rows in doubtful]
    return notices + [Notice("reading", note) for note in notes]


def keyed(notices: Iterable[Notice], key: Key) -> list[Notice]:
    """The notices as ones about this key, which their messages then begin with."""
    return [Notice(notice.name, f"{dotted(key)}: {notice.message}", key) for notice in notices]


def table_notices(table: Table, key: Key, more: Iterable[Notice] = ()) -> list[Notice]:
    """What was skipped or inferred in the table that this key points at."""
    return keyed([*reading_notices(table.skipped, table.notes), *more], key)
