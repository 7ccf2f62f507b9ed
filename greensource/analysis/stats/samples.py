"""Sums and order statistics of one value for each replication, quick even for millions.

No long sum goes through BLAS, whose rounding depends on how many threads a process has.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags, is_constant

# The share of worst runs that a CVaR averages.
TAIL = 0.05

# So many values and their temporaries stay in the processor's cache.
_CHUNK = 2**16
# Fewer values are sorted sooner than they are picked from.
_FEWEST_TO_SELECT = 2**14
# One value in so many makes a sketch of the rest. Its guesses are widened by so many errors.
_SKETCH_STRIDE = 32
_SKETCH_ERRORS = 4
# No interval reaches further from a quantile than this many errors of its rank.
_MOST_ERRORS = 2
# Outside these bounds on a sum of squares, the higher powers could overflow or vanish.
_SAFE_SQUARES = (1e-80, 1e80)
# What is left of a subtraction is rounding if it is less than this share of what went in.
_ROUNDING = 1e-12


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


class Moments(NamedTuple):
    """A mean, how the values scatter about it, and how their squared deviations scatter.

    The last are in units of their own mean, which is the variance.
    """

    mean: float
    scatter: Scatter
    of_squares: Scatter


def moments(values: Array) -> Moments:
    """The moments of values that are not all the same, in half the time of two `scatter`s."""
    mean = float(values.mean())
    sums = np.zeros(4)
    with np.errstate(over="ignore", invalid="ignore"):
        for chunk in chunks(len(values)):
            deviations = values[chunk] - mean
            squared = np.square(deviations)
            cubed = np.multiply(squared, deviations, out=deviations)
            sums += (squared.sum(), cubed.sum(), dot(squared, squared), dot(cubed, cubed))
    squares, cubes, fourths, sixths = map(float, sums)
    if not 0 < squares < math.inf:
        return Moments(mean, Scatter(squares, 0.0), Scatter(0.0, 0.0))
    if not _SAFE_SQUARES[0] < squares < _SAFE_SQUARES[1]:
        scaled = moments((values - mean) / math.sqrt(squares))
        return Moments(mean, Scatter(squares, scaled.scatter.skew), scaled.of_squares)
    count = len(values)
    variance = squares / count
    second = fourths / variance**2 - count
    third = sixths / variance**3 - 3 * second - count
    # Two values that are equally common have squares that differ by rounding alone.
    is_rounding = second < _ROUNDING * count
    of_squares = Scatter(0.0, 0.0) if is_rounding else Scatter(second, third / second**1.5)
    return Moments(mean, Scatter(squares, cubes / squares**1.5), of_squares)


def _reach(count: int, share: float, errors: float = _MOST_ERRORS) -> int:
    """How many ranks so many standard errors about a quantile span on each side, and a few more."""
    return math.ceil(errors * math.sqrt(count * share * (1 - share))) + 2


class _Bracket(NamedTuple):
    """Two bounds, and which values lie strictly between them. `start` is the rank of the first."""

    low: float
    high: float
    start: int
    holds: Flags


class Ranks:
    """Order statistics. A few of many values are picked out, which is quicker than sorting all.

    >>> Ranks(np.array([5.0, 1.0, 4.0, 2.0])).between(1, 3).tolist()
    [2.0, 4.0]
    """

    def __init__(self, values: Array) -> None:
        self.values = values
        self._sorted: Array | None = None
        self._picked: dict[range, Array] = {}
        if is_constant(values):
            self._sorted = values
        elif len(values) < _FEWEST_TO_SELECT:
            self._sorted = np.sort(values)

    def between(self, first: int, stop: int) -> Array:
        """What `np.sort(values)[first:stop]` would be."""
        wanted = range(first, stop)
        self.prepare([wanted])
        if self._sorted is not None:
            return self._sorted[first:stop]
        ranks = next(ranks for ranks in self._picked if _covers(ranks, wanted))
        return self._picked[ranks][first - ranks.start : stop - ranks.start]

    def prepare(self, wanted: Sequence[range]) -> None:
        """Pick out the values of these ranks together, which is quicker than in turn."""
        if self._sorted is not None:
            return
        brackets: dict[range, _Bracket] = {}
        for ranks in sorted(wanted, key=len, reverse=True):
            if not any(_covers(other, ranks) for other in (*self._picked, *brackets)):
                brackets[ranks] = self._bracket(ranks)
        if not brackets:
            return
        picked = self.values.compress(
            reduce(np.logical_or, (each.holds for each in brackets.values()))
        )
        picked.sort()
        for ranks, bracket in brackets.items():
            found = self._with_ties(ranks, bracket, picked)
            if found is None:
                self._sorted = np.sort(self.values)
                return
            self._picked[ranks] = found

    @cached_property
    def _sketch(self) -> Array:
        return np.sort(self.values[::_SKETCH_STRIDE])

    def _bound(self, rank: int, side: int) -> float:
        """A value that is almost surely no higher (`side` -1) or no lower (1) than this rank's."""
        size = len(self._sketch)
        share = rank / len(self.values)
        index = round(share * size) + side * _reach(size, share, _SKETCH_ERRORS)
        return float(self._sketch[index]) if 0 <= index < size else side * math.inf

    def _bracket(self, ranks: range) -> _Bracket:
        low = self._bound(ranks.start, -1)
        high = self._bound(ranks.stop, 1)
        if low == -math.inf:
            return _Bracket(low, high, 0, self.values < high)
        holds = self.values > low
        start = len(holds) - int(np.count_nonzero(holds))
        if high < math.inf:
            holds &= self.values < high
        return _Bracket(low, high, start, holds)

    def _with_ties(self, ranks: range, bracket: _Bracket, picked: Array) -> Array | None:
        """The values of these ranks, or None if the sketch misled.

        Values that tie with a bound are only counted, so that a common one costs no sorting.
        NumPy's own selection is many times slower on those.
        """
        values = self.values
        first = ranks.start
        stop = ranks.stop
        low, high, start, _ = bracket
        inside = picked[picked.searchsorted(low, "right") : picked.searchsorted(high)]
        end = start + len(inside)
        if first < start and np.count_nonzero(values < low) > first:
            return None
        if stop > end and np.count_nonzero(values <= high) < stop:
            return None
        return np.concatenate(
            [
                np.full(max(min(start, stop) - first, 0), low),
                inside[max(first - start, 0) : max(stop - start, 0)],
                np.full(max(stop - max(end, first), 0), high),
            ]
        )

    def of_worst(self, higher_is_better: bool) -> range:
        """The ranks of the worst 5% of the values, and a few more."""
        count = len(self.values)
        size = min(count, math.ceil(count * TAIL) + _reach(count, TAIL))
        return range(size) if higher_is_better else range(count - size, count)

    def worst(self, higher_is_better: bool) -> Array:
        """The values of those ranks, as losses in ascending order."""
        ranks = self.of_worst(higher_is_better)
        values = self.between(ranks.start, ranks.stop)
        return -values[::-1] if higher_is_better else values


def _covers(ranks: range, others: range) -> bool:
    return ranks.start <= others.start and others.stop <= ranks.stop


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
        if length > _ROUNDING * math.sqrt(dot(columns[index], columns[index])):
            triangle[index, index] = length
            column /= length
        else:
            column[:] = 0
    return Factors(basis, triangle)
