"""One date in any of its many spellings, to the day."""

from __future__ import annotations

import datetime
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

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
# Each name, and its first three or four letters. "jui" could be juin or juillet.
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
# A weekday, the ending of an ordinal, or the "of" in "1st of May".
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b"
)
# A time of day after a date, with seconds, am or pm, and a zone if it has them.
TIME_OF_DAY = (
    r"(?i)(?:T|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:[a-z]{1,4})?(?:[+-][\d:]+)?$"
)
_BARE_NUMBER = re.compile(r"(?P<whole>\d{4,8})(?:[.,](?P<fraction>\d+))?", re.ASCII)
# A sign that no date has (East Asian ones mark year, month and day), or too many digits in a row.
_NOT_A_DATE = re.compile(r"[^a-z0-9 ,./'\-\u2010-\u2013年月日\u1100-\u11ff]|\d{5}")
_LONGEST_DATE = 60
# The last day of a period that is written from one day to another, as pandas writes a week.
_UNTIL = re.compile(r"(?<=^\d{4}-\d\d-\d\d)(?:/| - | to )\d{4}-\d\d-\d\d$")

# Spreadsheets count days from this one. Five digits up to the limit reach the 22nd century.
_SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30)
_SPREADSHEET_DAY_LIMIT = 80_000
# A two-digit year from this one on is in the 1900s.
_FIRST_SHORT_YEAR = 50
# Years outside this span are placeholders, such as 0001-01-01 and 9999-12-31.
_REAL_YEARS = range(1901, 2200)
_MONTHS_A_QUARTER = 3


@dataclass(frozen=True)
class Spelling:
    """What one text means if the day comes first, and if the month does.

    Attributes:
        short_year: Whether its year has only two digits.
        bare_number: Whether it is also a plain number, such as 20240131.
    """

    day_first: datetime.date | None = None
    month_first: datetime.date | None = None
    short_year: bool = False
    bare_number: bool = False

    @property
    def is_date(self) -> bool:
        return self.day_first is not None or self.month_first is not None


def month_named(text: str) -> int | None:
    """The number of the month that this text names, or None."""
    return _MONTHS.get(_plain(text).rstrip("."))


@lru_cache(maxsize=4096)
def spell(text: str) -> Spelling:
    """Read one date. A month, quarter, ISO week or year stands for its first day.

    >>> spell("Tue, 2nd of January 2024 09:30").day_first
    datetime.date(2024, 1, 2)
    """
    if len(text) > _LONGEST_DATE:
        return Spelling()
    text = _UNTIL.sub("", text)
    text = _FILLER.sub("", _plain(re.sub(TIME_OF_DAY, "", text))).strip(" ,'")
    if digits := _BARE_NUMBER.fullmatch(text):
        date = _from_digits(digits["whole"], digits["fraction"] or "")
        return Spelling(date, date, bare_number=date is not None)
    if _NOT_A_DATE.search(text):
        return Spelling()
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    shape = "".join(map(_shape_of, parts))
    return _from_parts(shape, [str(_MONTHS.get(part, part)) for part in parts])


def _plain(text: str) -> str:
    """In lower case, and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def is_single_date(text: str) -> bool:
    """Whether the text is a date, and no span from one day to another."""
    return spell(text).is_date and not _UNTIL.search(text)


def full_year(digits: str) -> int:
    """The year that is written with these four digits, or two."""
    number = int(digits)
    if len(digits) == 2:
        number += 1900 if number >= _FIRST_SHORT_YEAR else 2000
    return number


def _date(year: str, month: int | str, day: int | str = 1) -> datetime.date | None:
    number = full_year(year)
    if number not in _REAL_YEARS:
        return None
    try:
        return datetime.date(number, int(month), int(day))
    except ValueError:
        return None


def _from_digits(whole: str, fraction: str) -> datetime.date | None:
    """A spreadsheet's day number, or a date written as 2024.01, 2024, 202401 or 20240131."""
    if len(whole) == 5 and int(whole) < _SPREADSHEET_DAY_LIMIT:
        return _SPREADSHEET_DAY_ZERO + datetime.timedelta(int(whole))
    if len(whole) == 4 and len(fraction) == 2 and int(fraction):
        return _date(whole, month=fraction)
    if len(whole) in (4, 6, 8) and not int(fraction or 0):
        return _date(whole[:4], month=whole[4:6] or 1, day=whole[6:] or 1)
    return None


def _shape_of(part: str) -> str:
    """A letter for what a run of digits or of letters can be.

    Y is four digits, n is one or two, and M is a month's name. The letters q, w and m, which mark
    a quarter, a week or a month, stand for themselves. Anything else is a question mark.
    """
    if part.isdigit():
        return {1: "n", 2: "n", 4: "Y"}.get(len(part), "?")
    if part in _MONTHS:
        return "M"
    return part if part in ("q", "w", "m") else "?"


def _in_either_order(date: datetime.date | None, year: str) -> Spelling:
    return Spelling(date, date, short_year=len(year) == 2)


def _from_parts(shape: str, parts: list[str]) -> Spelling:
    """The date whose parts have this shape. A month's name has been turned into its number."""
    match shape, parts:
        case "Ynn" | "YMn", [year, month, day]:
            return _in_either_order(_date(year, month, day), year)
        case "nnY" | "nnn", [first, second, year] if len(year) > 1:
            return Spelling(_date(year, second, first), _date(year, first, second), len(year) == 2)
        case ("nMY" | "nMn", [day, month, year]) | ("MnY" | "Mnn", [month, day, year]):
            return _in_either_order(_date(year, month, day), year)
        case ("Yn" | "YM" | "Ymn", [year, *_, month]) | ("nY" | "MY" | "Mn", [month, year]):
            return _in_either_order(_date(year, month), year)
        case ("Yqn", [year, _, quarter]) | ("qnY" | "qnn", [_, quarter, year]):
            first_month = _MONTHS_A_QUARTER * (int(quarter) - 1) + 1
            return _in_either_order(_date(year, first_month), year)
        case ("Ywn", [year, _, week]) | ("wnY", [_, week, year]):
            return _in_either_order(_monday_of(year, week), year)
    return Spelling()


def _monday_of(year: str, week: str) -> datetime.date | None:
    try:
        return datetime.date.fromisocalendar(int(year), int(week), 1)
    except ValueError:
        return None
