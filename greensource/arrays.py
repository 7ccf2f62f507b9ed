"""The array types that every layer shares, and the largest number that they may hold."""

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
