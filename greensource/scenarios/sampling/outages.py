"""When an outage is under way."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array, Flags
from greensource.scenarios.randomness.streams import Noise
from greensource.scenarios.schema.common import Time
from greensource.scenarios.schema.outages import Outage

# A time that is a whole number of steps must not be rounded into its neighbour.
_ROUNDING = 1e-6


def stopped_steps(outage: Outage, time: Time, noise: Noise, lengths: Array) -> Flags:
    """(replications, steps): whether the outage's sites are stopped. Spells may overlap.

    Args:
        outage: When spells begin.
        time: The steps, the warm-up included.
        noise: The stream that decides the random beginnings.
        lengths: (replications, periods): how long a spell that begins then lasts, in periods.
    """
    count = time.periods * time.steps
    begins = noise.uniform(count, "onset") < -np.expm1(-outage.rate * time.step)
    if outage.start is not None:
        first = int((outage.start + time.warm_up) * time.steps + _ROUNDING)
        begins[:, first : first + 1] = True  # as a slice, since it may lie past the horizon
    if lengths.shape[1] > 1:
        lengths = np.repeat(lengths, time.steps, axis=1)
    step = np.arange(count)
    ends = np.where(begins, step + np.ceil(lengths * time.steps - _ROUNDING), 0)
    return np.asarray(np.maximum.accumulate(ends, axis=1) > step)
