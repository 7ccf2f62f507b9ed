"""A quadratic in the inputs, which stands in for simulation where each point is slow."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from greensource.analysis.stats.estimates import TINY
from greensource.analysis.studies.stress.shocks import SensitivityInput
from greensource.arrays import Array

# With fewer points for each coefficient, the fit would swing widely between them.
_POINTS_PER_TERM = 2


def _points_to_fit(inputs: int) -> int:
    """How many points a surface in so many inputs is fitted to."""
    return _POINTS_PER_TERM * math.comb(inputs + 2, 2)


class Surface:
    """Fits values at its own `points`, which are a Latin hypercube over the inputs' spans."""

    def __init__(self, inputs: Sequence[SensitivityInput], seed: int) -> None:
        self._low = np.array([each.low for each in inputs])
        self._span = np.array([each.high for each in inputs]) - self._low
        count = _points_to_fit(len(inputs))
        ranks = np.random.default_rng(seed).random((count, len(inputs))).argsort(axis=0)
        self.points: Array = self._low + self._span * (ranks + 0.5) / count
        self._design = self._terms(self.points)
        self._inverse = np.linalg.pinv(self._design)

    def _terms(self, points: Array) -> Array:
        """(points, terms): the product of every two of 1 and the centred inputs."""
        factors = np.column_stack([np.ones(len(points)), (points - self._low) / self._span - 0.5])
        first, second = np.triu_indices(factors.shape[1])
        return factors[:, first] * factors[:, second]

    def at(self, points: Array, values: Array) -> Array:
        """The least-squares fit to the `values` at its own points, read at others."""
        return self._terms(points) @ (self._inverse @ values)

    def unexplained(self, values: Array) -> float:
        """The share of the values' variance that it misses, when each is left out in turn."""
        if not np.ptp(values):
            return 0.0
        leverage = np.diag(self._design @ self._inverse)
        errors = (values - self.at(self.points, values)) / (1 - leverage)
        return float(np.mean(errors**2) / max(values.var(), TINY))
