"""Calendar units, and the periods that they cut time into."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greensource.arrays import Array, Ints
from greensource.data.four_weeks import FOUR_WEEKS
from greensource.errors import InputError, suggest

Dates = NDArray[np.datetime64]

YEAR = 365.25
DAYS = {"day": 1.0, "week": 7.0, "month": YEAR / 12, "quarter": YEAR / 4, "year": YEAR}
# Only a file's codes are in these, and the laws that are fitted to them.
DAYS[FOUR_WEEKS] = 28.0
ONE_DAY = np.timedelta64(1, "D")
MONTHS = {"month": 1, "quarter": 3, "year": 12}
_MONDAY = 4  # 1970-01-05, in days since the epoch
_WEEK = 7
# Dates that are never nearer than four weeks are more likely monthly than weekly.
_SHORTEST_MONTH = 28
# The first or last working day of each month wanders by so many days. A few dates could do so
# by chance, so less is allowed them.
_WANDER = 6
_WANDER_OF_FEW = 3
_FEW_DATES = 5
# A period that overlaps an unknown one by less than this share does so only by rounding.
_ROUNDING = 1e-9


class Span(NamedTuple):
    """A stretch of days, both ends included."""

    first: np.datetime64
    last: np.datetime64


def calendar_unit(name: object, what: str) -> str:
    """A key of `DAYS`, from a word such as "Weeks". An `InputError` calls the word `what`."""
    unit = str(name).strip().casefold().removesuffix("s")
    if unit not in DAYS:
        raise InputError(f"{what} is {name!r}, which is no calendar unit. {suggest('', DAYS)}")
    return unit


def longer_unit(first: str, second: str) -> str:
    """Whichever calendar unit has more days."""
    return first if DAYS[first] >= DAYS[second] else second


@dataclass(frozen=True)
class Clock:
    """Numbers the periods of one unit.

    Attributes:
        unit: A key of `DAYS`.
        anchor: A day on which a week begins, or four weeks do, counted from 1970.
        shift: The months by which fiscal quarters or years begin after the calendar's.
    """

    unit: str
    anchor: int = _MONDAY
    shift: int = 0

    @classmethod
    def beginning_on(cls, day: np.datetime64, unit: str) -> Clock:
        """Periods of which one begins on this day, or in its month."""
        if unit in MONTHS:
            return cls(unit, shift=int(day.astype("datetime64[M]").astype(int)) % MONTHS[unit])
        return cls(unit, int(day.astype(int)) % int(DAYS[unit]))

    @classmethod
    def weeks_from(cls, day: np.datetime64) -> Clock:
        """Weeks that begin on this day's weekday."""
        return cls.beginning_on(day, "week")

    def period(self, dates: Dates | np.datetime64) -> Ints:
        """The number of the period in which each date falls."""
        if self.unit in MONTHS:
            months = np.asarray(dates).astype("datetime64[M]").astype(np.int64)
            return (months - self.shift) // MONTHS[self.unit]
        days = np.asarray(dates).view(np.int64) - self.anchor
        return days if self.unit == "day" else days // int(DAYS[self.unit])

    def start(self, periods: Ints | int) -> Dates:
        """The first day of each period."""
        if self.unit in MONTHS:
            months = np.asarray(periods * MONTHS[self.unit] + self.shift).astype("datetime64[M]")
            return months.astype("datetime64[D]")
        return np.asarray(periods * int(DAYS[self.unit]) + self.anchor).astype("datetime64[D]")

    def first_from(self, day: np.datetime64) -> int:
        """The number of the first period that begins on this day or later."""
        return int(self.period(day - ONE_DAY)) + 1

    def span_around(self, day: np.datetime64) -> Span:
        """The first and last day of the period in which this one falls."""
        period = int(self.period(day))
        first, following = self.start(np.array([period, period + 1]))
        return Span(first, following - ONE_DAY)


def native_clock(dates: Dates) -> Clock:
    """The coarsest clock that the dates keep to."""
    days = np.unique(dates)
    gaps = np.diff(days).astype(int)
    if len(gaps) == 0:
        return Clock("day")
    if not (gaps % _WEEK).any() and gaps.min() < _SHORTEST_MONTH:
        return Clock.weeks_from(days[0])
    months = days.astype("datetime64[M]")
    gaps_in_months = np.diff(months).astype(int)
    day_of_month = (days - months).astype(int)
    wander = _WANDER if len(days) > _FEW_DATES else _WANDER_OF_FEW
    if gaps_in_months.min() > 0 and np.ptp(day_of_month) <= wander:
        for unit in ("year", "quarter", "month"):
            if not (gaps_in_months % MONTHS[unit]).any():
                return Clock(unit)
    return Clock("day")


def spread(amounts: Array, edges: np.ndarray, new_edges: np.ndarray) -> Array:
    """Amounts between `edges`, shared out evenly over time and summed between `new_edges`.

    A new period that touches an unknown amount is unknown.
    """

    def between(values: np.ndarray) -> Array:
        running = np.concatenate([[0.0], np.cumsum(values)])
        reached = np.interp(new_edges.astype(float), edges.astype(float), running)
        return np.asarray(np.diff(reached))

    unknown = between(np.isnan(amounts)) > _ROUNDING
    return np.where(unknown, np.nan, between(np.nan_to_num(amounts)))
