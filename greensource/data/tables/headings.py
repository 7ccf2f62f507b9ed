"""The columns' names, from a header of one row or of two."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from greensource.data.tables.cells import Heading, fold
from greensource.data.tables.date_spellings import month_named
from greensource.data.tables.period_codes import as_digits, fiscal_year_in, period_code

_YEAR = re.compile(r"(?i)(?:19|20)\d\d|fy ?(?:\d\d)?\d\d")


def is_year(text: str) -> bool:
    """Whether the text is just a year, such as 2024, FY24 or 2023/24."""
    return _YEAR.fullmatch(as_digits(text)) is not None or fiscal_year_in(text) is not None


def within_year(year: str, part: str, fiscal: bool = False) -> str:
    """One text for a part of a year, such as "Q1" or "Mar", which is read as a date or a code."""
    year = as_digits(year)
    if later := fiscal_year_in(year):
        return f"FY{later} {part}"
    return f"FY{year} {part}" if fiscal and year.isdigit() else f"{year} {part}"


def repeated(names: Sequence[str]) -> set[str]:
    """The names that several columns have."""
    counts = Counter(map(fold, names))
    return {name for name in names if name and counts[fold(name)] > 1}


def of_two_rows(upper: Sequence[str], lower: Sequence[str]) -> list[Heading] | None:
    """The headings, where a name in the `upper` row stands for its column and the blanks after it.

    A column keeps the name in its `lower` row wherever that is enough to tell it from the others.

    Returns:
        None if the upper row tells nothing more than the lower, as a title does not.

    >>> [each.name for each in of_two_rows(["", "North", "", "South"], ["Day", "A", "B", "A"])]
    ['Day', 'North A', 'B', 'South A']
    """
    groups = filled_onwards(upper)
    shared = repeated(lower)
    apart = {(group, label) for group, label in zip(groups, lower, strict=True) if label in shared}
    if len(apart) == len(shared):
        shared = set()
    has_several_groups = sum(map(bool, upper)) > 1
    headings = []
    for own, group, label in zip(upper, groups, lower, strict=True):
        name = label
        if is_year(group) and _is_part_of_a_year(label):
            name = within_year(group, label)
        elif label in shared:
            name = f"{group} {label}".strip()
        elif not label and has_several_groups:
            name = own
        headings.append(Heading(name, group, label))
    return headings if any(each.name != each.label for each in headings) else None


def filled_onwards(texts: Sequence[str]) -> list[str]:
    """The texts, with the last one that was filled in place of each blank."""
    filled = []
    last = ""
    for text in texts:
        last = text or last
        filled.append(last)
    return filled


def _is_part_of_a_year(label: str) -> bool:
    return month_named(label) is not None or period_code(f"2000 {label}") is not None
