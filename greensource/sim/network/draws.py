"""A block of replications' draws, turned to a network's axes once for all its rules."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.network import NetworkFacts
from greensource.sim.clock import TICKS_PER_STEP


class Draws:
    """What the sampler draws, with replications on the last axis."""

    def __init__(self, sampler: Sampler[NetworkFacts]) -> None:
        self.sampler = sampler
        self.rows = sampler.rows
        self._time = sampler.facts.time
        self._turned: dict[int, Array] = {}
        self._waits: dict[str, Array] = {}

    def _of(self, quantity: Quantity) -> Array:
        if id(quantity) not in self._turned:
            self._turned[id(quantity)] = np.ascontiguousarray(self.sampler.per_period(quantity).T)
        return self._turned[id(quantity)]

    def stacked(self, drawn: Sequence[Array]) -> Array:
        """These arrays of (periods, replications) as one, with every period."""
        rows = max((values.shape[1] for values in drawn), default=1)
        stack = np.empty((len(drawn), self._time.periods, rows))
        for index, values in enumerate(drawn):
            stack[index] = values
        return stack

    def of(self, quantities: Sequence[Quantity]) -> Array:
        """(quantities, periods, replications), with the warm-up."""
        return self.stacked([self._of(quantity) for quantity in quantities])

    def measured(self, quantities: Sequence[Quantity]) -> Array:
        """The same without the warm-up."""
        return self.of(quantities)[:, self._time.warm_up :]

    def wait(self, supplier: str) -> Array:
        """(periods, replications): the ticks from a period's start until the supplier works."""
        if supplier not in self._waits:
            down = self.sampler.down(supplier).T
            steps = np.arange(len(down))[:, None]
            working = np.where(down, len(down), steps)
            resumes = np.minimum.accumulate(working[::-1], axis=0)[::-1]
            as_periods_start = (resumes - steps)[:: self._time.steps]
            self._waits[supplier] = np.asarray(as_periods_start * TICKS_PER_STEP, dtype=float)
        return self._waits[supplier]
