"""From a file to its series."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.data.series import column_guessing
from greensource.data.series.calendar_units import Clock, Dates, Span, native_clock
from greensource.data.series.column_roles import Roles
from greensource.data.series.history import Extract, History, Topic
from greensource.data.series.placeholders import placeholders
from greensource.data.series.row_filter import RowFilter
from greensource.data.series.row_values import RowValues, read_values
from greensource.data.series.selection import Selection
from greensource.data.series.silences import with_quiet_ends
from greensource.data.series.undated import counted_clock, counted_dates
from greensource.data.tables import Table
from greensource.data.tables.recent import recent_table
from greensource.errors import InputError

MOST_SERIES = 200_000

# 2**64 over the golden ratio: the usual multiplier for mixing several numbers into one hash.
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
# More days from 1970 than any date has.
_FAR = 10**9


def extract(topic: Topic, path: str | os.PathLike[str], selection: Selection) -> Extract:
    """Read the series of any file that `read_table` takes.

    Args:
        topic: What the values are. It guides the choice of columns, and what is impossible.
        path: The file.
        selection: The columns, rows and dates that are wanted.

    Raises:
        InputError: The file cannot be read, a column cannot be told, or no row is usable.
    """
    return extract_from(topic, table_for(path, selection), selection)


def table_for(path: str | os.PathLike[str], selection: Selection) -> Table:
    """The file's table, set to read dates as the selection says."""
    table = recent_table(Path(path), selection.sheet, selection.encoding, selection.decimal)
    table.day_first = selection.day_first
    table.periods = selection.period_reader()
    table.literal = selection.literal
    return table


def extract_from(topic: Topic, table: Table, selection: Selection) -> Extract:
    """As `extract`, of a table that `table_for` gave."""
    return _Extraction(topic, table, selection).run()


class _Groups(NamedTuple):
    """The series' names, and for each row the index of its own."""

    names: list[str]
    of_row: np.ndarray


class _Extraction:
    """One reading of a table. `file` is as it was read, and `table` is its long form."""

    def __init__(self, topic: Topic, file: Table, selection: Selection) -> None:
        self.topic = topic
        self.file = file
        self.selection = selection
        self.roles = Roles(topic, file, selection)
        self.table = self.roles.table
        self.columns = self.roles.columns
        self.rows = RowFilter(self.table)
        self._stand_ins: Flags = np.zeros(len(self.table), dtype=bool)

    def run(self) -> Extract:
        filters = self.roles.filters
        products = self._product_filters()
        for column, value in filters.items():
            if column not in products:
                self.rows.keep_equal(column, value)
        # The file's clock and span are those of all its series, whichever one is selected.
        of_any_series = self.rows.wanted
        for column in products:
            self.rows.keep_equal(column, filters[column])
        dates = self._stated_dates()
        if self.roles.select is not None:
            self.rows.keep_equal(self.columns["by"], self.roles.select)
        groups = self._groups()
        if dates is None:
            clock = counted_clock(self.table, self.topic, self.selection.every)
            dates = counted_dates(self.table, self.topic, clock, groups.of_row, self.rows.wanted)
        else:
            self._require_a_date(dates)
            clock = self._clock(dates[of_any_series & ~np.isnat(dates)])
        own_spans = _spans(dates, groups, self.rows.wanted)
        self._keep_range(dates)
        values = self._usable_values(dates)
        file_dates = dates[of_any_series & ~np.isnat(dates)]
        whole = Span(file_dates.min(), file_dates.max())
        span = self._as_asked(whole, whole)
        recorded = with_quiet_ends(file_dates) if clock.unit == "day" else whole
        return Extract(
            topic=self.topic,
            source=self.table.source,
            format=self.table.format,
            rows=len(self.file),
            columns={role: name for role, name in self.columns.items() if name in self.file.cells},
            series=self._histories(groups, dates, values, own_spans, span),
            clock=clock,
            dated="date" in self.columns,
            span=span,
            excluded=self.rows.excluded,
            skipped=self.table.skipped,
            notes=self.table.notes,
            recorded=self._as_asked(recorded, recorded),
            unplaced=self.table.periods.unplaced,
        )

    def _product_filters(self) -> list[str]:
        """The columns by which `where` picks one product's demand, as `select` would."""
        if self.topic != "demand" or "date" not in self.columns:
            return []
        return column_guessing.named(column_guessing.PRODUCT, self.roles.filters)

    def _clock(self, dates: Dates) -> Clock:
        """That of the file's codes. Months may stand for quarters or years, as dates may."""
        unit = self.table.periods.unit
        if unit is None or unit == "month":
            return native_clock(dates)
        return Clock.beginning_on(dates.min(), unit)

    def _stated_dates(self) -> Dates | None:
        """The column of dates, if there is one. It may show that another column names series."""
        if "date" not in self.columns:
            return None
        dates = self.rows.parsed(self.columns["date"], Table.dates_or_nat)
        if not self.table.literal:
            self._stand_ins = placeholders(dates)
        dates[self._stand_ins] = np.datetime64("NaT")
        if "by" not in self.columns and self.topic != "lead-times":
            wanted = self.rows.wanted
            kept = self.table.take(wanted)
            if label := column_guessing.panel_label(kept, dates[wanted], self.roles.taken):
                self.columns["by"] = label
        return dates

    def _require_a_date(self, dates: Dates) -> None:
        if np.isnat(dates[self.rows.wanted]).all():
            # The strict reader raises, and quotes the first cell that is no date.
            self.table.take(self.rows.wanted).dates(self.columns["date"])

    def _groups(self) -> _Groups:
        of_row = np.zeros(len(self.table), dtype=np.int32)
        if "by" not in self.columns:
            self._note_unused_label()
            return _Groups([self.columns.get("value", "all")], of_row)
        cells = self.table.cells[self.columns["by"]].take(self.rows.wanted)
        if len(cells.distinct) > MOST_SERIES:
            raise InputError(
                f"{self.columns['by']!r} names {len(cells.distinct):,} series, past the limit of "
                f"{MOST_SERIES:,}. Narrow them with --select or --where."
            )
        of_row[self.rows.wanted], names = cells.groups()
        return _Groups([name or "(blank)" for name in names], of_row)

    def _note_unused_label(self) -> None:
        """Say so if a column such as "Product" would have told several series apart."""
        table = self.table
        unused = set(table.columns) - set(self.roles.taken)
        hints = (*column_guessing.LABEL, *column_guessing.PRODUCT)
        varied = [
            name
            for name in unused
            if column_guessing.named(hints, [name])
            and column_guessing.holds_names(table, name)
            and len(table.cells[name].take(self.rows.wanted).distinct) > 1
        ]
        labels = column_guessing.named(hints, varied)
        if labels:
            label = min(labels, key=lambda name: (len(name), name))
            table.note(f"All of {label!r} are taken together; --by {label!r} keeps them apart.")

    def _keep_range(self, dates: Dates) -> None:
        first = self.selection.first_day
        last = self.selection.last_day
        if "date" not in self.columns and (first is not None or last is not None):
            raise InputError(f"{self.table.source} has no dates to select a range from.")
        if first is not None:
            self.rows.exclude(f"before {first}", dates < first)
        if last is not None:
            self.rows.exclude(f"after {last}", dates > last)

    def _usable_values(self, dates: Dates) -> RowValues:
        """Each row's value, or NaN where the row is of no use."""
        if "date" in self.columns:
            if self.topic == "demand":
                self._note_repeats()
            self.rows.drop_placeholders(self.columns["date"], self._stand_ins)
            self.rows.drop_unreadable(self.columns["date"], np.isnat(dates), "a date")
        found = read_values(self.topic, self.rows, self.columns, dates)
        if not self.rows.usable.any():
            reasons = "; ".join(map(str, self.rows.excluded + self.table.skipped))
            raise InputError(f"{self.table.source} has no usable rows. Skipped: {reasons}.")
        found.values[~self.rows.usable] = np.nan
        return found

    def _note_repeats(self) -> None:
        wanted = self.rows.wanted
        hashes = np.zeros(np.count_nonzero(wanted), dtype=np.uint64)
        for cells in self.table.cells.values():
            hashes = hashes * _HASH_MULTIPLIER + cells.codes[wanted].astype(np.uint64)
        repeats = np.count_nonzero(np.diff(np.sort(hashes)) == 0)
        if repeats:
            self.table.note(f"{repeats:,} rows repeat another exactly, and were all counted.")

    def _as_asked(self, own: Span, file: Span) -> Span:
        """A series' own span or, where a date is asked for, as near to it as the file reaches."""
        first = self.selection.first_day
        last = self.selection.last_day
        return Span(
            own.first if first is None else max(first, file.first),
            own.last if last is None else min(last, file.last),
        )

    def _histories(
        self, groups: _Groups, dates: Dates, found: RowValues, own_spans: list[Span], span: Span
    ) -> dict[str, History]:
        """Each series that has a wanted row, sorted so that the order of rows changes nothing."""
        wanted = self.rows.wanted
        count = len(groups.names)
        skipped = np.bincount(groups.of_row[wanted & ~self.rows.usable], minlength=count)
        rows = np.flatnonzero(wanted & ~np.isnat(dates))
        rows = _in_order(rows, groups.of_row, dates, found.values)
        bounds = np.searchsorted(groups.of_row[rows], np.arange(count + 1)).tolist()
        ordered_dates = dates[rows]
        known = ordered_dates if found.known is dates else found.known[rows]
        values = found.values[rows]
        delays = found.delays[rows] if "promised" in self.columns else found.delays
        histories = {}
        for index, name in enumerate(groups.names):
            own = slice(bounds[index], bounds[index + 1])
            has_rows = own.start < own.stop
            if has_rows or skipped[index]:
                histories[name] = History(
                    name=name,
                    dates=ordered_dates[own],
                    values=values[own],
                    known=known[own],
                    delays=delays[own],
                    span=self._as_asked(own_spans[index], span) if has_rows else span,
                    skipped=int(skipped[index]),
                )
        return histories


def _in_order(rows: Ints, series: np.ndarray, dates: Dates, values: Array) -> Ints:
    """The rows by series, then by date, and those of one day by value."""
    days = dates[rows].view(np.int64)
    if not len(days):
        return rows
    slots = series[rows].astype(np.int64) * (np.ptp(days) + 1) + days
    order = np.argsort(slots)
    if not np.diff(slots[order]).all():
        order = np.lexsort((values[rows], slots))
    return rows[order]


def _spans(dates: Dates, groups: _Groups, rows: Flags) -> list[Span]:
    """The first and last date of each series among these rows."""
    rows = rows & ~np.isnat(dates)
    days = dates[rows].astype(np.int64)
    first = np.full(len(groups.names), _FAR)
    last = np.full(len(groups.names), -_FAR)
    np.minimum.at(first, groups.of_row[rows], days)
    np.maximum.at(last, groups.of_row[rows], days)
    return list(map(Span, first.astype("datetime64[D]"), last.astype("datetime64[D]")))
