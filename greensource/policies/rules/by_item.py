"""Keys that a rule states for each item, and how they become arrays.

A scenario with several items writes `level = { bolt = 30, nut = 50 }`. A level for all
items, or any key of a single item, may be written `level = 30`, which is kept as `{ONLY: 30}`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from pydantic import PlainValidator, TypeAdapter, ValidationInfo

from greensource.arrays import SLACK, Array
from greensource.scenarios.fields import ItemName, Signed, known
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts

_Value = TypeVar("_Value")

# Stands for the item's name where a value is written once.
ONLY = ""

# As a caller writes a key: by item or, for the only item, bare.
ByItem: TypeAlias = _Value | Mapping[str, _Value]

# By item, then by supplier: a number, or one for each period.
SupplierTable = Mapping[str, Mapping[str, float | tuple[float, ...]]]


def per_item(inner: Any, *, table: bool, shared: bool = False) -> PlainValidator:
    """A validator that reads `{item: inner}` or, for one item, `inner` alone.

    Args:
        inner: The type of one item's value.
        table: Whether that value is itself a table, keyed by supplier.
        shared: Whether a value written once may hold for several items.
    """

    @cache
    def adapter(by_item: bool) -> TypeAdapter[Any]:
        return TypeAdapter(dict[ItemName, inner] if by_item else inner)

    def is_by_item(value: object) -> bool:
        if not isinstance(value, dict):
            return False
        return not table or any(isinstance(entry, dict) for entry in value.values())

    def read(value: object, info: ValidationInfo) -> dict[str, object]:
        by_item = is_by_item(value)
        items = known(info).names.get("items", ())
        if not by_item and not shared and len(items) > 1:
            raise ValueError(f"must be given for each item, as {{ {next(iter(items))} = ... }}")
        result = adapter(by_item).validate_python(value, context=info.context)
        return dict(result) if by_item else {ONLY: result}

    return PlainValidator(read, json_schema_input_type=inner | dict[str, inner])


Levels = Annotated[dict[str, float], per_item(Signed, table=False, shared=True)]


def for_item(values: Mapping[str, _Value], item: str) -> _Value | None:
    """The value that holds for this item, or None if the rule leaves the item out."""
    return values.get(item, values.get(ONLY))


def check_same_items(levels: Mapping[str, object], others: Mapping[str, object], key: str) -> None:
    """Raises ValueError unless `others`, which is under `key`, names the items of `levels`."""
    if ONLY not in levels and ONLY not in others and levels.keys() != others.keys():
        raise ValueError(f"{key} must name the same items as the rule's other keys")


def pairs_in(table: SupplierTable, facts: Facts) -> Iterator[tuple[str, str]]:
    """Each (item, supplier) that the table has an entry for."""
    for item in facts.items if ONLY in table else table:
        for supplier in for_item(table, item) or ():
            yield item, supplier


def amounts_by_offer(table: SupplierTable, offers: Offers, periods: int | None = None) -> Array:
    """The table's entry for each offer, or zero. With `periods`, the shape is (offer, period)."""
    amounts = np.zeros(len(offers) if periods is None else (len(offers), periods))
    for offer, (item, supplier) in enumerate(offers.pairs):
        amounts[offer] = (for_item(table, item) or {}).get(supplier, 0.0)
    return amounts


def levels_by_item(levels: Mapping[str, float], offers: Offers) -> Array:
    """Each item's level. One that is left out gets minus infinity, and so is never ordered."""
    stated = [for_item(levels, item) for item in offers.items]
    return np.array([-np.inf if level is None else level for level in stated], dtype=float)


def triggers_by_item(points: Mapping[str, float], offers: Offers) -> Array:
    """Reorder points, raised by a hair so that rounding cannot keep a position above them."""
    levels = levels_by_item(points, offers)
    return np.asarray(levels + SLACK * (1 + np.abs(np.nan_to_num(levels, neginf=0))))
