"""A column of period codes: what their numbers count, and the day on which each begins."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from greensource.data.four_weeks import FOUR_WEEKS
from greensource.data.tables.cells import Cells, fold, words
from greensource.data.tables.period_codes import (
    FISCAL_WORDS,
    PERIOD,
    UNIT_WORDS,
    PeriodCode,
    fiscal_year_in,
    period_code,
)
from greensource.data.tables.year_calendars import (
    FISCAL_OPTION,
    PERIODS_A_YEAR,
    FiscalYear,
    calendar_weeks,
    first_of_month,
    last_numbers,
    length_of,
    unbroken_years,
)
from greensource.errors import InputError

# What the option `periods` may say.
STATED_UNITS = {
    "day": "day",
    "week": "week",
    "four-week": FOUR_WEEKS,
    "month": "month",
    "quarter": "quarter",
}

# A column holds codes if this share of so many of its distinct texts are such.
_SAMPLE = 60
_LEAST_SHARE = 0.7
# Ledgers book a year's closing entries to periods 13 to 16.
_LAST_CLOSING_PERIOD = 16
_MONTHS_A_YEAR = PERIODS_A_YEAR["month"]
# What marks a unit in a heading that is written as one word, such as CALWEEK or yyyymm.
_WITHIN_A_WORD = {
    "week": "week|woche|yww|y(ea)?rwk",
    "month": "month|monat|ymm",
    "quarter": "quarter|qtr|yq$",
}
_FISCAL_WITHIN_A_WORD = "fisc"


class UnclearPeriodsError(InputError):
    """Neither a column's heading nor its codes settle what they count.

    Attributes:
        may_be_months: Whether every code would do as a month.
    """

    def __init__(self, message: str, may_be_months: bool = False) -> None:
        super().__init__(message)
        self.may_be_months = may_be_months

    def as_months(self) -> str:
        """What to say where there is nobody to ask, and the codes are taken for months."""
        return f"{self} They were read as months."


class Coded(NamedTuple):
    """The first day of each distinct text of a column that is a code, and what was inferred."""

    first_days: dict[int, datetime.date | None]
    notes: list[str]


def unit_headed(heading: str) -> str | None:
    """What a heading such as "Fiscal Week" or "YYYYMM" says is counted, if it says one thing."""
    units = {UNIT_WORDS[word] for word in words(heading) if word in UNIT_WORDS}
    units |= {unit for unit, mark in _WITHIN_A_WORD.items() if re.search(mark, fold(heading))}
    definite = units - {PERIOD} or units
    return definite.pop() if len(definite) == 1 else None


def is_fiscal(heading: str) -> bool:
    """Whether a heading speaks of the fiscal year."""
    return not FISCAL_WORDS.isdisjoint(words(heading)) or _FISCAL_WITHIN_A_WORD in fold(heading)


def holds_codes(cells: Cells, heading: str) -> bool:
    """Whether most of the column's texts are period codes."""
    stride = 1 + len(cells.distinct) // _SAMPLE
    sample = [text for text in cells.distinct[::stride].to_pylist() if re.search(r"\d", text)]
    return len(_codes_of(sample, heading)) > _LEAST_SHARE * len(sample)


def _codes_of(texts: Sequence[str], heading: str) -> dict[int, PeriodCode]:
    """The codes among these texts, by their index."""
    years = {index: fiscal_year_in(text) for index, text in enumerate(texts) if text}
    if len(years) > 1 and all(years.values()):
        return {index: PeriodCode(year or 0, 1, "year", True) for index, year in years.items()}
    # A spreadsheet that takes 2024.10 for a number drops its last zero.
    if any(re.fullmatch(r"\d{4}\.0\d", text) for text in texts):
        texts = [re.sub(r"^(\d{4}\.\d)$", r"\g<1>0", text) for text in texts]
    codes = {index: code for index, code in enumerate(map(period_code, texts)) if code}
    headed = unit_headed(heading)
    return {index: code for index, code in codes.items() if _is_credible(code, headed)}


def _is_credible(code: PeriodCode, headed: str | None) -> bool:
    if not code.doubtful:
        return True
    if code.unit:
        return headed in (code.unit, PERIOD) or code.unit == "quarter"
    return 1 <= code.number <= PERIODS_A_YEAR.get(headed or "", -1) + (1 if headed == "week" else 0)


@dataclass
class PeriodReader:
    """Reads codes as the user's options say, and keeps what it found.

    Attributes:
        stated: What the codes count, if the user said.
        every: The periods that the user wants, which settle a choice that is otherwise open.
        fiscal_year: When a fiscal year begins, if the user said.
        unit: What the codes that were last read count.
        unplaced: Whether they are of fiscal years whose place in the calendar is not known.
    """

    stated: str | None = None
    every: str | None = None
    fiscal_year: FiscalYear | None = None
    unit: str | None = None
    unplaced: bool = False

    def read(self, cells: Cells, heading: str, where: str) -> Coded | None:
        """None unless the column holds codes. `where` says what it is, for messages.

        Raises:
            InputError: The codes could be read in several ways, and nothing settles which.
        """
        if not holds_codes(cells, heading):
            return None
        codes = _codes_of(cells.distinct.to_pylist(), heading)
        distinct = set(codes.values())
        if len({code.unit for code in distinct} - {""}) > 1:
            return None
        notes: list[str] = []
        example = cells.distinct[next(iter(codes))].as_py()
        subject = f"Codes such as {example!r} in {where}"
        unit = self._unit(distinct, heading, subject, notes)
        fiscal = is_fiscal(heading) or any(code.fiscal or code.unit == PERIOD for code in distinct)
        self.unit = unit
        self.unplaced = self.fiscal_year is None and (fiscal or unit == FOUR_WEEKS)
        if self.unplaced and any(code.named_month for code in distinct):
            raise InputError(
                f"{subject} are months of fiscal years, whose order depends on when those begin. "
                f"Give {FISCAL_OPTION}."
            )
        if self.unplaced:
            notes.append(f"Fiscal years were dated as if from January; else give {FISCAL_OPTION}.")
        if unit in ("week", FOUR_WEEKS):
            days = self._in_weeks(distinct, unit, notes)
        else:
            days = self._in_months(distinct, unit, heading, notes)
        return Coded({index: days[code] for index, code in codes.items()}, notes)

    def _unit(
        self, codes: Collection[PeriodCode], heading: str, subject: str, notes: list[str]
    ) -> str:
        """By the codes' own letter, the option, the heading or the numbers, in that order."""
        marked = max(code.unit for code in codes)
        if marked in PERIODS_A_YEAR:
            return marked
        if self.stated in PERIODS_A_YEAR:
            return self.stated
        highest = max(code.number for code in codes)
        headed = unit_headed(heading)
        if headed == "quarter" and highest > PERIODS_A_YEAR["quarter"]:
            return "month"  # each quarter goes by one of its months
        if headed == "week" and _begin_again_as_months(codes):
            choices = ["week", "month"]
        elif headed in PERIODS_A_YEAR:
            return headed
        else:
            choices = _possible_units(codes, fiscal=bool(marked) or is_fiscal(heading))
        if len(choices) > 1 and self.every in choices:
            return self.every
        if len(choices) > 1:
            options = [option for option, unit in STATED_UNITS.items() if unit in choices]
            raise UnclearPeriodsError(
                f"{subject} may count {'s or '.join(choices)}s, and no heading settles it. Give "
                f"--periods {' or --periods '.join(options)} "
                f'(in a scenario: periods = "{options[0]}").',
                may_be_months="month" in choices,
            )
        [unit] = choices
        if unit != "month":
            notes.append(f"{subject} run to {highest}, so were read as {unit}s; see --periods.")
        return unit

    def _in_weeks(
        self, codes: Collection[PeriodCode], unit: str, notes: list[str]
    ) -> dict[PeriodCode, datetime.date | None]:
        if self.unplaced or self.fiscal_year is not None:
            first_days = unbroken_years(codes, unit, self.fiscal_year)
        else:
            first_days, numbering = calendar_weeks(codes)
            if numbering:
                notes.append(f"Weeks were counted {numbering}; see --fiscal-year.")
        days: dict[PeriodCode, datetime.date | None] = dict.fromkeys(codes)
        for code in codes:
            if unit == "week" or 1 <= code.number <= PERIODS_A_YEAR[unit]:
                days[code] = first_days[code.year] + (code.number - 1) * length_of(unit)
        return days

    def _in_months(
        self, codes: Collection[PeriodCode], unit: str, heading: str, notes: list[str]
    ) -> dict[PeriodCode, datetime.date | None]:
        days = {code: first_of_month(code, unit, self.fiscal_year) for code in codes}
        is_ledger = self.unplaced or self.fiscal_year or unit_headed(heading) == PERIOD
        closing = [code for code in codes if _MONTHS_A_YEAR < code.number <= _LAST_CLOSING_PERIOD]
        if unit == "month" and is_ledger and closing:
            notes.append(
                "Periods past the twelfth were added to it, as the year's closing entries."
            )
            for code in closing:
                twelfth = code._replace(number=_MONTHS_A_YEAR)
                days[code] = first_of_month(twelfth, unit, self.fiscal_year)
        return days


def _possible_units(codes: Collection[PeriodCode], fiscal: bool) -> list[str]:
    """What numbers that run like these may count."""
    numbers = {code.number for code in codes}
    highest = max(numbers)
    *year_ends, _ = last_numbers(codes).values()
    # Weeks do not begin again after so few, but one year's first few look like any other periods.
    may_be_weeks = all(end > _LAST_CLOSING_PERIOD for end in year_ends)
    if fiscal and highest <= _LAST_CLOSING_PERIOD:
        may_be_weeks = False
    if highest == PERIODS_A_YEAR[FOUR_WEEKS]:
        return ["week", FOUR_WEEKS] if may_be_weeks else [FOUR_WEEKS]
    if _run_past_the_months(numbers):
        return ["week" if may_be_weeks else "month"]
    if set(year_ends) == {highest} == {PERIODS_A_YEAR["quarter"]}:
        return ["month", "quarter"]
    # 2024-03 is how ISO 8601 writes a month, and 202403 is not.
    is_open = may_be_weeks and len(numbers) > 1 and all(code.compact for code in codes)
    return ["week", "month"] if is_open else ["month"]


def _begin_again_as_months(codes: Collection[PeriodCode]) -> bool:
    """Whether every year but the last ends with 12, which belies a heading that says weeks."""
    *year_ends, last = last_numbers(codes).values()
    return set(year_ends) == {_MONTHS_A_YEAR} and last <= _MONTHS_A_YEAR


def _run_past_the_months(numbers: Collection[int]) -> bool:
    """Whether there are numbers over 12, other than one slip among all twelve months."""
    higher = [number for number in numbers if number > _MONTHS_A_YEAR]
    return len(higher) > 1 or (len(higher) == 1 and len(numbers) < _MONTHS_A_YEAR)
