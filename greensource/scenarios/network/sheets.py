"""A network's large tables, read from the files that `[files]` names."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from greensource.errors import InputError, Notice, suggest
from greensource.scenarios.fields import Known, dotted, number, percentage
from greensource.scenarios.network.schema import ONLY_LEVEL, Sheet
from greensource.scenarios.overrides import Tables, apply_settings, merge, split_key
from greensource.scenarios.problems import Problems

if TYPE_CHECKING:
    from greensource.scenarios.tables import Table

Key = tuple[str, ...]

_WORDS = ("distribution", "draw")
_LAW_KEYS = (*_WORDS, "mean", "sd", "shift", "factors", "semi_deviation", "degrees", "scale")
_SPELLINGS = {"centre": ["center"], "from": ["origin"], "to": ["destination"]}


@dataclass(frozen=True)
class _Layout:
    """`place` turns the cells of the `names` and `optional` columns into the key of a row.

    The first of the `quantities` may be headed `cost` alone, and its twin `emissions`.
    """

    names: Key
    place: Callable[..., Key]
    quantities: Key = ()
    numbers: Key = ()
    optional: Key = ()

    def headings(self) -> dict[str, Key]:
        """Each column that may hold values, with its key below the row's."""
        found: dict[str, Key] = {name: (name,) for name in self.numbers}
        for quantity in self.quantities:
            key = tuple(quantity.split("."))
            found[quantity] = key
            found |= {f"{quantity}.{name}": (*key, name) for name in _LAW_KEYS}
        main = self.quantities[0].removesuffix("cost") if self.quantities else ""
        if main.endswith("."):
            found |= {k.removeprefix(main): v for k, v in found.items() if k.startswith(main)}
        return found


def _rate(name: str) -> Key:
    return f"{name}.cost", f"{name}.emissions"


def _bill_line(product: str, part: str, level: str, part_level: str) -> Key:
    recipe = ("products", product, *(("levels", level) if level else ()))
    return (*recipe, "bill", part, *([part_level] if part_level else []))


_SITE = (*_rate("fixed"), "capacity", "lead_time")
_LAYOUTS = {
    "suppliers": _Layout(("supplier",), lambda name: ("suppliers", name), _SITE),
    "centres": _Layout(("centre",), lambda name: ("centres", name), _SITE),
    "offers": _Layout(
        ("supplier", "part"),
        lambda name, part, level: ("suppliers", name, "parts", part, level or ONLY_LEVEL),
        (*_rate("purchase"), "capacity", "defect_rate"),
        optional=("level",),
    ),
    "assembly": _Layout(
        ("centre", "product"),
        lambda name, product, level: ("centres", name, "products", product, level or ONLY_LEVEL),
        (*_rate("assembly"), "capacity"),
        optional=("level",),
    ),
    "bills": _Layout(
        ("product", "part"), _bill_line, numbers=("units",), optional=("level", "part_level")
    ),
    "demand": _Layout(
        ("zone", "product"),
        lambda name, product: ("zones", name, "products", product),
        ("demand", "price", *_rate("shortage")),
    ),
    "lanes": _Layout(
        ("from", "to"),
        lambda origin, end, item: ("lanes", origin, end, *(("items", item) if item else ())),
        (*_rate("freight"), "lead_time"),
        ("distance",),
        ("item",),
    ),
}


def _plain(heading: str) -> str:
    return re.sub(r"[\s._-]+", "", heading.casefold())


def _cells(table: Table, column: str, key: Key) -> list[Any]:
    """The column's values, with None for a blank."""
    import numpy as np

    texts = table.text(column)
    if key[-1] in _WORDS:
        return [text.casefold() or None for text in texts]
    shares = np.array([text.endswith("%") for text in texts])
    amounts = iter(table.take(~shares).numbers(column, blank=0.0) if not shares.all() else ())
    cells: list[Any] = []
    for index, text in enumerate(texts):
        try:
            if not shares[index]:
                amount = number(next(amounts))
                cells.append(amount if text else None)
            elif key[-1] == "shift":
                cells.append(f"{100 * percentage(text.replace(',', '.')):.12g}%")
            elif "defect_rate" in key:
                cells.append(number(percentage(text.replace(",", "."))))
            else:
                raise ValueError("must be an amount, not a percentage")
        except ValueError as fault:
            raise InputError(f"{table.place(index, column)}: {text[:60]!r} {fault}.") from None
    return cells


def _values(table: Table, layout: _Layout, taken: list[str | None]) -> dict[Key, list[Any]]:
    headings = layout.headings()
    keys = {_plain(heading): key for heading, key in headings.items()}
    values: dict[Key, list[Any]] = {}
    for column in (column for column in table.columns if column not in taken):
        key = keys.get(_plain(re.sub(r" \(\d+\)$", "", column)))
        if key in values:
            raise InputError(f"{table.source} has several columns for {'.'.join(key)}.")
        if key is not None:
            values[key] = _cells(table, column, key)
            continue
        choices = [*layout.optional, *layout.numbers, *layout.quantities]
        advice = suggest(column, [*choices, *headings])
        if "?" in advice or table.kind(column).name == "NUMBER":
            advice = advice if "?" in advice else suggest(column, choices)
            raise InputError(f"{table.source} has an unknown column {column!r}. {advice}")
        table.note(f"The column {column!r} is not used.")
    return values


def _put(tables: Tables, key: Key, value: Any, where: str) -> None:
    node: Any = tables
    for part in key[:-1]:
        node = node.setdefault(part, {})
        if not isinstance(node, dict):
            break
    if not isinstance(node, dict) or (key[-1] in node and value != {}):
        raise InputError(f"{where} gives {dotted(key)} a second time.")
    node.setdefault(key[-1], value)


def _entries(table: Table, layout: _Layout) -> Iterator[tuple[Key, Any, str]]:
    """Each value of the table, with its key in the scenario and its place in the file."""
    columns: list[str | None] = [table.column(n, *_SPELLINGS.get(n, ())) for n in layout.names]
    columns += [table.find(name) for name in layout.optional]
    if not layout.quantities:
        table.numbers(layout.numbers[0])
    names = [table.text(column) if column else [""] * len(table) for column in columns]
    values = _values(table, layout, columns)
    seen: dict[Key, int] = {}
    for index, cells in enumerate(zip(*names, strict=True)):
        for column, cell in zip(columns[: len(layout.names)], cells, strict=False):
            if not cell:
                raise InputError(f"{table.place(index, column)} is blank, and needs a name.")
        place, where = layout.place(*cells), table.place(index)
        if (first := seen.setdefault(place, index)) != index:
            raise InputError(f"{where} repeats row {table.rows[first]}: {dotted(place)}.")
        given = {key: column[index] for key, column in values.items() if column[index] is not None}
        if not layout.quantities:
            yield place, *given.values(), where
            continue
        yield place, {}, where
        for key, value in given.items():
            # Beside the other keys of a law, a quantity's own column is its mean.
            law = any(other[:-1] == key for other in given)
            # Only freight differs by item; the rest of the row describes the lane.
            owner = place[:3] if place[0] == "lanes" and key[0] != "freight" else place
            yield (*owner, *key, *(["mean"] if law else [])), value, where


def _read(files: Any, folder: Path, origin: str) -> tuple[Tables, list[Notice]]:
    from greensource.scenarios.tables import read_table

    problems, sheets = Problems(origin), {}
    if not isinstance(files, dict):
        problems.add(["files"], 'must be a table, such as { lanes = "lanes.csv" }', files)
        problems.stop_if_any()
    for kind, entry in files.items():
        if kind not in _LAYOUTS:
            problems.add(["files", kind], f"unknown key. {suggest(kind, _LAYOUTS)}")
        stated = {"file": entry} if isinstance(entry, str) else entry
        if (sheet := problems.validate(Sheet, stated, Known(), ["files", kind])) is not None:
            sheets[kind] = sheet
    problems.stop_if_any()
    tables: Tables = {}
    notices = []
    for kind, sheet in sheets.items():
        try:
            path = folder / Path(sheet.file).expanduser()
            table = read_table(path, sheet.sheet, encoding=sheet.encoding, decimal=sheet.decimal)
            given: dict[Key, Any] = {}
            for key, value, where in _entries(table, _LAYOUTS[kind]):
                # The rows for a lane's items may each repeat its distance and lead time.
                if key not in given or given[key] != value:
                    _put(tables, key, value, where)
                    given[key] = {} if isinstance(value, dict) else value
        except InputError as error:
            problems.add(["files", kind], str(error))
            continue
        remarks = [*(f"Left out {rows}." for rows in table.skipped), *table.notes]
        notices += [Notice("table-reading", f"{table.source}: {remark}") for remark in remarks]
    problems.stop_if_any()
    return tables, notices


def with_sheets(
    tables: Tables, settings: Mapping[str, Any], folder: Path, origin: str
) -> tuple[Tables, list[Notice]]:
    """The scenario's own keys laid over those of its files, and the settings over both."""
    early = {key: value for key, value in settings.items() if split_key(key)[0] == "files"}
    notices: list[Notice] = []
    if early or "files" in tables:
        own = apply_settings(tables, early)
        read, notices = _read(own.pop("files", {}), folder, origin)
        tables = merge(read, own)
    later = {key: value for key, value in settings.items() if key not in early}
    return apply_settings(tables, later), notices
