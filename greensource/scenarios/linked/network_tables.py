"""A network's large tables, read from the files that `[files]` names."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from greensource.errors import InputError, Notice, suggest
from greensource.scenarios.error_report import Problems
from greensource.scenarios.fields import Known, Raw, dotted
from greensource.scenarios.file_keys import RowTable
from greensource.scenarios.linked.network_sheets import SHEETS, NameColumn, RowKey, Sheet, owner_of
from greensource.scenarios.linked.table_columns import (
    Column,
    entry_of,
    note_missing_unit,
    read_columns,
)
from greensource.scenarios.linked.table_files import nameless, open_table, table_notices
from greensource.scenarios.overrides import (
    Tables,
    apply_settings,
    entries_of,
    merge,
    split_key,
    value_at,
)

if TYPE_CHECKING:
    from greensource.data.tables import Table

_KEY = "files"
# Numbers in names are padded to this many digits, to be sorted as text.
_DIGITS = 20


class WithSheets(NamedTuple):
    """A scenario's tables, what was skipped or inferred in its sheets, and their files."""

    tables: Tables
    notices: list[Notice]
    files: list[Path]


def with_sheets(
    tables: Tables, settings: Mapping[str, object], folder: Path, origin: str
) -> WithSheets:
    """The scenario's own keys laid over those of its files, and the settings over both.

    Args:
        tables: The scenario file's contents. It need not be a network, nor have `[files]`.
        settings: Values by dotted key. Those under `files` apply before the reading.
        folder: Where the files' paths begin.
        origin: What error messages call the scenario.

    Raises:
        InputError: A setting is wrong, or sheets have faults. The first of each is listed.
    """
    early = {key: value for key, value in settings.items() if split_key(key)[0] == _KEY}
    if not early and _KEY not in tables:
        return WithSheets(apply_settings(tables, settings), [], [])
    written = apply_settings(tables, early)
    problems = Problems(origin)
    read: Tables = {}
    notices = []
    files = []
    for name, options in _options(written.pop(_KEY, {}), problems).items():
        try:
            table = open_table(options, folder)
            _read_sheet(table, options, SHEETS[name], written, read)
        except InputError as fault:
            problems.add([_KEY, name], str(fault))
        else:
            notices += table_notices(table, (_KEY, name))
            files.append(options.path(folder))
    problems.stop_if_any()
    later = {key: value for key, value in settings.items() if key not in early}
    return WithSheets(apply_settings(_laid_over(read, written), later), notices, files)


def _options(files: object, problems: Problems) -> dict[str, RowTable]:
    """How to read each sheet that `[files]` names, in the order of reading."""
    if not isinstance(files, dict):
        problems.add([_KEY], 'must be a table, such as { lanes = "lanes.csv" }', files)
        files = {}
    found = {}
    for name, entry in files.items():
        if name not in SHEETS:
            problems.add([_KEY, name], f"unknown key. {suggest(name, SHEETS)}")
        stated = {"file": entry} if isinstance(entry, str) else entry
        options = problems.validate(RowTable, stated, Known(), (_KEY, name))
        if options is not None:
            found[name] = options
    problems.stop_if_any()
    return {name: found[name] for name in SHEETS if name in found}


def _read_sheet(
    table: Table, options: RowTable, sheet: Sheet, written: Tables, read: Tables
) -> None:
    """Add the table's entries to `read`. A blank is allowed where `written` has the value."""
    name_columns = _name_columns(table, options, sheet)
    columns = _value_columns(table, options, sheet, name_columns)
    for key, row in _rows(table, sheet, name_columns, merge(read, written)).items():
        owner = owner_of(key)
        given = merge(value_at(read, owner), value_at(written, owner) or {})
        entry = entry_of(table, row, columns, given)
        where = table.place(row)
        if sheet.kind is None:
            _put(read, key, entry.get("units"), where)
            continue
        _put(read, key, {}, where)
        for name, value in entry.items():
            parent = key if name == "freight" else owner
            _put(read, (*parent, name), value, where)


def _name_columns(table: Table, options: RowTable, sheet: Sheet) -> list[str | None]:
    """The file's heading for each of `sheet.names`. The option `name` may give the first."""
    found: list[str | None] = []
    for column in sheet.names:
        headings = [column.heading, *column.other_headings]
        if options.name and column is sheet.names[0]:
            if len(options.name) > 1:
                raise InputError("name must be a single column in a network's table.")
            headings.insert(0, options.name[0])
        found.append(table.column(*headings) if column.required else table.find(*headings))
    return found


def _value_columns(
    table: Table, options: RowTable, sheet: Sheet, taken: list[str | None]
) -> list[Column]:
    columns = read_columns(table, options, taken, sheet.headings(), sheet.kind)
    if sheet.kind is None and [column.key for column in columns] != [("units",)]:
        raise InputError(f"{table.source} needs a column 'units': the parts in one product.")
    for column in columns:
        if column.is_lead_time and not column.unit:
            note_missing_unit(table, column)
    return columns


def _rows(
    table: Table, sheet: Sheet, headings: list[str | None], known: Tables
) -> dict[RowKey, int]:
    """The row of each key, sorted so that the order of rows cannot break a tie."""
    columns = list(zip(sheet.names, headings, strict=True))
    names = [_names(table, column, heading, known) for column, heading in columns]
    rows: dict[RowKey, int] = {}
    for row, cells in enumerate(zip(*names, strict=True)):
        for (column, heading), cell in zip(columns, cells, strict=True):
            if column.required and not cell:
                raise nameless(table, row, heading)
        key = sheet.key_of(*cells)
        first = rows.setdefault(key, row)
        if first != row:
            raise InputError(f"{table.place(row)} repeats row {table.rows[first]}: {dotted(key)}.")
    return {key: rows[key] for key in sorted(rows, key=_natural_order)}


def _names(table: Table, column: NameColumn, heading: str | None, known: Tables) -> list[str]:
    """A column's cells, spelt as the scenario has spelt those names so far."""
    if heading is None:
        return [""] * len(table)
    so_far = [name for kind in column.refers_to for name in entries_of(known, kind)]
    return table.cells[heading].spelt_as(so_far)


def _natural_order(key: RowKey) -> list[tuple[str, str]]:
    """An order in which centre-10 follows centre-9."""
    return [(re.sub(r"\d+", lambda digits: digits[0].zfill(_DIGITS), name), name) for name in key]


def _put(tables: Tables, key: RowKey, value: object, where: str) -> None:
    """Set a key. Rows may repeat a value, as those for a lane's items do its distance."""
    *parents, last = key
    node: Raw = tables
    for part in parents:
        node = node.setdefault(part, {}) if isinstance(node, dict) else None
    # An empty table only says that the entry exists, and contradicts nothing.
    if not isinstance(node, dict) or value not in (node.setdefault(last, value), {}):
        raise InputError(f"{where} gives {dotted(key)} another value than before.")


def _laid_over(read: Tables, written: Tables) -> Tables:
    """Entries come in the order that they are written in, and those only in files after them."""
    tables: Tables = merge(read, written)
    for key, own in written.items():
        if key in read and isinstance(own, dict):
            tables[key] = {name: tables[key][name] for name in (*own, *tables[key])}
    return tables
