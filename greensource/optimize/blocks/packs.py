"""Rounding to packs. A `lot` is what an order must be a multiple of, or 0 if any amount will do."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from greensource.arrays import Array

# A number of packs this close to a whole one is that number.
_ALMOST_WHOLE = 1e-9
# Three packs of 0.1 are 0.3 to this many digits, and not to the last.
_DIGITS = 15


def _rounded(units: Array | float, lot: Array | float, whole: Callable[[Array], Array]) -> Array:
    size = np.where(lot, lot, 1.0)
    return np.where(lot, whole(np.asarray(units / size)) * size, units)


def rounded_up(units: Array | float, lot: Array | float) -> Array:
    """The least that can be ordered from so many units on."""
    return _rounded(units, lot, lambda packs: np.ceil(packs - _ALMOST_WHOLE))


def rounded_down(units: Array | float, lot: Array | float) -> Array:
    """The most that can be ordered within so many units."""
    return _rounded(units, lot, lambda packs: np.floor(packs + _ALMOST_WHOLE))


def nearest_packs(units: Array | float, lot: Array | float) -> Array:
    """The nearest amount that can be ordered, as a buyer would write it.

    >>> nearest_packs(np.array([249.9999997, 0.29, 7.5]), np.array([50, 0.1, 0])).tolist()
    [250.0, 0.3, 7.5]
    """
    written = np.vectorize(lambda amount: float(f"{amount:.{_DIGITS}g}") + 0.0, otypes=[float])
    return np.where(lot, written(_rounded(units, lot, np.round)), units)
