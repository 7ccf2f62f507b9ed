"""Warnings where the worst case that a robust plan predicts is not the true one."""

from __future__ import annotations

from collections.abc import Iterator

from greensource.errors import Notice
from greensource.optimize.models.robust_inventory.options import RobustOptions
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.roles import Role

_PRICES_NAMED = 5


def cautions(facts: Facts, options: RobustOptions) -> Iterator[Notice]:
    """What can pass the worst case: demand without bounds, stock that is lost, and prices."""
    if not options.is_robust:
        return
    for name, item in facts.items.items():
        if not item.demand.bounded:
            message = f"Demand for {name} has no bounds; the plan assumes 3 sd either way."
            yield Notice("unbounded-demand", message)
        if item.unmet == "lost" or item.leftover == "discard":
            message = f"The worst case for {name} assumes that stock and backlog carry over."
            yield Notice("approximate-worst-case", message)
    random_prices = [
        key
        for key, each in facts.declared().items()
        if each.role in (Role.COST, Role.PRICE) and each.quantity.random
    ]
    if random_prices:
        message = f"The worst case uses the mean of {', '.join(random_prices[:_PRICES_NAMED])}."
        yield Notice("ignores-price-risk", message)
