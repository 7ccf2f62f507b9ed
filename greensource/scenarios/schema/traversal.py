"""Finding and replacing quantities among nested tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

from pydantic import BaseModel

from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.roles import Declared, Meaning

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


@cache
def _meanings(table: type[BaseModel]) -> dict[str, Meaning]:
    return {
        name: mark
        for name, field in table.model_fields.items()
        for mark in field.metadata
        if isinstance(mark, Meaning)
    }


def declared(node: object, defaults: bool, path: Key = ()) -> Iterator[Declared]:
    """Each quantity below `node` whose field declares a meaning."""
    if isinstance(node, dict):
        for name, child in node.items():
            yield from declared(child, defaults, (*path, name))
    elif isinstance(node, BaseModel) and not isinstance(node, Quantity):
        meanings = _meanings(type(node))
        for name in type(node).model_fields:
            if not defaults and name not in node.model_fields_set:
                continue
            child = getattr(node, name)
            if isinstance(child, Quantity):
                yield Declared((*path, name), child, meanings[name].role, meanings[name].drawn)
            else:
                yield from declared(child, defaults, (*path, name))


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
