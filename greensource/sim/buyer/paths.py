"""Sample paths: every random number that the engines meet, drawn before they run."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.unbounded import PoissonProcess
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.buyer.returns import ReturnShares
from greensource.sim.clock import TICKS_PER_STEP, Clock


class Demands(NamedTuple):
    """All items' demands in time order, a row for each replication.

    Without `ticks`, `units` has a column for each step and item. With them, `items` says
    whose each column is, and short rows are padded with ticks at the end of the run.
    """

    units: Array
    ticks: Ints | None = None
    items: Ints | None = None


def _stack(arrays: Sequence[Array], *leading: int) -> Array:
    """(replications, *leading, steps), keeping length 1 on an axis where nothing varies."""
    stacked = np.stack(np.broadcast_arrays(*arrays), axis=1)
    return np.ascontiguousarray(stacked).reshape(len(stacked), *leading, -1)


class Paths:
    """What a buyer meets in a range of replications. Supplier arrays are indexed by step."""

    def __init__(self, sampler: Sampler) -> None:
        self.sampler, self.facts, self.rows = sampler, sampler.facts, sampler.rows
        self.clock = Clock(self.facts.time)

    @cached_property
    def demands(self) -> Demands:
        items, time = list(self.facts.items.values()), self.facts.time
        if any(isinstance(item.demand, PoissonProcess) for item in items):
            return self._at_random_instants()
        units = [self.sampler.demand(item.demand, time.steps) for item in items]
        joined = units[0] if len(units) == 1 else np.stack(units, axis=2).reshape(self.rows, -1)
        return Demands(np.require(joined, float, ["C", "W"]))

    def _at_random_instants(self) -> Demands:
        time, clock = self.facts.time, self.clock
        rows: list[list[tuple[Ints, Array, Ints]]] = [[] for _ in range(self.rows)]
        for place, item in enumerate(self.facts.items.values()):
            if isinstance(item.demand, PoissonProcess):
                # An empty demand opens each period, so that stock is checked at least then.
                grid = np.arange(time.periods) * clock.period
                arrivals = item.demand.arrivals(
                    self.sampler.noise(item.demand), self.sampler.periods
                )
                streams = [
                    (
                        np.append(grid, (times * clock.period).astype(np.int64)),
                        np.append(0.0 * grid, sizes),
                    )
                    for times, sizes in arrivals
                ]
            else:
                grid = np.arange(time.periods * time.steps) * TICKS_PER_STEP
                streams = [(grid, row) for row in self.sampler.demand(item.demand, time.steps)]
            for row, (when, amounts) in zip(rows, streams, strict=True):
                row.append((when, amounts, np.full(len(when), place)))
        shape = (self.rows, max(sum(len(stream[0]) for stream in row) for row in rows))
        ticks, units, items = np.full(shape, clock.end), np.zeros(shape), np.zeros(shape, np.int64)
        for place, row in enumerate(rows):
            columns = [np.concatenate(column) for column in zip(*row, strict=True)]
            order = np.argsort(columns[0], kind="stable")
            for target, column in zip((ticks, units, items), columns, strict=True):
                target[place, : len(order)] = column[order]
        return Demands(units, ticks, items)

    def _terms(self, key: str) -> list[Array]:
        facts = self.facts
        stated = [getattr(facts.terms(s, i), key) for i in facts.items for s in facts.suppliers]
        return [np.full((1, 1), np.inf) if q is None else self.sampler.per_step(q) for q in stated]

    @cached_property
    def capacity(self) -> Array:
        """(replications, item, supplier, step): zero while the supplier is down."""
        down = [self.sampler.down(name) for name in self.facts.suppliers] * len(self.facts.items)
        limits = [
            np.where(off, 0.0, most)
            for off, most in zip(down, self._terms("capacity"), strict=True)
        ]
        return _stack(limits, len(self.facts.items), len(self.facts.suppliers))

    @cached_property
    def defect_rate(self) -> Array:
        rates = _stack(self._terms("defect_rate"), len(self.facts.items), len(self.facts.suppliers))
        return np.minimum(rates, 1.0)

    @cached_property
    def min_order(self) -> Array:
        return _stack(self._terms("min_order"), len(self.facts.items), len(self.facts.suppliers))

    @cached_property
    def lead_time(self) -> Array:
        """In periods. A shipment's items travel together, so the item axis has length 1."""
        times = []
        for name, supplier in self.facts.suppliers.items():
            time, delay = (
                self.sampler.per_step(supplier.lead_time),
                self.sampler.per_period(supplier.delay),
            )
            if delay.any() and self.facts.haulage(name).delays == "real":
                time = time + np.repeat(
                    delay, self.facts.time.steps if delay.shape[1] > 1 else 1, axis=1
                )
            times.append(time)
        return _stack(times, 1, len(times))

    @cached_property
    def recovered(self) -> dict[int, Array]:
        """By the place of each item with returns, (replications, periods): the share sold again."""
        return {
            place: ReturnShares.drawn(self.sampler, item.returns).recovered
            for place, item in enumerate(self.facts.items.values())
            if item.returns
        }

    @cached_property
    def truck_size(self) -> Array:
        return np.array([self.facts.haulage(s).truck_size or np.inf for s in self.facts.suppliers])
