"""Which rows of a table count, with a reason for every one that does not."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from greensource.arrays import Flags
from greensource.data.series.column_guessing import MOST_NAMES_COMPARED
from greensource.data.tables import Skipped, Table
from greensource.errors import InputError, suggest

# So many of the commonest unreadable texts are quoted, each cut to so many characters.
_TEXTS_QUOTED = 3
_LONGEST_QUOTE = 40


class RowFilter:
    """Narrows a table in two stages: to the rows that are wanted, then to those that are usable.

    Attributes:
        wanted: The rows that the user has asked for.
        excluded: The others, by reason. Reasons for unusable rows go to `table.skipped`.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.wanted: Flags = np.ones(len(table), dtype=bool)
        self.excluded: list[Skipped] = []
        self._dropped: Flags = np.zeros(len(table), dtype=bool)

    @property
    def usable(self) -> Flags:
        """The wanted rows that have not been dropped."""
        return self.wanted & ~self._dropped

    def exclude(self, reason: str, rows: Flags) -> None:
        """Mark rows as not asked for."""
        rows = rows & self.wanted
        if rows.any():
            # A row of a wide file has become several, and counts once.
            self.excluded.append(Skipped.of(reason, np.unique(self.table.rows[rows])))
            self.wanted = self.wanted & ~rows

    def keep_equal(self, column: str, value: str) -> None:
        """Exclude the rows with another value. Raises `InputError` if none would be left."""
        cells = self.table.cells[column]
        equal = cells.naming(str(value))
        if not (equal & self.wanted).any():
            present = sorted(cells.take(self.wanted).distinct[:MOST_NAMES_COMPARED].to_pylist())
            raise InputError(
                f"{self.table.source} has no row where {column} is {value!r}. "
                + suggest(value, present)
            )
        self.exclude(f"where {column} is not {value!r}", ~equal)

    def drop(self, reason: str, rows: Flags) -> None:
        """Mark rows as unusable."""
        rows = rows & self.usable
        if rows.any():
            self.table.skipped.append(Skipped.of(reason, self.table.rows[rows]))
            self._dropped |= rows

    def drop_unreadable(self, column: str, unreadable: Flags, expected: str) -> None:
        """Drop the rows whose cell is blank, or is not what is `expected`, such as "a date"."""
        cells = self.table.cells[column]
        self.drop(f"with a blank {column}", ~cells.filled())
        counts = np.bincount(cells.codes[unreadable & self.usable], minlength=1)
        commonest = np.argsort(-counts, kind="stable")[:_TEXTS_QUOTED]
        for code in commonest[counts[commonest] > 0]:
            text = cells.distinct[int(code)].as_py()[:_LONGEST_QUOTE]
            self.drop(f"where {column} is {text!r}, not {expected}", cells.codes == code)
        self.drop(f"where {column} is some other text, not {expected}", unreadable)

    def drop_placeholders(self, column: str, stand_ins: Flags, meaning: str = "") -> None:
        """Drop the rows whose date only stands in for none, with what that is taken to mean."""
        cells = self.table.cells[column]
        for code in np.unique(cells.codes[stand_ins & self.usable])[:_TEXTS_QUOTED]:
            text = cells.distinct[int(code)].as_py()[:_LONGEST_QUOTE]
            self.drop(f"where {column} is the placeholder {text!r}{meaning}", cells.codes == code)
        self.drop(f"where {column} is some other placeholder{meaning}", stand_ins)

    def parsed(self, column: str, parse: Callable[[Table, str], np.ndarray]) -> np.ndarray:
        """A column read by the evidence of all its rows or, where those conflict, of the wanted."""
        try:
            return parse(self.table, column)
        except InputError:
            part = parse(self.table.take(self.wanted), column)
            whole = np.full(len(self.table), None, dtype=part.dtype)
            whole[self.wanted] = part
            return whole
