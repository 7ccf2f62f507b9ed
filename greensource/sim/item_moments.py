"""Figures by item, summed up as they are simulated, since every replication's would not fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array


class _Centred(NamedTuple):
    mean: Array
    deviations: Array


def _centred(values: Array) -> _Centred:
    # Measured from the first replication, a figure that never varies has no spread at all.
    # One order in memory gives one order of addition, whichever engine made the values.
    offsets = np.subtract(values, values[0], order="F")
    shift = offsets.mean(axis=0)
    offsets -= shift
    return _Centred(values[0] + shift, offsets)


def _sum_of_products(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ri,ri->i", first, second))


class ItemMoments(NamedTuple):
    """Enough to give each item's means with their intervals. Arrays are (metrics, items).

    Attributes:
        metrics: The metrics' names. "demand" is among them.
        replications: How many are summed up.
        mean: Over those.
        squares: The sum of squared deviations from it.
        products: The sum of the deviations times those of demand, which a ratio to it needs.
        cubes: The sum of cubed deviations, which tells how skewed a mean is.
    """

    metrics: tuple[str, ...]
    replications: int
    mean: Array
    squares: Array
    products: Array
    cubes: Array

    @classmethod
    def of(cls, by_item: Mapping[str, Array]) -> ItemMoments:
        """From each metric's values, as (replications, items)."""
        demand = _centred(by_item["demand"])
        sums = []
        # One metric at a time, since a portfolio's values would not fit several times over.
        for name, values in by_item.items():
            mean, deviations = demand if name == "demand" else _centred(values)
            squares = np.square(deviations)
            products = _sum_of_products(deviations, demand.deviations)
            cubes = _sum_of_products(squares, deviations)
            sums.append([mean, squares.sum(axis=0), products, cubes])
        return cls(tuple(by_item), len(demand.deviations), *np.stack(sums, axis=1))

    def merged(self, other: ItemMoments) -> ItemMoments:
        """These replications and the other's together, by the pairwise update of moments."""
        count = self.replications + other.replications
        gap = other.mean - self.mean
        weight = self.replications * other.replications / count
        demand_gap = gap[self.metrics.index("demand")]
        imbalance = (self.replications - other.replications) / count
        crossed = (self.replications * other.squares - other.replications * self.squares) / count
        return ItemMoments(
            metrics=self.metrics,
            replications=count,
            mean=self.mean + gap * (other.replications / count),
            squares=self.squares + other.squares + weight * gap**2,
            products=self.products + other.products + weight * gap * demand_gap,
            cubes=self.cubes + other.cubes + weight * imbalance * gap**3 + 3 * gap * crossed,
        )
