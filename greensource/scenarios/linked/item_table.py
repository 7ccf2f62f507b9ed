"""Items from a table: a row for each."""

from __future__ import annotations

import math
from dataclasses import replace

from greensource.arrays import SLACK
from greensource.data.series.calendar_units import DAYS, calendar_unit
from greensource.data.tables import Table
from greensource.data.tables.unpivot import heads_a_period
from greensource.errors import InputError
from greensource.scenarios.file_keys import ItemTable
from greensource.scenarios.linked.table_columns import Column, entry_of, keys_of, read_columns
from greensource.scenarios.linked.table_files import Rows
from greensource.scenarios.overrides import Tables, entries_of
from greensource.scenarios.schema.buyer import Item
from greensource.scenarios.schema.limits import MOST_ITEMS

_NO_COLUMNS = ("open_orders", "returns")
_ALIASES = {
    "stock": "initial_stock",
    "onhand": "initial_stock",
    "stockonhand": "initial_stock",
    "openingstock": "initial_stock",
}


def read_items(rows: Rows, options: ItemTable) -> Tables:
    """The table's items, in its order. A blank is allowed where the scenario has the value.

    Raises:
        InputError: The table is too long, or a heading or a cell cannot be read.
    """
    table = rows.table
    if len(table) > MOST_ITEMS:
        raise InputError(f"{table.source} has {len(table):,} items; the limit is {MOST_ITEMS:,}.")
    name_columns = rows.item_columns(options.name, also=("name",), required=True)
    columns = _columns(rows, options, name_columns)
    written = entries_of(rows.origins.written, "items")
    defaults = entries_of(rows.origins.written, "item_defaults")
    items = {}
    first_rows: dict[str, int] = {}
    for row, name in enumerate(rows.names(name_columns, written)):
        first = first_rows.setdefault(name, row)
        if first != row:
            rows.repeats(row, first, repr(name))
            continue
        items[name] = entry_of(table, row, columns, written.get(name), defaults)
        rows.gives(("items", name), row)
    return items


def _columns(rows: Rows, options: ItemTable, name_columns: list[str]) -> list[Column]:
    table = rows.table
    keys = [key for key in keys_of(Item) if not key.startswith(_NO_COLUMNS)]
    taken = [*name_columns, *_periods(table, options)]
    columns = read_columns(table, options, taken, {key: key for key in keys} | _ALIASES, Item)
    unit = entries_of(rows.origins.written, "time").get("unit", "period")
    return [_in_periods(each, unit) if each.key == ("shelf_life",) else each for each in columns]


def _periods(table: Table, options: ItemTable) -> list[str]:
    """The columns of a wide sales export, which may serve as the list of items too."""
    dated = [name for name in table.columns if heads_a_period(name) and name not in options.columns]
    return dated if len(dated) > 1 else []


def _in_periods(column: Column, unit: object) -> Column:
    """Shelf lives as the whole periods that they cover. Any unit can serve the one it came in."""
    if column.unit is None:
        return column
    period = calendar_unit(unit, f"to convert {column.name!r}, time.unit")
    ratio = DAYS[calendar_unit(column.unit, f"the unit of {column.name!r}")] / DAYS[period]
    lives = [
        max(1, math.floor(life * ratio + SLACK)) if isinstance(life, float) and life > 0 else life
        for life in column.values
    ]
    return replace(column, unit=None, values=lives)
