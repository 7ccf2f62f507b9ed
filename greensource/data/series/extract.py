"""From a table to its series, with a reason for every row that is left out."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from greensource.arrays import LARGEST, Array
from greensource.data.series import column_guessing as columns
from greensource.data.series.calendar_units import DAYS, ONE_DAY, Clock, Dates, native_clock
from greensource.data.series.column_roles import Roles
from greensource.data.series.history import Extract, History, Topic
from greensource.data.series.selection import Selection
from greensource.data.tables import Skipped, Table, read_table
from greensource.data.tables.cells import Cells, Mask
from greensource.data.tables.headers import Kind
from greensource.errors import InputError, suggest

MOST_SERIES = 50_000
_FIRST_LABEL = np.datetime64("2001-01-01")


def extract(topic: Topic, path: str | os.PathLike[str], selection: Selection) -> Extract:
    path = Path(path)
    stamp = None
    with suppress(OSError, ValueError):  # the reader words the fault
        about = path.stat()
        stamp = (about.st_ino, about.st_size, about.st_mtime_ns, about.st_ctime_ns)
    table = _read(path, stamp, selection.sheet, selection.encoding, selection.decimal)
    table = replace(
        table,
        cells=dict(table.cells),
        skipped=list(table.skipped),
        notes=list(table.notes),
        day_first=selection.day_first,
    )
    return _Extraction(topic, table, selection).run()


@lru_cache(maxsize=4)
def _read(
    path: Path, stamp: object, sheet: str | None, encoding: str | None, decimal: str | None
) -> Table:
    """Every supplier, world and window of a scenario may ask for the same unchanged file."""
    return read_table(path, sheet, encoding=encoding, decimal=decimal)


class _Extraction:
    def __init__(self, topic: Topic, table: Table, selection: Selection) -> None:
        self.topic, self.selection, self.file = topic, selection, table
        self.roles = Roles(topic, table, selection)
        self.table, self.used = self.roles.table, self.roles.used
        self.wanted: Mask = np.ones(len(self.table), dtype=bool)
        self.sound = self.wanted
        self.excluded: list[Skipped] = []

    def run(self) -> Extract:
        table, used = self.table, self.used
        for name, value in self.roles.filters.items():
            self._keep_equal(name, value)
        dates = self._parsed(used["date"], Table.dates_or_nat) if "date" in used else None
        if dates is not None and "by" not in used and self.topic != "lead-times":
            kept = table.take(self.wanted)
            if label := columns.panel_label(kept, dates[self.wanted], self.roles.taken):
                used["by"] = label
        in_file = self.wanted.copy()
        if self.roles.select is not None:
            self._keep_equal(used["by"], self.roles.select)
        group, names = self._groups()
        dates, clock = self._timeline(dates, group, in_file)
        whole = dates[in_file & ~np.isnat(dates)]
        reach = _reach(dates, group, self.wanted, len(names))
        self._keep_range(dates)
        if self.topic == "demand":
            self._note_repeats()

        self.sound = self.wanted.copy()
        if "date" in used:
            self._drop_unreadable(used["date"], np.isnat(dates), "a date")
        values, known, delays = self._values(dates)
        if not self.sound.any():
            reasons = "; ".join(map(str, self.excluded + table.skipped))
            raise InputError(f"{table.source} has no usable rows. Skipped: {reasons}.")
        values[~self.sound] = np.nan
        skipped = np.bincount(group[self.wanted & ~self.sound], minlength=len(names))
        rows = np.flatnonzero(self.wanted & ~np.isnat(dates))
        rows = rows[np.lexsort((values[rows], dates[rows], group[rows]))]
        parts = np.split(rows, np.searchsorted(group[rows], np.arange(1, len(names))))
        span = self._within((whole.min(), whole.max()), (whole.min(), whole.max()))
        series = {}
        for index, (name, part) in enumerate(zip(names, parts, strict=True)):
            if len(part) or skipped[index]:
                own = self._within(reach[index], span) if len(part) else span
                history = History(name, dates[part], values[part], known[part], delays[part], own)
                series[name] = replace(history, skipped=int(skipped[index]))
        return Extract(
            self.topic,
            table.source,
            table.format,
            len(self.file),
            {role: name for role, name in used.items() if name in self.file.cells},
            series,
            clock,
            "date" in used,
            span,
            self.excluded,
            table.skipped,
            table.notes,
        )

    def _exclude(self, reason: str, rows: Mask) -> None:
        if (rows & self.wanted).any():
            self.excluded.append(Skipped.of(reason, np.unique(self.table.rows[rows & self.wanted])))
            self.wanted &= ~rows

    def _keep_equal(self, name: str, value: str) -> None:
        cells = self.table.cells[name]
        equal = cells.naming(str(value))
        if not (equal & self.wanted).any():
            present = sorted(cells.take(self.wanted).distinct[:5000].to_pylist())
            raise InputError(
                f"{self.table.source} has no row where {name} is {value!r}. "
                + suggest(value, present)
            )
        self._exclude(f"where {name} is not {value!r}", ~equal)

    def _keep_range(self, dates: Dates) -> None:
        first, last = self.selection.first_day, self.selection.last_day
        if "date" not in self.used and (first is not None or last is not None):
            raise InputError(f"{self.table.source} has no dates to select a range from.")
        if first is not None:
            self._exclude(f"before {first}", dates < first)
        if last is not None:
            self._exclude(f"after {last}", dates > last)

    def _within(
        self, own: tuple[np.datetime64, ...], file: tuple[np.datetime64, ...]
    ) -> tuple[np.datetime64, np.datetime64]:
        """A series' own span or, where a date is asked for, as near to it as the file reaches."""
        first, last = self.selection.first_day, self.selection.last_day
        return (
            own[0] if first is None else max(first, file[0]),
            own[1] if last is None else min(last, file[1]),
        )

    def _groups(self) -> tuple[np.ndarray, list[str]]:
        table, group = self.table, np.zeros(len(self.table), dtype=np.int32)
        if "by" not in self.used:
            labels = columns.named(columns.LABEL, set(table.columns) - set(self.roles.taken))
            labels = [n for n in labels if table.kind(n) is Kind.TEXT]
            labels = [n for n in labels if len(table.cells[n].take(self.wanted).distinct) > 1]
            if labels:
                label = min(labels, key=lambda name: (len(name), name))
                table.note(f"All of {label!r} are taken together; --by {label!r} keeps them apart.")
            return group, [self.used.get("value", "all")]
        cells = table.cells[self.used["by"]].take(self.wanted)
        if len(cells.distinct) > MOST_SERIES:
            raise InputError(
                f"{self.used['by']!r} names {len(cells.distinct):,} series, past the limit of "
                f"{MOST_SERIES:,}. Narrow them with --select or --where."
            )
        group[self.wanted], names = cells.groups()
        return group, [name or "(blank)" for name in names]

    def _timeline(self, dates: Dates | None, group: np.ndarray, rows: Mask) -> tuple[Dates, Clock]:
        table = self.table
        if dates is not None:
            if np.isnat(dates[self.wanted]).all():
                table.take(self.wanted).dates(self.used["date"])
            return dates, native_clock(dates[rows & ~np.isnat(dates)])
        counter = table.find(*columns.COUNTERS)
        unit = (
            counter.casefold() if counter and counter.casefold() in DAYS else self.selection.every
        )
        if self.topic in ("demand", "prices"):
            if unit is None:
                raise InputError(
                    f"{table.source} has no column of dates. Name one with --date or, if each row "
                    "is one period, give its length with --every."
                )
            table.note(f"There are no dates, so {unit}s are counted from {_FIRST_LABEL}.")
        clock = Clock(unit or "day")
        if counter and table.kind(counter) is Kind.NUMBER:
            place = table.numbers(counter).astype(np.int64)
            place -= place.min()
        else:
            place, wanted = np.zeros(len(table), dtype=np.int64), np.flatnonzero(self.wanted)
            order = wanted[np.argsort(group[wanted], kind="stable")]
            place[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
        if self.topic == "demand" and place.max() > 100_000:
            raise InputError(f"{table.source} counts more than 100,000 periods. Give --date.")
        return clock.start(clock.period(_FIRST_LABEL) + place), clock

    def _parsed(self, name: str, parse: Callable[[Table, str], np.ndarray]) -> np.ndarray:
        """A column read by the evidence of all its rows or, where those conflict, of the wanted."""
        try:
            return parse(self.table, name)
        except InputError:
            part = parse(self.table.take(self.wanted), name)
            whole = np.full(len(self.table), None, dtype=part.dtype)
            whole[self.wanted] = part
            return whole

    def _drop(self, reason: str, rows: Mask) -> None:
        if (rows & self.sound).any():
            self.table.skipped.append(Skipped.of(reason, self.table.rows[rows & self.sound]))
            self.sound &= ~rows

    def _drop_unreadable(self, name: str, unreadable: Mask, wanted: str) -> None:
        cells: Cells = self.table.cells[name]
        self._drop(f"with a blank {name}", ~cells.filled())
        counts = np.bincount(cells.codes[unreadable & self.sound], minlength=1)
        for code in np.argsort(-counts, kind="stable")[: min(3, np.count_nonzero(counts))]:
            text = cells.distinct[int(code)].as_py()[:40]
            self._drop(f"where {name} is {text!r}, not {wanted}", cells.codes == code)
        self._drop(f"where {name} is some other text, not {wanted}", unreadable)

    def _values(self, dates: Dates) -> tuple[Array, Dates, Array]:
        used, known, delays = self.used, dates, np.full(len(dates), np.nan)
        if "delivered" in used:
            known = self._parsed(used["delivered"], Table.dates_or_nat)
            self._drop_unreadable(used["delivered"], np.isnat(known), "a date")
            values = (known - dates) / ONE_DAY
            self._drop("delivered before they were ordered", values < 0)
            if "promised" in used:
                delays = (known - self._parsed(used["promised"], Table.dates_or_nat)) / ONE_DAY
            return values, known, delays
        values = self._parsed(used["value"], Table.numbers_or_nan)
        self._drop_unreadable(used["value"], np.isnan(values), "a number")
        self._drop(f"with a value past {LARGEST:g}", np.abs(values) > LARGEST)
        if self.topic == "prices":
            self._drop("with a price of zero or less", values <= 0)
        elif self.topic != "demand":
            self._drop("with a negative value", values < 0)
        if self.topic == "lead-times":
            days, said = DAYS | {"hour": 1 / 24}, columns.words(used["value"])
            unit = next((unit for unit in days if said & {unit, unit + "s"}), "day")
            self.table.note(f"{used['value']!r} was read as {unit}s.")
            values = values * days[unit]
            known = dates + np.ceil(np.where(self.sound, values, 0)).astype("timedelta64[D]")
        return values, known, delays

    def _note_repeats(self) -> None:
        if "date" not in self.used:
            return
        key = np.zeros(int(self.wanted.sum()), dtype=np.uint64)
        for cells in self.table.cells.values():
            key = key * np.uint64(0x9E3779B97F4A7C15) + cells.codes[self.wanted].astype(np.uint64)
        if repeats := int((np.diff(np.sort(key)) == 0).sum()):
            self.table.note(f"{repeats:,} rows repeat another exactly, and were all counted.")


def _reach(dates: Dates, group: np.ndarray, rows: Mask, count: int) -> np.ndarray:
    """The first and last date of each group."""
    rows = rows & ~np.isnat(dates)
    first, last = np.full(count, 10**9), np.full(count, -(10**9))
    np.minimum.at(first, group[rows], dates[rows].astype(np.int64))
    np.maximum.at(last, group[rows], dates[rows].astype(np.int64))
    return np.stack([first, last], axis=1).astype("datetime64[D]")
