"""The integer clock that both engines share, and the order of events at one instant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from greensource.arrays import Ints
from greensource.scenarios.schema.common import Time

TICKS_PER_STEP = 1_000_000

# Phases of an instant. SimPy keeps 0 for starting processes.
ORDERS, DELIVERIES, DEMAND, CHECKS = 1, 2, 3, 4

# Amounts this close, relative to their size, are equal: rounding must not tip a decision.
SLACK = 1e-9


@dataclass(frozen=True)
class Clock:
    """Tick 0 is the start of the warm-up."""

    time: Time

    @property
    def period(self) -> int:
        return self.time.steps * TICKS_PER_STEP

    @property
    def end(self) -> int:
        return self.time.periods * self.period

    def spans(self, by_period: bool) -> Ints:
        """When each column of the flows ends: every period, or just the warm-up and the horizon."""
        time = self.time
        ends = (
            np.arange(1, time.periods + 1) if by_period else np.array([time.warm_up, time.periods])
        )
        return np.asarray(ends * self.period, dtype=np.int64)

    def ticks(self, periods: ArrayLike) -> Ints:
        """Durations in ticks. Whatever outlasts the run is cut to its length."""
        ticks = np.minimum(periods, self.time.periods) * float(self.period)
        return np.asarray(np.rint(ticks), dtype=np.int64)

    def periods(self, tick: int) -> float:
        """The time that users see: periods since the warm-up ended."""
        return tick / self.period - self.time.warm_up
