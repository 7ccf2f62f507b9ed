"""Figures by item, summed up as they are simulated, since every replication's would not fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array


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
        values = np.stack(list(by_item.values()))
        # Measured from the first replication, a figure that never varies has no spread at all.
        offsets = values - values[:, :1]
        shift = offsets.mean(axis=1)
        deviations = offsets - shift[:, None]
        of_demand = deviations[list(by_item).index("demand")]
        squares = np.square(deviations)
        return cls(
            metrics=tuple(by_item),
            replications=values.shape[1],
            mean=values[:, 0] + shift,
            squares=squares.sum(axis=1),
            products=(deviations * of_demand).sum(axis=1),
            cubes=(squares * deviations).sum(axis=1),
        )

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
