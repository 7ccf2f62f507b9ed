"""The efficient plans found so far, and how much room they leave for better ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.optimize.models.order_splitting.formulation import TINY, Formulas
from greensource.optimize.models.order_splitting.front import COST, EMISSIONS
from greensource.optimize.pareto import efficient

# Figures are compared to this many decimals of their size, so that round-off cannot pass one
# plan off as several.
_DECIMALS = 12
# A front is taken to span at least this share of its size, even if it is one point.
_LEAST_SPAN = 1e-3
# The corners beyond the front's two ends lie this many times its size away.
_FAR = 10


class Targets(NamedTuple):
    """Weightings, each with the weighted sum that a plan must get below to improve the front."""

    weights: Array
    values: Array


class Incumbents:
    """The efficient plans among all that were added, from the cheapest to the cleanest.

    Attributes:
        rows: The plans.
        points: Their cost and emissions.
        span: The range of the first plans' cost and emissions: the scale of the trade-off.
    """

    def __init__(self, formulas: Formulas, rows: Array) -> None:
        self._formulas = formulas
        self._keep_efficient(rows)
        largest = abs(self.points).max(axis=0)
        self._size = largest + TINY
        self.span: Array = np.maximum(np.ptp(self.points, axis=0), _LEAST_SPAN * self._size)
        self.span[largest < TINY] = 1.0  # an objective for which nothing is charged

    def add(self, rows: Array) -> None:
        """Take in those of `rows` that are efficient, and drop the plans that they beat."""
        self._keep_efficient(np.vstack([self.rows, rows]))

    def _keep_efficient(self, rows: Array) -> None:
        points = self._formulas.values(rows)
        kept = efficient(np.round(points / (abs(points).max(axis=0) + TINY), _DECIMALS))
        self.rows: Array = rows[kept]
        self.points: Array = points[kept]

    def corners(self) -> Array:
        """Whatever improves the front lies below one of these in both objectives."""
        far = self.points.max(axis=0) + _FAR * self._size
        cost = np.r_[self.points[:, COST], far[COST]]
        emissions = np.r_[far[EMISSIONS], self.points[:, EMISSIONS]]
        return np.column_stack([cost, emissions])

    def room(self, bounds: Array, weights: Array) -> Array:
        """The largest share by which each supplier set might beat a corner.

        Args:
            bounds: A row for each set, with its lower bound under each weighting.
            weights: Those weightings.
        """
        corners = self.corners()
        height = corners @ weights.T
        size = abs(corners) @ weights.T + TINY
        return np.array([((height - own) / size).min(axis=1).max() for own in bounds])

    def targets(self, weights: Array, bounds: Array) -> Targets:
        """Targets that cover every corner, each under the weighting where it sticks out least."""
        height = self.corners() @ weights.T
        nearest = (height - np.maximum(bounds, -1 / TINY)).argmin(axis=1)
        covers = nearest[:, None] == np.arange(len(weights))
        highest = np.where(covers, height, -np.inf).max(axis=0)
        needed = covers.any(axis=0)
        return Targets(weights[needed], highest[needed])
