"""Columns that are headed by periods without a year, such as W1 to W26, or Jul to Jun."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from greensource.data.tables.date_spellings import month_named
from greensource.data.tables.period_codes import PERIOD, UNIT_WORDS
from greensource.data.tables.year_calendars import PERIODS_A_YEAR

_UNITS = UNIT_WORDS | {
    "d": "day",
    "day": "day",
    "y": "year",
    "year": "year",
    "t": PERIOD,
    "": PERIOD,
}
# A unit and a number, perhaps after other words, as in "Sales week 3".
_NUMBERED = re.compile(
    r"(?P<words>\D*[ ._-])??(?P<unit>[^\W\d_]*)(?P<gap>[ ._#-]*)(?P<number>\d{1,4})"
)
# A heading that comes again a year later was given a count in brackets.
_REPEAT = re.compile(r" \(\d+\)$")
_FEWEST = 3
# The numbers after which a count may begin again.
_YEAR_ENDS = {*PERIODS_A_YEAR.values(), PERIODS_A_YEAR["week"] + 1} - {1}


class Run(NamedTuple):
    """Columns of successive periods.

    Attributes:
        unit: What they count, or `PERIOD` if their headings do not say.
        positions: For each column, the periods since the earliest.
        numbers: For each column, the number in its heading, or that of its month.
    """

    unit: str
    positions: dict[str, int]
    numbers: dict[str, int]


class _Family(NamedTuple):
    """What the headings of one run have in common."""

    words: str
    unit: str
    gap: str


def numbered_run(names: Sequence[str]) -> Run | None:
    """The longest run of periods among these headings, if there is one."""
    families: dict[_Family, dict[str, int]] = {}
    for name in names:
        text = _REPEAT.sub("", name).casefold()
        if month := month_named(text):
            families.setdefault(_Family("", "month", ""), {})[name] = month
        elif (found := _NUMBERED.fullmatch(text)) and found["unit"] in _UNITS:
            family = _Family(found["words"] or "", found["unit"], found["gap"])
            families.setdefault(family, {})[name] = int(found["number"])
    for family, numbers in sorted(families.items(), key=lambda each: -len(each[1])):
        positions = _positions(list(numbers.values()), family)
        if positions is not None and len(numbers) >= _FEWEST:
            return Run(_UNITS[family.unit], dict(zip(numbers, positions, strict=True)), numbers)
    return None


def _positions(numbers: Sequence[int], family: _Family) -> list[int] | None:
    """None unless the numbers run as periods do: up or down, or up and then from 1 again."""
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    if all(step == -1 for step in steps):
        # M-12 to M-1 count back from today.
        counts_back = "-" in family.gap
        return list(range(len(numbers))) if counts_back else [n - numbers[-1] for n in numbers]
    may_skip = _UNITS[family.unit] != PERIOD and steps.count(1) > len(steps) / 2
    positions = [0]
    for (earlier, later), step in zip(pairwise(numbers), steps, strict=True):
        if later == 1 and earlier in _YEAR_ENDS:
            step = 1
        if step < 1 or (step > 1 and not may_skip):
            return None
        positions.append(positions[-1] + step)
    return positions
