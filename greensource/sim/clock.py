"""The integer clock that all engines share, and the order of events at one instant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from greensource.arrays import Ints
from greensource.scenarios.schema.common import Time

TICKS_PER_STEP = 1_000_000

# The phases of an instant, in their order. SimPy keeps 0 for starting processes.
ORDERS = 1
DELIVERIES = 2
RETURNS = 3
DEMAND = 4
CHECKS = 5


@dataclass(frozen=True)
class Clock:
    """Time in ticks, so that ties are exact. Tick 0 is the start of the warm-up."""

    time: Time

    @property
    def period(self) -> int:
        """The ticks in a period."""
        return self.time.steps * TICKS_PER_STEP

    @property
    def end(self) -> int:
        """The tick at which the run ends."""
        return self.time.periods * self.period

    def spans(self, by_period: bool) -> Ints:
        """When each column of the flows ends: every period, or just the warm-up and the horizon."""
        if by_period:
            ends = np.arange(1, self.time.periods + 1)
        elif self.time.warm_up:
            ends = np.array([self.time.warm_up, self.time.periods])
        else:
            ends = np.array([self.time.periods])
        return np.asarray(ends * self.period, dtype=np.int64)

    def first_measured(self, spans: Ints) -> int:
        """The first of these columns that follows the warm-up."""
        return int(np.searchsorted(spans, self.time.warm_up * self.period, side="right"))

    def ticks(self, periods: ArrayLike) -> Ints:
        """Durations in ticks. Whatever outlasts the run is cut to its length."""
        ticks = np.minimum(periods, self.time.periods) * float(self.period)
        return np.asarray(np.rint(ticks), dtype=np.int64)

    def periods(self, tick: int) -> float:
        """The time that users see: periods since the warm-up ended."""
        return tick / self.period - self.time.warm_up
