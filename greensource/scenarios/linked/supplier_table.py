"""Suppliers from a table: a row for each, or for each supplier and item."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from greensource.data.series.calendar_units import DAYS
from greensource.errors import InputError, Notice, suggest
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import Table, dotted
from greensource.scenarios.file_keys import SupplierTable, reading_notices
from greensource.scenarios.overrides import Tables, merge, split_key
from greensource.scenarios.schema.buyer import Supplier, Terms

if TYPE_CHECKING:
    from greensource.scenarios import tables

_NAMES = ("supplier", "name", "vendor", "supplier name", "vendor name")
_LAW_PARTS = ("mean", "sd", "shift", "factors", "distribution")
_ALIASES = {
    "price": "purchase.cost",
    "cost": "purchase.cost",
    "unitprice": "purchase.cost",
    "unitcost": "purchase.cost",
    "emissions": "purchase.emissions",
    "moq": "min_order",
}
# Where a blank cell has a plain meaning: no limit, no spread, no score.
_OPTIONAL = ("capacity", "min_order", "sd", "shift", "factors", "distribution")


@dataclass(frozen=True)
class _Column:
    name: str
    key: list[str]
    unit: str | None
    values: list[Any]


def keys_of(kind: type[Table]) -> Iterator[str]:
    for name, field in kind.model_fields.items():
        if isinstance(field.default, Table) and not isinstance(field.default, Quantity):
            yield from (f"{name}.{key}" for key in keys_of(type(field.default)))
        elif field.default_factory is None:
            yield name
            yield from (f"{name}.{part}" for part in _LAW_PARTS)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _key_of(name: str, keys: dict[str, str]) -> tuple[list[str] | None, str | None]:
    """The key that a heading names, and its unit of time: `Lead time (days)`, `price [EUR]`."""
    name = unicodedata.normalize("NFKC", name)
    if score := re.fullmatch(r"(?i)scores?[ ._:]+(.+)", name):
        return ["scores", score[1]], None
    found = re.search(rf"(?i)(?<![a-z])(?:in[ _])?(hour|{'|'.join(DAYS)})s?(?![a-z])", name)
    plain = _bare(re.sub(r"[(\[].*?[)\]]", "", name.replace(found[0], "") if found else name))
    key = keys.get(plain)
    return key.split(".") if key else None, found[1].casefold() if found else None


def read_columns(
    table: tables.Table, options: SupplierTable, taken: list[str | None], headings: dict[str, str]
) -> list[_Column]:
    """The columns that are not `taken`. `headings` gives the dotted key that each may name."""
    from greensource.data.tables.headers import Kind

    keys = {_bare(heading): key for heading, key in headings.items()}
    given = {table.column(name): key for name, key in options.columns.items()}
    columns: list[_Column] = []
    for name in table.columns:
        if name in taken or given.get(name) == "":
            continue
        key, unit = _key_of(name, keys)
        key = split_key(given[name]) if name in given else key
        if key is None and table.kind(name) is Kind.NUMBER:
            raise InputError(
                f"{table.source}: column {name!r} names no key that this table can hold. "
                f"{suggest(name, dict.fromkeys(keys.values()))} Say what it holds under "
                f'columns, or leave it out with columns = {{ {dotted([name])} = "" }}.'
            )
        if key is None:
            table.note(f"Column {name!r} was not used.")
            continue
        if twin := next((each.name for each in columns if each.key == key), None):
            raise InputError(f"{table.source}: {twin!r} and {name!r} both hold {dotted(key)}.")
        columns.append(_Column(name, key, unit, _values(table, name, key[-1])))
    return columns


def _values(table: tables.Table, name: str, part: str) -> list[Any]:
    texts = table.text(name)
    if part == "distribution":
        return [text.casefold() or None for text in texts]
    numbers = table.numbers(name, blank=np.nan).tolist()
    if "%" in name and part != "shift":
        numbers = [n if "%" in text else n / 100 for n, text in zip(numbers, texts, strict=True)]
    return [
        None if not text else f"{100 * n:.12g}%" if part == "shift" and "%" in name + text else n
        for n, text in zip(numbers, texts, strict=True)
    ]


def _has(node: Any, key: list[str]) -> bool:
    return not key or (isinstance(node, dict) and key[0] in node and _has(node[key[0]], key[1:]))


def entry_of(table: tables.Table, row: int, columns: list[_Column], written: Any) -> Tables:
    quantities: dict[tuple[str, ...], Tables] = {}
    for column in columns:
        value, key = column.values[row], column.key
        is_part = key[-1] in _LAW_PARTS and key[0] != "scores"
        place = key[:-1] if is_part else key
        if value is None:
            optional = key[-1] in _OPTIONAL or place[-1] in _OPTIONAL or key[0] == "scores"
            if not optional and not _has(written, place):
                raise InputError(
                    f"{table.place(row, column.name)} is blank, and a blank is not zero."
                )
            continue
        law = quantities.setdefault(tuple(place), {})
        law[key[-1] if is_part else "mean"] = value
        if column.unit and law.setdefault("unit", column.unit) != column.unit:
            raise InputError(f"{table.source} gives {dotted(place)} in two units of time.")
    entry: Tables = {}
    for parts, law in quantities.items():
        if spread := law.keys() & {"sd", "shift"}:
            law.setdefault("distribution", "gamma" if "sd" in spread else "uniform")
        node = entry
        for part in parts[:-1]:
            node = node.setdefault(part, {})
            if not isinstance(node, dict):
                raise InputError(f"{table.source} gives both {part} and {dotted(parts)}.")
        node[parts[-1]] = law["mean"] if list(law) == ["mean"] else law
    return entry


def read_suppliers(
    options: SupplierTable, path: Path, written: Tables
) -> tuple[Tables, list[Notice]]:
    """The table's suppliers, with those `written` in the scenario laid over them."""
    from greensource.data.tables import read_table

    table = read_table(path, options.sheet, encoding=options.encoding, decimal=options.decimal)
    label = table.column(options.name) if options.name else table.column(*_NAMES)
    item = table.find("item")
    headings = {key: key for key in keys_of(Supplier)} | _ALIASES
    columns = read_columns(table, options, [label, item], headings)
    times = [column for column in columns if column.key[0] == "lead_time"]
    if times and not any(column.unit for column in times):
        table.note(f"{times[0].name!r} names no unit, as in (days), so it is read in periods.")
    names = table.cells[label].spelt_as(list(written))
    suppliers: Tables = {}
    seen: dict[tuple[str, str], int] = {}
    for row, product in enumerate(table.text(item) if item else [""] * len(table)):
        if not (name := names[row]):
            raise InputError(f"{table.place(row, label)} is blank, and needs a name.")
        if seen.setdefault((name, product), row) != row:
            first = table.rows[seen[name, product]]
            raise InputError(f"{table.place(row)} repeats {name!r}, which row {first} has.")
        entry = entry_of(table, row, columns, written.get(name))
        own = suppliers.setdefault(name, {})
        if product:
            terms = {key: entry.pop(key) for key in list(entry) if key in Terms.model_fields}
            own.setdefault("items", {})[product] = terms
        for key, value in entry.items():
            if own.setdefault(key, value) != value:
                raise InputError(f"{table.place(row)} gives {name!r} another {key} than before.")
    # Sorted, so that the order of the rows cannot break a tie between suppliers.
    suppliers = {name: suppliers[name] for name in sorted(suppliers)}
    notices = reading_notices(table, "supplier_table")
    return suppliers | {n: merge(suppliers.get(n), e) for n, e in written.items()}, notices
