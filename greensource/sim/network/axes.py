"""A network's arrays have the axes (routes or lines or markets, periods, replications).

A horizon may be a few periods, so replications come last, where NumPy works on many at once.
That axis has length 1 where nothing is random.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from greensource.arrays import Array


def total(values: Array) -> Array:
    """The sum over the first axis, term after term, however many replications there are."""
    if len(values) and values[0].size == 1:
        # NumPy would add a single column in pairs, and so round it differently.
        return np.asarray(np.cumsum(values, axis=0)[-1])
    return np.asarray(values.sum(axis=0))


def grand_total(flow: Array) -> Array:
    """By replication: the sum over the first axis and the periods."""
    return total(total(flow))


def each(values: Sequence[ArrayLike]) -> Array:
    """A number for each entry of the first axis, to multiply such an array by."""
    return np.array(values, dtype=float)[:, None, None]
