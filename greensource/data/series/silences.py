"""What it means that a file, or one series in it, has no rows for a while at either end."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greensource.data.series.aggregation import Periods, summed
from greensource.data.series.calendar_units import ONE_DAY, Clock, Dates, Span
from greensource.data.series.history import Extract, History
from greensource.errors import Notice

# A pause is usual if it is no longer than this share of those between so many dates next to it.
_USUAL_SHARE = 0.9
_DATES_COMPARED = 30
# Among at least so many dates, a day of the week without a row is one on which the firm is shut.
_FEWEST_FOR_SHUT_DAYS = 15
_WEEK = 7
_THURSDAY = 3  # the weekday of 1970-01-01
# The latest order lines are often not all booked. A series that misses only so many days, and so
# small a share of its length, is taken to end with its last row.
_UNBOOKED_DAYS = 14
_UNBOOKED_SHARE = 0.05
# An item was on sale before its first row, unless so long a wait had less than this chance.
_LEAST_CHANCE = 0.05
# So many blank rows at the end are more than a gap in the record.
_FEWEST_BLANKS = 3


def with_quiet_ends(dates: Dates) -> Span:
    """From the first date to the last, and as far beyond each as rows usually pause there."""
    days = np.unique(dates)
    first = _beyond(days[:_DATES_COMPARED], direction=-1)
    return Span(first, _beyond(days[-_DATES_COMPARED:], direction=1))


def _beyond(days: Dates, direction: int) -> np.datetime64:
    """The farthest day before these, or after them, that a usual pause reaches."""
    if len(days) == 1:
        return np.datetime64(days[0])
    is_open = np.ones(_WEEK, dtype=bool)
    if len(days) >= _FEWEST_FOR_SHUT_DAYS:
        is_open = np.isin(np.arange(_WEEK), (days.astype(int) + _THURSDAY) % _WEEK)
    calendar = np.busdaycalendar(is_open.tolist())
    steps = np.busday_count(days[:-1], days[1:], busdaycal=calendar)
    usual_step = int(np.quantile(steps, _USUAL_SHARE))
    end = days[-1] if direction > 0 else days[0]
    next_row = np.busday_offset(end, direction * usual_step, busdaycal=calendar)
    return np.datetime64(next_row - direction * ONE_DAY)


def demand_by_period(
    history: History,
    read: Extract,
    clock: Clock,
    gaps: str,
    is_cut: bool = False,
    may_be_rare: bool = False,
) -> Periods:
    """As `summed`, until the file ends. A series that seldom sells also begins with the file.

    `is_cut` says that its span ends where it should already, as on the day that it is read as of.
    """
    history, warnings = _over_its_file(history, read, gaps, is_cut)
    periods = summed(history, read, clock, gaps, may_be_rare)
    return replace(periods, warnings=(*warnings, *periods.warnings)) if warnings else periods


class _Extended(NamedTuple):
    """A series over the time in which it could have sold, and what to say of that."""

    history: History
    warnings: tuple[Notice, ...] = ()


def _over_its_file(history: History, read: Extract, gaps: str, is_cut: bool) -> _Extended:
    if not len(history.dates) or not read.dated:
        return _Extended(history)
    warnings = _blank_at_the_end(history)
    first, last = history.span
    if not is_cut and last < read.span.last and not _is_only_unbooked(history.span, read):
        last = read.span.last
    if (first, last) == (read.span.first, history.dates[-1]):
        return _Extended(history, tuple(warnings))
    edges = np.array([read.span.first, first, history.dates[-1], last])
    opened, begun, latest, ended = read.clock.period(edges).tolist()
    periods = read.clock.period(history.dates)
    share_with_rows = (1 + np.count_nonzero(np.diff(periods))) / (ended + 1 - begun)
    if gaps == "zero" and (1 - share_with_rows) ** (begun - opened) >= _LEAST_CHANCE:
        first = read.span.first
    silence = ended - latest
    if silence >= np.diff(periods).max(initial=1):
        fate = "count as zero" if gaps == "zero" else "are left out"
        message = (
            f"there is no row after {history.dates[-1]}, though the file goes on: "
            f"the last {silence:,} {read.clock.unit}s {fate}"
        )
        warnings.append(Notice("ends-early", message))
    if gaps == "zero":
        history = replace(history, span=Span(first, last))
    return _Extended(history, tuple(warnings))


def _blank_at_the_end(history: History) -> list[Notice]:
    if not math.isnan(history.values[-1]):
        return []
    blanks = int(np.isnan(history.values[::-1]).argmin())
    if blanks < _FEWEST_BLANKS:
        return []
    last_known = history.dates[-blanks - 1]
    message = f"every value after {last_known} is blank, so the law is that of the time before"
    return [Notice("ends-early", message)]


def _is_only_unbooked(own: Span, read: Extract) -> bool:
    missing = read.span.last - own.last
    is_brief = missing <= _UNBOOKED_DAYS * ONE_DAY
    is_slight = missing / ONE_DAY <= _UNBOOKED_SHARE * ((own.last - own.first) / ONE_DAY)
    return read.clock.unit == "day" and bool(is_brief and is_slight)
