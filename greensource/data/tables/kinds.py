"""What a cell, or a whole column, holds."""

from __future__ import annotations

import re
from enum import Enum

import numpy as np

from greensource.data.tables.cells import Cells
from greensource.data.tables.date_spellings import is_single_date, spell
from greensource.data.tables.period_codes import period_code

# Roughly a number: with a sign, a currency, separators, an exponent or a suffix if it has them.
_NUMBER = re.compile(r"[-+(\u2212]?[$€£¥]? ?[.,]?\d[\d.,' ]*(?:[eE][+-]?\d+)? ?[%KM€$£]?[-)]?")
# What people and programs write for a missing value, a spreadsheet's errors included.
_NOTHING = re.compile(r"(?i)n/?a|nan|null|none|#.*[!?a]|[-.?\u2013\u2014]*")
# A column is judged by about so many cells.
_SAMPLE = 60


class Kind(Enum):
    """What a cell holds. A mark for a missing value, such as "n/a", is blank."""

    BLANK = "blank"
    NUMBER = "number"
    DATE = "date"
    TEXT = "text"


# A column is of a type if it has more than so many such cells for each cell of text. Logs often
# have a remark such as "not captured" in place of most of their dates.
_NEEDED_FOR_EACH_TEXT = {Kind.NUMBER: 0.99, Kind.DATE: 0.1}


def kind_of(text: str) -> Kind:
    """What one cell holds. Digits that could be either, such as 2024, are a number."""
    if _NOTHING.fullmatch(text):
        return Kind.BLANK
    spelling = spell(text)
    if spelling.is_date and not spelling.bare_number:
        return Kind.DATE
    if _NUMBER.fullmatch(text):
        return Kind.NUMBER
    code = period_code(text)
    return Kind.DATE if code and (code.unit or code.fiscal) and not code.doubtful else Kind.TEXT


def kind_of_column(cells: Cells) -> Kind:
    """What a column mostly holds, judged from rows spread over it."""
    kinds = list(map(kind_of, _sample(cells)))
    typed = max((Kind.NUMBER, Kind.DATE), key=kinds.count)
    if kinds.count(typed) > kinds.count(Kind.TEXT) * _NEEDED_FOR_EACH_TEXT[typed]:
        return typed
    return Kind.TEXT if Kind.TEXT in kinds else Kind.BLANK


def mostly_single_dates(cells: Cells) -> bool:
    """Whether most of a column's dates are such as 2024-03-25, and not such as FY24-P03."""
    dates = [text for text in _sample(cells) if kind_of(text) is Kind.DATE]
    return sum(map(is_single_date, dates)) > len(dates) / 2


def _sample(cells: Cells) -> list[str]:
    filled = np.flatnonzero(cells.filled())
    stride = 1 + len(filled) // _SAMPLE
    return [cells[row] for row in filled[::stride]]
