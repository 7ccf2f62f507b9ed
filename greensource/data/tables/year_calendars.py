"""The day on which a numbered period begins, in a calendar year or a fiscal one."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

from greensource.data.four_weeks import FOUR_WEEKS
from greensource.data.tables.date_spellings import full_year
from greensource.data.tables.period_codes import PeriodCode
from greensource.errors import InputError

PERIODS_A_YEAR = {"week": 52, FOUR_WEEKS: 13, "month": 12, "quarter": 4, "year": 1}
FISCAL_OPTION = (
    '--fiscal-year 2024=2023-07 (in a scenario: fiscal_year = "2024=2023-07") for a year 2024 that '
    "begins in July 2023"
)

_WEEK = datetime.timedelta(weeks=1)
_MONTHS_A_YEAR = PERIODS_A_YEAR["month"]
_WEEKS_A_YEAR = PERIODS_A_YEAR["week"]
_MEAN_YEAR = datetime.timedelta(days=365.25)
_MONDAY = 0
_SUNDAY = 6
_STATED = re.compile(r"(?i)(?:fy ?)?(\d{4}|\d\d) ?= ?(\d{4}-\d\d)(-\d\d)?")


class FiscalYear(NamedTuple):
    """The first day of one fiscal year, from which that of every other follows."""

    year: int
    first_day: datetime.date

    @classmethod
    def stated(cls, text: str) -> FiscalYear:
        """From an option such as "2024=2023-07". Raises `InputError` if it is not like that."""
        fault = InputError(f"The fiscal year {text!r} cannot be read. Give {FISCAL_OPTION}.")
        found = _STATED.fullmatch(text.strip())
        if found is None:
            raise fault
        year = full_year(found[1])
        try:
            first_day = datetime.date.fromisoformat(found[2] + (found[3] or "-01"))
        except ValueError:
            raise fault from None
        if abs(first_day.year - year) > 1:
            raise fault
        return cls(year, first_day)


def first_of_month(code: PeriodCode, unit: str, fiscal: FiscalYear | None) -> datetime.date | None:
    """The first day of a month, quarter or year. None if a year has no such one."""
    count = PERIODS_A_YEAR[unit]
    if not 1 <= code.number <= count:
        return None
    year = code.year
    first_month = 1
    if fiscal is not None:
        year += fiscal.first_day.year - fiscal.year
        first_month = fiscal.first_day.month
    passed = (code.number - 1) * (_MONTHS_A_YEAR // count)
    if code.named_month:
        passed = (code.number - first_month) % _MONTHS_A_YEAR
    years, month = divmod(first_month - 1 + passed, _MONTHS_A_YEAR)
    return datetime.date(year + years, month + 1, 1)


class Weeks(NamedTuple):
    """The first day of week 1 in each year, and how they are numbered if that is not by ISO."""

    first_days: dict[int, datetime.date]
    numbering: str | None = None


def _week_holding(weekday: int, day_of_january: int, year: int) -> datetime.date:
    day = datetime.date(year, 1, day_of_january)
    return day - datetime.timedelta((day.weekday() - weekday) % _WEEK.days)


_iso_week_one = partial(_week_holding, _MONDAY, 4)
# Numberings that cut the week of New Year in two, and so have a week 0, or a week 53 every year.
_CUT_AT_NEW_YEAR: dict[str, Callable[[int], datetime.date]] = {
    "from Sunday, with 1 January in week 1": partial(_week_holding, _SUNDAY, 1),
    "from Monday, with 1 January in week 1": partial(_week_holding, _MONDAY, 1),
    "from the year's first Monday": partial(_week_holding, _MONDAY, 7),
    "from the year's first Sunday": partial(_week_holding, _SUNDAY, 7),
}


def calendar_weeks(codes: Collection[PeriodCode]) -> Weeks:
    """ISO weeks, unless some code is none. Then the first other numbering that has them all."""
    years = {code.year for code in codes}
    iso = {year: _iso_week_one(year) for year in years}
    if all(_start(iso, code).isocalendar()[:2] == (code.year, code.number) for code in codes):
        return Weeks(iso)
    last_weeks = last_numbers(codes)
    finished = [number for year, number in last_weeks.items() if year < max(years)]
    if min(code.number for code in codes) == 0 or _WEEKS_A_YEAR not in finished:
        for numbering, week_one in _CUT_AT_NEW_YEAR.items():
            first_days = {year: week_one(year) for year in years}
            if all(_touches_its_year(_start(first_days, code), code.year) for code in codes):
                return Weeks(first_days, f"{numbering}, and the parts of New Year's week are added")
    return Weeks(unbroken_years(codes, "week", None), "one after another, since not all are ISO's")


def _start(first_days: dict[int, datetime.date], code: PeriodCode) -> datetime.date:
    return first_days[code.year] + (code.number - 1) * _WEEK


def _touches_its_year(first_day: datetime.date, year: int) -> bool:
    last_day = first_day + _WEEK - datetime.timedelta(1)
    return year in (first_day.year, last_day.year)


def last_numbers(codes: Collection[PeriodCode]) -> dict[int, int]:
    """The highest number in each year, from the first year to the last."""
    return {code.year: code.number for code in sorted(codes)}


def length_of(unit: str) -> datetime.timedelta:
    """That of a week or of a four-week period."""
    return _WEEK * (_WEEKS_A_YEAR // PERIODS_A_YEAR[unit])


def unbroken_years(
    codes: Collection[PeriodCode], unit: str, fiscal: FiscalYear | None
) -> dict[int, datetime.date]:
    """The first day of years that are made of whole weeks. One has 53 only if its codes say so.

    They are counted from the stated year, or else back from the last.
    """
    highest = last_numbers(codes)
    first_year = min(highest)
    last_year = max(highest)
    anchor = fiscal or FiscalYear(last_year, _iso_week_one(last_year))
    nearest = min(max(anchor.year, first_year), last_year)
    weeks_away = round((nearest - anchor.year) * _MEAN_YEAR / _WEEK)
    passed = {first_year: datetime.timedelta()}
    for year in range(first_year, last_year):
        count = PERIODS_A_YEAR[unit]
        if unit == "week" and highest.get(year, 0) > count:
            count += 1
        passed[year + 1] = passed[year] + count * length_of(unit)
    origin = anchor.first_day + weeks_away * _WEEK - passed[nearest]
    return {year: origin + time for year, time in passed.items()}
