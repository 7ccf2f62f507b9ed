"""A table that has been read: named columns of text, numbers and dates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from greensource.arrays import Array, Flags
from greensource.data.tables.cells import Cells, Heading, Indices, fold
from greensource.data.tables.coded_periods import PeriodReader
from greensource.data.tables.dates import Calendar, Dates
from greensource.data.tables.kinds import Kind, kind_of_column, mostly_single_dates
from greensource.data.tables.numerals import COMMA, POINT, Numerals
from greensource.errors import InputError, suggest

# The two reasons for leaving out a row that surely holds no data.
EMPTY = "empty"
COMMENT = "marked as a comment"

# A message names so many rows, and quotes so many characters of a cell.
_ROWS_NAMED = 3
_LONGEST_QUOTE = 60
# What comes first in a date, by `day_first`.
_FIRST = {True: "day", False: "month"}
_ORDER_OPTION = "--day-first or --month-first (in a scenario: day_first = true or false)"
_DECIMAL_OPTION = '--decimal point or --decimal comma (in a scenario: decimal = "point" or "comma")'


@dataclass(frozen=True)
class Skipped:
    """Rows that were left out for one reason, with the numbers of the first few."""

    reason: str
    count: int
    rows: tuple[int, ...]

    @classmethod
    def of(cls, reason: str, rows: Indices) -> Skipped:
        return cls(reason, len(rows), tuple(np.unique(rows)[:_ROWS_NAMED].tolist()))

    @property
    def may_be_data(self) -> bool:
        """Whether the user should be told, since the rows were only judged not to be data."""
        return self.reason not in (EMPTY, COMMENT)

    def __str__(self) -> str:
        named = [str(row) for row in self.rows]
        if self.count > len(named):
            named.append("...")
        noun = "rows" if self.count > 1 else "row"
        return f"{self.count:,} {self.reason} ({noun} {', '.join(named)})"


@dataclass
class Table:
    """The data rows of a file. Columns are found whatever their case, spaces and underscores.

    Reading a column raises an `InputError` if it is missing, or if its numbers or dates could be
    read in two ways and nothing settles which.

    Attributes:
        source: The file's name, for messages.
        format: What the file turned out to be, in words.
        cells: Each column, by the name that the file gives it.
        rows: Each row's number as a spreadsheet shows it.
        skipped: The rows that are not data.
        notes: Whatever had to be inferred. Reading a column may add one.
        separator: What divides the cells of a text file.
        decimal: The decimal mark, if the user gave it.
        day_first: Whether a date's day comes before its month, if the user said.
        headings: What each column's name was made from.
        aliases: The column of each folded name that one row of a header of two would give.
        periods: Reads the columns that hold codes such as 202413.
        literal: Whether only dates that are spelt out tell the time, and no codes or numbers.
    """

    source: str
    format: str
    cells: dict[str, Cells]
    rows: Indices
    skipped: list[Skipped] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    separator: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    headings: dict[str, Heading] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)
    periods: PeriodReader = field(default_factory=PeriodReader)
    literal: bool = False

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def columns(self) -> list[str]:
        return list(self.cells)

    def find(self, *names: str) -> str | None:
        """The column that has the first of these names, as the file spells it, or None."""
        for name in names:
            if name in self.cells:
                found = [name]
            else:
                found = [column for column in self.cells if fold(column) == fold(name)]
            if not found:
                continue
            # The second of two columns with one name was numbered when the file was read.
            if len(found) > 1 or f"{found[0]} (2)" in self.cells:
                raise InputError(f"{self.source} has several columns called {name!r}. Rename one.")
            return found[0]
        return None

    def column(self, name: str, *other_names: str) -> str:
        """Like `find`, but part of a heading will do, and a missing column is an error."""
        found = self.find(name, *other_names) or self.aliased(name) or self._partly_called(name)
        if found is None:
            raise InputError(f"{self.source} has no column {name!r}. {suggest(name, self.cells)}")
        return found

    def aliased(self, name: str) -> str | None:
        """The column that alone would have this name, if a header of two rows were one."""
        column = self.aliases.get(fold(name))
        is_repeated = fold(f"{name} (2)") in self.aliases
        return column if column in self.cells and not is_repeated else None

    def _partly_called(self, name: str) -> str | None:
        """The one column that has this name in either row of its heading, or in both together."""
        found = []
        seen: Counter[str] = Counter()
        for column, (_, group, label) in self.headings.items():
            seen[label] += 1
            spellings = (group, label, f"{group} {label}", f"{label} ({seen[label]})")
            if column in self.cells and fold(name) in set(map(fold, spellings)) - {""}:
                found.append(column)
        if len(found) > 1:
            raise InputError(f"{self.source} has several columns {name!r}. {suggest('', found)}")
        return found[0] if found else None

    def place(self, index: int, column: str | None = None) -> str:
        """Where data row `index` is, to begin a message with."""
        row = f"{self.source}, row {self.rows[index]}"
        return f"{row}, column {column!r}" if column else row

    def take(self, rows: Indices | Flags) -> Table:
        """These rows only."""
        cells = {name: column.take(rows) for name, column in self.cells.items()}
        return replace(self, cells=cells, rows=self.rows[rows])

    def text(self, name: str) -> list[str]:
        """The column's cells, trimmed. A blank one is the empty string."""
        return self.cells[self.column(name)].texts()

    def joined(self, names: Sequence[str]) -> Cells:
        """These columns as one, with a slash between their cells."""
        return reduce(Cells.joined, (self.cells[self.column(name)] for name in names))

    def kind(self, name: str) -> Kind:
        """What the column mostly holds, judged from rows spread over the table."""
        return kind_of_column(self.cells[name])

    def spells_dates(self, name: str) -> bool:
        """Whether the column holds dates that are spelt out, as against codes, spans or numbers."""
        return self.kind(name) is Kind.DATE and mostly_single_dates(self.cells[name])

    def numbers(self, name: str, *, blank: float | None = None) -> Array:
        """The column as numbers. Other text is an error; so is a blank, unless `blank` is given."""
        name = self.column(name)
        values = self.numbers_or_nan(name)
        if blank is None:
            self._refuse(name, np.isnan(values), "a number")
            return values
        filled = self.cells[name].filled()
        self._refuse(name, np.isnan(values) & filled, "a number")
        return np.where(filled, values, blank)

    def dates(self, name: str) -> Dates:
        """The column as days. Anything else is an error."""
        name = self.column(name)
        dates = self.dates_or_nat(name)
        self._refuse(name, np.isnat(dates), "a date")
        return dates

    def numbers_or_nan(self, name: str) -> Array:
        """The column as numbers, for a caller that reports the cells which are none."""
        name = self.column(name)
        numerals = Numerals(self.cells[name])
        if len(numerals.currencies) > 1:
            raise InputError(
                f"{self.source}, column {name!r} mixes {' and '.join(numerals.currencies)}. "
                "Convert it to one currency."
            )
        return numerals.values(self.decimal or self._decimal_mark(name, numerals))

    def dates_or_nat(self, name: str) -> Dates:
        """The column as days, for a caller that reports the cells which are none."""
        name = self.column(name)
        cells = self.cells[name]
        where = f"{self.source}, column {name!r},"
        coded = None if self.literal else self.periods.read(cells, name, where)
        if coded is None:
            return self._spelt_dates(name)
        for note in coded.notes:
            self.note(note)
        first_days = [coded.first_days.get(index) for index in range(len(cells.distinct))]
        dates = np.array(first_days, "datetime64[D]")[cells.codes]
        others = ~np.isin(cells.codes, list(coded.first_days))
        if others.any():
            dates[others] = self.take(others)._spelt_dates(name)
        return dates

    def _spelt_dates(self, name: str) -> Dates:
        calendar = Calendar(self.cells[name])
        if calendar.year_first():
            raise InputError(
                f"{self._quote(name, calendar.proving(day_first=True))} seems to begin with a "
                "two-digit year, which cannot be told from a day. Write the years with four digits."
            )
        if calendar.short_years:
            self.note("Two-digit years were read as 1950 to 2049.")
        return calendar.read(self._day_comes_first(name, calendar))

    def note(self, text: str) -> None:
        """Record something that had to be inferred, once."""
        if text not in self.notes:
            self.notes.append(text)

    def _quote(self, name: str, rows: Flags) -> str:
        """The place and the text of the first of these rows."""
        index = int(rows.argmax())
        return f"{self.place(index, name)}: {self.cells[name][index][:_LONGEST_QUOTE]!r}"

    def _refuse(self, name: str, wrong: Flags, wanted: str) -> None:
        """If any row is `wrong`, raise an error that names the first and counts the rest."""
        if not wrong.any():
            return
        index = int(wrong.argmax())
        if self.cells[name][index]:
            message = f"{self._quote(name, wrong)} is not {wanted}."
        else:
            message = f"{self.place(index, name)} is blank, and needs {wanted}."
        if more := int(wrong.sum()) - 1:
            message += f" {more:,} more rows have such a fault."
        raise InputError(message)

    def _other_columns(self, name: str, kind: Kind) -> list[Cells]:
        others = [other for other in self.cells if other != name and self.kind(other) is kind]
        return [self.cells[other] for other in others]

    def _decimal_mark(self, name: str, numerals: Numerals) -> str:
        """The mark that the column proves, or else that the other columns do."""
        point = numerals.proving(POINT)
        comma = numerals.proving(COMMA)
        if point.any() and comma.any():
            raise InputError(
                f"{self._quote(name, comma)} has a decimal comma, but row "
                f"{self.rows[point.argmax()]} has a decimal point. Write them alike, or give "
                f"{_DECIMAL_OPTION}."
            )
        if comma.any():
            return COMMA
        unsure = numerals.ambiguous()
        if point.any() or not unsure.any():
            return POINT
        if mark := _proven_mark(self._other_columns(name, Kind.NUMBER)):
            return mark
        # Where commas separate the cells, the decimal mark is almost always a point.
        if self.separator != COMMA:
            raise InputError(
                f"{self._quote(name, unsure)} may have a decimal mark or a thousands separator, "
                f"and no other number in the file settles it. Give {_DECIMAL_OPTION}."
            )
        if (unsure & self.cells[name].matching(COMMA)).any():
            self.note(f"Commas in {name!r} were read as thousands; --decimal comma says otherwise.")
        return POINT

    def _day_comes_first(self, name: str, calendar: Calendar) -> bool:
        """The order that the option gives, or that the column proves, or else the likeliest."""
        if self.day_first is not None:
            against = calendar.proving(not self.day_first)
            if against.sum() > calendar.proving(self.day_first).sum():
                raise InputError(
                    f"{self._quote(name, against)} cannot have the {_FIRST[self.day_first]} first, "
                    "as the option says."
                )
            return self.day_first
        days = calendar.proving(day_first=True)
        months = calendar.proving(day_first=False)
        if days.any() and months.any():
            raise InputError(
                f"{self._quote(name, days)} has the day first, but row "
                f"{self.rows[months.argmax()]} has the month first. Write them alike, or give "
                f"{_ORDER_OPTION} to skip the others."
            )
        if days.any() or months.any() or not calendar.ambiguous().any():
            return bool(days.any())
        return self._infer_order(name, calendar)

    def _infer_order(self, name: str, calendar: Calendar) -> bool:
        """Whether the day comes first in a column that fits either order, with a note of why."""
        day_first = _proven_order(self._other_columns(name, Kind.DATE))
        reason = "like the file's other dates"
        if day_first is None:
            day_first = calendar.monthly(day_first=True)
            reason = "because only that gives one date in every month"
            if day_first == calendar.monthly(day_first=False):
                raise InputError(
                    f"{self._quote(name, calendar.ambiguous())} may have the day or the month "
                    f"first, and no other date in the file settles it. Give {_ORDER_OPTION}."
                )
        self.note(
            f"Dates in {name!r} fit either order, and were read {_FIRST[day_first]} first "
            f"{reason}. --day-first or --month-first settles it."
        )
        return day_first


def _proven_mark(columns: Sequence[Cells]) -> str | None:
    """The decimal mark, if these columns prove one and not the other."""
    numerals = [Numerals(cells) for cells in columns]
    point = any(each.proving(POINT).any() for each in numerals)
    comma = any(each.proving(COMMA).any() for each in numerals)
    if point == comma:
        return None
    return POINT if point else COMMA


def _proven_order(columns: Sequence[Cells]) -> bool | None:
    """Whether the day comes first, if these columns prove one order and not the other."""
    calendars = [Calendar(cells) for cells in columns]
    day_first = any(each.proving(day_first=True).any() for each in calendars)
    month_first = any(each.proving(day_first=False).any() for each in calendars)
    return None if day_first == month_first else day_first
