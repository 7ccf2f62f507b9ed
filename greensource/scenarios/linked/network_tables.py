"""A network's large tables, read from the files that `[files]` names."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from greensource.errors import InputError, Notice, suggest
from greensource.scenarios import fields
from greensource.scenarios.error_report import Problems
from greensource.scenarios.file_keys import reading_notices
from greensource.scenarios.linked.supplier_table import (
    SupplierTable,
    entry_of,
    keys_of,
    read_columns,
)
from greensource.scenarios.overrides import Tables, apply_settings, merge, split_key, value_at
from greensource.scenarios.schema import network as schema

if TYPE_CHECKING:
    from greensource.data.tables import Table

Key = tuple[str, ...]

_SPELLINGS = {"centre": ["center"], "from": ["origin"], "to": ["destination"]}
_KINDS = {
    "from": ("suppliers", "centres"),
    "to": ("centres", "zones"),
    "item": ("parts", "products"),
    "part_level": ("levels",),
}


@dataclass(frozen=True)
class _Layout:
    """`place` turns the cells of the `names` and `optional` columns into the key of a row.

    The other columns hold the keys of `kind`, and those of its `rate` may go without a prefix.
    """

    names: Key
    optional: Key
    place: Callable[..., Key]
    kind: type[fields.Table] | None = None
    rate: str = ""
    aliases: dict[str, str] = field(default_factory=dict)

    def headings(self) -> dict[str, str]:
        keys = list(keys_of(self.kind)) if self.kind else []
        short = {key.removeprefix(f"{self.rate}."): key for key in keys}
        return {key: key for key in keys} | short | self.aliases


def _bill_line(product: str, part: str, level: str, part_level: str) -> Key:
    recipe = ("products", product, *(("levels", level) if level else ()))
    return (*recipe, "bill", part, *([part_level] if part_level else []))


def _by_level(sites: str, goods: str) -> Callable[..., Key]:
    return lambda site, item, level: (sites, site, goods, item, level or schema.ONLY_LEVEL)


_LAYOUTS = {
    "suppliers": _Layout(("supplier",), (), lambda name: ("suppliers", name), schema.Site, "fixed"),
    "centres": _Layout(("centre",), (), lambda name: ("centres", name), schema.Site, "fixed"),
    "offers": _Layout(
        ("supplier", "part"),
        ("level",),
        _by_level("suppliers", "parts"),
        schema.Offer,
        "purchase",
        {"price": "purchase.cost"},
    ),
    "assembly": _Layout(
        ("centre", "product"), ("level",), _by_level("centres", "products"), schema.Line, "assembly"
    ),
    "bills": _Layout(
        ("product", "part"),
        ("level", "part_level"),
        _bill_line,
        aliases={"units": "units", "quantity": "units"},
    ),
    "demand": _Layout(
        ("zone", "product"),
        (),
        lambda zone, product: ("zones", zone, "products", product),
        schema.Market,
        "demand",
    ),
    "lanes": _Layout(
        ("from", "to"),
        ("item",),
        lambda origin, end, item: ("lanes", origin, end, *(("items", item) if item else ())),
        schema.Lane,
        "freight",
    ),
}


def _put(tables: Tables, key: Key, value: Any, where: str) -> None:
    node: Any = tables
    for part in key[:-1]:
        node = node.setdefault(part, {}) if isinstance(node, dict) else None
    # The rows for a lane's items may each repeat its distance and lead time.
    if not isinstance(node, dict) or (node.setdefault(key[-1], value) != value and value != {}):
        raise InputError(f"{where} gives {fields.dotted(key)} another value than before.")


def _naturally(key: Key) -> list[list[str]]:
    """An order in which centre-10 follows centre-9."""
    return [[re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name] for name in key]


def _names(tables: Tables, role: str) -> list[str]:
    """The names so far that a column in this role can refer to."""
    entries = (tables.get(kind) for kind in _KINDS.get(role, (f"{role}s",)))
    return [name for each in entries if isinstance(each, dict) for name in each]


def _rows(
    table: Table, layout: _Layout, columns: list[str | None], known: Tables
) -> Iterator[tuple[int, Key]]:
    """Each row's index and key, sorted so that the order of rows cannot break a tie."""
    names = [
        table.cells[column].spelt_as(_names(known, role)) if column else [""] * len(table)
        for column, role in zip(columns, (*layout.names, *layout.optional), strict=True)
    ]
    seen: dict[Key, int] = {}
    for index, cells in enumerate(zip(*names, strict=True)):
        for column, cell in zip(columns[: len(layout.names)], cells, strict=False):
            if not cell:
                raise InputError(f"{table.place(index, column)} is blank, and needs a name.")
        place = layout.place(*cells)
        if (first := seen.setdefault(place, index)) != index:
            raise InputError(
                f"{table.place(index)} repeats row {table.rows[first]}: {fields.dotted(place)}."
            )
    yield from ((seen[place], place) for place in sorted(seen, key=_naturally))


def _read_sheet(
    table: Table, options: SupplierTable, layout: _Layout, written: Tables, tables: Tables
) -> None:
    """Add the table's entries to `tables`. A blank is allowed where `written` has the value."""
    first = [options.name] if options.name else []
    taken: list[str | None] = [
        table.column(*(first if not place else ()), name, *_SPELLINGS.get(name, ()))
        for place, name in enumerate(layout.names)
    ]
    taken += [table.find(name) for name in layout.optional]
    columns = read_columns(table, options, taken, layout.headings())
    if layout.kind is None and [column.key for column in columns] != [["units"]]:
        raise InputError(f"{table.source} needs a column 'units': the parts in one product.")
    for column in (c for c in columns if c.key[0] == "lead_time" and not c.unit):
        table.note(f"{column.name!r} names no unit, as in (days), so it is read in periods.")
    for index, place in _rows(table, layout, taken, merge(tables, written)):
        # Only freight differs by item; the rest of such a row describes its lane.
        lane = place[:3] if place[0] == "lanes" else place
        given = merge(value_at(tables, lane), value_at(written, lane) or {})
        entry, where = entry_of(table, index, columns, given), table.place(index)
        if layout.kind is None:
            _put(tables, place, entry.get("units"), where)
            continue
        _put(tables, place, {}, where)
        for key, value in entry.items():
            _put(tables, (*(place if key == "freight" else lane), key), value, where)


def _options(files: Any, problems: Problems) -> dict[str, SupplierTable]:
    sheets = {}
    if not isinstance(files, dict):
        problems.add(["files"], 'must be a table, such as { lanes = "lanes.csv" }', files)
    for kind, entry in files.items() if isinstance(files, dict) else ():
        if kind not in _LAYOUTS:
            problems.add(["files", kind], f"unknown key. {suggest(kind, _LAYOUTS)}")
        stated = {"file": entry} if isinstance(entry, str) else entry
        if options := problems.validate(SupplierTable, stated, fields.Known(), ["files", kind]):
            sheets[kind] = options
    problems.stop_if_any()
    # Sites come before the lanes that name them.
    return {kind: sheets[kind] for kind in _LAYOUTS if kind in sheets}


def _laid_over(read: Tables, written: Tables) -> Tables:
    """Entries come in the order that they are written in, and those only in files after them."""
    tables: Tables = merge(read, written)
    for key, own in written.items():
        if key in read and isinstance(own, dict):
            tables[key] = {name: tables[key][name] for name in (*own, *tables[key])}
    return tables


def with_sheets(
    tables: Tables, settings: Mapping[str, Any], folder: Path, origin: str
) -> tuple[Tables, list[Notice], list[Path]]:
    """The scenario's own keys laid over those of its files, and the settings over both.

    Also returns what was skipped or inferred, and the files that were read.
    """
    early = {key: value for key, value in settings.items() if split_key(key)[0] == "files"}
    if not early and "files" not in tables:
        return apply_settings(tables, settings), [], []
    from greensource.data.tables import read_table

    written, problems = apply_settings(tables, early), Problems(origin)
    read: Tables = {}
    notices, paths = [], []
    for kind, options in _options(written.pop("files", {}), problems).items():
        paths.append(options.path(folder))
        try:
            table = read_table(
                paths[-1], options.sheet, encoding=options.encoding, decimal=options.decimal
            )
            _read_sheet(table, options, _LAYOUTS[kind], written, read)
        except InputError as fault:
            problems.add(["files", kind], str(fault))
            continue
        notices += reading_notices(table, f"files.{kind}")
    problems.stop_if_any()
    later = {key: value for key, value in settings.items() if key not in early}
    return apply_settings(_laid_over(read, written), later), notices, paths
