"""Changing a scenario's tables: worlds merge into them, and `--set` replaces keys."""

from __future__ import annotations

import copy
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from typing import TypeAlias

from greensource.errors import InputError, suggest
from greensource.scenarios.fields import Raw, dotted

# A TOML table as it was read, before the schema has checked it.
Tables: TypeAlias = dict[str, Raw]

# Adding an entry to one of these by a slip of the keyboard would silently change the problem.
_NAMED = ("items", "suppliers", "policies", "parts", "products", "centres", "zones", "lanes")
# A quoted part of a key, which is left alone, or else a place in a list such as [2].
_QUOTED_OR_PLACE = re.compile(r""" "(?:[^"\\]|\\.)*" | '[^']*' | \[(\d+)\] """, re.VERBOSE)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_list_of_tables(value: object) -> bool:
    return isinstance(value, list | tuple) and bool(value) and isinstance(value[0], dict)


def is_bare_quantity(value: object) -> bool:
    """A number or a list, which is short for a table with that `mean`."""
    return _is_number(value) or isinstance(value, list)


def merge(old: Raw, new: Raw) -> Raw:
    """`old` with `new` laid over it. A new distribution replaces; `scale` multiplies.

    >>> merge({"cost": 4, "emissions": 1}, {"cost": {"scale": 2}})
    {'cost': 8, 'emissions': 1}
    """
    if not isinstance(new, dict) or "distribution" in new:
        return new
    if _is_list_of_tables(old):
        return _merged_entries(old, new)
    if _is_number(old) and len(new) == 1 and _is_number(new.get("scale")):
        return old * new["scale"]
    if is_bare_quantity(old):
        old = {"mean": old}
    if not isinstance(old, dict):
        return new
    merged = dict(old)
    for key, value in new.items():
        if key == "scale" and _is_number(value) and _is_number(old.get(key)):
            merged[key] = old[key] * value
        else:
            merged[key] = merge(old.get(key), value)
    return merged


def _merged_entries(entries: list[Raw], changes: Tables) -> list[Raw]:
    """A key such as "2" changes that entry of a list. Any other key changes them all."""
    places = [str(place) for place in range(1, len(entries) + 1)]
    for_all = {key: value for key, value in changes.items() if key not in places}
    return [
        merge(merge(entry, for_all), changes.get(place, {}))
        for place, entry in zip(places, entries, strict=True)
    ]


def split_key(key: str) -> list[str]:
    """The parts of a dotted TOML key. Raises `InputError` for any other text.

    >>> split_key("items.bolt.open_orders[2].due")
    ['items', 'bolt', 'open_orders', '2', 'due']
    """
    plain = _QUOTED_OR_PLACE.sub(lambda found: f".{found[1]}" if found[1] else found[0], key)
    try:
        node: Raw = tomllib.loads(f"{plain} = 0")
    except tomllib.TOMLDecodeError:
        node = {}
    parts = []
    while isinstance(node, dict) and len(node) == 1:
        [part] = node
        parts.append(part)
        node = node[part]
    if node != 0 or not parts:
        raise InputError(f"{key!r} is not a key such as items.phone.holding.cost")
    return parts


def nested(key: str, value: object) -> Tables:
    """The tables that hold only this dotted key."""
    *parents, last = split_key(key)
    tables: Tables = {last: value}
    for part in reversed(parents):
        tables = {part: tables}
    return tables


def value_at(tables: Raw, parts: Iterable[str]) -> Raw:
    """What the tables hold at this key, or None."""
    for part in parts:
        tables = tables.get(part) if isinstance(tables, dict) else None
    return tables


def entries_of(tables: Raw, key: str) -> Tables:
    """The table at `key`. Anything else there counts as empty, and is left for the schema."""
    entries = tables.get(key) if isinstance(tables, dict) else None
    return entries if isinstance(entries, dict) else {}


def parse_value(text: str) -> Raw:
    """A TOML value. A bare word is text, since shells strip the quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError as error:
        word = text.strip()
        if not word or word.startswith(("[", "{", '"', "'")):
            raise InputError(f"{text!r} is not a TOML value: {error}") from None
        return word


def parse_settings(texts: Iterable[str]) -> dict[str, Raw]:
    """`KEY=VALUE` texts as a mapping."""
    settings = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{text!r} must have the form KEY=VALUE")
        settings[key.strip()] = parse_value(value)
    return settings


def apply_settings(tables: Tables, settings: Mapping[str, object]) -> Tables:
    """`tables` with each dotted key replaced, sharing what is unchanged. None removes a key.

    Raises:
        InputError: A key lies inside a value that is no table, or inside an item, supplier or
            other named entry that does not exist.
    """
    tables = dict(tables)
    for key, value in settings.items():
        parts = split_key(key)
        _refuse_unknown_entry(tables, key, parts)
        tables = _with_value(tables, parts, 0, copy.deepcopy(value), key)
    return tables


def settings_by_policy(
    settings: Mapping[str, object], names: Collection[str]
) -> tuple[dict[str, Tables], Tables]:
    """The settings inside each of these policies, by their keys there, and then all the others.

    >>> settings_by_policy({"policies.mine.level": 5, "time.horizon": 9}, ["mine"])
    ({'mine': {'level': 5}}, {'time.horizon': 9})
    """
    inside: dict[str, Tables] = {}
    others = {}
    for key, value in settings.items():
        match split_key(key):
            case ["policies", name, *rest] if name in names and rest:
                inside.setdefault(name, {})[dotted(rest)] = value
            case _:
                others[key] = value
    return inside, others


def _refuse_unknown_entry(tables: Tables, key: str, parts: list[str]) -> None:
    """A whole entry may be added, but a key inside one must find it there."""
    match parts:
        case [kind, name, _, *_] if kind in _NAMED:
            entries = tables.get(kind)
            if isinstance(entries, dict) and name not in entries:
                advice = suggest(name, entries)
                raise InputError(f"cannot set {key}: there is no {dotted([kind, name])}. {advice}")


def _with_value(node: Raw, parts: list[str], depth: int, value: object, key: str) -> Raw:
    """`node`, which stands so deep on the way to the key, with the value in its place."""
    if depth == len(parts):
        return value
    part = parts[depth]
    is_last = depth == len(parts) - 1
    if isinstance(node, dict):
        if is_last and value is None:
            return {name: child for name, child in node.items() if name != part}
        return node | {part: _with_value(node.get(part, {}), parts, depth + 1, value, key)}
    if _is_list_of_tables(node):
        return _with_entries(node, parts, depth, value, key)
    if is_last and is_bare_quantity(node):
        return merge(node, {part: value})
    raise InputError(f"cannot set {key}: {dotted(parts[:depth])} is not a table")


def _with_entries(
    entries: list[Raw], parts: list[str], depth: int, value: object, key: str
) -> list[Raw]:
    """The list with the value set in the entry that the key counts to, or else in each."""
    if not parts[depth].isdecimal():
        return [_with_value(entry, parts, depth, value, key) for entry in entries]
    index = int(parts[depth]) - 1
    if not 0 <= index < len(entries):
        places = f"has the entries 1 to {len(entries)}"
        raise InputError(f"cannot set {key}: {dotted(parts[:depth])} {places}")
    changed = _with_value(entries[index], parts, depth + 1, value, key)
    return [*entries[:index], *([] if changed is None else [changed]), *entries[index + 1 :]]
