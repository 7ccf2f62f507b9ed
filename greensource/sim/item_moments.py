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
    offsets = values - values[0]
    shift = offsets.mean(axis=0)
    return _Centred(values[0] + shift, offsets - shift)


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
        demand = _centred(by_item["demand"]).deviations
        sums = []
        # One metric at a time, since a portfolio's values would not fit several times over.
        for values in by_item.values():
            mean, deviations = _centred(values)
            squares = np.square(deviations)
            terms = (squares, deviations * demand, squares * deviations)
            sums.append([mean, *(term.sum(axis=0) for term in terms)])
        return cls(tuple(by_item), len(demand), *np.stack(sums, axis=1))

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
