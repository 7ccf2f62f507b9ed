"""A mixed-integer programme as the arrays that a solver reads."""

from __future__ import annotations

from typing import NamedTuple

from greensource.arrays import Array, Flags, Ints


class Matrix(NamedTuple):
    """Minimise `costs` times the columns, plus `offset`, with each column and row within bounds.

    Attributes:
        low: By column; likewise `high`.
        whole: By column, whether it must be a whole number.
        rows: The row of each entry, in order, with `columns` and `coefficients`. Entries in the
            same place add up.
        row_low: By row, the least that its terms may sum to; likewise `row_high`.
    """

    costs: Array
    offset: float
    low: Array
    high: Array
    whole: Flags
    rows: Ints
    columns: Ints
    coefficients: Array
    row_low: Array
    row_high: Array


class Answer(NamedTuple):
    """A value for each column, and an objective that no solution can beat, if one is known."""

    values: Array
    bound: float | None
