"""Sampled futures, one at a time, in the form that planners read."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.inventory import Stocking
from greensource.optimize.blocks.shelf_life import ShelfLife
from greensource.optimize.blocks.supply import Reader
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts


class SampledPaths:
    """A sampler's replications over the measured periods. Each is a `row` of its draws.

    Where the sampler runs on after the horizon, `facts` are those over the horizon itself.
    """

    def __init__(self, sampler: Sampler[Facts], facts: Facts) -> None:
        self._lives = {name: ShelfLife.of(facts, name) for name in facts.items}
        self._sampler = sampler
        self._time = sampler.facts.time
        self._demands: dict[int, Array] = {}
        self._values: dict[int, tuple[Quantity, Array]] = {}

    def reader(self, row: int) -> Reader:
        """The reader that gives each quantity's values in one replication."""
        return lambda quantity: self._measured(quantity)[row]

    def _measured(self, quantity: Quantity) -> Array:
        """(replication, period). The quantity is kept too, so that no other takes its id."""
        if id(quantity) not in self._values:
            shape = (self._sampler.rows, self._time.horizon)
            values = np.broadcast_to(self._sampler.measured(quantity), shape)
            self._values[id(quantity)] = (quantity, values)
        return self._values[id(quantity)][1]

    def stocks(self, row: int) -> dict[str, Stocking]:
        """Each item against its demand in one replication, which is known and needs no margin."""
        no_margin = np.zeros(self._time.horizon)
        read = self.reader(row)
        return {
            name: Stocking(item, self._demand(item.demand)[row], no_margin, read, self._lives[name])
            for name, item in self._sampler.facts.items.items()
        }

    def _demand(self, demand: Quantity) -> Array:
        """(replication, period): each period's total, returns included."""
        if id(demand) not in self._demands:
            self._demands[id(demand)] = self._sampler.demand(demand, 1)[:, self._time.warm_up :]
        return self._demands[id(demand)]
