"""How long goods take to cross a network."""

from __future__ import annotations

import math
from collections.abc import Sequence

from greensource.policies.rules.network import Route
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.network import NetworkFacts


def is_purchase(facts: NetworkFacts, route: Route) -> bool:
    """Whether the route brings parts to a centre. Any other brings products to a zone."""
    return route.origin in facts.suppliers


def legs(facts: NetworkFacts, route: Route) -> tuple[Quantity, Quantity]:
    """The lead time of the route's origin, and that of its lane."""
    site = facts.suppliers.get(route.origin) or facts.centres[route.origin]
    return site.lead_time, facts.lanes[route.origin][route.end].lead_time


def longest_path(facts: NetworkFacts, routes: Sequence[Route], sds: float = 0.0) -> float:
    """The most periods from an order for parts to a delivery in a zone, along these routes.

    Each route is taken to last `sds` standard deviations longer than its mean.
    """
    horizon = facts.time.horizon

    def duration(route: Route) -> float:
        both = legs(facts, route)
        spread = math.hypot(*(leg.sds(horizon).max() for leg in both))
        return float(sum(leg.means(horizon).max() for leg in both)) + sds * spread

    parts_arrive: dict[str, float] = {}
    deliveries = []
    for route in routes:
        if is_purchase(facts, route):
            parts_arrive[route.end] = max(parts_arrive.get(route.end, 0.0), duration(route))
        else:
            deliveries.append(route)
    arrivals = (parts_arrive.get(route.origin, 0.0) + duration(route) for route in deliveries)
    return max(arrivals, default=0.0)
