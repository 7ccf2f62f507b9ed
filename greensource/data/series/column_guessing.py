"""Which columns hold the dates, the values and the series' names, where the user has not said."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np

from greensource.data.tables import Table
from greensource.data.tables.cells import Cells, fold
from greensource.data.tables.dates import Calendar, Dates
from greensource.data.tables.headers import Kind
from greensource.errors import InputError, suggest

# Each role lists words that a column's name may hold, the most telling first.
DATE = ("date datum fecha data", "day week month period", "order", "time timestamp year")
DEMAND = ("demand quantity qty units menge", "sales sold value")
PRICE = ("price preis prix precio", "close settle settlement last", "value")
LEAD_TIME = ("lead leadtime", "days weeks")
ORDERED = ("ordered order po placed", "sent created")
DELIVERED = ("delivered received receipt arrived", "actual arrival", "delivery")
PROMISED = ("promised scheduled due expected planned",)
LABEL = ("supplier vendor", "product item sku part article material", "contract")
COUNTERS = ("day", "week", "month", "quarter", "year", "period", "t")

_CALENDAR = {*COUNTERS, "weekday", "hour"}
_IDENTIFIER = {"id", "no", "nr", "code", "sku", "index", "part", "item", "product"}


def words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def named(role: Sequence[str], columns: Iterable[str]) -> list[str]:
    """The columns that fit the role best: by their whole name, or else by a word in it."""
    columns = list(columns)
    for tier in map(str.split, role):
        exact = [name for name in columns if fold(name) in tier]
        if found := exact or [name for name in columns if words(name) & set(tier)]:
            return found
    return []


def the_one(table: Table, role: Sequence[str], among: list[str], what: str, option: str) -> str:
    best = among if len(among) == 1 else named(role, among)
    if len(best) == 1:
        return best[0]
    raise InputError(
        f"{table.source} has {'several columns' if best or among else 'no column'} that may hold "
        f"{what}. Name one with {option}. {suggest('', best or among or table.columns)}"
    )


def date_columns(table: Table) -> list[str]:
    """Those with dates, or else with numbers such as 45376 or 20240325 under a fitting name."""
    kinds = {name: table.kind(name) for name in table.columns}
    hints = set(" ".join(DATE[:2] + DATE[3:] + ORDERED[:1] + DELIVERED + PROMISED).split())
    hints -= {"order", "po"}
    dated = [name for name, kind in kinds.items() if kind is Kind.DATE]
    return dated or [
        name
        for name, kind in kinds.items()
        if kind is Kind.NUMBER and words(name) & hints and _mostly_dates(table.cells[name])
    ]


def _mostly_dates(cells: Cells) -> bool:
    sample = cells.take(np.flatnonzero(cells.filled())[:: 1 + len(cells.codes) // 200])
    return bool(np.isnat(Calendar(sample).day_first).mean() < 0.2)


def amount_columns(table: Table, taken: Iterable[str | None]) -> list[str]:
    """Those with numbers, other than parts of a date and identifiers."""
    numeric = [name for name in table.columns if name not in taken]
    numeric = [name for name in numeric if table.kind(name) is Kind.NUMBER]
    return [
        name
        for name in numeric
        if fold(name) not in _CALENDAR | _IDENTIFIER | {"total"}
        and not words(name) & {"id", "code", "no", "nr"}
    ] or numeric


def join_date_parts(table: Table) -> str | None:
    """Make one column of dates from those for the year and the month (and day), or the week."""
    year, month, week, day = (table.find(name) for name in ("year", "month", "week", "day"))
    parts = [name for name in ([year, month, day] if month else [year, week]) if name]
    if year is None or len(parts) < 2:
        return None
    name = " + ".join(parts)
    rows = zip(*map(table.text, parts), strict=True)
    table.cells[name] = Cells.of([("-" if month else "-W").join(row) for row in rows])
    return name


def holding(table: Table, value: str, taken: Iterable[str | None]) -> str:
    """The column in which a selected series is named."""
    labels = [name for name in table.columns if name not in taken]
    labels = [name for name in labels if table.kind(name) is not Kind.DATE]
    found = [name for name in labels if table.cells[name].naming(value).any()]
    if not found:
        texts = [n for n in labels if table.kind(n) is Kind.TEXT]
        known = [text for n in texts for text in table.cells[n].distinct[:5000].to_pylist()]
        known += amount_columns(table, taken)
        raise InputError(
            f"{table.source} has no series {value!r}. {suggest(value, known or labels)}"
        )
    return the_one(table, LABEL, found, repr(value), "--by")


def panel_label(table: Table, dates: Dates, taken: Iterable[str | None]) -> str | None:
    """The column whose every name has one row on nearly every date, as in a long table."""
    days, day = np.unique(dates, return_inverse=True)
    for name in table.columns:
        cells = table.cells[name]
        slots = len(cells.distinct) * len(days)
        if name in taken or not len(days) < len(table) <= slots <= 1.25 * len(table):
            continue
        if len(days) > 1 and len(np.unique(cells.codes * len(days) + day)) == len(table):
            return name
    return None
