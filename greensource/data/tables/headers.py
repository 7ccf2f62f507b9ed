"""Where a table's header is, among titles, notes and units."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from greensource.arrays import Flags
from greensource.data.tables.cells import Cells
from greensource.data.tables.kinds import Kind, kind_of
from greensource.data.tables.period_codes import period_code

# The header is among so many filled rows from the top, and is judged by so many below it.
_CANDIDATE_ROWS = 90
_BODY_ROWS = 30
# A header has a name over at least this share of the cells below it.
_COVERAGE = 0.8
# A title or a row of group names lies at most so many rows above the header.
_MOST_ROWS_ABOVE = 10
# A row with this many dates is a header of periods. A row of data has fewer.
_FEWEST_PERIODS = 3
# A first row is data if it is like one of so many after it.
_ROWS_COMPARED = 3
# A unit in brackets, or the rule under the header of a Markdown table.
_UNIT_OR_RULE = re.compile(r"[(\[].*[)\]]|:?-+:?")


def _kind_near_header(text: str) -> Kind:
    """Whatever a code such as 2024-33 stands for, it is no column's name."""
    kind = kind_of(text)
    code = period_code(text) if kind is Kind.TEXT else None
    return Kind.DATE if code and not code.doubtful else kind


class Head:
    """The first rows of a grid that hold anything. Rows go by their index in the grid."""

    def __init__(self, columns: Sequence[Cells], filled: Flags) -> None:
        indices = np.flatnonzero(filled)[: _CANDIDATE_ROWS + _BODY_ROWS]
        texts = zip(*(cells.take(indices).texts() for cells in columns), strict=True)
        self.rows: dict[int, list[str]] = dict(zip(indices.tolist(), map(list, texts), strict=True))
        self._kinds_of_row: dict[int, list[Kind]] = {}

    def header(self) -> int:
        """The row of column names; without one, the first row of data."""
        candidates = list(self.rows)[:_CANDIDATE_ROWS]
        fullest = max(candidates, key=lambda row: len(self._filled(row)))
        covering = (row for row in candidates if self._below(row) and self._covers(row))
        header = next(covering, fullest)
        for later in self._below(header)[:_MOST_ROWS_ABOVE]:
            if self._outranks(later, header):
                header = later
        return header

    def is_data(self, row: int) -> bool:
        """Whether the supposed header is a row like those below it."""
        kinds = self._kinds(row)
        has_own_date = 0 < kinds.count(Kind.DATE) < _FEWEST_PERIODS
        if not self._has_values(row) or (Kind.TEXT in kinds and not has_own_date):
            return False
        below = self._below(row)[:_ROWS_COMPARED]
        return not below or any(kinds == self._kinds(other) for other in below)

    def is_units(self, row: int) -> bool:
        """Whether the row holds only such texts as `kg` or `[EUR]`, over columns of numbers."""
        if self._has_values(row) or not self._below(row):
            return False
        filled = self._filled(row)
        if all(_UNIT_OR_RULE.fullmatch(self.rows[row][column]) for column in filled):
            return True
        in_use = set().union(*map(self._filled, self._below(row)))
        # A column that is seldom filled may have a unit too.
        filled &= in_use
        return bool(filled) and filled <= self._typed_below(row) and filled < in_use

    def _kinds(self, row: int) -> list[Kind]:
        if row not in self._kinds_of_row:
            self._kinds_of_row[row] = [_kind_near_header(text) for text in self.rows[row]]
        return self._kinds_of_row[row]

    def _has_values(self, row: int) -> bool:
        return Kind.NUMBER in self._kinds(row) or Kind.DATE in self._kinds(row)

    def _below(self, row: int) -> list[int]:
        return [other for other in self.rows if other > row][:_BODY_ROWS]

    def _filled(self, row: int) -> set[int]:
        """The columns in which the row has a cell."""
        return {column for column, text in enumerate(self.rows[row]) if text}

    def _distinct_texts(self, row: int) -> int:
        return len(set(self.rows[row]) - {""})

    def _typed_below(self, row: int) -> set[int]:
        """The columns that go on mostly with numbers or dates."""
        columns = zip(*(self._kinds(other) for other in self._below(row)), strict=True)
        return {
            column
            for column, kinds in enumerate(columns)
            if kinds.count(Kind.NUMBER) + kinds.count(Kind.DATE) > kinds.count(Kind.TEXT)
        }

    def _covers(self, row: int) -> bool:
        """Whether the row has a cell over nearly everything below it."""
        named = self._filled(row)
        body = [column for other in self._below(row) for column in self._filled(other)]
        if body and len(named) > 1:
            named.add(min(body))  # the corner of a matrix, or an index, has no name
        covered = [column for column in body if column in named]
        return len(covered) >= _COVERAGE * len(body)

    def _outranks(self, later: int, row: int) -> bool:
        """Whether `row` is only a title or a row of group names above the header `later`."""
        if self.rows[later] == self.rows[row] or not self._covers(later) or self.is_units(later):
            return False
        filled = self._filled(later)
        if any(self._kinds(later)[column] is not Kind.TEXT for column in filled):
            return self._is_header_of_periods(later, row)
        names_over_values = len(filled & self._typed_below(later))
        if not names_over_values:
            return False
        if later == self._below(row)[0]:
            # A single word over numbers may be a remark in the first row of data.
            return names_over_values > 1 or len(filled) > self._distinct_texts(row)
        follows_an_empty_row = later - 1 not in self.rows
        return follows_an_empty_row and len(filled) >= len(self._filled(row))

    def _is_header_of_periods(self, later: int, row: int) -> bool:
        """Whether `later` has more dates than `row` has names, and no dates under it."""
        dates = self._kinds(later).count(Kind.DATE)
        below = self._below(later)
        if dates < _FEWEST_PERIODS or dates <= self._distinct_texts(row) or not below:
            return False
        return Kind.DATE not in self._kinds(below[0])
