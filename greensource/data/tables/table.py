"""A table that has been read: named columns of text, numbers and dates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from greensource.data.tables.cells import Cells, Indices, Mask, fold
from greensource.data.tables.dates import Calendar, Dates
from greensource.data.tables.headers import Kind, kind_of
from greensource.data.tables.numerals import Numerals
from greensource.errors import InputError, suggest

EMPTY, COMMENT = "empty", "marked as a comment"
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
        return cls(reason, len(rows), tuple(np.unique(rows)[:3].tolist()))

    @property
    def may_be_data(self) -> bool:
        return self.reason not in (EMPTY, COMMENT)

    def __str__(self) -> str:
        rows = ", ".join(map(str, self.rows)) + (", ..." if self.count > len(self.rows) else "")
        return f"{self.count:,} {self.reason} (row{'s' * (self.count > 1)} {rows})"


@dataclass
class Table:
    """The data rows of a file. Columns are found whatever their case, spaces and underscores.

    `rows` has each row's number as a spreadsheet shows it, `skipped` the rows that are not data,
    and `notes` whatever had to be inferred. Reading a column may add a note.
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

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def columns(self) -> list[str]:
        return list(self.cells)

    def find(self, *names: str) -> str | None:
        """The column that has the first of these names, as the file spells it, or None."""
        for name in names:
            found = (
                [name] if name in self.cells else [c for c in self.cells if fold(c) == fold(name)]
            )
            twin = found and f"{found[0]} (2)" in self.cells
            if len(found) > 1 or twin:
                raise InputError(f"{self.source} has several columns called {name!r}. Rename one.")
            if found:
                return found[0]
        return None

    def column(self, name: str, *other_names: str) -> str:
        """Like `find`, but a missing column is an error that suggests the nearest."""
        found = self.find(name, *other_names)
        if found is None:
            raise InputError(f"{self.source} has no column {name!r}. {suggest(name, self.cells)}")
        return found

    def place(self, index: int, column: str | None = None) -> str:
        """Where data row `index` is, to begin a message with."""
        return f"{self.source}, row {self.rows[index]}" + (f", column {column!r}" if column else "")

    def take(self, rows: Indices | Mask) -> Table:
        cells = {name: column.take(rows) for name, column in self.cells.items()}
        return replace(self, cells=cells, rows=self.rows[rows])

    def text(self, name: str) -> list[str]:
        """The column's cells, trimmed. A blank one is the empty string."""
        return self.cells[self.column(name)].texts()

    def kind(self, name: str) -> Kind:
        """What the column mostly holds, judged from rows spread over the table."""
        cells = self.cells[name]
        filled = np.flatnonzero(cells.filled())
        kinds = [kind_of(cells[row]) for row in filled[:: 1 + len(filled) // 60]]
        typed = max((Kind.NUMBER, Kind.DATE), key=kinds.count)
        # Logs often have a remark such as "not captured" in place of most of their dates.
        if kinds.count(typed) > kinds.count(Kind.TEXT) * (0.1 if typed is Kind.DATE else 0.99):
            return typed
        return Kind.TEXT if Kind.TEXT in kinds else Kind.BLANK

    def numbers(self, name: str, *, blank: float | None = None) -> NDArray[np.float64]:
        """The column as numbers. Other text is an error; so is a blank, unless `blank` is given."""
        name = self.column(name)
        values = self.numbers_or_nan(name)
        filled = self.cells[name].filled()
        self._refuse(name, np.isnan(values) & (filled | (blank is None)), "a number")
        return values if blank is None else np.where(filled, values, blank)

    def dates(self, name: str) -> Dates:
        """The column as days. Anything else is an error."""
        name = self.column(name)
        dates = self.dates_or_nat(name)
        self._refuse(name, np.isnat(dates), "a date")
        return dates

    def numbers_or_nan(self, name: str) -> NDArray[np.float64]:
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
        calendar = Calendar(self.cells[name])
        if calendar.year_first():
            raise InputError(
                f"{self._quote(name, calendar.proving(True))} seems to begin with a two-digit "
                "year, which cannot be told from a day. Write the years with four digits."
            )
        if calendar.short_years:
            self.note("Two-digit years were read as 1950 to 2049.")
        return calendar.read(self._day_comes_first(name, calendar))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _quote(self, name: str, rows: Mask) -> str:
        index = int(rows.argmax())
        return f"{self.place(index, name)}: {self.cells[name][index][:60]!r}"

    def _refuse(self, name: str, wrong: Mask, wanted: str) -> None:
        if not wrong.any():
            return
        index, more = int(wrong.argmax()), int(wrong.sum()) - 1
        fault = (
            f"{self._quote(name, wrong)} is not {wanted}."
            if self.cells[name][index]
            else f"{self.place(index, name)} is blank, and needs {wanted}."
        )
        raise InputError(fault + (f" {more:,} more rows have such a fault." if more else ""))

    def _proven_elsewhere(self, name: str, kind: Kind, proof: Callable[[Cells], set[str]]) -> str:
        """The one reading that the other columns of this kind prove, or the empty string."""
        others = [other for other in self.cells if other != name and self.kind(other) is kind]
        proven = set().union(*(proof(self.cells[other]) for other in others))
        return proven.pop() if len(proven) == 1 else ""

    def _decimal_mark(self, name: str, numerals: Numerals) -> str:
        point, comma = numerals.proving("."), numerals.proving(",")
        if point.any() and comma.any():
            raise InputError(
                f"{self._quote(name, comma)} has a decimal comma, but row "
                f"{self.rows[point.argmax()]} has a decimal point. Write them alike, or give "
                f"{_DECIMAL_OPTION}."
            )
        unsure = numerals.ambiguous()
        if point.any() or comma.any() or not unsure.any():
            return "," if comma.any() else "."
        if mark := self._proven_elsewhere(name, Kind.NUMBER, _proven_marks):
            return mark
        if self.separator != ",":
            raise InputError(
                f"{self._quote(name, unsure)} may have a decimal mark or a thousands separator, "
                f"and no other number in the file settles it. Give {_DECIMAL_OPTION}."
            )
        if (unsure & self.cells[name].matching(",")).any():
            self.note(f"Commas in {name!r} were read as thousands; --decimal comma says otherwise.")
        return "."

    def _day_comes_first(self, name: str, calendar: Calendar) -> bool:
        days, months = calendar.proving(True), calendar.proving(False)
        if self.day_first is not None:
            against, agreeing = (months, days) if self.day_first else (days, months)
            if against.sum() > agreeing.sum():
                raise InputError(
                    f"{self._quote(name, against)} cannot have the "
                    f"{'day' if self.day_first else 'month'} first, as the option says."
                )
            return self.day_first
        if days.any() and months.any():
            raise InputError(
                f"{self._quote(name, days)} has the day first, but row "
                f"{self.rows[months.argmax()]} has the month first. Write them alike, or give "
                f"{_ORDER_OPTION} to skip the others."
            )
        unsure = calendar.ambiguous()
        if days.any() or months.any() or not unsure.any():
            return bool(days.any())
        order = self._proven_elsewhere(name, Kind.DATE, _proven_orders)
        reason = "like the file's other dates"
        if not order and calendar.monthly(True) != calendar.monthly(False):
            order = "day" if calendar.monthly(True) else "month"
            reason = "because only that gives one date in every month"
        if not order:
            raise InputError(
                f"{self._quote(name, unsure)} may have the day or the month first, and no other "
                f"date in the file settles it. Give {_ORDER_OPTION}."
            )
        self.note(
            f"Dates in {name!r} fit either order, and were read {order} first {reason}. "
            "--day-first or --month-first settles it."
        )
        return order == "day"


def _proven_marks(cells: Cells) -> set[str]:
    numerals = Numerals(cells)
    return {mark for mark in ".," if numerals.proving(mark).any()}


def _proven_orders(cells: Cells) -> set[str]:
    calendar = Calendar(cells)
    return {order for order in ("day", "month") if calendar.proving(order == "day").any()}
