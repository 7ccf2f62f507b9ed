"""A history as one value a period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from greensource.arrays import Array
from greensource.data.series.calendar_units import DAYS, ONE_DAY, Clock, Dates, spread
from greensource.data.series.history import Extract, History
from greensource.errors import InputError, Notice

_MOST_PERIODS = 200_000


@dataclass(frozen=True)
class Periods:
    """Consecutive periods from number `first`. NaN marks one whose value is unknown.

    `open_end` says that the record may stop before the last period does.
    """

    clock: Clock
    first: int
    values: Array
    warnings: tuple[Notice, ...] = ()
    open_end: bool = False

    @property
    def stop(self) -> int:
        return self.first + len(self.values)

    @property
    def edges(self) -> Dates:
        return self.clock.start(np.arange(self.first, self.stop + 1))

    def respread(self, clock: Clock) -> Periods:
        """The whole periods of another clock, each taking its days' share of the amounts."""
        edges = self.edges
        first, stop = int(clock.period(edges[0] - ONE_DAY)) + 1, int(clock.period(edges[-1]))
        new_edges = clock.start(np.arange(first, max(first, stop) + 1))
        notice = Notice(
            "spread-evenly",
            f"each {self.clock.unit} was shared evenly among its days to make whole {clock.unit}s",
        )
        values = spread(self.values, edges, new_edges)
        return Periods(clock, first, values, (*self.warnings, notice))


def clock_for(extract: Extract, unit: str | None) -> Clock:
    return extract.clock if unit in (None, extract.clock.unit) else Clock(str(unit))


def summed(history: History, extract: Extract, clock: Clock, gaps: str) -> Periods:
    """Amounts added up by period. A period without a row is zero, and one left blank is unknown."""
    native = extract.clock
    if DAYS[clock.unit] < DAYS[native.unit] or (native.unit == "week" and clock != native):
        return summed(history, extract, native, gaps).respread(clock)
    first, last = (int(clock.period(day)) for day in history.span)
    count = max(0, last + 1 - first)
    if count > _MOST_PERIODS:
        raise InputError(f"{history.name} spans {count:,} {clock.unit}s; use longer periods.")
    slot, blank = clock.period(history.dates) - first, np.isnan(history.values)
    totals = np.bincount(slot, np.nan_to_num(history.values), count).astype(float)
    lines, blanks = np.bincount(slot, minlength=count), np.bincount(slot[blank], minlength=count)

    # A record with one row in most of its own periods is a ledger; any other is order lines.
    own = native.period(history.dates)
    ledger = len(own) > 0 and bool(np.diff(own).all()) and len(own) > 0.65 * (np.ptp(own) + 1)
    totals[(blanks > 0) & (ledger | (blanks == lines))] = np.nan
    warnings = []
    if empty := int((lines == 0).sum()):
        have = f"{empty:,} of {count:,} {clock.unit}s have no row"
        if gaps == "missing":
            totals[lines == 0] = np.nan
            warnings.append(Notice("empty-periods", f"{have} and are left out"))
        else:
            advice = "--gaps missing leaves them out"
            warnings.append(Notice("empty-periods", f"{have} and count as zero; {advice}"))
    if not count or clock == native:
        return Periods(clock, first, totals, tuple(warnings))

    begins, ends = history.span if ledger else extract.span
    recorded = native.start(np.array([native.period(begins), native.period(ends) + 1]))
    edges = clock.start(np.arange(first, last + 2))
    inside = np.diff(np.clip(edges, *recorded)) / np.diff(edges)
    # A ledger of working days may rightly begin or end two days from the period's edge.
    slack = 2 * (native.unit == "day" and len(own) < 0.8 * (np.ptp(own) + 1 if ledger else 0))
    cut = inside < (1 - slack / DAYS[clock.unit] - 1e-9 if ledger else 0.7)
    if cut.any():
        fate = "left out" if ledger else "kept, so demand may be understated; see --from and --to"
        starts = " and ".join(map(str, edges[:-1][cut]))
        message = f"{clock.unit}s that the record covers only in part ({starts}) are {fate}"
        warnings.append(Notice("partial-period", message))
    if ledger:
        return Periods(clock, first + int(cut[0]), totals[~cut], tuple(warnings))
    return Periods(clock, first, totals, tuple(warnings), open_end=bool(cut[-1]))


def daily_means(history: History) -> tuple[Dates, Array]:
    usable = history.usable()
    days, day = np.unique(usable.dates, return_inverse=True)
    return days, np.bincount(day, usable.values) / np.bincount(day)


def levels(history: History, clock: Clock, *, averaged: bool) -> Periods:
    """A price or other level by period: its average, or else its first value.

    A period without a row keeps the last value before it.
    """
    days, values = daily_means(history)
    if not len(days):
        return Periods(clock, 0, values)
    slot = clock.period(days) - clock.period(days[0])
    every = np.arange(slot[-1] + 1)
    counts = np.bincount(slot)
    if averaged:
        inside = np.bincount(slot, values) / np.maximum(counts, 1)
    else:
        inside = values[np.searchsorted(slot, every)]
    carried = values[np.searchsorted(slot, every, side="right") - 1]
    warnings = []
    if empty := int((counts == 0).sum()):
        message = f"{empty:,} of {len(every):,} {clock.unit}s have no row and keep the last value"
        warnings.append(Notice("empty-periods", message))
    first = int(clock.period(days[0]))
    return Periods(clock, first, np.where(counts > 0, inside, carried), tuple(warnings))
