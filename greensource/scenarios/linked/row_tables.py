"""Writes out `[item_table]`, `[supplier_table]` and `[order_table]` among a scenario's own keys."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from greensource.errors import InputError
from greensource.scenarios.file_keys import ItemTable, OrderTable, RowTable, SupplierTable
from greensource.scenarios.linked.origins import Origins
from greensource.scenarios.linked.resolver import Resolver
from greensource.scenarios.linked.table_files import Rows, open_table, table_notices
from greensource.scenarios.overrides import (
    Tables,
    apply_settings,
    entries_of,
    merge,
    nested,
    split_key,
)

# The named entries that each table adds to.
ENTRIES_OF_TABLE = {"item_table": "items", "supplier_table": "suppliers", "order_table": "items"}

_Options = TypeVar("_Options", bound=RowTable)


def settings_for_rows(keys: Sequence[str], tables: Tables) -> list[str]:
    """Those of the settings that lie inside an item or a supplier which only a file may have."""
    parts = {key: split_key(key) for key in keys}
    stated = {*tables, *(first for first, *_ in parts.values())}
    filled = [entries for table, entries in ENTRIES_OF_TABLE.items() if table in stated]
    inside = [key for key, (kind, *rest) in parts.items() if kind in filled and len(rest) > 1]
    # A setting that replaces a whole entry must still come after those that were given before it.
    return [key for key in inside if not _is_replaced(parts[key], keys[keys.index(key) + 1 :])]


def _is_replaced(parts: list[str], later: Sequence[str]) -> bool:
    return any(split_key(key) in (parts[:1], parts[:2]) for key in later)


def with_rows(tables: Tables, settings: Mapping[str, object], resolver: Resolver) -> Origins:
    """Lay the scenario's own keys over its tables' rows, and the settings over both.

    Raises:
        InputError: At once, since nothing else can be checked without the items and suppliers.
    """
    written = tables
    for key, value in settings.items():
        written = merge(written, nested(key, value))
    origins = Origins(written, {k: v for k, v in tables.items() if k not in ENTRIES_OF_TABLE})
    if tables.keys() & ENTRIES_OF_TABLE.keys():
        _Writer(tables, origins, resolver).write()
    origins.tables = apply_settings(origins.tables, settings)
    return origins


class _Writer:
    """Reads each table in turn into `origins`. Items come first, since the others name them."""

    def __init__(self, stated: Tables, origins: Origins, resolver: Resolver) -> None:
        self._stated = stated
        self._origins = origins
        self._resolver = resolver

    def write(self) -> None:
        # Reading files needs pyarrow, which most scenarios can do without.
        from greensource.scenarios.linked.item_table import read_items
        from greensource.scenarios.linked.order_table import read_orders
        from greensource.scenarios.linked.supplier_table import read_suppliers

        self._lay_under("items", self._read("item_table", ItemTable, read_items))
        self._lay_under("suppliers", self._read("supplier_table", SupplierTable, read_suppliers))
        if with_orders := self._read("order_table", OrderTable, read_orders):
            tables = self._origins.tables
            tables["items"] = tables["items"] | with_orders

    def _lay_under(self, kind: str, read: Tables) -> None:
        tables = self._origins.tables
        if read:
            if kind == "items" and not isinstance(tables.get(kind, {}), dict):
                self._resolver.problems.add([kind], "must be a table", tables[kind])
            own = entries_of(tables, kind)
            tables[kind] = read | {name: merge(read.get(name), own[name]) for name in own}

    def _read(
        self, key: str, kind: type[_Options], read: Callable[[Rows, _Options], Tables]
    ) -> Tables:
        """The entries that the table under this key gives, if there is one."""
        if key not in self._stated:
            return {}
        resolver = self._resolver
        problems = resolver.problems
        options = problems.validate(kind, self._stated[key], resolver.known, (key,))
        problems.stop_if_any()
        assert options is not None
        entries: Tables = {}
        try:
            table = open_table(options, resolver.known.folder, may_be_empty=kind is OrderTable)
            rows = Rows(table, self._origins, self._item_columns())
            entries = read(rows, options) if len(table) else {}
        except InputError as fault:
            problems.add([key], str(fault))
        else:
            problems.extend(([key], fault) for fault in rows.faults)
            resolver.notices += table_notices(table, (key,), rows.notices)
            resolver.files.append(options.path(resolver.known.folder))
        problems.stop_if_any()
        return entries

    def _item_columns(self) -> tuple[str, ...] | None:
        if "item_table" not in self._stated:
            return None
        return ItemTable.model_validate(self._stated["item_table"]).name or ()
