"""A history as one value a period."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.data.four_weeks import FOUR_WEEKS
from greensource.data.series.calendar_units import DAYS, Clock, Dates, Span, spread
from greensource.data.series.history import Extract, History
from greensource.errors import InputError, Notice

_MOST_PERIODS = 200_000
# A record with one row in this share of its own periods is a ledger. Any other is order lines.
_LEDGER_FILL = 0.65
# A daily ledger with rows on fewer days than this share is kept on working days, five in seven.
_WORKING_DAYS_FILL = 0.8
_WEEKEND = 2
# Order lines pause for holidays, so a period counts as whole if they cover this share of it.
_ENOUGH_OF_A_PERIOD = 0.9
_ROUNDING = 1e-9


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
        """The number of the period after the last."""
        return self.first + len(self.values)

    @property
    def edges(self) -> Dates:
        """The first day of each period, and the day after the last period."""
        return self.clock.start(np.arange(self.first, self.stop + 1))

    def respread(self, clock: Clock) -> Periods:
        """The whole periods of another clock, each taking its days' share of the amounts."""
        edges = self.edges
        first = clock.first_from(edges[0])
        stop = int(clock.period(edges[-1]))
        new_edges = clock.start(np.arange(first, max(first, stop) + 1))
        notice = Notice(
            "spread-evenly",
            f"each {self.clock.unit} was shared evenly among its days to make whole {clock.unit}s",
        )
        values = spread(self.values, edges, new_edges)
        return Periods(clock, first, values, (*self.warnings, notice))


def clock_for(extract: Extract, unit: str | None) -> Clock:
    """The clock of this unit. The file's own is preferred, since it knows when weeks begin."""
    return extract.clock if unit in (None, extract.clock.unit) else Clock(str(unit))


def summed(
    history: History,
    extract: Extract,
    clock: Clock,
    gaps: str,
    may_be_rare: bool = False,
    keep_partial: bool = False,
) -> Periods:
    """Amounts added up by period. One that is left blank is unknown.

    Args:
        history: The amounts.
        extract: The file that they come from.
        clock: The periods. If the file's own do not fit into them, they are shared out by day.
        gaps: Whether a period without a row is "zero" or "missing".
        may_be_rare: Whether a few rows together, and then none, are orders and no short ledger.
        keep_partial: Whether order lines keep a first or last period that they cover only in part.

    Raises:
        InputError: That would make too many periods.
    """
    native = extract.clock
    is_in_weeks = native.unit in ("week", FOUR_WEEKS)
    if DAYS[clock.unit] < DAYS[native.unit] or (is_in_weeks and clock != native):
        return summed(history, extract, native, gaps, may_be_rare).respread(clock)
    native_periods = native.period(history.dates)
    is_ledger = _is_ledger(native_periods)
    if is_ledger and may_be_rare:
        recorded = int(native.period(history.span.last)) + 1 - int(native_periods[0])
        is_ledger = len(native_periods) > _LEDGER_FILL * recorded
    periods = _totals(history, clock, gaps, is_ledger)
    if not len(periods.values) or clock == native:
        return periods
    if is_ledger:
        # A ledger of working days may rightly begin or end a weekend from the period's edge.
        slack = _WEEKEND if _keeps_working_days(native, native_periods) else 0
        whole = 1 - slack / DAYS[clock.unit] - _ROUNDING
        return _without(periods, _share_covered(periods, history.span, native) < whole)
    whole = _ENOUGH_OF_A_PERIOD if native.unit == "day" else 1 - _ROUNDING
    partial = _share_covered(periods, extract.recorded, native) < whole
    if not keep_partial and not partial.all():
        return _without(periods, partial)
    fate = "kept, so demand may be understated; see --from and --to"
    return replace(_warned_of_partial(periods, partial, fate), open_end=bool(partial[-1]))


def _without(periods: Periods, partial: Flags) -> Periods:
    """The periods without those at either end that are `partial`."""
    if not partial.any():
        return periods
    periods = _warned_of_partial(periods, partial, "left out")
    first = periods.first + 1 if partial[0] else periods.first
    return replace(periods, first=first, values=periods.values[~partial])


def _is_ledger(periods: Ints) -> bool:
    """Whether rows in these periods are the totals of each, as against single orders."""
    if not len(periods) or (periods[1:] == periods[:-1]).any():
        return False
    return bool(len(periods) > _LEDGER_FILL * _reach(periods))


def _reach(periods: Ints) -> int:
    """The number of periods from the first of these to the last. They are in order."""
    return int(periods[-1] - periods[0]) + 1


def _keeps_working_days(native: Clock, periods: Ints) -> bool:
    return native.unit == "day" and bool(len(periods) < _WORKING_DAYS_FILL * _reach(periods))


def _totals(history: History, clock: Clock, gaps: str, is_ledger: bool) -> Periods:
    """The sum of every period that the history's span touches."""
    first = int(clock.period(history.span.first))
    count = max(0, int(clock.period(history.span.last)) + 1 - first)
    if count > _MOST_PERIODS:
        raise InputError(f"{history.name} spans {count:,} {clock.unit}s; use longer periods.")
    slot = clock.period(history.dates) - first
    totals = np.bincount(slot, history.values, count).astype(float)
    rows = np.bincount(slot, minlength=count)
    # One blank in a ledger hides a whole day's demand. Among order lines it hides only itself.
    if not is_ledger and np.isnan(totals).any():
        filled = ~np.isnan(history.values)
        partly_known = np.bincount(slot[filled], minlength=count) > 0
        totals[partly_known] = np.bincount(slot[filled], history.values[filled], count)[
            partly_known
        ]
    empty = np.count_nonzero(rows == 0)
    if not empty:
        return Periods(clock, first, totals)
    fate = 'count as zero; --gaps missing (in a scenario: gaps = "missing") leaves them out'
    if gaps == "missing":
        totals[rows == 0] = np.nan
        fate = "are left out"
    message = f"{empty:,} of {count:,} {clock.unit}s have no row and {fate}"
    return Periods(clock, first, totals, (Notice("empty-periods", message),))


def _share_covered(periods: Periods, span: Span, native: Clock) -> Array:
    """How much of each period lies in the file's own periods from the span's first to its last."""
    begins, ends = native.start(np.array([native.period(span.first), native.period(span.last) + 1]))
    edges = periods.edges.view(np.int64)
    covered = np.maximum(np.minimum(edges, ends.view(np.int64)), begins.view(np.int64))
    return np.asarray((covered[1:] - covered[:-1]) / (edges[1:] - edges[:-1]))


def _warned_of_partial(periods: Periods, partial: Flags, fate: str) -> Periods:
    if not partial.any():
        return periods
    starts = " and ".join(map(str, periods.edges[:-1][partial]))
    message = f"{periods.clock.unit}s that the record covers only in part ({starts}) are {fate}"
    return replace(periods, warnings=(*periods.warnings, Notice("partial-period", message)))


def daily_means(history: History) -> tuple[Dates, Array]:
    """The days that have a value, and the mean of each one's values."""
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
    slots = np.arange(slot[-1] + 1)
    counts = np.bincount(slot)
    if averaged:
        own = np.bincount(slot, values) / np.maximum(counts, 1)
    else:
        own = values[np.searchsorted(slot, slots)]
    carried = values[np.searchsorted(slot, slots, side="right") - 1]
    warnings = []
    empty = np.count_nonzero(counts == 0)
    if empty:
        message = f"{empty:,} of {len(slots):,} {clock.unit}s have no row and keep the last value"
        warnings.append(Notice("empty-periods", message))
    first = int(clock.period(days[0]))
    return Periods(clock, first, np.where(counts > 0, own, carried), tuple(warnings))
