"""What a buyer's items share, and the facts of some of them without the others."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Rate


def _shared_rates(facts: Facts) -> Iterator[Rate]:
    yield facts.ordering
    for name, supplier in facts.suppliers.items():
        yield supplier.delivery
        haulage = facts.haulage(name)
        if supplier.distance:
            yield haulage.per_truck_distance
        for truck in haulage.trucks.values():
            yield from (truck.per_trip, truck.per_distance)


def share_charges(facts: Facts) -> bool:
    """Whether an order, a delivery or a truck costs or emits anything, whatever it holds."""
    horizon = facts.time.horizon
    return any(
        rate.cost.average(horizon) or rate.emissions.average(horizon)
        for rate in _shared_rates(facts)
    )


def share_a_cap(facts: Facts) -> bool:
    """Whether the items' emissions are settled against one cap."""
    return facts.carbon.regime not in ("none", "tax")


def facts_of(facts: Facts, items: Sequence[str], also: Collection[str] = ()) -> Facts:
    """The facts of these items alone. Quantities keep their keys, and so their random streams.

    Args:
        facts: Those of all the items.
        items: The ones to keep, with the suppliers that they have to do with.
        also: Further suppliers to keep.
    """
    stocked = {name: facts.items[name] for name in items}
    awaited = {order.supplier for item in stocked.values() for order in item.open_orders}
    suppliers = {}
    for name, supplier in facts.suppliers.items():
        listed = {item: supplier.items[item] for item in items if item in supplier.items}
        if listed or supplier.sells == "all" or name in awaited or name in also:
            is_same = len(listed) == len(supplier.items)
            suppliers[name] = supplier if is_same else supplier.model_copy(update={"items": listed})
    return facts.model_copy(update={"items": stocked, "suppliers": suppliers})
