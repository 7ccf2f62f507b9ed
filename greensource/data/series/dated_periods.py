"""Periods that are counted from a day, and the dates that fall in them."""

from __future__ import annotations

import datetime
import math
from calendar import monthrange
from dataclasses import dataclass

from greensource.data.series.calendar_units import DAYS, MONTHS
from greensource.errors import InputError


@dataclass(frozen=True)
class DatedPeriods:
    """Period 0 begins on `start`. Months are the calendar's, so each begins on the same day."""

    start: datetime.date
    unit: str

    @classmethod
    def of(cls, start: datetime.date | None, unit: str) -> DatedPeriods | None:
        """None unless there is a start, and the unit is one of the calendar's."""
        unit = unit.strip().casefold().removesuffix("s")
        return cls(start, unit) if start is not None and unit in DAYS else None

    def date_at(self, time: float) -> datetime.date:
        """The day that begins nearest to so many periods after the start.

        Raises:
            InputError: It lies past the year 9999.
        """
        period = math.floor(time)
        try:
            first = self._first_day(period)
            length = (self._first_day(period + 1) - first).days
        except (OverflowError, ValueError):
            raise InputError(
                f"{time:g} {self.unit}s from {self.start} is on no calendar."
            ) from None
        return first + datetime.timedelta(math.floor((time - period) * length + 0.5))

    def time_of(self, day: datetime.date) -> float:
        """The periods from the start until this day begins."""
        if self.unit not in MONTHS:
            return (day - self.start).days / DAYS[self.unit]
        months = (day.year - self.start.year) * MONTHS["year"] + day.month - self.start.month
        period = months // MONTHS[self.unit]
        try:
            if self._first_day(period) > day:
                period -= 1
            first = self._first_day(period)
            return period + (day - first) / (self._first_day(period + 1) - first)
        except ValueError:
            return float(period)  # a placeholder, such as 9999-12-31, at the calendar's end

    def _first_day(self, period: int) -> datetime.date:
        start = self.start
        if self.unit not in MONTHS:
            return start + datetime.timedelta(period * DAYS[self.unit])
        years, month = divmod(start.month - 1 + period * MONTHS[self.unit], MONTHS["year"])
        _, days = monthrange(start.year + years, month + 1)
        return datetime.date(start.year + years, month + 1, min(start.day, days))
