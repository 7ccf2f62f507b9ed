"""Which columns hold the dates, the values and the series' names, where the user has not said."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from greensource.data.series.calendar_units import Dates
from greensource.data.tables import Table
from greensource.data.tables.cells import Cells, fold, plain_words, words
from greensource.data.tables.coded_periods import holds_codes, is_fiscal, unit_headed
from greensource.data.tables.dates import Calendar
from greensource.data.tables.kinds import Kind
from greensource.data.tables.unpivot import COUNTERS, row_counter
from greensource.errors import InputError, suggest

_DATE_WORDS = "date datum fecha data"
_PERIOD_WORDS = "day week month period"
_TIME_WORDS = "time timestamp year"

# The hints for each role: groups of words that a column's name may hold, the most telling first.
DATE = (_DATE_WORDS, _PERIOD_WORDS, "order", _TIME_WORDS)
DEMAND = ("demand quantity qty units menge", "sales sold value")
PRICE = ("price preis prix precio", "close settle settlement last", "value")
LEAD_TIME = ("lead leadtime", "days weeks")
ORDERED = ("ordered order po placed", "sent created")
DELIVERED = ("delivered received receipt arrived", "actual arrival", "delivery")
PROMISED = ("promised scheduled due expected planned",)
LABEL = ("supplier vendor", "product item sku part article material", "contract")
# What tells the things that are sold apart. Unlike a supplier's, their sales end when they do.
PRODUCT = (LABEL[1], "stock stockcode ean upc gtin barcode plu artikel", "description")

# A suggestion for a misspelt series is sought among so many names at most.
MOST_NAMES_COMPARED = 5000

# A column of numbers may hold dates under such a name. Under "order" or "po" it holds neither.
_NUMERIC_DATE_HINTS = (
    _DATE_WORDS,
    _PERIOD_WORDS,
    _TIME_WORDS,
    "ordered placed",
    *DELIVERED,
    *PROMISED,
)
_NUMERIC_DATE_WORDS = set(" ".join(_NUMERIC_DATE_HINTS).split())
_ROWS_SAMPLED = 200
_MOST_UNREADABLE_DATES = 0.2

_IDENTIFIER_WORDS = {"id", "code", "no", "nr"}
_NOT_AMOUNTS = {*COUNTERS, "weekday", "hour", "sku", "index", "part", "item", "product", "total"}

# A long table has up to this many pairs of a name and a date for each of its rows.
_MOST_SLOTS_A_ROW = 1.25


def named(hints: Sequence[str], columns: Iterable[str]) -> list[str]:
    """The columns that fit the hints best: by their whole name, or else by a word in it."""
    columns = list(columns)
    return plainly_named(hints, columns) or _fitting(hints, columns, words)


def plainly_named(hints: Sequence[str], columns: Iterable[str]) -> list[str]:
    """As `named`, but a word that is run together with another, as in "POQty", does not count."""
    return _fitting(hints, list(columns), plain_words)


def _fitting(
    hints: Sequence[str], columns: list[str], words_of: Callable[[str], set[str]]
) -> list[str]:
    for group in hints:
        wanted = set(group.split())
        exact = [name for name in columns if fold(name) in wanted]
        found = exact or [name for name in columns if words_of(name) & wanted]
        if found:
            return found
    return []


def the_one(table: Table, hints: Sequence[str], among: list[str], what: str, option: str) -> str:
    """The only column `among` these, or else the only one that fits the hints best.

    Raises:
        InputError: There is no such column. It says `what` was sought, and the `option` to give.
    """
    best = among if len(among) == 1 else named(hints, among)
    rivals = _fitting(hints, among, words)
    if len(best) == 1:
        _note_choice(table, best[0], rivals, what, option)
        return best[0]
    choices = [name for name in among if name in best or name in rivals]
    choices += [name for name in among if name not in choices]
    raise InputError(
        f"{table.source} has {'several columns' if among else 'no column'} that may hold "
        f"{what}. Name one with {_in_both_forms(option, '...')}. "
        + suggest("", choices or table.columns)
    )


def _note_choice(table: Table, chosen: str, rivals: list[str], what: str, option: str) -> None:
    if others := [name for name in rivals if name != chosen]:
        table.note(
            f"{chosen!r} was taken to hold {what}, and not {' or '.join(map(repr, others))}; "
            f"{_in_both_forms(option, others[0])} chooses."
        )


def _in_both_forms(option: str, column: str) -> str:
    return f'{option} (in a scenario: {option.removeprefix("--")} = "{column}")'


def plain_date_columns(table: Table) -> list[str]:
    """Those with dates, or else with such as 45376 or 20240325 under a fitting name."""
    spelt = list(filter(table.spells_dates, table.columns))
    hinted = [name for name in table.columns if plain_words(name) & _NUMERIC_DATE_WORDS]
    return spelt or [name for name in hinted if _holds_numeric_dates(table, name)]


def date_columns(table: Table) -> list[str]:
    """As `plain_date_columns`, and those with period codes.

    Codes such as FY24-P03 count only where those tell the time less finely, since an export often
    gives each date's period beside it. One date for all rows, as of the export, tells nothing.
    """

    def variety(name: str) -> int:
        return len(table.cells[name].distinct)

    dated = plain_date_columns(table)
    spelt = any(map(table.spells_dates, dated))
    finest = max(map(variety, dated), default=0)
    if table.literal or (spelt and finest > 1):
        return dated
    coded = [
        name for name in table.columns if variety(name) > finest and _holds_periods(table, name)
    ]
    if coded and spelt:
        return coded
    return [name for name in table.columns if name in dated or name in coded]


def _holds_numeric_dates(table: Table, name: str) -> bool:
    is_hinted = bool(words(name) & _NUMERIC_DATE_WORDS)
    return is_hinted and table.kind(name) is Kind.NUMBER and _mostly_dates(table.cells[name])


def _holds_periods(table: Table, name: str) -> bool:
    if not (words(name) & _NUMERIC_DATE_WORDS or unit_headed(name) or is_fiscal(name)):
        return table.kind(name) is Kind.DATE and not row_counter(table)
    if table.kind(name) is Kind.DATE or _holds_numeric_dates(table, name):
        return True
    return holds_codes(table.cells[name], name)


def _mostly_dates(cells: Cells) -> bool:
    stride = 1 + len(cells.codes) // _ROWS_SAMPLED
    sample = cells.take(np.flatnonzero(cells.filled())[::stride])
    return bool(np.isnat(Calendar(sample).day_first).mean() < _MOST_UNREADABLE_DATES)


def amount_columns(table: Table, taken: Iterable[str | None]) -> list[str]:
    """Those with numbers, other than parts of a date and identifiers."""
    numeric = [name for name in table.columns if name not in taken]
    numeric = [name for name in numeric if table.kind(name) is Kind.NUMBER]
    amounts = [
        name
        for name in numeric
        if fold(name) not in _NOT_AMOUNTS | _IDENTIFIER_WORDS
        and not words(name) & _IDENTIFIER_WORDS
    ]
    return amounts or numeric


def holds_names(table: Table, name: str) -> bool:
    """Whether a column holds text, or numbers under a heading such as "SKU" or "Item no"."""
    if table.kind(name) is not Kind.NUMBER:
        return table.kind(name) is Kind.TEXT
    is_a_label = any(fold(name) in group.split() for group in (*LABEL, *PRODUCT))
    return is_a_label or bool(words(name) & {*_IDENTIFIER_WORDS, "number"})


def column_holding(table: Table, value: str, taken: Iterable[str | None]) -> str:
    """The column in which a selected series is named."""
    labels = [name for name in table.columns if name not in taken]
    labels = [name for name in labels if not table.spells_dates(name)]
    found = [name for name in labels if table.cells[name].naming(value).any()]
    if found:
        return the_one(table, LABEL, found, repr(value), "--by")
    known = []
    for name in labels:
        if table.kind(name) is Kind.TEXT:
            known += table.cells[name].distinct[:MOST_NAMES_COMPARED].to_pylist()
    known += amount_columns(table, taken)
    raise InputError(f"{table.source} has no series {value!r}. {suggest(value, known or labels)}")


def panel_label(table: Table, dates: Dates, taken: Iterable[str | None]) -> str | None:
    """The column whose every name has one row on nearly every date, as in a long table."""
    days, day_of_row = np.unique(dates, return_inverse=True)
    if not 1 < len(days) < len(table):
        return None
    for name in table.columns:
        cells = table.cells[name]
        slots = len(cells.distinct) * len(days)
        if name in taken or not len(table) <= slots <= _MOST_SLOTS_A_ROW * len(table):
            continue
        slot_of_row = cells.codes * len(days) + day_of_row
        if len(np.unique(slot_of_row)) == len(table):
            return name
    return None
