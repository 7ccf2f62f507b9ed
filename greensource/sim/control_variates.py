"""Control variates: sampled totals whose means are known exactly."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.distributions.bounded import Bounded, Empirical
from greensource.scenarios.distributions.price_processes import PriceProcess
from greensource.scenarios.distributions.unbounded import Counts, Unbounded
from greensource.scenarios.sampling.sampler import Sampler

MOST_CONTROLS = 12

# The laws whose stated means are exact. One that replays data need not average to its mean.
_EXACT = (Bounded, Empirical, Unbounded, Counts, PriceProcess)


def centred_totals(sampler: Sampler) -> dict[str, Array]:
    """Each demand's and each price's total less its mean, as drawn, before any cut at zero.

    Demand also enters weighted by the periods still to come, which is how it drives stock.
    """
    time, quantities = sampler.facts.time, sampler.quantities
    controls: dict[str, Array] = {}
    for key in sorted(quantities, key=lambda key: not key.endswith(".demand")):
        quantity = quantities[key]
        wanted = key.endswith((".demand", ".cost", ".emissions", "price"))
        if wanted and isinstance(quantity, _EXACT) and len(controls) < MOST_CONTROLS:
            drawn = quantity.sample(sampler.noise(quantity), sampler.periods)[:, time.warm_up :]
            excess = drawn - quantity.means(time.horizon)
            controls[key] = excess.sum(axis=1)
            if key.endswith(".demand"):
                controls[f"{key} so far"] = np.cumsum(excess, axis=1).sum(axis=1)
    return controls
