"""A column of dates, and what it shows of the order of day and month."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from greensource.arrays import Flags
from greensource.data.tables.cells import Cells, matches
from greensource.data.tables.date_spellings import TIME_OF_DAY, Spelling, spell

Dates: TypeAlias = NDArray[np.datetime64]

# A digit, plain or full-width. No date is without one.
_DIGIT = r"[\d\x{ff10}-\x{ff19}]"
_MONTHS_A_YEAR = 12
# Days of the month that are read as two-digit years give these years. A column that runs through
# its months' days reaches the last few, which real records do not.
_YEARS_FROM_DAYS = range(2001, 2032)
_SHORTEST_MONTH = 28


class Calendar:
    """A column read as dates in both orders of day and month. What is no date is NaT.

    Attributes:
        short_years: Whether any date has a year of two digits.
    """

    def __init__(self, cells: Cells) -> None:
        # Without their times of day, a million stamps are a few thousand distinct dates.
        days = Cells.of(pc.replace_substring_regex(cells.distinct, TIME_OF_DAY, ""))
        texts = zip(days.distinct.to_pylist(), matches(days.distinct, _DIGIT), strict=True)
        spellings = [spell(text) if has_digit else Spelling() for text, has_digit in texts]
        codes = days.codes[cells.codes]
        self.day_first = np.array([each.day_first for each in spellings], "datetime64[D]")[codes]
        self.month_first = np.array([each.month_first for each in spellings], "datetime64[D]")[
            codes
        ]
        self.short_years = any(each.short_year and each.is_date for each in spellings)

    def read(self, day_first: bool) -> Dates:
        """Each row's date in this order."""
        return self.day_first if day_first else self.month_first

    def proving(self, day_first: bool) -> Flags:
        """The rows that are dates in this order only."""
        return ~np.isnat(self.read(day_first)) & np.isnat(self.read(not day_first))

    def ambiguous(self) -> Flags:
        """The rows that are one date in one order, and another in the other."""
        # Not `!=`, which is also true of NaT.
        return (self.day_first < self.month_first) | (self.day_first > self.month_first)

    def monthly(self, day_first: bool) -> bool:
        """Whether this order gives one date a month, unbroken for more than a year."""
        dates = self.read(day_first)
        months = np.unique(dates[~np.isnat(dates)]).astype("datetime64[M]").astype(int)
        return len(months) > _MONTHS_A_YEAR and bool((np.diff(months) == 1).all())

    def year_first(self) -> bool:
        """Whether dates such as 24-01-31 seem to run through the days in their last part.

        Read day first, they then have many years, among them ones still to come, and few days.
        """
        if not self.short_years:
            return False
        dates = np.unique(self.day_first[self.proving(day_first=True)]).tolist()
        days = {date.day for date in dates}
        years = {date.year for date in dates}
        return (
            len(years) > 2 * len(days)
            and max(days) < _SHORTEST_MONTH
            and all(year in _YEARS_FROM_DAYS for year in years)
            and max(years) % 100 >= _SHORTEST_MONTH
        )
