"""Keys that are stated once for many items: `[item_defaults]`, and a supplier's `scale`."""

from __future__ import annotations

from collections.abc import Iterator

from greensource.scenarios.fields import Raw
from greensource.scenarios.file_keys import points_at_file
from greensource.scenarios.overrides import Tables, entries_of, is_bare_quantity, merge, value_at
from greensource.scenarios.schema.traversal import replaced

KEY = "item_defaults"

# A law with none of these has no level of its own yet.
_LEVELS = {"mean", "values", "start", "file"}


def with_defaults(tables: Tables) -> Tables:
    """The facts without `[item_defaults]`, and with each item and each offer complete."""
    complete = {key: value for key, value in tables.items() if key != KEY}
    items = entries_of(tables, "items")
    if items and (defaults := entries_of(tables, KEY)):
        defaults, items = _scaled(defaults, items)
        defaults = _for_many(defaults)
        complete["items"] = {name: _over(defaults, item) for name, item in items.items()}
    if suppliers := entries_of(tables, "suppliers"):
        complete["suppliers"] = {name: _with_scaled_offers(s) for name, s in suppliers.items()}
    return complete


def is_only_a_scale(node: object) -> bool:
    """Whether this is `{ scale = 1.1 }`, which needs something else to multiply."""
    return isinstance(node, dict) and list(node) == ["scale"]


def _for_many(defaults: Tables) -> Tables:
    """Among many items, some have never been sold, and that is no slip of the keyboard."""
    demand = defaults.get("demand")
    if not isinstance(demand, dict) or not points_at_file(demand) or "select" in demand:
        return defaults
    return defaults | {"demand": {"absent": "zero"} | demand}


def _over(default: Raw, own: Raw) -> Raw:
    """As `merge`, but a number is the mean of a default that has none, such as a Poisson law."""
    if not isinstance(default, dict) or _LEVELS & default.keys():
        return merge(default, own)
    if is_bare_quantity(own) and default.keys() & {"distribution", "unit"}:
        return default | {"mean": own}
    if not isinstance(own, dict) or "distribution" in own:
        return own
    return default | {key: _over(default.get(key), value) for key, value in own.items()}


def _with_scaled_offers(supplier: Raw) -> Raw:
    if not isinstance(supplier, dict) or not entries_of(supplier, "items"):
        return supplier
    general = {key: value for key, value in supplier.items() if key != "items"}
    general, offers = _scaled(general, supplier["items"])
    return general | {"items": offers}


def _scaled(general: Tables, entries: Tables) -> tuple[Tables, Tables]:
    """Both, once each lone `scale` in `general` has multiplied the entries' own values instead."""
    for key in list(_lone_scales(general)):
        scale = value_at(general, key)
        scaled = {
            name: replaced(entry, key, merge(own, scale))
            for name, entry in entries.items()
            if (own := value_at(entry, key)) is not None
        }
        if scaled:
            general = _without(general, key)
            entries = entries | scaled
    return general, entries


def _lone_scales(node: Tables) -> Iterator[tuple[str, ...]]:
    for name, child in node.items():
        if is_only_a_scale(child):
            yield (name,)
        elif isinstance(child, dict):
            yield from ((name, *key) for key in _lone_scales(child))


def _without(node: Tables, key: tuple[str, ...]) -> Tables:
    """The table without this key, and without the tables that it leaves empty."""
    first = key[0]
    rest = _without(node[first], key[1:]) if key[1:] else {}
    if rest:
        return node | {first: rest}
    return {name: child for name, child in node.items() if name != first}
