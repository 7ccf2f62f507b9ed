"""The array types that every layer shares, and the largest number that they may hold."""

import struct
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

# HiGHS silently drops constraints with a coefficient of 1e15, and inputs get multiplied.
LARGEST = 1e12

# Amounts this close, relative to their size, are equal: rounding must not tip a decision.
SLACK = 1e-9


def repeated(value: float, *shape: int) -> Array:
    """An array with one value throughout, which takes no memory and cannot be written to."""
    return np.ndarray(shape, buffer=struct.pack("d", value), strides=(0,) * len(shape))


def is_repeated(values: Array) -> bool:
    """Whether this array is known to hold one value without reading it: see `repeated`."""
    return not any(values.strides)


def is_constant(values: Array) -> bool:
    """Whether a column holds one value throughout. Most that do not are told by their ends."""
    if values[0] != values[-1]:
        return False
    return is_repeated(values) or bool((values == values[0]).all())
