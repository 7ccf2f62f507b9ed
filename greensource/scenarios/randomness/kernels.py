"""The inner loops of sampling, compiled. Import this late: Numba takes a while to load."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from greensource.arrays import Array, Ints


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile with Numba, keeping the result on disk wherever a folder is writable."""

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, error_model="numpy", **options)(function)
        except RuntimeError:
            return numba.njit(error_model="numpy", **options)(function)

    return decorate


@compiled()
def fill_normal(generator: np.random.Generator, out: Array) -> None:
    """The numbers that NumPy would draw, in under half the time."""
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            out[row, column] = generator.standard_normal()


@compiled()
def accumulate(values: Array, memory: float, weight: float, first: int) -> None:
    """After the column `first`: x[t] = memory * x[t - 1] + weight * x[t]."""
    # Eight rows at a time, so that no step waits for the one before it.
    for top in range(0, values.shape[0], 8):
        for column in range(first + 1, values.shape[1]):
            for row in range(top, min(top + 8, values.shape[0])):
                values[row, column] = (
                    memory * values[row, column - 1] + weight * values[row, column]
                )


@compiled()
def interpolate(normals: Array, columns: Ints, table: Array, reach: float) -> None:
    """Replace the columns by `table`, whose knots span [-reach, reach], read between knots."""
    cells = len(table) - 1
    for row in range(normals.shape[0]):
        for column in columns:
            place = min(
                max((normals[row, column] + reach) * (cells / (2 * reach)), 0.0), cells - 1e-6
            )
            knot = int(place)
            normals[row, column] = table[knot] + (place - knot) * (table[knot + 1] - table[knot])


@compiled()
def look_up(normals: Array, columns: Ints, table: tuple[Array, Array, Ints], reach: float) -> None:
    """Replace the columns by the first value whose threshold they do not pass.

    The guide says where to start looking, for each of the cells that span [-reach, reach].
    """
    values, thresholds, guide = table
    cells = len(guide) - 1
    for row in range(normals.shape[0]):
        for column in columns:
            normal = min(max(normals[row, column], -reach), reach)
            place = guide[int((normal + reach) * (cells / (2 * reach)))]
            while normal > thresholds[place]:
                place += 1
            normals[row, column] = values[place]
