"""Who can supply each item."""

from __future__ import annotations

from collections.abc import Sequence

from greensource.policies.rules.order_terms import OrderTerms, rounded_to_terms
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts


def sellers(facts: Facts, candidates: Sequence[str]) -> dict[str, list[str]]:
    """By item, the candidates with whom an order can be placed in some period, cheapest first."""
    offers = Offers.of(facts)
    terms = OrderTerms.of(facts, offers)
    columns = max(terms.capacity.shape[1], terms.min_order.shape[1])
    periods = range(-terms.warm_up, columns - terms.warm_up)
    allowed = set(candidates)
    found: dict[str, list[str]] = {item: [] for item in facts.items}
    for offer, (item, supplier) in enumerate(offers.pairs):
        if supplier in allowed and any(rounded_to_terms(1, terms, offer, at) for at in periods):
            found[item].append(supplier)
    return {item: cheapest_first(facts, names, [item]) for item, names in found.items()}


def cheapest_first(facts: Facts, suppliers: Sequence[str], items: Sequence[str]) -> list[str]:
    """By what each asks for one unit of every one of these items."""
    if len(suppliers) == 1:
        return list(suppliers)
    horizon = facts.time.horizon

    def price(supplier: str) -> float:
        return sum(facts.terms(supplier, item).purchase.cost.average(horizon) for item in items)

    return sorted(suppliers, key=price)
