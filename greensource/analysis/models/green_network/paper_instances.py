"""Synthetic networks on the ranges of section 4.1 of Ma and Du (2018)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from greensource.scenarios.overrides import Tables

LEVELS = {"standard": 1, "green": 2}
# Table 1: a row for each product, and a column for each zone.
PAPER_DEMANDS = ((30000, 28000, 32000, 29000), (28000, 28000, 32000, 29000))


def _names(kind: str, count: int) -> list[str]:
    return [f"{kind}-{number}" for number in range(1, count + 1)]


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
    generator = np.random.Generator(np.random.SFC64(seed))

    def draw(low: float, high: float) -> float:
        return round(low + (high - low) * generator.random(), 0 if low > 1000 else 2)

    def by_level(key: str, low: float, high: float, capacity: float) -> dict[str, Any]:
        costs = sorted(draw(low, high) for _ in LEVELS)
        return {
            level: {key: {"cost": cost}, "capacity": capacity}
            for level, cost in zip(LEVELS, costs, strict=True)
        }

    def market(mean: float) -> dict[str, Any]:
        return {
            "demand": {"distribution": "uniform", "mean": mean, "shift": "10%", "factors": 3},
            "price": draw(300, 600),
            "shortage": {"cost": draw(150, 190)},
        }

    part_names, products = _names("part", parts), _names("product", len(demands))
    sources, plants = _names("supplier", suppliers), _names("centre", centres)
    zones = _names("zone", len(demands[0]))
    return {
        "format": 1,
        "time": {"horizon": 1},
        "levels": dict(LEVELS),
        "parts": {name: {} for name in part_names},
        "products": {
            name: {"bill": {part_names[(place + k) % parts]: 1 for k in range(2)}}
            for place, name in enumerate(products)
        },
        "suppliers": {
            name: {
                "fixed": {"cost": draw(40000, 60000)},
                "parts": {part: by_level("purchase", 50, 120, 50000) for part in part_names},
            }
            for name in sources
        },
        "centres": {
            name: {
                "fixed": {"cost": draw(70000, 90000)},
                "products": {product: by_level("assembly", 20, 300, 10000) for product in products},
            }
            for name in plants
        },
        "zones": {
            name: {
                "products": {
                    product: market(row[place])
                    for product, row in zip(products, demands, strict=True)
                }
            }
            for place, name in enumerate(zones)
        },
        "lanes": {
            origin: {end: {"freight": {"cost": draw(3, 15)}} for end in ends}
            for origins, ends in ((sources, plants), (plants, zones))
            for origin in origins
        },
    }
