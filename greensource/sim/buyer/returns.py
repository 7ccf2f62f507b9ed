"""Goods that come back: the share that is rejected or collected, and what becomes of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Returns
from greensource.sim.buyer.flows import Flows


class ReturnShares(NamedTuple):
    """(replications, periods), the warm-up included: shares of what was sold, or bought."""

    rejected: Array
    returned: Array
    recovered: Array

    @classmethod
    def drawn(cls, sampler: Sampler, terms: Returns) -> ReturnShares:
        shape = (sampler.rows, len(sampler.periods))
        rejected, collected, from_rejected, from_collected = (
            np.broadcast_to(np.minimum(sampler.per_period(share), 1.0), shape)
            for share in (
                terms.rejected,
                terms.collected,
                terms.rejected_usable,
                terms.collected_usable,
            )
        )
        recovered = rejected * from_rejected + collected * from_collected
        return cls(rejected, rejected + collected, recovered)


def exposed(flows: Flows, item: int, terms: Returns) -> Array:
    """(replications, periods): the units that each period's returns are a share of."""
    if terms.follow == "purchases":
        return np.asarray(flows.shipped[:, item].sum(axis=1))
    sold = np.maximum(flows.demand[:, item] - flows.unmet[:, item] + flows.cleared[:, item], 0)
    earlier = np.zeros_like(sold)
    earlier[:, terms.lag :] = sold[:, : -terms.lag]
    return earlier
