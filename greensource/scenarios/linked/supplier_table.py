"""Suppliers from a table: a row for each, or for each supplier and item."""

from __future__ import annotations

from typing import TYPE_CHECKING

from greensource.errors import InputError
from greensource.scenarios.file_keys import SupplierTable
from greensource.scenarios.linked.resolver import Resolver
from greensource.scenarios.linked.table_columns import (
    Column,
    entry_of,
    keys_of,
    note_missing_unit,
    read_columns,
)
from greensource.scenarios.linked.table_files import nameless, open_table, table_notices
from greensource.scenarios.overrides import Tables, entries_of, merge
from greensource.scenarios.schema.buyer import Supplier, Terms

if TYPE_CHECKING:
    from greensource.data.tables import Table

_KEY = "supplier_table"
_NAME_HEADINGS = ("supplier", "name", "vendor", "supplier name", "vendor name")
_ALIASES = {
    "price": "purchase.cost",
    "cost": "purchase.cost",
    "unitprice": "purchase.cost",
    "unitcost": "purchase.cost",
    "emissions": "purchase.emissions",
    "moq": "min_order",
}


def with_supplier_table(tables: Tables, resolver: Resolver) -> Tables:
    """The tables with the suppliers of `[supplier_table]` written out.

    Raises:
        InputError: At once, since nothing else can be checked without the suppliers.
    """
    if _KEY not in tables:
        return tables
    problems = resolver.problems
    folder = resolver.known.folder
    written = entries_of(tables, "suppliers")
    read: Tables = {}
    options = problems.validate(SupplierTable, tables[_KEY], resolver.known, (_KEY,))
    if options is not None:
        try:
            table = open_table(options, folder)
            read = _read_suppliers(table, options, written)
        except InputError as fault:
            problems.add([_KEY], str(fault))
        else:
            resolver.notices += table_notices(table, (_KEY,))
            resolver.files.append(options.path(folder))
    problems.stop_if_any()
    suppliers = read | {name: merge(read.get(name), entry) for name, entry in written.items()}
    rest = {key: value for key, value in tables.items() if key != _KEY}
    return rest | {"suppliers": suppliers}


def _columns(table: Table, options: SupplierTable, taken: list[str | None]) -> list[Column]:
    headings = {key: key for key in keys_of(Supplier)} | _ALIASES
    columns = read_columns(table, options, taken, headings, Supplier)
    lead_times = [column for column in columns if column.is_lead_time]
    if lead_times and not any(column.unit for column in lead_times):
        note_missing_unit(table, lead_times[0])
    return columns


def _read_suppliers(table: Table, options: SupplierTable, written: Tables) -> Tables:
    """The table's suppliers. A blank is allowed where `written` has the value."""
    name_column = table.column(options.name) if options.name else table.column(*_NAME_HEADINGS)
    item_column = table.find("item")
    columns = _columns(table, options, [name_column, item_column])
    names = table.cells[name_column].spelt_as(list(written))
    items = table.text(item_column) if item_column else [""] * len(table)
    suppliers: Tables = {}
    first_rows: dict[tuple[str, str], int] = {}
    for row, (name, item) in enumerate(zip(names, items, strict=True)):
        if not name:
            raise nameless(table, row, name_column)
        first = first_rows.setdefault((name, item), row)
        if first != row:
            repeat = f"repeats {name!r}, which row {table.rows[first]} has"
            raise InputError(f"{table.place(row)} {repeat}.")
        entry = entry_of(table, row, columns, written.get(name))
        supplier = suppliers.setdefault(name, {})
        if item:
            terms = {key: entry.pop(key) for key in list(entry) if key in Terms.model_fields}
            supplier.setdefault("items", {})[item] = terms
        for key, value in entry.items():
            if supplier.setdefault(key, value) != value:
                raise InputError(f"{table.place(row)} gives {name!r} another {key} than before.")
    # Sorted, so that the order of the rows cannot break a tie between suppliers.
    return {name: suppliers[name] for name in sorted(suppliers)}
