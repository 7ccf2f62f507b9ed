"""A part: the results of a block of consecutive replications, which is given as a `range`.

As a Parquet file, it has a row group for each world and policy: world by world, and within a
world policy by policy.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import groupby
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from greensource.analysis.results.columns import Layout, Packer, Place
from greensource.analysis.results.extras import ExtraWriter
from greensource.arrays import Array
from greensource.sim.outcome import Outcome

STOCK = "stock"
ITEMS = "items"

_NAME_COLUMNS = ["world", "policy"]
_KEY_COLUMNS = [*_NAME_COLUMNS, "replication"]
# Beside its metrics, a row says which promises it broke, and holds the control variates.
_PROMISE_COLUMN = re.compile(r"promise_\d+")
_CONTROL_COLUMN = re.compile(r"control_\d+")
# Where a file's footer holds its `Layout`.
_LAYOUT_KEY = b"greensource.layout"


def promise_column(number: int) -> str:
    """The column of a plan's promise, counting from 1."""
    return f"promise_{number}"


def control_columns(layout: Layout) -> list[str]:
    return [name for name in layout.names if _CONTROL_COLUMN.fullmatch(name)]


def metric_columns(layout: Layout) -> list[str]:
    others = (_PROMISE_COLUMN, _CONTROL_COLUMN)
    return [name for name in layout.names if not any(each.fullmatch(name) for each in others)]


class PartColumns(NamedTuple):
    """A part's table, with each distinct column once.

    Attributes:
        block: Its replications.
        row_groups: The world and policy of each.
        layout: Which columns are alike.
        varying: The values of each slot that is not constant.
        kinds: The type of each column that came as something else than floats.
    """

    block: range
    row_groups: list[tuple[str, str]]
    layout: Layout
    varying: Mapping[int, Array]
    kinds: Mapping[str, np.dtype[np.generic]]

    def fetch(self, places: Mapping[int, Place]) -> dict[int, Array]:
        return {slot: self.varying[slot] for slot in places}

    def table(self) -> pa.Table:
        size = len(self.block)
        distinct = [
            pa.array(self.varying[slot] if constant is None else np.full(size, constant))
            for slot, constant in enumerate(self.layout.constants)
        ]
        # A column that only some policies have is null for the others.
        absent = pa.nulls(size, pa.float64())
        names = {name for pair in self.row_groups for name in pair}
        labels = {name: pa.repeat(pa.scalar(name), size) for name in names}
        numbers = pa.array(np.arange(self.block.start, self.block.stop))
        columns = {
            "world": pa.chunked_array([labels[world] for world, _ in self.row_groups]),
            "policy": pa.chunked_array([labels[policy] for _, policy in self.row_groups]),
            "replication": pa.chunked_array([numbers] * len(self.row_groups)),
        }
        for name in self.layout.names:
            columns[name] = pa.chunked_array(
                [distinct[slots[name]] if name in slots else absent for slots in self.layout.slots]
            )
        for name, kind in self.kinds.items():
            columns[name] = columns[name].cast(pa.from_numpy_dtype(kind))
        return pa.table(columns)

    def to_parquet(self) -> bytes:
        table = self.table()
        file = pa.BufferOutputStream()
        with pq.ParquetWriter(
            file,
            table.schema,
            use_dictionary=_NAME_COLUMNS,
            write_statistics=_KEY_COLUMNS,
            write_batch_size=len(self.block),
        ) as writer:
            writer.write_table(table, row_group_size=len(self.block))
            writer.add_key_value_metadata({_LAYOUT_KEY: self.layout.to_json()})
        return bytes(file.getvalue())


class ParquetPart:
    """Reads what `PartColumns.to_parquet` wrote, a few columns at a time."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = pq.ParquetFile(file, pre_buffer=False)
        self.layout = Layout.from_json(self._file.metadata.metadata[_LAYOUT_KEY])

    def fetch(self, places: Mapping[int, Place]) -> dict[int, Array]:
        found: dict[int, Array] = {}
        in_order = sorted(places, key=places.__getitem__)
        for row_group, slots in groupby(in_order, lambda slot: places[slot].row_group):
            by_name = {places[slot].name: slot for slot in slots}
            table = self._file.read_row_group(row_group, list(by_name), use_threads=False)
            found |= {slot: table[name].to_numpy() for name, slot in by_name.items()}
        return found


class Part(NamedTuple):
    """A block's results, as the worker that simulated it hands them on.

    Attributes:
        columns: Its table.
        extras: Each row group's `ITEMS` and, where it was kept, `STOCK` over time. They are gone
            when the run ends.
    """

    columns: PartColumns
    extras: dict[str, bytes]

    def encoded(self) -> EncodedPart:
        return EncodedPart(self.columns.block, self.columns.to_parquet(), self.extras)


class EncodedPart(NamedTuple):
    """A part whose table is a Parquet file."""

    block: range
    table: bytes
    extras: dict[str, bytes]


class PartWriter:
    """Gathers the outcomes of one block of replications, world by world, into a part."""

    def __init__(self, block: range) -> None:
        self._block = block
        self._row_groups: list[tuple[str, str]] = []
        self._packer = Packer()
        self._kinds: dict[str, np.dtype[np.generic]] = {}
        self._extras = {STOCK: ExtraWriter(), ITEMS: ExtraWriter()}

    def add(self, world: str, policy: str, outcome: Outcome, controls: Mapping[str, Array]) -> None:
        columns = dict(outcome.metrics)
        for number, broken in enumerate(outcome.broken, 1):
            columns[promise_column(number)] = broken
        for number, control in enumerate(controls.values(), 1):
            columns[f"control_{number}"] = control
        self._row_groups.append((world, policy))
        self._packer.add(columns)
        self._kinds |= {name: each.dtype for name, each in columns.items() if each.dtype != float}
        if outcome.stock is not None:
            self._extras[STOCK].add([outcome.stock])
        if outcome.items is not None:
            items = outcome.items
            sums = np.array([items.mean, items.squares, items.products, items.cubes])
            self._extras[ITEMS].add([np.array(items.metrics), sums])

    def part(self) -> Part:
        packer = self._packer
        columns = PartColumns(
            self._block, self._row_groups, packer.layout, packer.varying(), self._kinds
        )
        extras = {kind: writer.encode() for kind, writer in self._extras.items()}
        return Part(columns, {kind: content for kind, content in extras.items() if content})
