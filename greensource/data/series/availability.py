"""The periods in which an item was out of stock, so that its sales were not its demand."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from greensource.arrays import Array, Flags, Ints
from greensource.data.flags import FLAGS
from greensource.data.series.aggregation import Periods
from greensource.data.series.calendar_units import DAYS, ONE_DAY, spread
from greensource.data.series.extract import extract_from, table_for
from greensource.data.series.history import Extract, History
from greensource.data.series.selection import Selection
from greensource.data.tables import Table
from greensource.data.tables.cells import Cells, name_keys
from greensource.errors import InputError, suggest
from greensource.formatting import first_few

_WORDS = FLAGS | {
    **dict.fromkeys(("t", "in stock", "in", "available"), True),
    **dict.fromkeys(("f", "out of stock", "out", "oos", "unavailable", "sold out"), False),
}
# A column with more distinct texts than this holds names or amounts, and no flags.
_MOST_SPELLINGS = 30
# A period that was in stock for this share of its days still shows its demand, once scaled up.
_ENOUGH_DAYS = 0.5


class InStock(NamedTuple):
    """Demand by period, which is NaN where `out_of_stock`."""

    values: Array
    out_of_stock: Flags


class Availability:
    """Flags, or stock on hand, for the series of a sales file. What they do not mark was in stock.

    Args:
        available: A column of the sales file, or else a file of the same series.
        folder: Where the path of such a file begins.
        path: The sales file.
        selection: How that is read.
        sales: What was read from it.

    Attributes:
        stated: The column or file, as it was given.
        path: The file that holds the flags.
        read: What was taken from it.
        skipped: Its rows that could not be used, other than those of the sales.
        notes: What else its user should know.

    Raises:
        InputError: There is no such column or file, or it does not go with the sales.
    """

    def __init__(
        self, available: str, folder: Path, path: Path, selection: Selection, sales: Extract
    ) -> None:
        self.stated = available
        self._sales = sales
        self.path = path
        table = table_for(path, selection)
        is_whole_file = selection.select is None and "by" in sales.columns
        by = selection.by or sales.columns.get("by")
        selection = replace(selection, by=by, value=table.find(available), select=None)
        if selection.value is None:
            self.path = folder / Path(available).expanduser()
            if not self.path.exists():
                raise InputError(
                    f"available is {available!r}, which is no file, and no column of "
                    f"{sales.source}. {suggest(available, table.columns)}"
                )
            table = table_for(
                self.path, replace(selection, sheet=None, encoding=None, decimal=None)
            )
            selection = _as_far_as_it_applies(selection, table)
        self.read = extract_from("demand", _with_flags_as_numbers(table, selection), selection)
        names = list(self.read.series)
        self._by_key = dict(zip(name_keys(names), self.read.series.values(), strict=True))
        self._for_all = None
        if len(names) == 1 and "by" not in self.read.columns:
            [self._for_all] = self.read.series.values()
        self.skipped = [rows for rows in self.read.skipped if rows not in sales.skipped]
        unmatched = self._unmatched()
        self.notes = []
        if unmatched and is_whole_file:
            self.notes.append(
                f"{len(unmatched):,} series of {self.read.source} are named like none of "
                f"{sales.source}, and mark nothing: {first_few(unmatched)}."
            )

    def _unmatched(self) -> list[str]:
        """The flags' series that have no sales. Raises `InputError` if that is all of them."""
        flags = self.read
        if flags.dated != self._sales.dated:
            raise InputError(f"only one of {flags.source} and {self._sales.source} has dates")
        names = list(self._sales.series)
        if self._for_all is not None:
            return []
        keys = set(name_keys(names))
        if keys.isdisjoint(self._by_key):
            raise InputError(
                f"no series of {flags.source} is named like one of {self._sales.source}. It has "
                f"{first_few(list(flags.series))}, and the sales have {first_few(names)}"
            )
        return [history.name for key, history in self._by_key.items() if key not in keys]

    def in_stock(self, key: str, history: History, periods: Periods) -> InStock:
        """The demand of one series.

        Args:
            key: What its name is compared by.
            history: Its rows.
            periods: Their totals.
        """
        flags = self._for_all or self._by_key.get(key)
        clock = self.read.clock
        out: Ints = np.zeros(0, dtype=np.int64)
        edges = periods.edges
        if flags is not None:
            out = np.unique(clock.period(flags.dates[flags.values <= 0]))
            first, last = clock.period(edges[[0, -1]])
            out = out[(first <= out) & (out <= last)]
        if not len(out) or not len(periods.values):
            return InStock(periods.values, np.zeros(len(periods.values), dtype=bool))
        flagged = np.arange(out[0], out[-1] + 2)
        flag_edges = clock.start(flagged)
        days_out = np.isin(flagged[:-1], out) * (np.diff(flag_edges) / ONE_DAY)
        share_in = 1 - spread(days_out, flag_edges, edges) / (np.diff(edges) / ONE_DAY)
        is_out = share_in < _ENOUGH_DAYS
        values = periods.values
        if (share_in[~is_out] < 1).any():
            scaled = (values - self._sold_while_out(history, periods, out)) / (share_in + is_out)
            values = np.where(values == values.round(), scaled.round(), scaled)
        return InStock(np.where(is_out, np.nan, values), is_out)

    def _sold_while_out(self, history: History, periods: Periods, out: Ints) -> Array:
        """By period. Sales that are recorded less often than the flags cannot be told apart."""
        count = len(periods.values)
        if DAYS[self._sales.clock.unit] > DAYS[self.read.clock.unit]:
            return np.zeros(count)
        rows = history.usable()
        place = periods.clock.period(rows.dates) - periods.first
        taken = np.isin(self.read.clock.period(rows.dates), out) & (place >= 0) & (place < count)
        return np.bincount(place[taken], rows.values[taken], count).astype(float)


def _as_far_as_it_applies(selection: Selection, table: Table) -> Selection:
    """The sales' options for another file, without the columns that it lacks."""
    return replace(
        selection,
        date=table.find(selection.date) if selection.date else None,
        by=selection.by if all(map(table.find, selection.naming_columns)) else None,
        where={name: value for name, value in selection.where.items() if table.find(name)},
    )


def _with_flags_as_numbers(table: Table, selection: Selection) -> Table:
    kept = {table.find(name) for name in (*selection.naming_columns, *selection.where)}
    cells = {
        name: each if name in kept else _as_numbers(each) for name, each in table.cells.items()
    }
    return replace(table, cells=cells)


def _as_numbers(cells: Cells) -> Cells:
    if len(cells.distinct) > _MOST_SPELLINGS:
        return cells
    texts = cells.distinct.to_pylist()
    flags = [_WORDS.get(text.casefold()) for text in texts]
    is_flag = np.array([flag is not None for flag in flags], dtype=bool)
    if 2 * is_flag[cells.codes].sum() <= cells.filled().sum():
        return cells
    digits = [t if flag is None else str(int(flag)) for t, flag in zip(texts, flags, strict=True)]
    return replace(cells, distinct=pa.array(digits, pa.string()))
