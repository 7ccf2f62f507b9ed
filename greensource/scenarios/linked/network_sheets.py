"""The sheets that a network's `[files]` may name, and where each one's rows belong."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from greensource.scenarios.fields import Table
from greensource.scenarios.linked.table_columns import keys_of
from greensource.scenarios.schema.network import (
    ONLY_LEVEL,
    Centre,
    Lane,
    Line,
    Market,
    Offer,
    PartSupplier,
)

RowKey: TypeAlias = tuple[str, ...]


@dataclass(frozen=True)
class NameColumn:
    """A column that helps to say what a row is about.

    Attributes:
        heading: Its usual heading, which `other_headings` may replace.
        refers_to: The tables of the scenario whose names it holds.
        required: Whether the column, and each of its cells, must be there.
    """

    heading: str
    refers_to: tuple[str, ...]
    other_headings: tuple[str, ...] = ()
    required: bool = True


@dataclass(frozen=True)
class Sheet:
    """The layout of one kind of file.

    Attributes:
        names: The columns that name a row.
        key_of: Turns their cells, in that order, into the row's key. A missing cell is "".
        kind: The table that the other columns fill. None for bills, where a row is one number.
        main_key: The key whose parts may go without a prefix: "cost" for "purchase.cost".
        aliases: Other headings, with the keys that they hold.
    """

    names: tuple[NameColumn, ...]
    key_of: Callable[..., RowKey]
    kind: type[Table] | None = None
    main_key: str = ""
    aliases: dict[str, str] = field(default_factory=dict)

    def headings(self) -> dict[str, str]:
        """The dotted key for each heading that is understood."""
        keys = list(keys_of(self.kind)) if self.kind else []
        short = {key.removeprefix(f"{self.main_key}."): key for key in keys}
        return {key: key for key in keys} | short | self.aliases


def _offer_key(supplier: str, part: str, level: str) -> RowKey:
    return ("suppliers", supplier, "parts", part, level or ONLY_LEVEL)


def _line_key(centre: str, product: str, level: str) -> RowKey:
    return ("centres", centre, "products", product, level or ONLY_LEVEL)


def _bill_key(product: str, part: str, level: str, part_level: str) -> RowKey:
    recipe = ("products", product, "levels", level) if level else ("products", product)
    return (*recipe, "bill", part, part_level) if part_level else (*recipe, "bill", part)


def _lane_key(origin: str, end: str, item: str) -> RowKey:
    return ("lanes", origin, end, "items", item) if item else ("lanes", origin, end)


def owner_of(key: RowKey) -> RowKey:
    """What a row's keys describe, apart from its freight: only that differs by item on a lane."""
    match key:
        case ["lanes", origin, end, "items", _]:
            return ("lanes", origin, end)
    return key


_SUPPLIER = NameColumn("supplier", ("suppliers",))
_CENTRE = NameColumn("centre", ("centres",), other_headings=("center",))
_PART = NameColumn("part", ("parts",))
_PRODUCT = NameColumn("product", ("products",))
_LEVEL = NameColumn("level", ("levels",), required=False)

# In the order of reading: sites come before the lanes that name them.
SHEETS = {
    "suppliers": Sheet((_SUPPLIER,), lambda name: ("suppliers", name), PartSupplier, "fixed"),
    "centres": Sheet((_CENTRE,), lambda name: ("centres", name), Centre, "fixed"),
    "offers": Sheet(
        (_SUPPLIER, _PART, _LEVEL), _offer_key, Offer, "purchase", {"price": "purchase.cost"}
    ),
    "assembly": Sheet((_CENTRE, _PRODUCT, _LEVEL), _line_key, Line, "assembly"),
    "bills": Sheet(
        (_PRODUCT, _PART, _LEVEL, NameColumn("part_level", ("levels",), required=False)),
        _bill_key,
        aliases={"units": "units", "quantity": "units"},
    ),
    "demand": Sheet(
        (NameColumn("zone", ("zones",)), _PRODUCT),
        lambda zone, product: ("zones", zone, "products", product),
        Market,
        "demand",
    ),
    "lanes": Sheet(
        (
            NameColumn("from", ("suppliers", "centres"), other_headings=("origin",)),
            NameColumn("to", ("centres", "zones"), other_headings=("destination",)),
            NameColumn("item", ("parts", "products"), required=False),
        ),
        _lane_key,
        Lane,
        "freight",
    ),
}
