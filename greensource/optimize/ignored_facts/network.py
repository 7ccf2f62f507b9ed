"""The sites of a network that each warning is about: those from which the plan sends goods."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from greensource.optimize.blocks.network_routes import is_purchase, legs, longest_path
from greensource.optimize.ignored_facts.scope import Scope
from greensource.policies.rules.network import Route
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.network import NetworkFacts

NetworkScope: TypeAlias = Scope[NetworkFacts]


def _origins(scope: NetworkScope, affected: Callable[[Route], object]) -> list[str]:
    return list(dict.fromkeys(route.origin for route in scope.routes if affected(route)))


def _defect_rate(facts: NetworkFacts, route: Route) -> Quantity | None:
    if not is_purchase(facts, route):
        return None
    return facts.suppliers[route.origin].parts[route.item][route.level].defect_rate


def _capacities(facts: NetworkFacts, route: Route) -> tuple[Quantity | None, Quantity | None]:
    """The capacity of the route's origin for its goods, and for everything."""
    if is_purchase(facts, route):
        supplier = facts.suppliers[route.origin]
        return supplier.parts[route.item][route.level].capacity, supplier.capacity
    centre = facts.centres[route.origin]
    return centre.products[route.item][route.level].capacity, centre.capacity


def delivery_time(scope: NetworkScope) -> list[str]:
    """The longest time from order to zone, if goods would miss the period of their order."""
    periods = longest_path(scope.facts, scope.routes)
    return [f"{periods:.3g}"] if periods >= 1 else []


def with_random_lead_time(scope: NetworkScope) -> list[str]:
    return _origins(scope, lambda route: scope.any_random(*legs(scope.facts, route)))


def with_defects(scope: NetworkScope) -> list[str]:
    def has_defects(route: Route) -> bool:
        rate = _defect_rate(scope.facts, route)
        return rate is not None and rate.average(scope.horizon) > 0

    return _origins(scope, has_defects)


def with_random_defects(scope: NetworkScope) -> list[str]:
    return _origins(scope, lambda route: scope.any_random(_defect_rate(scope.facts, route)))


def with_random_capacity(scope: NetworkScope) -> list[str]:
    return _origins(scope, lambda route: scope.any_random(*_capacities(scope.facts, route)))


def with_outages(scope: NetworkScope) -> list[str]:
    outages = scope.facts.outages.values()
    struck = {site for outage in outages for site in (*outage.suppliers, *outage.centres)}
    return _origins(scope, lambda route: route.origin in struck)
