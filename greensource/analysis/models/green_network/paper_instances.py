"""Synthetic networks on the ranges of section 4.1 of Ma and Du (2018)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from greensource.scenarios.overrides import Tables

LEVELS = {"standard": 1, "green": 2}
# Table 1: a row for each product, and a column for each zone.
PAPER_DEMANDS = ((30000, 28000, 32000, 29000), (28000, 28000, 32000, 29000))

# The paper's ranges, each from the least to the most.
_SUPPLIER_FIXED_COST = (40000, 60000)
_CENTRE_FIXED_COST = (70000, 90000)
_PURCHASE_COST = (50, 120)
_ASSEMBLY_COST = (20, 300)
_FREIGHT_COST = (3, 15)
_PRICE = (300, 600)
_SHORTAGE_COST = (150, 190)
# For each item at each level.
_SUPPLIER_CAPACITY = 50000
_CENTRE_CAPACITY = 10000
_PARTS_IN_A_PRODUCT = 2


class _Drawer:
    """Draws the tables of one network from one stream, so the order of the calls matters."""

    def __init__(self, seed: int) -> None:
        self._random = np.random.Generator(np.random.SFC64(seed))

    def supplier(self, parts: Sequence[str]) -> Tables:
        return {
            "fixed": {"cost": self._between(_SUPPLIER_FIXED_COST, decimals=0)},
            "parts": {
                part: self._by_level("purchase", _PURCHASE_COST, _SUPPLIER_CAPACITY)
                for part in parts
            },
        }

    def centre(self, products: Sequence[str]) -> Tables:
        return {
            "fixed": {"cost": self._between(_CENTRE_FIXED_COST, decimals=0)},
            "products": {
                product: self._by_level("assembly", _ASSEMBLY_COST, _CENTRE_CAPACITY)
                for product in products
            },
        }

    def zone(self, products: Sequence[str], demands: Sequence[float]) -> Tables:
        markets = zip(products, demands, strict=True)
        return {"products": {product: self._market(demand) for product, demand in markets}}

    def lanes(self, origins: Sequence[str], ends: Sequence[str]) -> Tables:
        return {origin: self._lanes_to(ends) for origin in origins}

    def _lanes_to(self, ends: Sequence[str]) -> Tables:
        return {end: {"freight": {"cost": self._between(_FREIGHT_COST)}} for end in ends}

    def _market(self, demand: float) -> Tables:
        return {
            "demand": {"distribution": "uniform", "mean": demand, "shift": "10%", "factors": 3},
            "price": self._between(_PRICE),
            "shortage": {"cost": self._between(_SHORTAGE_COST)},
        }

    def _by_level(self, activity: str, costs: tuple[float, float], capacity: float) -> Tables:
        rising = sorted(self._between(costs) for _ in LEVELS)
        return {
            level: {activity: {"cost": cost}, "capacity": capacity}
            for level, cost in zip(LEVELS, rising, strict=True)
        }

    def _between(self, ends: tuple[float, float], decimals: int = 2) -> float:
        low, high = ends
        return round(low + (high - low) * self._random.random(), decimals)


def _names(kind: str, count: int) -> list[str]:
    return [f"{kind}-{number}" for number in range(1, count + 1)]


def _bill(product: int, parts: Sequence[str]) -> Tables:
    """One of the part with the product's own index, and one of the next."""
    return {parts[(product + step) % len(parts)]: 1 for step in range(_PARTS_IN_A_PRODUCT)}


def random_network(
    seed: int,
    *,
    suppliers: int = 5,
    centres: int = 12,
    parts: int = 2,
    demands: Sequence[Sequence[float]] = PAPER_DEMANDS,
) -> Tables:
    """The tables of a one-period scenario with no policies. Every pair of sites has a lane.

    The paper leaves the rest open, so: the greener level has the higher of two drawn costs, a
    product takes one each of two parts at any level, and demand has three uniform factors.
    """
    draw = _Drawer(seed)
    part_names = _names("part", parts)
    products = _names("product", len(demands))
    supplier_names = _names("supplier", suppliers)
    centre_names = _names("centre", centres)
    zones = _names("zone", len(demands[0]))
    zone_demands = dict(zip(zones, zip(*demands, strict=True), strict=True))
    return {
        "format": 1,
        "time": {"horizon": 1},
        "levels": dict(LEVELS),
        "parts": {name: {} for name in part_names},
        "products": {
            name: {"bill": _bill(index, part_names)} for index, name in enumerate(products)
        },
        "suppliers": {name: draw.supplier(part_names) for name in supplier_names},
        "centres": {name: draw.centre(products) for name in centre_names},
        "zones": {name: draw.zone(products, zone_demands[name]) for name in zones},
        "lanes": draw.lanes(supplier_names, centre_names) | draw.lanes(centre_names, zones),
    }
