"""Signs that the files of a forecast are not what their user thinks: late, mistyped or reversed."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from greensource.arrays import Flags
from greensource.data.series.availability import Availability
from greensource.data.series.calendar_units import ONE_DAY
from greensource.errors import Notice
from greensource.scenarios.forecasting.assembly import DatedPanel
from greensource.scenarios.forecasting.panel import Panel
from greensource.scenarios.linked.linked_file import LinkedFile
from greensource.scenarios.linked.table_files import reading_notices

# A shorter wait between the file's end and the start may be a weekend or a holiday.
_FEWEST_DAYS_BEHIND = 7
# A last period is a leap if it is so many times the largest of so many earlier sales, or more.
_LEAP = 5
_SALES_TO_JUDGE_BY = 8
# Under such a heading, "yes" most likely means that there was no stock.
_OF_STOCK_OUTS = re.compile(r"out.?of.?stock|stock.?out|sold.?out|unavailable|\boos\b", re.I)


def lag_notices(file: LinkedFile) -> list[Notice]:
    """A warning if the file lacks a whole period before the start, as last week's export does."""
    if file.start is None or not file.read.dated:
        return []
    last = file.read.span.last
    unknown_from = file.read.clock.span_around(last).last + ONE_DAY
    is_a_week_behind = (file.start - unknown_from) / ONE_DAY >= _FEWEST_DAYS_BEHIND
    clocks = (file.read.clock, file.clock(file.unit))
    if not is_a_week_behind or any(c.period(file.start) - c.period(last) < 2 for c in clocks):
        return []
    message = (
        f"{file.read.source} has nothing from {unknown_from} on, so the forecast for {file.start} "
        "lacks the latest sales"
    )
    return [Notice("old-history", message)]


def ends_in_a_leap(panel: Panel) -> Flags:
    """By series: whether its last period dwarfs all the others.

    That may be a new level, so the forecast follows it. It may as well be a slip in the export.
    """
    earlier = panel.sales[:, :-1]
    is_known = np.count_nonzero(earlier, axis=1) >= _SALES_TO_JUDGE_BY
    return np.asarray(is_known & (panel.sales[:, -1] > _LEAP * earlier.max(axis=1, initial=0)))


def leap_notice(dated: DatedPanel, row: int) -> Notice:
    """The warning for a series that `ends_in_a_leap`."""
    sales = dated.panel.sales[row]
    message = (
        f"the last {dated.panel.unit} sold {sales[-1]:,.10g}, and none before it over "
        f"{sales[:-1].max():,.10g}; the forecast takes that for real, so check it"
    )
    return Notice("sudden-leap", message)


def flag_notices(availability: Availability) -> list[Notice]:
    """What was skipped or is in doubt among the marks of the periods in stock."""
    read = availability.read
    skipped = reading_notices(availability.skipped, ())
    notices = [replace(each, message=f"in {read.source}, {each.message}") for each in skipped]
    heading = read.columns.get("value", "")
    if _OF_STOCK_OUTS.search(heading):
        message = (
            f"under {heading!r} in {read.source}, yes, true and 1 are read as IN stock; "
            "if they mark the stock-outs, reverse them"
        )
        notices.append(Notice("reversed-flags", message))
    return notices + reading_notices((), availability.notes)
