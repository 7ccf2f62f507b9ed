"""Which part of a file to read, and how: the options of `fit` and of a quantity with a `file`."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from greensource.data.series.calendar_units import ONE_DAY, Clock, calendar_unit
from greensource.errors import InputError

Day = str | int | datetime.date


@dataclass(frozen=True)
class Selection:
    """Columns that are left out are found by their names and contents.

    `start` and `end` are inclusive, and may be a year ("2021") or a month ("2021-03").
    """

    date: str | None = None
    value: str | None = None
    by: str | None = None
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

    def __post_init__(self) -> None:
        if self.every is not None:
            object.__setattr__(self, "every", calendar_unit(self.every, "every"))
        if self.gaps not in ("zero", "missing"):
            raise InputError(f"gaps is {self.gaps!r}, and must be 'zero' or 'missing'.")
        first, last = self.first_day, self.last_day
        if first is not None and last is not None and first > last:
            raise InputError(f"The first date, {first}, is after the last, {last}.")

    @property
    def first_day(self) -> np.datetime64 | None:
        return None if self.start is None else days_of(self.start)[0]

    @property
    def last_day(self) -> np.datetime64 | None:
        return None if self.end is None else days_of(self.end)[1]


def days_of(day: Day) -> tuple[np.datetime64, np.datetime64]:
    """The first and last day of an ISO date, month or year."""
    text = str(day).strip()[:10]
    unit, rest = {4: ("year", "-01-01"), 7: ("month", "-01")}.get(len(text), ("day", ""))
    try:
        first = np.datetime64(datetime.date.fromisoformat(text + rest), "D")
    except ValueError:
        raise InputError(f"{day!r} is not a date such as 2024-03-31, 2024-03 or 2024.") from None
    clock = Clock(unit)
    return first, np.datetime64((clock.start(clock.period(first) + 1) - ONE_DAY).item(), "D")
