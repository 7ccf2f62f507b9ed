"""Turning standard normals into gamma and count values, through tables of their quantiles.

Going through the quantile function means that a changed parameter moves every draw smoothly, so
that two worlds can be compared on the same random numbers.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from greensource.arrays import Array, Flags, Ints

# A variance within this share of the mean is the Poisson's, but for rounding.
POISSON_TOLERANCE = 1e-9
# A gamma law of this shape is a constant, to the last digit.
CONSTANT_SHAPE = 1e30

# The tables span this many sd either way. A normal lies beyond with a chance of 1e-16.
_REACH = 8.25
_GRID = np.linspace(-_REACH, _REACH, 8193)
_GUIDE_GRID = _GRID[::4]
_CACHED_TABLES = 512
# With more shapes than this in one law, building their tables costs more than it saves.
_MOST_GAMMA_TABLES = 64
# So many draws at once are part of a long run, which will soon need every knot.
_DRAWS_FOR_ALL_KNOTS = 2**15
# Above this shape a gamma law is normal for every purpose.
_NORMAL_SHAPE = 1e10

# A table of counts covers this many sd either side of the mean.
_COUNT_REACH_IN_SD = 9
_USUAL_COUNT_ENTRIES = 100_000
_MOST_COUNT_ENTRIES = 2_000_000
# A table of counts takes as long to build as this many draws take without one.
_DRAWS_WORTH_A_TABLE = 2048
# Without a table, every count from zero is weighed, so they must be few.
_MOST_COUNTED_OUT = 4096
# Stands in for a mean of zero as a divisor.
_LEAST_MEAN = 1e-100


def to_unit_gamma(normals: Array, shapes: Array) -> None:
    """Replace standard normals by gamma values of mean 1, with one shape or one a column."""
    from greensource.scenarios.randomness.kernels import interpolate

    # Rounding lets a season, which scales mean and sd alike, share one table.
    shapes = np.minimum(shapes, CONSTANT_SHAPE).astype(np.float32).astype(float)
    groups = list(_column_groups(shapes, np.zeros(()), normals.shape[1]))
    for shape, _, columns in groups:
        if len(groups) <= _MOST_GAMMA_TABLES:
            interpolate(normals, columns, _gamma_table(shape).knots_for(normals, columns), _REACH)
        else:
            normals[:, columns] = _unit_gamma(shape, normals[:, columns])


def to_counts(normals: Array, means: Array, sds: Array) -> None:
    """Replace standard normals by Poisson or, where the sd is larger, negative binomial counts."""
    from greensource.scenarios.randomness.kernels import count_out, look_up

    # With a season or a trend, each item of a portfolio would need a table for every period.
    if np.ndim(means) and len(normals) < _DRAWS_WORTH_A_TABLE and np.ptp(means) > 0:
        variances = np.where(_is_poisson(means, sds**2), means, sds**2)
        if can_count_out(means, variances).all():
            highest = _highest_count(np.maximum(means, _LEAST_MEAN), variances)
            count_out(normals, means, variances, highest.astype(np.int64))
            return
    for mean, sd, columns in _column_groups(means, sds, normals.shape[1]):
        if mean == 0:
            normals[:, columns] = 0
        else:
            table = _count_table(mean, sd**2)
            look_up(normals, columns, table.counts, table.thresholds, table.guide, _REACH)


def can_count_out(means: Array, variances: Array) -> Flags:
    """Whether each of these laws of counts is narrow enough to be drawn without a table."""
    highest = _highest_count(np.maximum(means, _LEAST_MEAN), np.maximum(variances, means))
    return np.asarray(highest <= _MOST_COUNTED_OUT)


def _column_groups(first: Array, second: Array, count: int) -> Iterator[tuple[float, float, Ints]]:
    """Each distinct pair of two parameters, with those of the `count` columns that have it."""
    if np.ndim(first) == 0 and np.ndim(second) == 0:
        yield float(first), float(second), np.arange(count)
        return
    # As complex numbers, pairs are sorted and compared in one quick pass.
    pairs, group = np.unique(np.broadcast_to(first + 1j * second, count), return_inverse=True)
    group_ends = np.cumsum(np.bincount(group))
    columns_by_group = np.split(np.argsort(group, kind="stable"), group_ends[:-1])
    for pair, columns in zip(pairs, columns_by_group, strict=True):
        yield pair.real, pair.imag, columns


def _unit_gamma(shape: float, normals: Array) -> Array:
    """The quantiles of the gamma law with mean 1."""
    if shape >= CONSTANT_SHAPE / 10:  # a tenth, since the shape has been rounded
        return np.ones_like(normals)
    if shape > _NORMAL_SHAPE:
        return np.asarray(1 + normals / np.sqrt(shape))
    # Each tail is inverted from its own side, where the probability keeps its digits.
    tail = special.ndtr(-np.abs(normals))
    values = np.empty_like(normals)
    values[normals < 0] = special.gammaincinv(shape, tail[normals < 0])
    values[normals >= 0] = special.gammainccinv(shape, tail[normals >= 0])
    return values / shape


class _GammaTable:
    """Reading between these knots is a hundred times faster, and moves the mean by about 1e-6.

    A knot is worked out when a draw first needs it: each item of a portfolio has its own shapes,
    and few draws of each.
    """

    def __init__(self, shape: float) -> None:
        self._shape = shape
        self._knots = np.full(len(_GRID), np.nan)
        self._is_whole = False

    def knots_for(self, normals: Array, columns: Ints) -> Array:
        """The knots, with a value at least on either side of each normal in these columns."""
        from greensource.scenarios.randomness.kernels import mark_knots

        if self._is_whole:
            return self._knots
        wants_all = len(normals) * len(columns) > _DRAWS_FOR_ALL_KNOTS
        wanted = np.full(len(_GRID), wants_all)
        if not wants_all:
            mark_knots(normals, columns, wanted, _REACH)
        wanted &= np.isnan(self._knots)
        self._knots[wanted] = _unit_gamma(self._shape, _GRID[wanted])
        self._is_whole = self._is_whole or wants_all
        return self._knots


@lru_cache(_CACHED_TABLES)
def _gamma_table(shape: float) -> _GammaTable:
    return _GammaTable(shape)


def _is_poisson(mean: Array | float, variance: Array | float) -> Flags:
    return np.asarray(variance <= mean * (1 + POISSON_TOLERANCE))


def _highest_count(mean: Array | float, variance: Array | float) -> Array:
    """The right tail falls off by a factor of e in about variance / mean counts, so it is long."""
    return np.asarray(mean + _COUNT_REACH_IN_SD * np.sqrt(variance) + 40 * variance / mean + 10)


class _CountTable(NamedTuple):
    counts: Array
    thresholds: Array  # the normal value above which a larger count is drawn
    guide: Ints  # for each knot of a coarse grid, the first threshold worth trying


@lru_cache(_CACHED_TABLES)
def _count_table(mean: float, variance: float) -> _CountTable:
    sd = np.sqrt(variance)
    low = max(0, int(mean - _COUNT_REACH_IN_SD * sd))
    high = int(_highest_count(mean, variance))
    # A law too wide to list one by one is listed in strides of under a thousandth of its sd.
    fine_stride = min((high - low) // _USUAL_COUNT_ENTRIES, int(sd / 1000))
    stride = max(1, fine_stride, (high - low) // _MOST_COUNT_ENTRIES)
    counts = np.arange(low, high + stride, stride, dtype=float)
    edges = counts[:-1] + stride // 2
    if _is_poisson(mean, variance):
        above = special.pdtrc(edges, mean)
    else:
        above = special.betainc(edges + 1, mean**2 / (variance - mean), 1 - mean / variance)
    thresholds = np.append(-special.ndtri(above), np.inf)
    return _CountTable(counts, thresholds, np.searchsorted(thresholds, _GUIDE_GRID))
