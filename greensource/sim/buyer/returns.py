"""Goods that come back: the share that is rejected or collected, and what becomes of it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts, Returns
from greensource.sim.buyer.flows import Flows
from greensource.sim.sums import across

# In place of a lag, which is a period or more.
WITH_PURCHASES = 0
NO_RETURNS = -1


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


class Recovery(NamedTuple):
    """What comes back fit for sale, laid out for the compiled engine.

    Attributes:
        lag: By item, the periods from a sale to its returns, or `WITH_PURCHASES` or `NO_RETURNS`.
        shares: (replications, items, periods), and empty if no item has returns.
    """

    lag: Ints
    shares: Array

    @classmethod
    def of(cls, returns: Mapping[int, ReturnShares], items: int) -> Recovery:
        """That of so many items, of which those at these positions have returns."""
        rows, periods = max((each.recovered.shape for each in returns.values()), default=(0, 0))
        recovery = cls(np.full(items, NO_RETURNS, np.int64), np.zeros((rows, items, periods)))
        for item, each in returns.items():
            recovery.lag[item] = each.terms.lag if each.terms.follow == "sales" else WITH_PURCHASES
            recovery.shares[:, item] = each.recovered
        return recovery


def exposed(flows: Flows, offers: Offers, item: int, terms: Returns, periods: slice) -> Array:
    """(replications, periods): the units that the returns of these periods are a share of."""
    if terms.follow == "purchases":
        own = offers.of_item(item)
        return across(flows.shipped[:, own.start : own.stop, periods])
    cells = np.s_[:, item, max(periods.start - terms.lag, 0) : max(periods.stop - terms.lag, 0)]
    sold = np.maximum(flows.demand[cells] - flows.unmet[cells] + flows.cleared[cells], 0)
    units = np.zeros((len(sold), periods.stop - periods.start))
    units[:, units.shape[1] - sold.shape[1] :] = sold
    return units
