"""Rough figures for what orders cost. They steer the search; the simulator has the last word."""

from __future__ import annotations

import math

from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Rate


def money(facts: Facts, rate: Rate) -> float:
    """The rate's mean cost, with its emissions at the carbon price."""
    horizon = facts.time.horizon
    cost = rate.cost.average(horizon)
    if facts.carbon.regime == "none":
        return cost
    return cost + facts.carbon.price.average(horizon) * rate.emissions.average(horizon)


def shipment_charge(facts: Facts, name: str, load: float = 0.0) -> float:
    """What a supplier's shipment costs apart from its units. By default it takes one truck."""
    supplier = facts.suppliers[name]
    haulage = facts.haulage(name)
    trips = [
        (money(facts, truck.per_trip) + supplier.distance * money(facts, truck.per_distance))
        * max(1.0, load / truck.size)
        for truck in haulage.trucks.values()
    ]
    trucks = max(1.0, load / (haulage.truck_size or math.inf))
    haul = trucks * supplier.distance * money(facts, haulage.per_truck_distance)
    return money(facts, supplier.delivery) + max(trips, default=0.0) + haul
