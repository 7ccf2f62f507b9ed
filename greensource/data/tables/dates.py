"""Dates in their many spellings, to the day."""

from __future__ import annotations

import datetime
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from greensource.data.tables.cells import Cells, Mask, matches

Dates = NDArray[np.datetime64]

# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b"
)
_TIME = (
    r"(?i)(?:T|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:[a-z]{1,4})?(?:[+-][\d:]+)?$"
)
_SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30)
_FIRST_SHORT_YEAR = 50


@dataclass(frozen=True)
class Spelling:
    """What one text means if the day comes first, and if the month does."""

    day_first: datetime.date | None = None
    month_first: datetime.date | None = None
    short_year: bool = False
    bare_number: bool = False


def month_named(text: str) -> int | None:
    return _MONTHS.get(_plain(text).rstrip("."))


def _plain(text: str) -> str:
    return "".join(
        c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c)
    )


def _date(year: str, month: int | str, day: int | str = 1) -> datetime.date | None:
    number = int(year)
    if len(year) == 2:
        number += 1900 if number >= _FIRST_SHORT_YEAR else 2000
    try:
        # Years outside this span are placeholders, such as 0001-01-01 and 9999-12-31.
        return datetime.date(number, int(month), int(day)) if 1900 < number < 2200 else None
    except ValueError:
        return None


def _sure(date: datetime.date | None, year: str = "", *, bare: bool = False) -> Spelling:
    return Spelling(date, date, short_year=len(year) == 2, bare_number=bare)


@lru_cache(maxsize=4096)
def spell(text: str) -> Spelling:
    """Read one date. A month, quarter, ISO week or year stands for its first day."""
    if len(text) > 60:
        return Spelling()
    text = _FILLER.sub("", _plain(re.sub(_TIME, "", text))).strip(" ,'")
    if digits := re.fullmatch(r"(\d{4,8})(?:[.,](\d+))?", text, re.ASCII):
        return _from_digits(digits[1], digits[2] or "")
    if re.search(r"[^a-z0-9 ,./'\-\u2010-\u2013年月日\u1100-\u11ff]|\d{5}", text):
        return Spelling()
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    shape = "".join(
        ("Y" if len(p) == 4 else "n" if len(p) < 3 else "?")
        if p.isdigit()
        else ("M" if p in _MONTHS else p if p in ("q", "w", "m") else "?")
        for p in parts
    )
    return _from_parts(shape, [str(_MONTHS.get(part, part)) for part in parts])


def _from_digits(whole: str, fraction: str) -> Spelling:
    if len(whole) == 5 and int(whole) < 80_000:
        return _sure(_SPREADSHEET_DAY_ZERO + datetime.timedelta(int(whole)), bare=True)
    if len(whole) == 4 and len(fraction) == 2 and int(fraction):
        return _sure(_date(whole, fraction), bare=True)
    if len(whole) in (4, 6, 8) and not int(fraction or 0):
        return _sure(_date(whole[:4], whole[4:6] or 1, whole[6:] or 1), bare=True)
    return Spelling()


def _from_parts(shape: str, parts: list[str]) -> Spelling:
    match shape, parts:
        case "Ynn" | "YMn", [year, month, day]:
            return _sure(_date(year, month, day))
        case "nnY" | "nnn", [first, second, year] if len(year) > 1:
            return Spelling(_date(year, second, first), _date(year, first, second), len(year) == 2)
        case ("nMY" | "nMn", [day, month, year]) | ("MnY" | "Mnn", [month, day, year]):
            return _sure(_date(year, month, day), year)
        case ("Yn" | "YM" | "Ymn", [year, *_, month]) | ("nY" | "MY" | "Mn", [month, year]):
            return _sure(_date(year, month), year)
        case ("Yqn", [year, _, quarter]) | ("qnY" | "qnn", [_, quarter, year]):
            return _sure(_date(year, 3 * int(quarter) - 2), year)
        case ("Ywn", [year, _, week]) | ("wnY", [_, week, year]):
            try:
                return _sure(datetime.date.fromisocalendar(int(year), int(week), 1))
            except ValueError:
                pass
    return Spelling()


class Calendar:
    """A column read as dates in both orders of day and month."""

    def __init__(self, cells: Cells) -> None:
        # Without their times of day, a million stamps are a few thousand distinct dates.
        days = Cells.of(pc.replace_substring_regex(cells.distinct, _TIME, ""))
        possible = matches(days.distinct, r"[\d\x{ff10}-\x{ff19}]")
        spellings = [
            spell(text) if hopeful else Spelling()
            for text, hopeful in zip(days.distinct.to_pylist(), possible, strict=True)
        ]
        codes = days.codes[cells.codes]
        self.day_first = np.array([s.day_first for s in spellings], "datetime64[D]")[codes]
        self.month_first = np.array([s.month_first for s in spellings], "datetime64[D]")[codes]
        self.short_years = any(s.short_year and (s.day_first or s.month_first) for s in spellings)

    def read(self, day_first: bool) -> Dates:
        return self.day_first if day_first else self.month_first

    def proving(self, day_first: bool) -> Mask:
        """The rows that are dates in this order only."""
        return ~np.isnat(self.read(day_first)) & np.isnat(self.read(not day_first))

    def ambiguous(self) -> Mask:
        return (self.day_first < self.month_first) | (self.day_first > self.month_first)

    def monthly(self, day_first: bool) -> bool:
        """Whether this order gives one date a month, unbroken for more than a year."""
        dates = self.read(day_first)
        months = np.unique(dates[~np.isnat(dates)]).astype("datetime64[M]").astype(int)
        return len(months) > 12 and bool((np.diff(months) == 1).all())

    def year_first(self) -> bool:
        """Whether dates such as 24-01-31 seem to run through the days in their last part."""
        dates = np.unique(self.day_first[self.proving(True)]).tolist()
        days, years = {date.day for date in dates}, {date.year for date in dates}
        return (
            self.short_years
            and len(years) > 2 * len(days)
            and max(days) < 28
            and all(2000 < year <= 2031 for year in years)
            and max(years) > 2027
        )
