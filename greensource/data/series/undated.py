"""Dates for a table that has none: its periods are counted from a fixed day."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Flags, Ints
from greensource.data.series.calendar_units import DAYS, Clock, Dates
from greensource.data.series.history import Topic
from greensource.data.tables import Table
from greensource.data.tables.kinds import Kind
from greensource.data.tables.unpivot import COUNTERS
from greensource.errors import InputError

# A Monday that begins a year, and so begins a period of every unit.
_FIRST_DAY = np.datetime64("2001-01-01")
_MOST_PERIODS = 100_000


def counted_clock(table: Table, topic: Topic, every: str | None) -> Clock:
    """The unit that a column such as "Week" names, or else `every`.

    Raises:
        InputError: There is neither, and the topic needs to know how long a row is.
    """
    counter = (table.find(*COUNTERS) or "").casefold()
    unit = table.periods.stated or (counter if counter in DAYS else every)
    if topic in ("demand", "prices"):
        if unit is None:
            raise InputError(
                f"{table.source} has no column of dates. Name one with --date or, if each row "
                "or numbered column is one period, give its length with --every (in a scenario: "
                'every = "week").'
            )
        table.note(f"There are no dates, so {unit}s are counted from {_FIRST_DAY}.")
    return Clock(unit or "day")


def counted_dates(
    table: Table, topic: Topic, clock: Clock, series_of_row: np.ndarray, wanted: Flags
) -> Dates:
    """A date for each row: by a column that counts the periods, or else by the rows' order."""
    counter = table.find(*COUNTERS)
    if counter and table.kind(counter) is Kind.NUMBER:
        periods = table.numbers(counter).astype(np.int64)
        periods -= periods.min()
    else:
        periods = _positions_in_series(series_of_row, wanted)
    if topic == "demand" and periods.max() > _MOST_PERIODS:
        raise InputError(f"{table.source} counts more than {_MOST_PERIODS:,} periods. Give --date.")
    return clock.start(clock.period(_FIRST_DAY) + periods)


def _positions_in_series(series_of_row: np.ndarray, wanted: Flags) -> Ints:
    """For each wanted row, how many of its series come before it."""
    rows = np.flatnonzero(wanted)
    rows = rows[np.argsort(series_of_row[rows], kind="stable")]
    series = series_of_row[rows]
    positions = np.zeros(len(wanted), dtype=np.int64)
    positions[rows] = np.arange(len(rows)) - np.searchsorted(series, series)
    return positions
