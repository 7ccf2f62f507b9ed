"""The customers of a block of replications: who comes when, and for how much."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.unbounded import PoissonProcess
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.clock import TICKS_PER_STEP, Clock


class Demands(NamedTuple):
    """All items' demands, a row for each replication.

    Attributes:
        on_grid: Whether every item has one demand at every step. `units` then has one item's
            steps after another's, and the other two arrays are not used. Otherwise all three are
            in time order.
        units: How much is asked for.
        ticks: When. Short rows are padded with the tick at which the run ends.
        items: Of which item.
    """

    on_grid: bool
    units: Array
    ticks: Ints
    items: Ints

    @classmethod
    def drawn(cls, sampler: Sampler[Facts], laws: list[Quantity]) -> Demands:
        """The demands of items with these laws, in the sampler's replications."""
        if any(isinstance(law, PoissonProcess) for law in laws):
            return _at_random_instants(sampler, laws)
        time = sampler.facts.time
        if len(laws) == 1:
            units = np.require(sampler.demand(laws[0], time.steps), float, ["C", "W"])
        else:
            columns = time.periods * time.steps
            units = np.empty((sampler.rows, len(laws) * columns))
            for index, law in enumerate(laws):
                units[:, index * columns : (index + 1) * columns] = sampler.demand(law, time.steps)
        unused = np.zeros((1, 1), dtype=np.int64)
        return cls(True, units, unused, unused)


class _Customers(NamedTuple):
    """One item's demands in one replication."""

    ticks: Ints
    units: Array


def _customers(sampler: Sampler[Facts], law: Quantity) -> list[_Customers]:
    """An item's demands in each replication."""
    time = sampler.facts.time
    if not isinstance(law, PoissonProcess):
        steps = np.arange(time.periods * time.steps) * TICKS_PER_STEP
        return [_Customers(steps, units) for units in sampler.demand(law, time.steps)]
    # An empty demand opens each period, so that stock is checked at least then.
    period = Clock(time).period
    openings = np.arange(time.periods) * period
    return [
        _Customers(
            ticks=np.append(openings, (times * period).astype(np.int64)),
            units=np.append(np.zeros(time.periods), sizes),
        )
        for times, sizes in law.arrivals(sampler.noise(law), sampler.periods)
    ]


def _at_random_instants(sampler: Sampler[Facts], laws: list[Quantity]) -> Demands:
    by_item = [_customers(sampler, law) for law in laws]
    by_row = list(zip(*by_item, strict=True))
    longest = max(sum(len(each.ticks) for each in row) for row in by_row)
    shape = (sampler.rows, longest)
    merged = Demands(
        on_grid=False,
        units=np.zeros(shape),
        ticks=np.full(shape, Clock(sampler.facts.time).end),
        items=np.zeros(shape, np.int64),
    )
    for row, customers in enumerate(by_row):
        ticks = np.concatenate([each.ticks for each in customers])
        units = np.concatenate([each.units for each in customers])
        items = np.repeat(np.arange(len(laws)), [len(each.ticks) for each in customers])
        order = np.argsort(ticks, kind="stable")
        merged.ticks[row, : len(order)] = ticks[order]
        merged.units[row, : len(order)] = units[order]
        merged.items[row, : len(order)] = items[order]
    return merged
