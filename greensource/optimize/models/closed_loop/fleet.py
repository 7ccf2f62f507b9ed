"""The types of truck that can serve each supplier, and the loads that each is for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greensource.arrays import Array, Ints
from greensource.optimize.blocks.supply import at_means
from greensource.scenarios.schema.buyer import Facts


@dataclass(frozen=True)
class Fleet:
    """Every type of truck on every supplier's route. Each array has an entry for each such pair.

    Attributes:
        names: The type's name.
        supplier: The supplier's index among the policy's suppliers.
        least_load: The size of the same owner's next smaller truck on that route, or 0.
        size: The most that it carries.
    """

    names: list[str]
    supplier: Ints
    least_load: Array
    size: Array

    @classmethod
    def of(cls, facts: Facts, suppliers: Sequence[str]) -> Fleet:
        names = []
        indices = []
        least_loads = []
        sizes = []
        for index, supplier in enumerate(suppliers):
            trucks = facts.haulage(supplier).trucks
            for name, truck in trucks.items():
                smaller = [
                    other.size
                    for other in trucks.values()
                    if other.owner == truck.owner and other.size < truck.size
                ]
                names.append(name)
                indices.append(index)
                least_loads.append(max(smaller, default=0.0))
                sizes.append(truck.size)
        return cls(names, np.array(indices, np.int64), np.array(least_loads), np.array(sizes))

    @property
    def suppliers_served(self) -> list[int]:
        """The index of each supplier whose goods go by these trucks."""
        return list(dict.fromkeys(self.supplier.tolist()))


def trip_rates(facts: Facts, suppliers: Sequence[str], side: str) -> Array:
    """(fleet, period): the mean cost, or emissions, that one trip puts on the buyer's books."""
    mean = at_means(facts)
    horizon = facts.time.horizon
    rates = []
    for supplier in suppliers:
        distance = facts.suppliers[supplier].distance
        for truck in facts.haulage(supplier).trucks.values():
            if side == "emissions" and truck.owner != "buyer":
                rates.append(np.zeros(horizon))
            else:
                per_trip = mean(getattr(truck.per_trip, side))
                rates.append(per_trip + mean(getattr(truck.per_distance, side)) * distance)
    return np.array(rates).reshape(-1, horizon)
