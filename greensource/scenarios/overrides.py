"""Changing a scenario's tables: worlds merge into them, and `--set` replaces keys."""

from __future__ import annotations

import copy
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from greensource.errors import InputError, suggest
from greensource.scenarios.fields import dotted

Tables = dict[str, Any]

# Adding one of these by a slip of the keyboard would silently change the problem.
_NAMED = ("items", "suppliers", "policies", "parts", "products", "centres", "zones", "lanes")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def merge(old: Any, new: Any) -> Any:
    """`old` with `new` laid over it. A new distribution replaces; `scale` multiplies."""
    if not isinstance(new, dict) or "distribution" in new:
        return new
    if _is_number(old) or isinstance(old, list):
        factor = new.get("scale")
        if len(new) == 1 and _is_number(factor) and _is_number(old):
            return old * factor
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
    """The parts of a dotted TOML key."""
    try:
        node: Any = tomllib.loads(f"{key} = 0")
    except tomllib.TOMLDecodeError:
        node = {}
    parts = []
    while isinstance(node, dict) and len(node) == 1:
        [(part, node)] = node.items()
        parts.append(part)
    if node != 0 or not parts:
        raise InputError(f"{key!r} is not a key such as items.phone.holding.cost")
    return parts


def nested(key: str, value: Any) -> Tables:
    """The tables that hold only this dotted key."""
    for part in reversed(split_key(key)):
        value = {part: value}
    return dict(value)


def value_at(tables: Any, parts: Iterable[str]) -> Any:
    """What the tables hold at this key, or None."""
    for part in parts:
        tables = tables.get(part) if isinstance(tables, dict) else None
    return tables


def parse_value(text: str) -> Any:
    """A TOML value. A bare word is text, since shells strip the quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError as error:
        if not text.strip() or text.lstrip()[0] in "[{\"'":
            raise InputError(f"{text!r} is not a TOML value: {error}") from None
        return text.strip()


def parse_settings(texts: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts as a mapping."""
    settings = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{text!r} must have the form KEY=VALUE")
        settings[key.strip()] = parse_value(value)
    return settings


def apply_settings(tables: Tables, settings: Mapping[str, Any]) -> Tables:
    """A copy of `tables` with each dotted key replaced. None removes a key."""
    tables = copy.deepcopy(tables)
    for key, value in settings.items():
        *parents, last = parts = split_key(key)
        names = tables.get(parts[0])
        inside_named = parts[0] in _NAMED and len(parts) > 2
        if inside_named and isinstance(names, dict) and parts[1] not in names:
            raise InputError(
                f"cannot set {key}: there is no {dotted(parts[:2])}. {suggest(parts[1], names)}"
            )
        node = tables
        for depth, part in enumerate(parents, 1):
            child = node.setdefault(part, {})
            if not isinstance(child, dict):
                if depth < len(parents) or not (_is_number(child) or isinstance(child, list)):
                    raise InputError(f"cannot set {key}: {dotted(parts[:depth])} is not a table")
                node[part] = merge(child, {last: value})
                break
            node = child
        else:
            if value is None:
                node.pop(last, None)
            else:
                node[last] = copy.deepcopy(value)
    return tables
