"""Checks that span several tables of a network: above all, that goods can reach every zone."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations

from greensource.errors import suggest
from greensource.scenarios.fields import Faults, dotted, not_among
from greensource.scenarios.schema.network_layout import Need, NetworkLayout

__all__ = ["Faults", "layout_faults"]

# Possible flows times periods: the size of a planner's tables.
MOST_FLOWS = 10_000_000

# Lanes name their ends and their cargo without saying which table they are in.
_DISTINCT_TABLES = (*combinations(("suppliers", "centres", "zones"), 2), ("parts", "products"))


def layout_faults(network: NetworkLayout) -> Faults:
    """Wrong names, bills that no supplier can fill, zones out of reach, and too great a size."""
    name_faults = [*_name_faults(network), *_lane_faults(network)]
    offered = _offered_by_supplier(network)
    offered_anywhere = set[Need]().union(*offered.values())
    bill_faults = {
        product: list(_bill_faults(network, product, offered_anywhere))
        for product in network.products
    }
    # One missing name or part would otherwise be reported again by every zone.
    if name_faults:
        yield from name_faults
    else:
        makeable = {product for product, faults in bill_faults.items() if not faults}
        yield from _reach_faults(network, _supplied_by_centre(network, offered), makeable)
    for faults in bill_faults.values():
        yield from faults
    yield from _size_faults(network)


def _name_faults(network: NetworkLayout) -> Faults:
    yield from network.empty_table_faults("parts", "products", "suppliers", "centres", "zones")
    for first, second in _DISTINCT_TABLES:
        for name in getattr(network, second):
            if name in getattr(network, first):
                yield [second, name], f"is also among the {first}; lanes need distinct names"
    if network.zones and not any(network.markets()):
        yield ["zones"], "no zone buys anything; add [zones.NAME.products.PRODUCT] with a demand"


def _lane_faults(network: NetworkLayout) -> Faults:
    for origin in network.lanes:
        if origin in network.suppliers:
            yield from _faults_of_lanes_from(network, origin, ends="centres", goods="parts")
        elif origin in network.centres:
            yield from _faults_of_lanes_from(network, origin, ends="zones", goods="products")
        else:
            advice = suggest(origin, [*network.suppliers, *network.centres])
            yield ["lanes", origin], f"a lane starts at a supplier or a centre. {advice}"


def _faults_of_lanes_from(network: NetworkLayout, origin: str, ends: str, goods: str) -> Faults:
    """`ends` and `goods` name the tables that must hold the lanes' ends and their cargo."""
    known_ends = getattr(network, ends)
    known_goods = getattr(network, goods)
    for end, lane in network.lanes[origin].items():
        if end not in known_ends:
            yield ["lanes", origin, end], not_among(end, ends, known_ends)
        for item in lane.items:
            if item not in known_goods:
                yield ["lanes", origin, end, "items", item], not_among(item, goods, known_goods)


def _offered_by_supplier(network: NetworkLayout) -> dict[str, set[Need]]:
    """The needs that each supplier can meet: a part at its level, and that part at any level."""
    offered: dict[str, set[Need]] = {}
    for name, supplier in network.suppliers.items():
        offered[name] = set()
        for part, levels in supplier.parts.items():
            for level in levels:
                offered[name] |= {(part, level), (part, None)}
    return offered


def _supplied_by_centre(
    network: NetworkLayout, offered: Mapping[str, set[Need]]
) -> dict[str, set[Need]]:
    """The needs that the suppliers with a lane to each centre can meet."""
    supplied: dict[str, set[Need]] = {centre: set() for centre in network.centres}
    for supplier, needs in offered.items():
        for centre in network.lanes.get(supplier, ()):
            supplied[centre] |= needs
    return supplied


def _in_words(part: str, level: str | None) -> str:
    return part if level is None else f"{part} at the level {level}"


def _bill_faults(network: NetworkLayout, name: str, offered: set[Need]) -> Faults:
    """The faults of a product's bill at each level that is made or, if none is, at the first."""
    product = network.products[name]
    made: set[str] = set()
    for centre in network.centres.values():
        made.update(centre.products.get(name, ()))
    for level in sorted(made) or [next(iter(network.levels))]:
        key = ["products", name]
        if level in product.levels:
            key += ["levels", level]
        needs = product.needs(level)
        if not needs:
            example = dotted([next(iter(network.parts), "PART")])
            yield key, f"has no bill of materials. Add one, such as bill = {{ {example} = 1 }}"
        for part, part_level in needs:
            if (part, part_level) not in offered:
                yield [*key, "bill", part], f"no supplier offers {_in_words(part, part_level)}"


def _reach_faults(
    network: NetworkLayout, supplied: Mapping[str, set[Need]], makeable: set[str]
) -> Faults:
    for name, zone in network.zones.items():
        linked = {
            centre: needs
            for centre, needs in supplied.items()
            if name in network.lanes.get(centre, ())
        }
        if not linked:
            example = dotted(["lanes", next(iter(network.centres)), name])
            yield ["zones", name], f"no lane reaches it. Add one from a centre, such as [{example}]"
            continue
        for product in zone.products:
            if product in makeable and (obstacle := _obstacle(network, product, linked)):
                key = ["zones", name, "products", product]
                yield key, f"no centre with a lane to {name} {obstacle}"


def _obstacle(network: NetworkLayout, product: str, centres: Mapping[str, set[Need]]) -> str | None:
    """What none of these centres does, to end a sentence with. None if one can make the product."""
    shortfalls = []
    for centre, supplied in centres.items():
        for level in network.centres[centre].products.get(product, ()):
            needs = network.products[product].needs(level)
            missing = [need for need in needs if need not in supplied]
            if not missing:
                return None
            shortfalls.append(f"no lane brings {_in_words(*missing[0])} to {centre}")
    if shortfalls:
        return f"can get the parts for {product}: {shortfalls[0]}"
    return f"assembles {product}"


def _size_faults(network: NetworkLayout) -> Faults:
    goods_from = {}
    for name, supplier in network.suppliers.items():
        goods_from[name] = sum(len(levels) for levels in supplier.parts.values())
    for name, centre in network.centres.items():
        goods_from[name] = sum(len(levels) for levels in centre.products.values())
    flows = sum(len(ends) * goods_from.get(origin, 0) for origin, ends in network.lanes.items())
    size = flows * network.time.periods
    if size > MOST_FLOWS:
        yield ["time"], f"possible flows x periods is {size:,}; the limit is {MOST_FLOWS:,}"
