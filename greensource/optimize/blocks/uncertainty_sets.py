"""The worst case of a linear sum over an uncertainty set.

No decision multiplies an uncertain factor in these models, so each cone constraint of the
papers is one of these constants, and the models stay linear.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

# Lets a factor that lies exactly on both the box and the ball count as on the ball.
_ROUNDING = 1e-12


def box_ball(shifts: ArrayLike, radius: float) -> float:
    """The largest sum(shift * z) with every |z| <= 1 and ||z|| <= radius."""
    sizes = np.sort(np.abs(np.ravel(shifts)).astype(float))[::-1]
    sizes = sizes[sizes > 0]
    if radius**2 >= len(sizes):
        return float(sizes.sum())
    # At the optimum z = min(1, k * shift): the largest shifts sit on the box, the rest on the ball.
    # Try each number of factors on the box, and take the first for which the rest stay inside it.
    on_box = np.arange(int(radius**2) + 1)
    norm_of_rest = np.sqrt(np.cumsum(sizes[::-1] ** 2)[::-1][on_box])
    radius_left = np.sqrt(radius**2 - on_box)
    rest_inside_box = radius_left * sizes[on_box] <= norm_of_rest * (1 + _ROUNDING)
    count = int(np.argmax(rest_inside_box))
    return float(sizes[:count].sum() + radius_left[count] * norm_of_rest[count])


def box_budget(shifts: ArrayLike, budget: float) -> float:
    """The largest sum(shift * z) with every |z| <= 1 and sum(|z|) <= budget."""
    sizes = np.sort(np.abs(np.ravel(shifts)))[::-1]
    return float(sizes @ np.clip(budget - np.arange(len(sizes)), 0, 1))


def radius_for(violation: float) -> float:
    """The ball radius that independent, zero-mean factors in [-1, 1] outdo at most this often."""
    return math.sqrt(-2 * math.log(violation))


def budget_for(violation: float, factors: int) -> float:
    """The budget whose set contains the box and ball of `radius_for`."""
    return radius_for(violation) * math.sqrt(factors)
