"""Dates that are spread over several columns, such as Year and Quarter."""

from __future__ import annotations

from greensource.data.tables import Table
from greensource.data.tables.cells import Cells, fold, words
from greensource.data.tables.coded_periods import is_fiscal, unit_headed
from greensource.data.tables.headings import filled_onwards, within_year
from greensource.data.tables.period_codes import FISCAL_WORDS, UNIT_WORDS, as_digits

_YEAR_WORDS = {"year", "yr", "fy", "jahr", "geschäftsjahr", "gj", "année", "año", "anno", "jaar"}
_LITERAL = ("year", "month", "week")
# Under these stands a number of periods, such as the weeks on sale, and not which one it is.
_PLURALS = {"weeks", "months", "quarters", "periods"}
# A heading may have these too, and still name nothing but a part of the date.
_QUALIFIERS = {*FISCAL_WORDS, "calendar", "cal", "iso", "posting", "no", "nr", "number", "name"}


def date_parts(table: Table) -> list[str]:
    """The column of years, and those that say where in the year a row lies. Else nothing."""
    headings = [name for name in table.columns if not table.literal or fold(name) in _LITERAL]
    years = [name for name in headings if _names_only(name, _YEAR_WORDS)]
    parts = [name for name in headings if _names_only(name, UNIT_WORDS.keys() - _PLURALS)]
    # A single letter more likely names a series.
    parts = [name for name in parts if len(name) > 1 and name not in years]
    if not years or not parts:
        return []
    months = [name for name in parts if unit_headed(name) == "month"]
    finest = max(months or parts, key=lambda name: len(table.cells[name].distinct))
    year = next((name for name in years if is_fiscal(name) == is_fiscal(finest)), years[0])
    day = table.find("day") if months else None
    return [year, finest, day] if day else [year, finest]


def _names_only(heading: str, wanted: set[str]) -> bool:
    found = words(heading)
    return bool(found & wanted) and found <= wanted | _QUALIFIERS


def join_date_parts(table: Table, parts: list[str]) -> str:
    """Add a column of dates or period codes that is made of these parts, and return its name."""
    name = " + ".join(parts)
    year, *others = parts
    # A pivot table gives each year once, on its first row.
    years = filled_onwards(table.text(year))
    numbers = [map(as_digits, table.text(other)) for other in others]
    within = map("-".join, zip(*numbers, strict=True))
    if table.literal and fold(others[0]) == "week":
        within = map("W{}".format, within)
    fiscal = is_fiscal(year) or table.periods.fiscal_year is not None
    pairs = list(zip(years, within, strict=True))
    texts = {pair: within_year(*pair, fiscal) if pair[1] else "" for pair in set(pairs)}
    table.cells[name] = Cells.of([texts[pair] for pair in pairs])
    return name
