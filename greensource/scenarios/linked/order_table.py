"""Open orders from a table: a row for each."""

from __future__ import annotations

import datetime
from dataclasses import replace

import numpy as np

from greensource.data.tables import Table
from greensource.data.tables.date_spellings import spell
from greensource.data.tables.kinds import Kind, kind_of
from greensource.errors import InputError, suggest
from greensource.scenarios.file_keys import OrderTable
from greensource.scenarios.linked.due_dates import stated_time
from greensource.scenarios.linked.table_columns import read_heading
from greensource.scenarios.linked.table_files import SUPPLIER_HEADINGS, Rows, nameless
from greensource.scenarios.overrides import Tables, entries_of

# The headings that each key goes by, the likeliest first.
_HEADINGS = {
    "supplier": SUPPLIER_HEADINGS,
    "units": ("units", "open units", "open quantity", "open qty", "quantity", "qty"),
    "due": ("due", "due date", "due in", "delivery date", "expected", "eta", "arrival"),
}
# A number this large is a spreadsheet's day, such as 45404, or a date such as 20240422.
_SMALLEST_DATE = 20_000
# A date so long after the start, such as 2099-12-31, stands for one that is not known.
_PLACEHOLDER_WAIT = np.timedelta64(20 * 365, "D")


def read_orders(rows: Rows, options: OrderTable) -> Tables:
    """Each item that has open orders in the table, with those after any that it states itself.

    Raises:
        InputError: A column is missing, or a cell cannot be read.
    """
    table = rows.table
    items = entries_of(rows.origins.tables, "items")
    suppliers = entries_of(rows.origins.tables, "suppliers")
    name_columns = rows.item_columns(options.name, required=True)
    columns = _columns(table, options, name_columns, needs_supplier=len(suppliers) != 1)
    # An order that has been delivered in full, or an item with none, needs no date or supplier.
    table = table.take(table.numbers(columns["units"]) != 0)
    if not len(table):
        return {}
    rows = replace(rows, table=table)
    names = rows.names(name_columns, items)
    sellers = list(suppliers)[:1] * len(table)
    if "supplier" in columns:
        sellers = rows.names([columns["supplier"]], suppliers)
    units = table.numbers(columns["units"]).tolist()
    time = stated_time(rows.origins.tables)
    dues = _dues(table, columns["due"], time.start if time else None)
    changed: Tables = {}
    for row, (name, seller) in enumerate(zip(names, sellers, strict=True)):
        if name not in items:
            rows.names_nothing(row, name, "items", items)
        elif seller not in suppliers:
            rows.names_nothing(row, seller, "suppliers", suppliers)
        elif isinstance(items[name], dict):
            orders = changed.setdefault(name, _with_own_list(items[name]))["open_orders"]
            rows.gives(("items", name, "open_orders", len(orders)), row)
            orders.append({"supplier": seller, "units": units[row], "due": dues[row]})
    return changed


def _with_own_list(item: Tables) -> Tables:
    stated = item.get("open_orders", [])
    return item | {"open_orders": list(stated) if isinstance(stated, list | tuple) else [stated]}


def _columns(
    table: Table, options: OrderTable, taken: list[str], needs_supplier: bool
) -> dict[str, str]:
    """The column that holds each key. An order has no others, so the rest are only noted."""
    given = {table.column(name): key for name, key in options.columns.items()}
    columns = {}
    for name, key in given.items():
        if key and key not in _HEADINGS:
            raise InputError(f"{key!r} is no key of an open order. {suggest(key, _HEADINGS)}")
        columns[key] = name
    free = {read_heading(name).words: name for name in table.columns if name not in given}
    for key, headings in _HEADINGS.items():
        spellings = [read_heading(heading).words for heading in headings]
        found = columns.get(key) or next((free[each] for each in spellings if each in free), None)
        if found is not None:
            columns[key] = found
        elif key != "supplier" or needs_supplier:
            raise InputError(
                f"{table.source} has no column {key!r}. Name the one that holds it, as in "
                f'columns = {{ HEADING = "{key}" }}. {suggest("", table.columns)}'
            )
    for name in table.columns:
        if name not in (*taken, *given, *columns.values()):
            table.note(f"Column {name!r} was not used.")
    return columns


def _dues(table: Table, column: str, start: datetime.date | None) -> list[object]:
    """Each row's `due`: an ISO date, a number of periods, or a number in the heading's unit."""
    cells = table.cells[column]
    if not cells.filled().all():
        raise nameless(table, int(cells.filled().argmin()), column, "a date, or a number")
    is_date = np.array([_is_date(text) for text in cells.distinct.to_pylist()])[cells.codes]
    dues = np.empty(len(table), dtype=object)
    if is_date.any():
        dated = table.take(is_date)
        dates = dated.dates(column)
        unknown = dates > np.datetime64(start, "D") + _PLACEHOLDER_WAIT
        if unknown.any():
            row = int(unknown.argmax())
            raise InputError(
                f"{dated.place(row, column)}: {dates[row]} is a placeholder. The order would count "
                "as on its way and never come, so give the day on which it is expected."
            )
        dues[is_date] = dates.astype(str).tolist()
    if not is_date.all():
        unit = read_heading(column).unit
        numbers = table.take(~is_date).numbers(column).tolist()
        dues[~is_date] = [{"mean": each, "unit": unit} if unit else each for each in numbers]
    return list(dues.tolist())


def _is_date(text: str) -> bool:
    """Whether the cell is meant as a date. Any text is, since it is no number."""
    if kind_of(text) is not Kind.NUMBER:
        return True
    whole = text.partition(".")[0].partition(",")[0]
    return spell(text).is_date and whole.isdecimal() and int(whole) >= _SMALLEST_DATE
