"""Which part of a file to read, and how: the options of `fit` and of a quantity with a `file`."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from greensource.data.series.calendar_units import Clock, Span, calendar_unit
from greensource.data.tables.coded_periods import STATED_UNITS, PeriodReader
from greensource.data.tables.year_calendars import FiscalYear
from greensource.errors import InputError, suggest

Day = str | int | datetime.date


@dataclass(frozen=True)
class Selection:
    """The options for reading series. Columns that are left out are found by name and contents.

    Attributes:
        date: The column of dates.
        value: The column of values.
        by: The column that names the series, or several whose cells are joined with a slash.
        select: The one series to take.
        where: The value that a wanted row has in each of some columns.
        ordered: For lead times, the column of order dates.
        delivered: That of delivery dates.
        promised: That of promised dates.
        every: The length of a period, such as "week". By default, the file's own.
        gaps: Whether a period without a row has "zero" demand, or is "missing".
        start: The first day, month ("2021-03") or year ("2021") to read.
        end: The last, likewise.
        day_first: How to read a date such as 01/02/2024, where the file does not settle it.
        sheet: The sheet of a workbook.
        encoding: That of a text file.
        decimal: "point" or "comma".
        periods: What codes such as 202403 count: "week", "four-week", "month" or "quarter".
        fiscal_year: A fiscal year and its first month or day, such as "2024=2023-07".
        literal: Whether every date is taken as it is spelt: there are no period codes, numbered
            columns or placeholders, and a series has the periods from its first row to its last.
    """

    date: str | None = None
    value: str | None = None
    by: str | Sequence[str] | None = None
    select: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    ordered: str | None = None
    delivered: str | None = None
    promised: str | None = None
    every: str | None = None
    gaps: str = "zero"
    start: Day | None = None
    end: Day | None = None
    day_first: bool | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    periods: str | None = None
    fiscal_year: str | None = None
    literal: bool = False

    def __post_init__(self) -> None:
        if self.every is not None:
            object.__setattr__(self, "every", calendar_unit(self.every, "every"))
        if self.gaps not in ("zero", "missing"):
            raise InputError(f"gaps is {self.gaps!r}, and must be 'zero' or 'missing'.")
        if self.periods is not None and self.periods not in STATED_UNITS:
            raise InputError(f"periods is {self.periods!r}. {suggest(self.periods, STATED_UNITS)}")
        first = self.first_day
        last = self.last_day
        if first is not None and last is not None and first > last:
            raise InputError(f"The first date, {first}, is after the last, {last}.")

    @property
    def naming_columns(self) -> list[str]:
        """Those of `by`, which may be none."""
        return [self.by] if isinstance(self.by, str) else list(self.by or ())

    def period_reader(self) -> PeriodReader:
        """A fresh reader of period codes. Raises `InputError` if `fiscal_year` is at fault."""
        fiscal_year = None if self.fiscal_year is None else FiscalYear.stated(self.fiscal_year)
        return PeriodReader(STATED_UNITS.get(self.periods or ""), self.every, fiscal_year)

    @cached_property
    def first_day(self) -> np.datetime64 | None:
        return None if self.start is None else days_of(self.start).first

    @cached_property
    def last_day(self) -> np.datetime64 | None:
        return None if self.end is None else days_of(self.end).last


def days_of(day: Day) -> Span:
    """The first and last day of an ISO date, month or year. A time of day is ignored."""
    text = str(day).strip()[: len("2024-03-31")]
    unit = "day"
    if len(text) == len("2024"):
        unit = "year"
        text += "-01-01"
    elif len(text) == len("2024-03"):
        unit = "month"
        text += "-01"
    try:
        first = np.datetime64(datetime.date.fromisoformat(text), "D")
    except ValueError:
        raise InputError(f"{day!r} is not a date such as 2024-03-31, 2024-03 or 2024.") from None
    return Clock(unit).span_around(first)
