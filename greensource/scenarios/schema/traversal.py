"""Finding and replacing quantities among nested tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from types import UnionType
from typing import Annotated, NamedTuple, Union, get_args, get_origin
from weakref import finalize

from pydantic import BaseModel

from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import Key, Raw, dotted
from greensource.scenarios.schema.roles import Declared, Meaning, PerPeriod

__all__ = ["Inventory", "Key", "meaning_at", "meanings", "replaced", "replaced_all"]

# Quantities are listed with these tables first, since users meet them first.
_LEADING_TABLES = ("items", "suppliers", "ordering")


class Found(NamedTuple):
    """A quantity and its key in parts. One that is no field of a table has no `meaning`."""

    path: Key
    quantity: Quantity
    meaning: Meaning | None


class Inventory:
    """The quantities that some facts state; with `defaults`, the rest too.

    Attributes:
        found: Each one, by dotted key.
    """

    def __init__(self, facts: BaseModel, defaults: bool) -> None:
        self._defaults = defaults
        self.found: dict[str, Found] = {}
        names = type(facts).model_fields
        for name in sorted(names, key=lambda name: name not in _LEADING_TABLES):
            if defaults or name in facts.model_fields_set:
                self._visit(getattr(facts, name), (name,), name, None)

    @classmethod
    def of(cls, facts: BaseModel, defaults: bool) -> Inventory:
        """Facts never change, so their inventory is taken once and kept for as long as they are."""
        key = (id(facts), defaults)
        if key not in _INVENTORIES:
            _INVENTORIES[key] = cls(facts, defaults)
            finalize(facts, _INVENTORIES.pop, key, None)
        return _INVENTORIES[key]

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        return {key: each.quantity for key, each in self.found.items()}

    @cached_property
    def by_path(self) -> dict[Key, Quantity]:
        return {each.path: each.quantity for each in self.found.values()}

    @cached_property
    def declared(self) -> dict[str, Declared]:
        return {
            key: Declared(path, quantity, meaning.role, meaning.drawn)
            for key, (path, quantity, meaning) in self.found.items()
            if meaning is not None
        }

    def _visit(self, node: Raw, path: Key, key: str, meaning: Meaning | None) -> None:
        kind: type = type(node)
        if kind is dict:
            for name, child in node.items():
                self._visit(child, (*path, name), f"{key}.{dotted([name])}", None)
        elif kind is tuple:
            for index, child in enumerate(node):
                self._visit(child, (*path, index), f"{key}[{index + 1}]", None)
        elif _is_quantity(kind):
            self.found[key] = Found(path, node, meaning)
        else:
            for name, mark in _fields_of(kind):
                if self._defaults or name in node.__pydantic_fields_set__:
                    self._visit(node.__dict__[name], (*path, name), f"{key}.{name}", mark)


# By the identity of the facts: a copy has its own, and a pickle has none.
_INVENTORIES: dict[tuple[int, bool], Inventory] = {}


@cache
def _is_quantity(kind: type) -> bool:
    return issubclass(kind, Quantity)


@cache
def _fields_of(kind: type) -> list[tuple[str, Meaning | None]]:
    """A table's fields with what they declare. Any other value has none."""
    if not issubclass(kind, BaseModel):
        return []
    return [(name, meanings(kind).get(name)) for name in kind.model_fields]


@cache
def meanings(table: type[BaseModel]) -> dict[str, Meaning]:
    """What the fields of one table declare, by name."""
    return {
        name: mark
        for name, field in table.model_fields.items()
        for mark in field.metadata
        if isinstance(mark, Meaning)
    }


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
    return replaced_all(node, {key: value})


def replaced_all(node: Raw, values: Mapping[Key, object]) -> Raw:
    """As `replaced`, at many keys. Each table on the way is copied once."""
    if not values:
        return node
    if () in values:
        return values[()]
    below: dict[Raw, dict[Key, object]] = {}
    for key, value in values.items():
        below.setdefault(key[0], {})[key[1:]] = value
    if isinstance(node, list | tuple):
        entries = (replaced_all(entry, below.get(index, {})) for index, entry in enumerate(node))
        return type(node)(entries)
    children = node if isinstance(node, dict) else node.__dict__
    changed = {name: replaced_all(children[name], inner) for name, inner in below.items()}
    return node | changed if isinstance(node, dict) else node.model_copy(update=changed)
