"""Warnings where a plan's forecast is only rough, or its shares leave an item unbought."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from greensource.errors import Notice
from greensource.formatting import listing
from greensource.optimize.blocks.deliveries import ROUNDING
from greensource.optimize.blocks.supply import Supply
from greensource.optimize.ignored_facts.table import counted_items
from greensource.optimize.models.robust_inventory.options import RobustOptions
from greensource.optimize.supplier_terms import terms_in_force
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.roles import Role

_PRICES_NAMED = 5


def unsold_by_shares(supply: Supply, shares: Mapping[str, float] | None) -> Iterator[Notice]:
    """Fixed shares allow no order at all of an item that one of their suppliers does not sell."""
    sold = np.asarray(supply.capacity.any(axis=2))
    unsold = [item for item, sellers in zip(supply.items, sold, strict=True) if not sellers.all()]
    if shares and unsold:
        message = f"No {listing(unsold)} can be ordered: a supplier with a share does not sell it."
        yield Notice("shares-cannot-be-kept", message)


def unlisted(supply: Supply) -> Iterator[Notice]:
    """The plan leaves an item unbought if none of its suppliers lists it."""
    if items := [supply.items[index] for index in np.flatnonzero(~supply.listed.any(axis=1))]:
        yield Notice("no-supplier", f"None of the plan's suppliers sells {counted_items(items)}.")


def rounding(facts: Facts, options: RobustOptions, suppliers: list[str]) -> Iterator[Notice]:
    """The mean of a random lead time is rounded up."""
    lead_times = [each.lead_time for name in suppliers for each in terms_in_force(facts, name)]
    means = [each.means(facts.time.horizon) for each in lead_times if each.random]
    if options.use_lead_times and np.any(np.array(means) % 1 > ROUNDING):
        message = "Lead times are rounded up to whole periods, so the stock is predicted roughly."
        yield Notice("rounded-lead-times", message)


def cautions(facts: Facts, options: RobustOptions) -> Iterator[Notice]:
    """What can pass the worst case: demand without bounds, stock that is lost, and prices."""
    if not options.is_robust:
        return
    for name, item in facts.items.items():
        if not item.demand.bounded:
            message = f"Demand for {name} has no bounds; the plan assumes 3 sd either way."
            yield Notice("unbounded-demand", message, ("items", name))
        if item.unmet == "lost" or item.leftover == "discard":
            message = f"The worst case for {name} assumes that stock and backlog carry over."
            yield Notice("approximate-worst-case", message, ("items", name))
    random_prices = [
        key
        for key, each in facts.declared().items()
        if each.role in (Role.COST, Role.PRICE) and each.quantity.random
    ]
    if random_prices:
        message = f"The worst case uses the mean of {', '.join(random_prices[:_PRICES_NAMED])}."
        yield Notice("ignores-price-risk", message)
