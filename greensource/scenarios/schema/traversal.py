"""Finding and replacing quantities among nested tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from types import UnionType
from typing import Annotated, Union, get_args, get_origin

from pydantic import BaseModel

from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import Key, Raw
from greensource.scenarios.schema.roles import Declared, Meaning, PerPeriod

__all__ = ["Key", "declared", "meaning_at", "meanings", "replaced", "walk"]


def walk(key: Key, node: object, defaults: bool) -> Iterator[tuple[Key, Quantity]]:
    """Each stated quantity in `node`, which stands at `key`; with `defaults`, the rest too."""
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
        for index, child in enumerate(node):
            yield from walk((*key, index), child, defaults)


@cache
def meanings(table: type[BaseModel]) -> dict[str, Meaning]:
    """What the fields of one table declare, by name."""
    return {
        name: mark
        for name, field in table.model_fields.items()
        for mark in field.metadata
        if isinstance(mark, Meaning)
    }


def declared(node: object, defaults: bool, path: Key = ()) -> Iterator[Declared]:
    """As `walk`, for the quantities that are fields of a table, each with its meaning."""
    if isinstance(node, dict):
        for name, child in node.items():
            yield from declared(child, defaults, (*path, name))
    elif isinstance(node, tuple):
        for index, child in enumerate(node):
            yield from declared(child, defaults, (*path, index))
    elif isinstance(node, BaseModel) and not isinstance(node, Quantity):
        for name in type(node).model_fields:
            if not defaults and name not in node.model_fields_set:
                continue
            child = getattr(node, name)
            if isinstance(child, Quantity):
                meaning = meanings(type(node))[name]
                yield Declared((*path, name), child, meaning.role, meaning.drawn)
            else:
                yield from declared(child, defaults, (*path, name))


def meaning_at(kind: object, key: Sequence[str | int]) -> Meaning | None:
    """What the schema declares for a key, before any value is read. None if it is no quantity.

    Args:
        kind: The class of the table in which the key begins, or a field's type.
        key: The rest of the way, in parts.
    """
    if not key:
        return None
    name, *rest = key
    kind = _bare_type(kind)
    if get_origin(kind) is dict:
        _, entry = get_args(kind)
        return meaning_at(entry, rest)
    if get_origin(kind) is tuple:
        entry, _ = get_args(kind)
        return meaning_at(entry, rest)
    if not (isinstance(kind, type) and issubclass(kind, BaseModel)):
        return None
    field = kind.model_fields.get(str(name))
    if field is None:
        return None
    if not rest:
        return meanings(kind).get(str(name))
    meaning = meaning_at(field.annotation, rest)
    if meaning and PerPeriod() in field.metadata:
        return replace(meaning, per_period=True)
    return meaning


def _bare_type(annotation: object) -> object:
    """The `X` of `X | None`, or of `Annotated[X, ...]`."""
    while get_origin(annotation) in (Annotated, Union, UnionType):
        annotation = get_args(annotation)[0]
    return annotation


def replaced(node: Raw, key: Key, value: object) -> Raw:
    """A copy of `node` with `value` at `key`. Whatever is off that path is shared."""
    if not key:
        return value
    name = key[0]
    rest = key[1:]
    if isinstance(name, int):
        return (*node[:name], replaced(node[name], rest, value), *node[name + 1 :])
    if isinstance(node, dict):
        return node | {name: replaced(node[name], rest, value)}
    return node.model_copy(update={name: replaced(getattr(node, name), rest, value)})
