"""Random instances from the ranges of appendix A.9."""

from __future__ import annotations

import numpy as np

from greensource.errors import InputError
from greensource.optimize.models.order_splitting.instance import Charge, Instance, Source


def generate_instance(suppliers: int, seed: int, demand_sd: float = 100.0) -> Instance:
    """An instance with mean demand 2,000 a year. A seed gives the same buyer at any size.

    A unit's emissions are the load-dependent term alone. The appendix, read literally, adds the
    empty vehicle's to every unit, which is thirty times what the paper's table 4 reports.
    """
    if suppliers < 1 or seed < 0:
        raise InputError("An instance needs at least one supplier and a seed of zero or more.")
    draw = np.random.Generator(np.random.PCG64(seed)).uniform
    holding = Charge(draw(2, 8), draw(5, 10))
    shortage = Charge(draw(2, 8), draw(5, 10))
    ordering = Charge(draw(50, 150), draw(50, 100))
    sources = []
    for number in range(1, suppliers + 1):
        lead_time, capacity = draw(0.1, 0.5), round(draw(100, 200), -1)
        shipment_cost, distance = draw(100, 250), draw(100, 500)
        empty = Charge(distance * draw(0.005, 0.015), distance * draw(1, 1.5))
        load = draw(0.2, 0.8) / capacity
        per_unit = Charge(1 + empty.cost * (1 + load), 1 + empty.emissions * load)
        per_shipment = Charge(shipment_cost, empty.emissions)
        sources.append(Source(f"s{number}", lead_time, capacity, per_unit, per_shipment))
    return Instance(2000.0, demand_sd, holding, shortage, ordering, tuple(sources))
