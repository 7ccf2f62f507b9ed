"""Changing a scenario's tables: worlds merge into them, and `--set` replaces keys."""

from __future__ import annotations

import copy
import tomllib
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from greensource.errors import InputError, suggest
from greensource.scenarios.fields import Raw, dotted

# A TOML table as it was read, before the schema has checked it.
Tables: TypeAlias = dict[str, Raw]

# Adding an entry to one of these by a slip of the keyboard would silently change the problem.
_NAMED = ("items", "suppliers", "policies", "parts", "products", "centres", "zones", "lanes")


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_bare_quantity(value: object) -> bool:
    """A number or a list, which is short for a table with that `mean`."""
    return _is_number(value) or isinstance(value, list)


def merge(old: Raw, new: Raw) -> Raw:
    """`old` with `new` laid over it. A new distribution replaces; `scale` multiplies.

    >>> merge({"cost": 4, "emissions": 1}, {"cost": {"scale": 2}})
    {'cost': 8, 'emissions': 1}
    """
    if not isinstance(new, dict) or "distribution" in new:
        return new
    if _is_number(old) and len(new) == 1 and _is_number(new.get("scale")):
        return old * new["scale"]
    if _is_bare_quantity(old):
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


def split_key(key: str) -> list[str]:
    """The parts of a dotted TOML key. Raises `InputError` for any other text."""
    try:
        node: Raw = tomllib.loads(f"{key} = 0")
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


def entries_of(tables: Tables, key: str) -> Tables:
    """The table at `key`. Anything else there counts as empty, and is left for the schema."""
    entries = tables.get(key)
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
    """A copy of `tables` with each dotted key replaced. None removes a key.

    Raises:
        InputError: A key lies inside a value that is no table, or inside an item, supplier or
            other named entry that does not exist.
    """
    tables = copy.deepcopy(tables)
    for key, value in settings.items():
        parts = split_key(key)
        _refuse_unknown_entry(tables, key, parts)
        _set(tables, key, parts, value)
    return tables


def _refuse_unknown_entry(tables: Tables, key: str, parts: list[str]) -> None:
    """A whole entry may be added, but a key inside one must find it there."""
    match parts:
        case [kind, name, _, *_] if kind in _NAMED:
            entries = tables.get(kind)
            if isinstance(entries, dict) and name not in entries:
                advice = suggest(name, entries)
                raise InputError(f"cannot set {key}: there is no {dotted([kind, name])}. {advice}")


def _set(tables: Tables, key: str, parts: list[str], value: object) -> None:
    *parents, last = parts
    node = tables
    for depth, part in enumerate(parents, 1):
        child = node.setdefault(part, {})
        if isinstance(child, dict):
            node = child
        elif depth == len(parents) and _is_bare_quantity(child):
            node[part] = merge(child, {last: value})
            return
        else:
            raise InputError(f"cannot set {key}: {dotted(parts[:depth])} is not a table")
    if value is None:
        node.pop(last, None)
    else:
        node[last] = copy.deepcopy(value)
