"""Sums and order statistics of one value for each replication, quick even for millions.

No long sum goes through BLAS, whose rounding depends on how many threads a process has.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, is_constant

# The share of worst runs that a CVaR averages.
TAIL = 0.05

# So many values and their temporaries stay in the processor's cache.
_CHUNK = 2**15
# Fewer values are sorted sooner than they are picked from.
_FEWEST_TO_SELECT = 4096
# No interval reaches further from a quantile than this many standard errors of its rank.
_MOST_ERRORS = 2
# Outside these bounds on a sum of squares, the cubes could overflow or vanish.
_SAFE_SQUARES = (1e-150, 1e150)
# A column with less than this share of its length outside the earlier ones is a mixture of them.
_DEPENDENT = 1e-12


def chunks(count: int) -> Iterator[slice]:
    """So many values, in pieces that are quick to work on."""
    return (slice(first, first + _CHUNK) for first in range(0, count, _CHUNK))


def dot(values: Array, others: Array) -> float:
    return float(np.einsum("i,i", values, others))


class Scatter(NamedTuple):
    """How values lie about a centre.

    Attributes:
        squares: The sum of the squared deviations.
        skew: The skewness of the sum of the deviations, which is between -1 and 1.
    """

    squares: float
    skew: float


def scatter(values: Array, centre: float, zeros: int = 0) -> Scatter:
    """The scatter of these values, and of so many further `zeros`."""
    squares = zeros * centre * centre
    cubes = -squares * centre
    for chunk in chunks(len(values)):
        deviations = values[chunk] - centre
        squared = np.square(deviations)
        squares += float(squared.sum())
        cubes += dot(squared, deviations)
    if not 0 < squares < math.inf:
        return Scatter(squares, 0.0)
    if _SAFE_SQUARES[0] < squares < _SAFE_SQUARES[1]:
        return Scatter(squares, cubes / squares**1.5)
    size = math.sqrt(squares)
    return Scatter(squares, scatter(values / size, centre / size, zeros).skew)


def _reach(count: int, share: float) -> int:
    """How many ranks the intervals about a quantile may span on each side, rounding included."""
    return math.ceil(_MOST_ERRORS * math.sqrt(count * share * (1 - share))) + 2


def _end_size(count: int) -> int:
    return min(count, math.ceil(count * TAIL) + _reach(count, TAIL))


def partly_sorted(values: Array) -> Array:
    """The values, with those about the median and in the outer 5% where sorting would put them.

    That is all that `estimates.quantile` reads for 5%, 50% and 95%, and all that `worst` needs.
    """
    count = len(values)
    if is_constant(values):
        return values
    if count < _FEWEST_TO_SELECT:
        return np.sort(values)
    end = _end_size(count)
    below = count // 2 - _reach(count, 0.5)
    above = count // 2 + _reach(count, 0.5)
    # NumPy selects one rank several times faster than it does a list of them.
    ordered = np.partition(values, below)
    ordered[:below].partition(end)
    ordered[below:].partition(count - end - below)
    ordered[below : count - end].partition(above - below)
    for ranks in (slice(end), slice(below, above), slice(count - end, None)):
        ordered[ranks].sort()
    return ordered


def worst(values: Array, higher_is_better: bool, is_sorted: bool = False) -> Array:
    """The worst 5% of the values and a few more, as losses in ascending order.

    Args:
        values: By replication.
        higher_is_better: Whether the lowest are the worst. Their signs are then turned.
        is_sorted: Whether they come from `partly_sorted`.
    """
    size = _end_size(len(values))
    if higher_is_better:
        lowest = values[:size] if is_sorted else np.sort(np.partition(values, size - 1)[:size])
        return -lowest[::-1]
    return values[-size:] if is_sorted else np.sort(np.partition(values, -size)[-size:])


class Factors(NamedTuple):
    """Columns as mixtures of orthonormal ones: column j is `triangle[:, j] @ basis`."""

    basis: Array
    triangle: Array


def orthonormalised(columns: Sequence[Array]) -> Factors:
    """The QR decomposition, by Gram and Schmidt's method."""
    basis = np.array(columns, dtype=float)
    triangle = np.zeros((len(basis), len(basis)))
    for index, column in enumerate(basis):
        earlier = basis[:index]
        # The second sweep removes what rounding left of the first.
        for _ in range(2):
            shares = np.einsum("ki,i->k", earlier, column)
            column -= np.einsum("k,ki->i", shares, earlier)
            triangle[:index, index] += shares
        length = math.sqrt(dot(column, column))
        if length > _DEPENDENT * math.sqrt(dot(columns[index], columns[index])):
            triangle[index, index] = length
            column /= length
        else:
            column[:] = 0
    return Factors(basis, triangle)
