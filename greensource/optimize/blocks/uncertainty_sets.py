"""The worst case of a linear sum over an uncertainty set.

No decision multiplies an uncertain factor in these models, so each cone constraint of the
papers is one of these constants, and the models stay linear.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike


def box_ball(shifts: ArrayLike, radius: float) -> float:
    """The largest sum(shift * z) with every |z| <= 1 and ||z|| <= radius."""
    sizes = np.sort(np.abs(np.ravel(shifts)).astype(float))[::-1]
    sizes = sizes[sizes > 0]
    if radius**2 >= len(sizes):
        return float(sizes.sum())
    # At the optimum z = min(1, k * shift): the largest shifts sit on the box, the rest on the ball.
    on_box = np.arange(int(radius**2) + 1)
    rest = np.sqrt(np.cumsum(sizes[::-1] ** 2)[::-1][on_box])
    room = np.sqrt(radius**2 - on_box)
    count = int(np.argmax(room * sizes[on_box] <= rest * (1 + 1e-12)))
    return float(sizes[:count].sum() + room[count] * rest[count])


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
