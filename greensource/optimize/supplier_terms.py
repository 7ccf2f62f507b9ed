"""What one supplier offers, read without a visit to every item."""

from __future__ import annotations

from greensource.scenarios.schema.buyer import Facts, Supplier, Terms


def is_listed(supplier: Supplier, item: str) -> bool:
    """Whether the supplier has an offer for the item, whatever its capacity."""
    return supplier.sells == "all" or item in supplier.items


def count_listed(facts: Facts, name: str) -> int:
    """How many items this supplier has an offer for."""
    supplier = facts.suppliers[name]
    return len(facts.items if supplier.sells == "all" else supplier.items)


def terms_in_force(facts: Facts, name: str) -> list[Terms]:
    """The supplier's terms for each item that it names, and its general ones if any has those."""
    supplier = facts.suppliers[name]
    own = [facts.terms(name, item) for item in supplier.items]
    return [*own, supplier] if count_listed(facts, name) > len(own) else own
