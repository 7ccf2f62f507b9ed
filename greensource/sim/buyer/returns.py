"""Goods that come back: the share that is rejected or collected, and what becomes of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts, Returns
from greensource.sim.buyer.flows import Flows


class ReturnShares(NamedTuple):
    """Shares of what was sold, or bought: (replications, periods), the warm-up included.

    Attributes:
        terms: The item's returns, as stated.
        rejected: What customers refuse.
        returned: That, and what is collected after use.
        recovered: The part that is remanufactured and sold again.
    """

    terms: Returns
    rejected: Array
    returned: Array
    recovered: Array

    @classmethod
    def drawn(cls, sampler: Sampler[Facts], terms: Returns) -> ReturnShares:
        """The shares in the sampler's replications."""

        def share(quantity: Quantity) -> Array:
            values = np.minimum(sampler.per_period(quantity), 1.0)
            return np.broadcast_to(values, (sampler.rows, len(sampler.periods)))

        rejected = share(terms.rejected)
        collected = share(terms.collected)
        from_rejected = rejected * share(terms.rejected_usable)
        from_collected = collected * share(terms.collected_usable)
        return cls(terms, rejected, rejected + collected, from_rejected + from_collected)


def exposed(flows: Flows, offers: Offers, item: int, terms: Returns) -> Array:
    """(replications, periods): the units that each period's returns are a share of."""
    if terms.follow == "purchases":
        own = offers.of_item(item)
        return np.asarray(flows.shipped[:, own.start : own.stop].sum(axis=1))
    sold = np.maximum(flows.demand[:, item] - flows.unmet[:, item] + flows.cleared[:, item], 0)
    earlier = np.zeros_like(sold)
    earlier[:, terms.lag :] = sold[:, : -terms.lag]
    return earlier
