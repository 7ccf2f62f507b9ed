"""Intervals for a figure of one unbroken history, in which each period leans on those before."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from greensource.analysis.stats.estimates import Estimate
from greensource.arrays import Array

# From the totals of some series, the figure. It is given arrays of totals too.
Statistic: TypeAlias = Callable[..., Array]

# With fewer blocks than this, their spread says nothing.
FEWEST_BLOCKS = 3
_RESAMPLES = 4000
# A spread below this share of the series' size is the noise of arithmetic.
_ROUNDING = 1e-11


class BlockBootstrap:
    """Politis and Romano's circular block bootstrap. Every series is resampled at the same periods.

    The resamples give the standard error. Few blocks understate it, so it is corrected as a
    sample's variance is, and the interval is Student's for that number of blocks.

    Args:
        periods: The length of every series.
        memory: For how many periods one decision is felt. No block is shorter.
        seed: Of the resamples.

    Attributes:
        block: The periods in a block: the root of their number, or else `memory`.
    """

    def __init__(self, periods: int, memory: int, seed: int) -> None:
        self.block = min(max(round(math.sqrt(periods)), memory), periods)
        self._blocks = periods / self.block
        self._periods = periods
        shape = (_RESAMPLES, math.ceil(self._blocks))
        self._starts = np.random.default_rng(seed).integers(periods, size=shape)

    @property
    def gives_intervals(self) -> bool:
        return self._blocks >= FEWEST_BLOCKS

    def _resampled_totals(self, series: Array) -> Array:
        running = np.cumsum(np.concatenate([[0.0], series, series]))
        lengths = np.diff([*range(0, self._periods, self.block), self._periods])
        return np.asarray((running[self._starts + lengths] - running[self._starts]).sum(axis=1))

    def estimate(self, statistic: Statistic, *series: Array) -> Estimate:
        """The statistic of the series' totals. Its error is NaN if the history is too short."""
        value = float(statistic(*(each.sum() for each in series)))
        if not self.gives_intervals:
            return Estimate(value, math.nan, degrees=1)
        resampled = statistic(*map(self._resampled_totals, series))
        error = float(resampled.std()) * math.sqrt(self._blocks / (self._blocks - 1))
        if error <= _ROUNDING * abs(value):
            error = 0.0
        return Estimate(value, error, degrees=round(self._blocks) - 1)
