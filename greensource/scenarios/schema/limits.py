"""How large a buyer's scenario may be. It is judged as written, before any demand is fitted."""

from __future__ import annotations

from greensource.scenarios.fields import Faults, Raw
from greensource.scenarios.overrides import Tables, entries_of
from greensource.scenarios.schema.common import MOST_STEPS, Time

MOST_ITEMS = 50_000
MOST_SUPPLIERS = 500
MOST_SCENARIOS = 500
# Offers times periods: the size of one replication's flows, were all its items held at once.
MOST_FLOWS = 20_000_000
# Random quantities times steps: the size of one replication's sample paths, likewise.
MOST_DRAWS = 10 * MOST_STEPS

# Whatever stands under these is not drawn in a replication.
_NEVER_DRAWN = ("scenarios", "ahp", "topsis")
_NOT_RANDOM = ("constant", "replay")


def size_faults(tables: Tables, time: Time | None) -> Faults:
    """What is too large in a buyer's facts, as they are stated. `time` is None if it is wrong."""
    items = len(entries_of(tables, "items"))
    suppliers = entries_of(tables, "suppliers")
    if items > MOST_ITEMS:
        yield ["items"], f"there are {items:,} items; the limit is {MOST_ITEMS:,}"
    if len(suppliers) > MOST_SUPPLIERS:
        yield ["suppliers"], f"there are {len(suppliers):,}; the limit is {MOST_SUPPLIERS:,}"
    if time is None:
        return
    offers = sum(_offers(supplier, items) for supplier in suppliers.values())
    flows = max(offers, items) * time.periods
    if flows > MOST_FLOWS:
        what = f"{offers:,} offers of {items:,} items x {time.periods:,} periods"
        yield ["time"], f"{what} is {flows:,}; the limit is {MOST_FLOWS:,}"
    random = sum(_random(table) for key, table in tables.items() if key not in _NEVER_DRAWN)
    draws = (random + items) * time.periods * time.steps
    if draws > MOST_DRAWS:
        yield ["time"], f"random quantities x steps is {draws:,}; the limit is {MOST_DRAWS:,}"


def _offers(supplier: Raw, items: int) -> int:
    if isinstance(supplier, dict) and supplier.get("sells") == "listed":
        return len(entries_of(supplier, "items"))
    return items


def _random(node: Raw) -> int:
    """The laws in these tables that are drawn from."""
    if isinstance(node, dict):
        if "distribution" in node:
            return 0 if node["distribution"] in _NOT_RANDOM else 1
        node = node.values()
    elif not isinstance(node, list):
        return 0
    return sum([_random(child) for child in node if isinstance(child, (dict, list))])
