"""One code for a year and a period in it, such as 202413, 2024-W13 or FY24 P03."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from greensource.data.tables.date_spellings import full_year, month_named

# A numbered part of the year whose length the code does not say.
PERIOD = "period"
# The words, in a code or a heading, that say what is numbered.
UNIT_WORDS = {
    word: unit
    for unit, words in {
        "week": "w wk ww cw kw fw week weeks woche kalenderwoche semaine semana settimana",
        "month": "m mo mth month months monat mois mes mese maand",
        "quarter": "q fq qtr quarter quarters quartal trimestre kwartaal",
        PERIOD: "p fp per period periods periode periodo",
    }.items()
    for word in words.split()
}
FISCAL_WORDS = {"fy", "fiscal", "financial", "fw", "fq", "fp", "gj", "geschäftsjahr"}

_CODE = re.compile(r"[a-z\d][a-z\d ./_'-]{3,30}", re.ASCII)
_TWO_YEARS = re.compile(r"(?:fy ?)?(?<![a-z\d])(\d{4}|\d\d) ?[/-] ?(\d{4}|\d\d)(?!\d)")
# What becomes of a whole number that is saved as a quantity: 202413.0, 202,413 or 2.02413E+05.
_AS_A_QUANTITY = re.compile(r"(?:\d+|\d{3}[, ']\d{3})(?:\.0+)?|\d\.\d+[eE]\+0?[3-6]", re.ASCII)
_GROUPING = "[, ']"
_YEARS = range(1950, 2101)
# A spreadsheet's weeks run to 54, and some programs count from 0.
_HIGHEST_NUMBER = 54
_CENTURY = 100


class PeriodCode(NamedTuple):
    """A year, and the number of a period in it.

    Attributes:
        year: In full.
        number: As written, or that of a named month.
        unit: What the code itself says is numbered: a value of `UNIT_WORDS`, "year" or nothing.
        fiscal: Whether it says that the year is a fiscal one.
        named_month: Whether the period is a month of the calendar, given by its name.
        compact: Whether it is one run of digits.
        doubtful: Whether it is a code only under a heading that says so, as 2413 is.
    """

    year: int
    number: int
    unit: str = ""
    fiscal: bool = False
    named_month: bool = False
    compact: bool = False
    doubtful: bool = False


def as_digits(text: str) -> str:
    """A year or a code as plain digits, if it was written as a quantity. Other text stays."""
    if text.isdigit() or not _AS_A_QUANTITY.fullmatch(text):
        return text
    return f"{float(re.sub(_GROUPING, '', text)):.0f}"


def fiscal_year_in(text: str) -> int | None:
    """The year in which a fiscal one such as 2023/24 ends, if the text is just that."""
    found = _TWO_YEARS.fullmatch(text.casefold().removeprefix("fy").strip())
    return _later_year(found) if found else None


def _later_year(years: re.Match[str]) -> int | None:
    later = full_year(years[1]) + 1
    return later if int(years[2]) in (later, later % _CENTURY) else None


@lru_cache(maxsize=4096)
def period_code(text: str) -> PeriodCode | None:
    """Read one code. What its number counts may be left for the whole column to settle.

    >>> period_code("FY2023/24 Q2")[:4]
    (2024, 2, 'quarter', True)
    """
    text = as_digits(unicodedata.normalize("NFKC", text).casefold())
    if not _CODE.fullmatch(text):
        return None
    if not text[0].isdigit() or re.search(r"\d\d ?[ -][a-z]", text):
        text = re.sub(r"^fy ?", "fy ", text)
        text = _TWO_YEARS.sub(_as_one_year, text)
    parts = re.findall(r"\d+|[a-z]+", text)
    fiscal = not FISCAL_WORDS.isdisjoint(parts)
    if "fy" in parts[:-1]:
        index = parts.index("fy")
        year = parts[index + 1]
        parts[index : index + 2] = [str(full_year(year)) if year.isdigit() else year]
    code = _from_parts(parts, fiscal)
    if code is None or code.year not in _YEARS or code.number > _HIGHEST_NUMBER:
        return None
    return code._replace(fiscal=fiscal)


def _as_one_year(years: re.Match[str]) -> str:
    later = _later_year(years)
    return years[0] if later is None else f"fy{later}"


def _shape_of(part: str) -> str:
    """Y is four digits, n is fewer and C more. U is a unit, M a month's name, and ? the rest."""
    if part.isdigit():
        return "Y" if len(part) == len("2024") else "n" if len(part) < len("2024") else "C"
    if part in UNIT_WORDS:
        return "U"
    return "M" if month_named(part) else "?"


def _from_parts(parts: list[str], fiscal: bool) -> PeriodCode | None:
    match "".join(map(_shape_of, parts)), parts:
        case ("YUn", [year, unit, number]) | ("UnY", [unit, number, year]):
            return PeriodCode(int(year), int(number), UNIT_WORDS[unit])
        case ("nUY", [number, unit, year]) | ("YnU", [year, number, unit]):
            return PeriodCode(int(year), int(number), UNIT_WORDS[unit])
        case "nUn", [number, unit, year] if len(number) == 1:
            return PeriodCode(full_year(year), int(number), UNIT_WORDS[unit], doubtful=True)
        case ("nUn", [year, unit, number]) | ("Unn", [unit, number, year]):
            return PeriodCode(full_year(year), int(number), UNIT_WORDS[unit], doubtful=True)
        case ("Yn", [year, number]) | ("nY", [number, year]):
            return PeriodCode(int(year), int(number))
        case ("YM", [year, month]) | ("MY", [month, year]) if fiscal:
            return PeriodCode(int(year), month_named(month) or 0, "month", named_month=True)
        case "Y", [year] if fiscal:
            return PeriodCode(int(year), 1, "year")
        case "Y", [digits]:
            return PeriodCode(full_year(digits[:2]), int(digits[2:]), compact=True, doubtful=True)
        case "C", [digits] if len(digits) < len("20240131"):
            is_short = len(digits) < len("202401")
            return PeriodCode(int(digits[:4]), int(digits[4:]), compact=True, doubtful=is_short)
    return None
