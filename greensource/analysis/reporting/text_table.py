"""A table with every cell turned into text, ready for a page or a terminal to lay out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from greensource.formatting import MISSING, number, printable

_DIGITS = 5


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return number(value, _DIGITS)
    if value is None or value is pd.NA:
        return MISSING
    return printable(value)


def _looks_numeric(text: str) -> bool:
    """Whether a cell reads like "1,234 ± 10", "~7" or "3 (2 to 6)", or is empty."""
    if not text:
        return True
    return text[0] in "0123456789+-~" and not any(map(str.isalpha, text.replace(" to ", "")))


@dataclass(frozen=True)
class TextTable:
    """The first rows of a table, as text.

    Attributes:
        header: The columns' names.
        rows: The cells of each row that is shown.
        left_out: How many further rows there are.
    """

    header: list[str]
    rows: list[list[str]]
    left_out: int

    @classmethod
    def of(cls, frame: pd.DataFrame, most_rows: int) -> TextTable:
        shown = frame.head(most_rows).itertuples(index=False)
        rows = [list(map(_cell_text, row)) for row in shown]
        return cls(list(map(str, frame.columns)), rows, left_out=len(frame) - len(rows))

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    @cached_property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds only numbers, and so is set flush right."""
        return [all(map(_looks_numeric, self.column(index))) for index in range(len(self.header))]
