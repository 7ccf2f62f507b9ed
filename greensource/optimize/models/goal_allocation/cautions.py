"""Warnings where an allocation is more cautious, or less safe, than its options suggest."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from greensource.errors import Notice
from greensource.formatting import listing
from greensource.optimize.blocks.supply import Supply
from greensource.optimize.models.goal_allocation.options import GoalOptions
from greensource.optimize.solver.status import not_proven
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.roles import Role

_NAMED = 8
# The quantities that the chance constraints are about.
_CONSTRAINED = (Role.DEMAND, Role.CAPACITY, Role.MINIMUM_ORDER)


def doubt_of_standing_order(facts: Facts) -> Notice | None:
    """Why another rule may do better than the best order for a period by itself, if one may."""
    horizon = facts.time.horizon
    items = facts.items.values()
    holds = {
        "there is an opening stock": any(item.initial_stock for item in items),
        "there are open orders": any(item.open_orders for item in items),
        "stock is carried over": horizon > 1 and any(item.leftover == "keep" for item in items),
        "facts change over time": any(
            np.ptp(quantity.means(horizon)) for quantity in facts.quantities().values()
        ),
        "carbon has a price": facts.carbon.regime != "none",
    }
    reasons = [reason for reason, applies in holds.items() if applies]
    if not reasons:
        return None
    return not_proven(None, f"It is the best order for a period by itself, but {listing(reasons)}.")


def cautions(
    facts: Facts, options: GoalOptions, supply: Supply, used: Sequence[str]
) -> Iterator[Notice]:
    """The warnings for a plan that orders from the suppliers `used`."""
    horizon = facts.time.horizon
    changing = [name for name, item in facts.items.items() if np.ptp(item.demand.means(horizon))]
    if changing:
        message = f"The order for {', '.join(changing[:_NAMED])} is sized for its highest period."
        yield Notice("peak-demand", message)
    if options.nominal:
        return
    unbounded = [
        key
        for key, each in facts.declared().items()
        if each.role in _CONSTRAINED and not each.quantity.bounded
    ]
    if unbounded:
        message = f"The plan takes {', '.join(unbounded[:_NAMED])} to stay within 3 sd of the mean."
        yield Notice("unbounded-law", message)
    orders_are_limited = np.isfinite(supply.capacity).any() or supply.min_order.any()
    if orders_are_limited and len(used) > 1 and not options.joint:
        yield Notice(
            "separate-chance-constraints",
            f"violation holds for each of the {len(used)} suppliers alone; together they are "
            "promised only the sum. Set joint = true to hold them to it together.",
        )
