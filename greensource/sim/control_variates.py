"""Control variates: sampled totals whose means are known exactly."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.distributions.bounded import Bounded, Empirical
from greensource.scenarios.distributions.price_processes import PriceProcess
from greensource.scenarios.distributions.rounded import RoundedNormal
from greensource.scenarios.distributions.unbounded import Counts, Unbounded
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.roles import Role

MOST_CONTROLS = 12

# The laws whose stated means are exact. One that replays data need not average to its mean.
_EXACT = (Bounded, Empirical, Unbounded, Counts, RoundedNormal, PriceProcess)
_RATES = (Role.COST, Role.EMISSION_FACTOR, Role.PRICE)


def centred_totals(sampler: Sampler[CommonFacts]) -> dict[str, Array]:
    """Each demand's and each rate's total less its mean, as drawn, before any cut at zero.

    Demand also enters weighted by the periods still to come, which is how it drives stock.
    """
    time = sampler.facts.time
    declared = sampler.facts.declared()
    demands = [key for key, each in declared.items() if each.role is Role.DEMAND]
    rates = [key for key, each in declared.items() if each.role in _RATES]
    controls: dict[str, Array] = {}
    for key in demands + rates:
        quantity = declared[key].quantity
        if not isinstance(quantity, _EXACT) or len(controls) >= MOST_CONTROLS:
            continue
        drawn = quantity.sample(sampler.noise(quantity), sampler.periods)[:, time.warm_up :]
        excess = drawn - quantity.means(time.horizon)
        controls[key] = excess.sum(axis=1)
        if declared[key].role is Role.DEMAND:
            controls[f"{key} so far"] = np.cumsum(excess, axis=1).sum(axis=1)
    return controls
