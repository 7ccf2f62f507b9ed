"""Which rows of a table are totals, and so would count its amounts twice."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from greensource.arrays import Array, Flags
from greensource.data.tables.cells import Cells, Indices
from greensource.data.tables.numerals import COMMA, POINT, Numerals

_WORDS = (
    "(?:grand |sub-? ?)?total[se]?|sum|summe|zwischensumme|gesamt(?:summe|ergebnis)?|totaal|suma"
    "|итого|合计|合計|总计|합계"
)
# A cell that begins or ends with one of the words.
_LABEL = rf"(?i)^(?:{_WORDS})(?:$|[ :])| (?:{_WORDS}):?$"
# A total may be out by this share, since the amounts above it are shown rounded.
_ROUNDING = 1e-3


def total_rows(columns: Sequence[Cells]) -> Flags:
    """Rows that are labelled as a total and look like one. A supplier may be called Total.

    A row looks like one if it leaves blank a column of text that all other rows fill, or if at
    least half its numbers are sums.
    """
    labelled: Flags = np.logical_or.reduce([cells.matching(_LABEL) for cells in columns])
    totals = np.zeros(len(labelled), dtype=bool)
    if not labelled.any() or labelled.all():
        return totals
    rows = np.flatnonzero(labelled)
    lacks_text = np.zeros(len(rows), dtype=bool)
    sums = np.zeros(len(rows), dtype=int)
    other_numbers = np.zeros(len(rows), dtype=int)
    for cells in columns:
        numerals = Numerals(cells)
        filled = cells.filled()
        mostly_numbers = numerals.readable()[~labelled].sum() > filled[~labelled].sum() / 2
        if mostly_numbers:
            is_sum = _are_sums(numerals.values(POINT), rows) | _are_sums(
                numerals.values(COMMA), rows
            )
            sums[is_sum] += 1
            other_numbers[filled[rows] & ~is_sum] += 1
        elif filled[~labelled].all():
            lacks_text |= ~filled[rows]
    totals[rows] = lacks_text | ((sums > 0) & (sums >= other_numbers))
    return totals


def _are_sums(values: Array, rows: Indices) -> Flags:
    """Whether each of `rows` holds the sum of all the others, or of those since the last."""
    amounts = np.nan_to_num(values)
    amounts[rows] = 0
    running = np.cumsum(amounts)
    grand_total = running[-1]
    subtotals = np.diff(running[rows], prepend=0)
    claimed = values[rows]
    is_grand_total = np.isclose(claimed, grand_total, rtol=_ROUNDING)
    is_subtotal = np.isclose(claimed, subtotals, rtol=_ROUNDING)
    # A zero is the sum of no rows at all, which proves nothing.
    telling = (claimed != 0) | (grand_total == 0)
    return np.asarray((is_grand_total | is_subtotal) & telling)
