"""Where a table's header is, among titles, notes and units, and which rows are totals."""

from __future__ import annotations

import re
from enum import Enum

import numpy as np

from greensource.data.tables.cells import Cells, Indices, Mask
from greensource.data.tables.dates import spell
from greensource.data.tables.numerals import Numerals

HEAD_ROWS = 120
_BODY_ROWS = 30
_NUMBER = re.compile(r"[-+(\u2212]?[$€£¥]? ?[.,]?\d[\d.,' ]*(?:[eE][+-]?\d+)? ?[%KM€$£]?[-)]?")
_NOTHING = re.compile(r"(?i)n/?a|nan|null|none|#.*[!?a]|[-.?\u2013\u2014]*")
_TOTAL_WORDS = (
    "(?:grand |sub-? ?)?total[se]?|sum|summe|zwischensumme|gesamt(?:summe|ergebnis)?|totaal|suma"
    "|итого|合计|合計|总计|합계"
)
_TOTAL = rf"(?i)^(?:{_TOTAL_WORDS})(?:$|[ :])| (?:{_TOTAL_WORDS}):?$"


class Kind(Enum):
    BLANK = "blank"
    NUMBER = "number"
    DATE = "date"
    TEXT = "text"


def kind_of(text: str) -> Kind:
    if _NOTHING.fullmatch(text):
        return Kind.BLANK
    spelling = spell(text)
    dated = (spelling.day_first or spelling.month_first) and not spelling.bare_number
    return Kind.DATE if dated else Kind.NUMBER if _NUMBER.fullmatch(text) else Kind.TEXT


class Head:
    """The first rows of a grid that hold anything, by their index in the grid."""

    def __init__(self, rows: dict[int, list[str]]) -> None:
        self.rows = rows
        self._kinds: dict[int, list[Kind]] = {}

    def kinds(self, row: int) -> list[Kind]:
        if row not in self._kinds:
            self._kinds[row] = [kind_of(text) for text in self.rows[row]]
        return self._kinds[row]

    def _below(self, row: int) -> list[int]:
        return [other for other in self.rows if other > row][:_BODY_ROWS]

    def _filled(self, row: int) -> set[int]:
        return {column for column, text in enumerate(self.rows[row]) if text}

    def _typed_below(self, row: int) -> set[int]:
        """The columns that go on mostly with numbers or dates."""
        columns = zip(*(self.kinds(other) for other in self._below(row)), strict=True)
        return {
            index
            for index, kinds in enumerate(columns)
            if kinds.count(Kind.NUMBER) + kinds.count(Kind.DATE) > kinds.count(Kind.TEXT)
        }

    def _covers(self, row: int) -> bool:
        """Whether the row has a cell over nearly everything below it."""
        named = self._filled(row)
        body = [column for other in self._below(row) for column in self._filled(other)]
        if body and len(named) > 1:
            named.add(min(body))  # the corner of a matrix, or an index, has no name
        return sum(column in named for column in body) >= 0.8 * len(body)

    def _outranks(self, later: int, row: int) -> bool:
        """Whether `row` is only a title or a row of group names above the header `later`."""
        words = {i for i, kind in enumerate(self.kinds(later)) if kind is Kind.TEXT}
        filled = self._filled(later)
        if self.rows[later] == self.rows[row] or not self._covers(later) or self.is_units(later):
            return False
        distinct = len(set(self.rows[row]) - {""})
        if words != filled:  # a header of dates, over numbers
            dated = [i for i, kind in enumerate(self.kinds(later)) if kind is Kind.DATE]
            below = self._below(later)
            return (
                len(dated) > max(2, distinct)
                and bool(below)
                and Kind.DATE not in self.kinds(below[0])
            )
        typed = len(words & self._typed_below(later))
        if later == self._below(row)[0]:
            return typed > 1 or (typed > 0 and len(filled) > distinct)
        return typed > 0 and later - 1 not in self.rows and len(filled) >= len(self._filled(row))

    def header(self) -> int:
        """The row of column names; without one, the first row of data."""
        candidates = list(self.rows)[: HEAD_ROWS - _BODY_ROWS]
        covering = (row for row in candidates if self._below(row) and self._covers(row))
        row = next(covering, max(candidates, key=lambda row: len(self._filled(row))))
        for later in self._below(row)[:10]:
            if self._outranks(later, row):
                row = later
        return row

    def is_data(self, row: int) -> bool:
        """Whether the supposed header is a row like those below it."""
        kinds, below = self.kinds(row), self._below(row)
        dated = Kind.DATE in kinds and kinds.count(Kind.DATE) < 3
        return (
            (dated or Kind.TEXT not in kinds)
            and {Kind.NUMBER, Kind.DATE} & set(kinds) != set()
            and (not below or any(kinds == self.kinds(other) for other in below[:3]))
        )

    def is_units(self, row: int) -> bool:
        """Whether the row holds only such texts as `kg` or `[EUR]`, over columns of numbers."""
        filled = self._filled(row)
        if {Kind.NUMBER, Kind.DATE} & set(self.kinds(row)) or not self._below(row):
            return False
        if all(re.fullmatch(r"[(\[].*[)\]]|:?-+:?", self.rows[row][i]) for i in filled):
            return True
        used = set().union(*map(self._filled, self._below(row)))
        return filled <= self._typed_below(row) and filled < used


def total_rows(columns: list[Cells]) -> Mask:
    """Rows that are labelled as a total and look like one. A supplier may be called Total."""
    labels = [cells.matching(_TOTAL) for cells in columns]
    labelled: Mask = np.logical_or.reduce(labels)
    if not labelled.any() or labelled.all():
        return np.zeros(len(labelled), dtype=bool)
    rows = np.flatnonzero(labelled)
    hollow = np.zeros(len(rows), dtype=bool)
    summed, unsummed = np.zeros(len(rows), dtype=int), np.zeros(len(rows), dtype=int)
    for cells in columns:
        numerals, filled = Numerals(cells), cells.filled()
        if numerals.readable()[~labelled].sum() * 2 <= filled[~labelled].sum():
            hollow |= ~filled[rows] & filled[~labelled].all()
            continue
        sums = _are_sums(numerals.values("."), rows) | _are_sums(numerals.values(","), rows)
        summed += sums
        unsummed += filled[rows] & ~sums
    labelled[rows] = hollow | ((summed > 0) & (summed >= unsummed))
    return labelled


def _are_sums(values: np.ndarray, rows: Indices) -> Mask:
    """Whether each of `rows` holds the sum of all the others, or of those since the last."""
    parts = np.nan_to_num(values)
    parts[rows] = 0
    running = np.cumsum(parts)
    since_last = np.diff(running[rows], prepend=0)
    claimed = values[rows]
    close = np.isclose(claimed, running[-1], rtol=1e-3) | np.isclose(claimed, since_last, rtol=1e-3)
    return np.asarray(close & ((claimed != 0) | (running[-1] == 0)))
