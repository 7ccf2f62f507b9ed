"""Checks that span several tables of a network: above all, that goods can reach every zone."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import Protocol, runtime_checkable

from greensource.errors import suggest
from greensource.scenarios.error_report import Key
from greensource.scenarios.fields import dotted
from greensource.scenarios.schema import buyer_checks as checks
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.network import NETWORK_TABLES, Need, NetworkFacts

Faults = Iterator[tuple[Key, str]]

# Possible flows times periods: the size of a planner's tables.
MOST_FLOWS = 10_000_000

_SHARED_TABLES = ("time", "suppliers", "transport", "carbon", "outages", "correlations")
_NOT_HERE = "is for a single buyer, and this scenario is a network"


@runtime_checkable
class NetworkPolicy(Protocol):
    """A model or rule that is for networks. All others are for a single buyer."""

    def faults_in(self, facts: NetworkFacts) -> Faults:
        """What keeps this policy from working in this network."""


def faults(facts: Facts) -> Faults:
    """The faults of any facts, a network's or a buyer's."""
    if not isinstance(facts, NetworkFacts):
        yield from checks.faults(facts)
        return
    yield from checks.shared_faults(facts)
    yield from _foreign_keys(facts)
    names, bills = [*_name_faults(facts), *_lane_faults(facts)], list(_bill_faults(facts))
    # One missing name or part would otherwise be reported again by every zone.
    yield from names or _reach_faults(facts, {key[1] for key, _ in bills})
    yield from bills
    yield from _size_faults(facts)


def policy_faults(policy: object, facts: Facts) -> Faults:
    if not isinstance(facts, NetworkFacts):
        if isinstance(policy, NetworkPolicy):
            yield [], "is for a network, and this scenario has no products, centres or zones"
    elif isinstance(policy, NetworkPolicy):
        yield from policy.faults_in(facts)
    else:
        yield [], f'{_NOT_HERE}. Use model = "green-network" or rule = "network"'


def _foreign_keys(facts: NetworkFacts) -> Faults:
    for key in sorted(facts.model_fields_set - {*NETWORK_TABLES, *_SHARED_TABLES}):
        yield [key], _NOT_HERE
    for key in sorted(facts.transport.model_fields_set - {"per_unit_distance"}):
        yield ["transport", key], f"{_NOT_HERE}; use per_unit_distance or a lane's freight"
    if facts.files:
        yield ["files"], "is read once, as the scenario is loaded, and cannot change afterwards"


def _size_faults(facts: NetworkFacts) -> Faults:
    kinds = {name: sum(map(len, site.parts.values())) for name, site in facts.suppliers.items()}
    kinds |= {name: sum(map(len, site.products.values())) for name, site in facts.centres.items()}
    flows = sum(len(ends) * kinds.get(origin, 0) for origin, ends in facts.lanes.items())
    if (size := flows * facts.time.periods) > MOST_FLOWS:
        yield ["time"], f"possible flows x periods is {size:,}; the limit is {MOST_FLOWS:,}"


def _name_faults(facts: NetworkFacts) -> Faults:
    for table in ("parts", "products", "suppliers", "centres", "zones"):
        if not getattr(facts, table):
            yield [table], f"needs at least one entry, such as [{table}.NAME]"
    for first, second in (
        *combinations(("suppliers", "centres", "zones"), 2),
        ("parts", "products"),
    ):
        for name in getattr(facts, second):
            if name in getattr(facts, first):
                yield [second, name], f"is also among the {first}; lanes need distinct names"
    if facts.zones and not any(facts.markets()):
        yield ["zones"], "no zone buys anything; add [zones.NAME.products.PRODUCT] with a demand"


def _lane_faults(facts: NetworkFacts) -> Faults:
    for origin, lanes in facts.lanes.items():
        if origin not in facts.suppliers and origin not in facts.centres:
            advice = suggest(origin, [*facts.suppliers, *facts.centres])
            yield ["lanes", origin], f"a lane starts at a supplier or a centre. {advice}"
            continue
        inbound = origin in facts.suppliers
        ends, goods = ("centres", "parts") if inbound else ("zones", "products")
        for end, lane in lanes.items():
            if end not in getattr(facts, ends):
                advice = suggest(end, getattr(facts, ends))
                yield ["lanes", origin, end], f"{end!r} is not among the {ends}. {advice}"
            for item in (item for item in lane.items if item not in getattr(facts, goods)):
                message = f"{item!r} is not among the {goods}. "
                yield (
                    ["lanes", origin, end, "items", item],
                    message + suggest(item, getattr(facts, goods)),
                )


def _offered(facts: NetworkFacts, supplier: str) -> set[Need]:
    parts = facts.suppliers[supplier].parts
    return {(part, need) for part in parts for level in parts[part] for need in (level, None)}


def _words(need: Need) -> str:
    return need[0] if need[1] is None else f"{need[0]} at the level {need[1]}"


def _bill_faults(facts: NetworkFacts) -> Faults:
    offered = set[Need]().union(*(_offered(facts, name) for name in facts.suppliers))
    for name, product in facts.products.items():
        made = {
            level for centre in facts.centres.values() for level in centre.products.get(name, ())
        }
        for level in sorted(made) or list(facts.levels)[:1]:
            key = ["products", name, *(["levels", level] if level in product.levels else [])]
            if not (needs := product.needs(level)):
                example = dotted([next(iter(facts.parts), "PART")])
                yield key, f"has no bill of materials. Add one, such as bill = {{ {example} = 1 }}"
            for need in (need for need in needs if need not in offered):
                yield [*key, "bill", need[0]], f"no supplier offers {_words(need)}"


def _reach_faults(facts: NetworkFacts, faulty: set[str | int]) -> Faults:
    supplied: dict[str, set[Need]] = {name: set() for name in facts.centres}
    for supplier in facts.suppliers:
        offered = _offered(facts, supplier)
        for centre in facts.lanes.get(supplier, ()):
            supplied[centre] |= offered
    for name, zone in facts.zones.items():
        linked = [centre for centre in facts.centres if name in facts.lanes.get(centre, ())]
        if not linked:
            example = dotted(["lanes", next(iter(facts.centres)), name])
            yield ["zones", name], f"no lane reaches it. Add one from a centre, such as [{example}]"
            continue
        for product in (product for product in zone.products if product not in faulty):
            needs = facts.products[product].needs
            lacking = [
                (centre, [need for need in needs(level) if need not in supplied[centre]])
                for centre in linked
                for level in facts.centres[centre].products.get(product, ())
            ]
            key = ["zones", name, "products", product]
            if not lacking:
                yield key, f"no centre with a lane to {name} assembles {product}"
            elif all(missing for _, missing in lacking):
                centre, missing = lacking[0]
                message = f"no centre with a lane to {name} can get the parts for {product}"
                yield key, f"{message}: no lane brings {_words(missing[0])} to {centre}"
