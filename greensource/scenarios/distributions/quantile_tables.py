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

from greensource.arrays import Array, Ints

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
# Above this shape a gamma law is normal for every purpose.
_NORMAL_SHAPE = 1e10

# A table of counts covers this many sd either side of the mean.
_COUNT_REACH_IN_SD = 9
_USUAL_COUNT_ENTRIES = 100_000
_MOST_COUNT_ENTRIES = 2_000_000


def to_unit_gamma(normals: Array, shapes: Array) -> None:
    """Replace standard normals by gamma values of mean 1, with one shape or one a column."""
    from greensource.scenarios.randomness.kernels import interpolate

    # Rounding lets a season, which scales mean and sd alike, share one table.
    shapes = np.minimum(shapes, CONSTANT_SHAPE).astype(np.float32).astype(float)
    groups = list(_column_groups(shapes, np.zeros(()), normals.shape[1]))
    for shape, _, columns in groups:
        if len(groups) <= _MOST_GAMMA_TABLES:
            interpolate(normals, columns, _gamma_table(shape), _REACH)
        else:
            normals[:, columns] = _unit_gamma(shape, normals[:, columns])


def to_counts(normals: Array, means: Array, sds: Array) -> None:
    """Replace standard normals by Poisson or, where the sd is larger, negative binomial counts."""
    from greensource.scenarios.randomness.kernels import look_up

    for mean, sd, columns in _column_groups(means, sds, normals.shape[1]):
        if mean == 0:
            normals[:, columns] = 0
        else:
            table = _count_table(mean, sd**2)
            look_up(normals, columns, table.counts, table.thresholds, table.guide, _REACH)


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


@lru_cache(_CACHED_TABLES)
def _gamma_table(shape: float) -> Array:
    """Reading between these knots is a hundred times faster, and moves the mean by about 1e-6."""
    return _unit_gamma(shape, _GRID)


class _CountTable(NamedTuple):
    counts: Array
    thresholds: Array  # the normal value above which a larger count is drawn
    guide: Ints  # for each knot of a coarse grid, the first threshold worth trying


@lru_cache(_CACHED_TABLES)
def _count_table(mean: float, variance: float) -> _CountTable:
    sd = np.sqrt(variance)
    low = max(0, int(mean - _COUNT_REACH_IN_SD * sd))
    # The right tail falls off by a factor of e in about variance / mean counts, so it gets more.
    high = int(mean + _COUNT_REACH_IN_SD * sd + 40 * variance / mean + 10)
    # A law too wide to list one by one is listed in strides of under a thousandth of its sd.
    fine_stride = min((high - low) // _USUAL_COUNT_ENTRIES, int(sd / 1000))
    stride = max(1, fine_stride, (high - low) // _MOST_COUNT_ENTRIES)
    counts = np.arange(low, high + stride, stride, dtype=float)
    edges = counts[:-1] + stride // 2
    if variance <= mean * (1 + POISSON_TOLERANCE):
        above = special.pdtrc(edges, mean)
    else:
        above = special.betainc(edges + 1, mean**2 / (variance - mean), 1 - mean / variance)
    thresholds = np.append(-special.ndtri(above), np.inf)
    return _CountTable(counts, thresholds, np.searchsorted(thresholds, _GUIDE_GRID))
