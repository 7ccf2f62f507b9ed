"""Sampled futures, one at a time, in the form that planners read."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.purchasing import Reader
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.sampling.sampler import Sampler


class Futures:
    def __init__(self, sampler: Sampler) -> None:
        self._sampler, self._time = sampler, sampler.facts.time
        self._demands: dict[int, Array] = {}

    def reader(self, row: int) -> Reader:
        shape = self._sampler.rows, self._time.horizon
        return lambda quantity: np.broadcast_to(self._sampler.measured(quantity), shape)[row]

    def demand(self, quantity: Quantity, row: int) -> Array:
        """Each period's total, returns included."""
        if id(quantity) not in self._demands:
            self._demands[id(quantity)] = self._sampler.demand(quantity, 1)[:, self._time.warm_up :]
        return np.asarray(self._demands[id(quantity)][row])
