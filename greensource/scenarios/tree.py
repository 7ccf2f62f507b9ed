"""Finding and replacing quantities among nested tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from greensource.scenarios.quantity import Quantity

Key = tuple[str | int, ...]


def walk(key: Key, node: Any, defaults: bool) -> Iterator[tuple[Key, Quantity]]:
    if isinstance(node, Quantity):
        yield key, node
    elif isinstance(node, BaseModel):
        stated = node.model_fields_set
        for name, child in node.__dict__.items():
            if name in stated or (defaults and name in type(node).model_fields):
                yield from walk((*key, name), child, defaults)
    elif isinstance(node, dict):
        for name, child in node.items():
            yield from walk((*key, name), child, defaults)
    elif isinstance(node, tuple) and node and isinstance(node[0], BaseModel):
        for place, child in enumerate(node):
            yield from walk((*key, place), child, defaults)


def replaced(node: Any, key: Key, value: Any) -> Any:
    """A copy of `node` with `value` at `key`. Whatever is off that path is shared."""
    if not key:
        return value
    first, rest = key[0], key[1:]
    if isinstance(node, dict):
        return node | {first: replaced(node[first], rest, value)}
    if isinstance(first, int):
        return (*node[:first], replaced(node[first], rest, value), *node[first + 1 :])
    return node.model_copy(update={first: replaced(getattr(node, first), rest, value)})
