"""Random instances from the ranges of appendix A.9."""

from __future__ import annotations

import numpy as np

from greensource.errors import InputError
from greensource.optimize.models.order_splitting.instance import Charge, Instance, Source

_DEMAND_A_YEAR = 2000.0
# What buying a unit costs and emits, whoever sells it.
_PURCHASE = Charge(1, 1)


def generate_instance(suppliers: int, seed: int, demand_sd: float = 100.0) -> Instance:
    """An instance with so many suppliers. A seed gives the same buyer at any size."""
    if suppliers < 1 or seed < 0:
        raise InputError("An instance needs at least one supplier and a seed of zero or more.")
    rng = np.random.Generator(np.random.PCG64(seed))
    holding = Charge(rng.uniform(2, 8), rng.uniform(5, 10))
    shortage = Charge(rng.uniform(2, 8), rng.uniform(5, 10))
    ordering = Charge(rng.uniform(50, 150), rng.uniform(50, 100))
    sources = tuple(_supplier(f"s{number}", rng) for number in range(1, suppliers + 1))
    return Instance(_DEMAND_A_YEAR, demand_sd, holding, shortage, ordering, sources)


def _supplier(name: str, rng: np.random.Generator) -> Source:
    """A supplier whose transport charges grow with its distance and with the vehicle's load.

    A unit's emissions are the load-dependent term alone. The appendix, read literally, adds the
    empty vehicle's to every unit, which is thirty times what the paper's table 4 reports.
    """
    lead_time = rng.uniform(0.1, 0.5)
    capacity = round(rng.uniform(100, 200), -1)
    shipment_cost = rng.uniform(100, 250)
    distance = rng.uniform(100, 500)
    empty_trip = Charge(distance * rng.uniform(0.005, 0.015), distance * rng.uniform(1, 1.5))
    share_added_by_a_unit = rng.uniform(0.2, 0.8) / capacity
    per_unit = Charge(
        _PURCHASE.cost + empty_trip.cost * (1 + share_added_by_a_unit),
        _PURCHASE.emissions + empty_trip.emissions * share_added_by_a_unit,
    )
    return Source(name, lead_time, capacity, per_unit, Charge(shipment_cost, empty_trip.emissions))
