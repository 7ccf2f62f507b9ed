"""Sums over the past, over a window and over related series. Arrays are (series, periods)."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.scenarios.forecasting.panel import NO_GROUP, Panel

# Keeps a ratio finite where nothing has been seen. No result notices it.
TINY = 1e-30


def discounted(values: Array | Flags, half_life: float) -> Array:
    """In each period, the sum so far. A value counts half once it is `half_life` periods old."""
    from greensource.scenarios.randomness.kernels import accumulate

    sums = np.array(values, dtype=float, order="C")
    accumulate(sums.reshape(-1, sums.shape[-1]), 0.5 ** (1 / half_life), 1.0, 0)
    return sums


def lagged(values: Array) -> Array:
    """In each period, the value of the one before. The first keeps its own."""
    return np.concatenate([values[..., :1], values[..., :-1]], axis=-1)


def centred(values: Array, width: int) -> Array:
    """The sum of the window around each period. At either end, the window stays inside."""
    periods = values.shape[1]
    running = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
    first = np.clip(np.arange(periods) - width // 2, 0, max(periods - width, 0))
    return np.asarray(running[:, np.minimum(first + width, periods)] - running[:, first])


class Groups:
    """One way of grouping the series. A series that has no group is a group of its own.

    Attributes:
        of_series: The number of each series' group, counted from 0.
        count: The number of groups.
    """

    def __init__(self, labels: Ints) -> None:
        own = np.where(labels == NO_GROUP, NO_GROUP - np.arange(len(labels)), labels)
        distinct, self.of_series = np.unique(own, return_inverse=True)
        self.count = len(distinct)

    def totals(self, values: Array) -> Array:
        """Values with a first axis of series, summed to one of groups."""
        from scipy.sparse import csr_array

        series = len(values)
        members = csr_array((np.ones(series), (self.of_series, np.arange(series))))
        return np.asarray(members @ values.reshape(series, -1)).reshape(-1, *values.shape[1:])


def related(panel: Panel) -> list[Groups]:
    """The whole panel, and then each grouping that tells series apart, from coarse to fine."""
    if panel.count == 1:
        return []
    groupings = [Groups(labels) for labels in panel.groupings]
    telling = [groups for groups in groupings if 1 < groups.count < panel.count]
    everything = Groups(np.zeros(panel.count, dtype=np.int64))
    return [everything, *sorted(telling, key=lambda groups: groups.count)]
