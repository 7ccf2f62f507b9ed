"""The suppliers, items or keys of a single buyer's scenario that each warning is about."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from greensource.optimize import planned_facts
from greensource.optimize.ignored_facts.scope import Scope
from greensource.optimize.supplier_terms import is_listed, terms_in_force
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import dotted
from greensource.scenarios.schema.buyer import Facts, Item, Terms
from greensource.scenarios.schema.roles import Role

BuyerScope: TypeAlias = Scope[Facts]

# Means that differ by less than this share of their average differ by rounding only.
_STEADY = 1e-9
_LOOP_KEYS = {
    "returns": planned_facts.RETURNS,
    "truck types": planned_facts.TRUCK_TYPES,
    "delays": planned_facts.DELAYS,
}


def _offers(scope: BuyerScope, supplier: str) -> list[Terms]:
    return terms_in_force(scope.facts, supplier)


def _demands(scope: BuyerScope) -> list[tuple[str, Quantity]]:
    return [(name, item.demand) for name, item in scope.facts.items.items()]


def with_lead_time(scope: BuyerScope) -> list[str]:
    return [
        name
        for name in scope.suppliers
        if any(offer.lead_time.average(scope.horizon) for offer in _offers(scope, name))
    ]


def with_random_lead_time(scope: BuyerScope) -> list[str]:
    return [
        name
        for name in scope.suppliers
        if any(scope.any_random(offer.lead_time) for offer in _offers(scope, name))
    ]


def _offered_with(scope: BuyerScope, has_term: Callable[[Terms, Item], object]) -> list[str]:
    facts = scope.facts
    return [
        name
        for name, item in facts.items.items()
        if any(
            is_listed(facts.suppliers[seller], name) and has_term(facts.terms(seller, name), item)
            for seller in scope.suppliers
        )
    ]


def sold_in_packs(scope: BuyerScope) -> list[str]:
    return _offered_with(scope, Terms.lot)


def with_price_breaks(scope: BuyerScope) -> list[str]:
    return _offered_with(scope, lambda offer, _: offer.price_breaks)


def with_open_orders(scope: BuyerScope) -> list[str]:
    return [name for name, item in scope.facts.items.items() if item.open_orders]


def with_random_due(scope: BuyerScope) -> list[str]:
    return [
        name
        for name, item in scope.facts.items.items()
        if scope.any_random(*(order.due for order in item.open_orders))
    ]


def with_shelf_life(scope: BuyerScope) -> list[str]:
    return [name for name, item in scope.facts.items.items() if item.life]


def with_defects(scope: BuyerScope) -> list[str]:
    return [
        name
        for name in scope.suppliers
        if any(offer.defect_rate.average(scope.horizon) for offer in _offers(scope, name))
    ]


def with_random_capacity(scope: BuyerScope) -> list[str]:
    return [
        name
        for name in scope.suppliers
        if any(scope.any_random(offer.capacity) for offer in _offers(scope, name))
    ]


def with_random_minimum(scope: BuyerScope) -> list[str]:
    return [
        name
        for name in scope.suppliers
        if any(scope.any_random(offer.min_order) for offer in _offers(scope, name))
    ]


def with_outages(scope: BuyerScope) -> list[str]:
    struck = {name for outage in scope.facts.outages.values() for name in outage.suppliers}
    return [name for name in scope.suppliers if name in struck]


def delivering_late(scope: BuyerScope) -> list[str]:
    """Suppliers whose delay holds the goods up, where for others it is only fined."""
    facts = scope.facts
    return [
        name
        for name in scope.suppliers
        if facts.haulage(name).delays == "real"
        and facts.suppliers[name].delay.average(scope.horizon)
    ]


def all_items(scope: BuyerScope) -> list[str]:
    return list(scope.facts.items)


def demanded_within_periods(scope: BuyerScope) -> list[str]:
    has_steps = scope.facts.time.steps > 1
    return [
        name
        for name, demand in _demands(scope)
        if has_steps or demand.distribution == "poisson-process"
    ]


def with_autocorrelation(scope: BuyerScope) -> list[str]:
    return [name for name, demand in _demands(scope) if demand.autocorrelated]


def with_changing_demand(scope: BuyerScope) -> list[str]:
    return [name for name, demand in _demands(scope) if np.ptp(demand.means(scope.horizon))]


def with_demand_drawn_once(scope: BuyerScope) -> list[str]:
    return [
        name
        for name, demand in _demands(scope)
        if demand.draw == "once" and scope.any_random(demand)
    ]


def with_lost_sales(scope: BuyerScope) -> list[str]:
    return [name for name, item in scope.facts.items.items() if item.unmet == "lost"]


def discarded(scope: BuyerScope) -> list[str]:
    return [name for name, item in scope.facts.items.items() if item.leftover == "discard"]


def carried_over(scope: BuyerScope) -> list[str]:
    return [name for name, item in scope.facts.items.items() if item.leftover == "keep"]


def with_ignored_stock_charges(scope: BuyerScope) -> list[str]:
    charges = [fact for fact in scope.ignored if fact.is_among(planned_facts.STOCK_CHARGES)]
    return list(dict.fromkeys(item for _, item, *_ in (fact.path for fact in charges)))


def returned_after_sale(scope: BuyerScope) -> list[str]:
    items = scope.facts.items
    return [name for name, item in items.items() if item.returns and item.returns.follow == "sales"]


def changing_keys(scope: BuyerScope) -> list[str]:
    """The quantities, other than demand, whose mean differs between periods."""

    def changes(quantity: Quantity) -> bool:
        means = quantity.means(scope.horizon)
        return bool(np.ptp(means) > _STEADY * means.mean())

    changing = [
        key
        for key, each in scope.facts.declared().items()
        if each.role is not Role.DEMAND and changes(each.quantity)
    ]
    if not changing and scope.facts.carbon.tightening:
        return ["carbon.cap"]
    return changing


def random_defect_keys(scope: BuyerScope) -> list[str]:
    rates = [fact for fact in scope.stated if fact.is_among(planned_facts.DEFECTS)]
    return [
        dotted(rate.path)
        for rate in rates
        if isinstance(rate.value, Quantity) and rate.value.random
    ]


def correlations(scope: BuyerScope) -> list[str]:
    return list(scope.facts.correlations)


def carbon_regime(scope: BuyerScope) -> list[str]:
    regime = scope.facts.carbon.regime
    return [] if regime == "none" else [regime]


def ignored_loop_features(scope: BuyerScope) -> list[str]:
    """Which of returns, truck types and delays are in force and not planned for."""
    return [name for name in scope.facts.loop_features if scope.ignores(_LOOP_KEYS[name])]
