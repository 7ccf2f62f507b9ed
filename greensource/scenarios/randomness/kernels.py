"""The inner loops of sampling, compiled. Import this late: Numba takes a while to load."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.scenarios.randomness.disk_cache import keep_on_disk

# Numba's wrapper round a function. It has no types of its own.
Kernel: TypeAlias = Any

# Rows are advanced together, so that no step waits for the one before it.
_ROWS_AT_ONCE = 8
# Keeps a normal at the very end of a table inside its last cell.
_INSIDE = 1e-6
_ROOT_TWO = math.sqrt(2)


def compiled(**options: object) -> Callable[[Callable[..., object]], Kernel]:
    """Compile with Numba, keeping the result on disk wherever a folder is writable."""

    def decorate(function: Callable[..., object]) -> Kernel:
        kernel = numba.njit(error_model="numpy", **options)(function)
        keep_on_disk(kernel, function)
        return kernel

    return decorate


@compiled()
def accumulate(values: Array, persistence: float, weight: float, first: int) -> None:
    """In each row, after the column `first`: x[t] = persistence * x[t - 1] + weight * x[t]."""
    rows, columns = values.shape
    for top in range(0, rows, _ROWS_AT_ONCE):
        for column in range(first + 1, columns):
            for row in range(top, min(top + _ROWS_AT_ONCE, rows)):
                carried = persistence * values[row, column - 1]
                values[row, column] = carried + weight * values[row, column]


@compiled(inline="always")
def _position(normal: float, cells: int, reach: float) -> float:
    """Where a normal lies among so many cells that span [-reach, reach]."""
    return min(max((normal + reach) * (cells / (2 * reach)), 0.0), cells - _INSIDE)


@compiled()
def mark_knots(normals: Array, columns: Ints, marks: Flags, reach: float) -> None:
    """Mark the knots that `interpolate` would read for these columns."""
    for row in range(normals.shape[0]):
        for column in columns:
            knot = int(_position(normals[row, column], len(marks) - 1, reach))
            marks[knot : knot + 2] = True


@compiled()
def interpolate(normals: Array, columns: Ints, table: Array, reach: float) -> None:
    """Replace the columns by `table`, whose knots span [-reach, reach], read between knots."""
    cells = len(table) - 1
    for row in range(normals.shape[0]):
        for column in columns:
            position = _position(normals[row, column], cells, reach)
            knot = int(position)
            rise = table[knot + 1] - table[knot]
            normals[row, column] = table[knot] + (position - knot) * rise


@compiled()
def look_up(
    normals: Array, columns: Ints, values: Array, thresholds: Array, guide: Ints, reach: float
) -> None:
    """Replace the columns by the first of `values` whose threshold they do not pass.

    The guide says where to start looking, for each of the cells that span [-reach, reach].
    """
    cells_per_unit = (len(guide) - 1) / (2 * reach)
    for row in range(normals.shape[0]):
        for column in columns:
            normal = min(max(normals[row, column], -reach), reach)
            index = guide[int((normal + reach) * cells_per_unit)]
            while normal > thresholds[index]:
                index += 1
            normals[row, column] = values[index]


@compiled()
def count_out(normals: Array, means: Array, variances: Array, highest: Ints) -> None:
    """Replace each column by counts up to its `highest`, from the law with its two moments.

    The chances of successive counts are in a known ratio, for the Poisson and the negative
    binomial alike. Working outwards from the mean keeps them in range.
    """
    for column in range(normals.shape[1]):
        mean = means[column]
        if mean == 0:
            normals[:, column] = 0
            continue
        excess = 1 - mean / variances[column]
        base = mean * (1 - excess)
        weights = np.ones(highest[column] + 1)
        for count in range(int(mean), highest[column]):
            weights[count + 1] = weights[count] * (base + count * excess) / (count + 1)
        for count in range(int(mean), 0, -1):
            weights[count - 1] = weights[count] * count / (base + (count - 1) * excess)
        # From the highest count down, the weight of that count and all above it.
        tails = np.cumsum(weights[::-1])
        for row in range(normals.shape[0]):
            tail = tails[-1] * math.erfc(normals[row, column] / _ROOT_TWO) / 2
            lower = np.searchsorted(tails, tail, side="right")
            normals[row, column] = max(highest[column] - lower, 0)
