"""The results of single replications, kept as Parquet parts on disk or in memory.

A part holds a block of consecutive replications, given as a `range`. Inside it, each world and
policy has a row group: world by world, and within a world policy by policy.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from greensource.analysis.results.columns import columns_of
from greensource.analysis.results.extras import Extras, ExtraWriter
from greensource.analysis.results.files import make_folder, reading, write_bytes
from greensource.analysis.results.folder import SCRATCH
from greensource.arrays import Array
from greensource.sim.item_moments import ItemMoments
from greensource.sim.outcome import Outcome

FOLDER = "replications.parquet"

_NAME_COLUMNS = ["world", "policy"]
_KEY_COLUMNS = [*_NAME_COLUMNS, "replication"]
# Beside its metrics, a row says which promises it broke, and holds the control variates.
_PROMISE_COLUMN = re.compile(r"promise_\d+")
_CONTROL_COLUMN = re.compile(r"control_\d+")
_PART_NAME = re.compile(r"part-(?P<start>\d+)-(?P<stop>\d+)")
# How many numbers to read at once: 32 MB.
_VALUES_AT_ONCE = 4_000_000


def promise_column(number: int) -> str:
    """The column of a plan's promise, counting from 1."""
    return f"promise_{number}"


class Part(NamedTuple):
    """A block of replications, encoded by the worker that simulated it.

    Attributes:
        table: A Parquet file.
        stock: Each row group's stock over time, or nothing. It is gone when the run ends.
        items: Each row group's figures by item. It too is gone by then.
    """

    table: bytes
    stock: bytes
    items: bytes


class PartWriter:
    """Gathers the outcomes of one block of replications, world by world, into a part."""

    def __init__(self, block: range) -> None:
        self._block = block
        self._row_groups: list[pa.Table] = []
        self._stocks = ExtraWriter()
        self._items = ExtraWriter()

    def add(self, world: str, policy: str, outcome: Outcome, controls: Mapping[str, Array]) -> None:
        columns = {
            "world": pa.repeat(pa.scalar(world), len(self._block)),
            "policy": pa.repeat(pa.scalar(policy), len(self._block)),
            "replication": np.arange(self._block.start, self._block.stop),
            **outcome.metrics,
        }
        for number, broken in enumerate(outcome.broken, 1):
            columns[promise_column(number)] = broken
        for number, control in enumerate(controls.values(), 1):
            columns[f"control_{number}"] = control
        self._row_groups.append(pa.table(columns))
        if outcome.stock is not None:
            self._stocks.add([outcome.stock])
        if outcome.items is not None:
            items = outcome.items
            sums = np.array([items.mean, items.squares, items.products, items.cubes])
            self._items.add([np.array(items.metrics), sums])

    def encode(self) -> Part:
        table = io.BytesIO()
        pq.write_table(
            # A column that only some policies have is null for the others.
            pa.concat_tables(self._row_groups, promote_options="default"),
            table,
            row_group_size=len(self._block),
            use_dictionary=_NAME_COLUMNS,
            write_statistics=_KEY_COLUMNS,
        )
        return Part(table.getvalue(), self._stocks.encode(), self._items.encode())


def _extra_name(kind: str, block: range) -> str:
    return f"{kind}-{block.start}-{block.stop}"


class _File(NamedTuple):
    """A part on disk, and when it was written: a later run in the folder may reuse its name."""

    path: Path
    written: int

    @classmethod
    def at(cls, path: Path) -> _File:
        return cls(path, path.stat().st_mtime_ns)

    def if_unchanged(self) -> Path:
        with reading(self.path):
            if self != _File.at(self.path):
                raise ValueError("it is newer than these results. Load them again.")
        return self.path


class Parts:
    """The blocks finished so far.

    Given a folder, it starts from the parts that are there, and writes each new one at once.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._tables: dict[range, _File | bytes] = {}
        self._extras = Extras(None if folder is None else folder / SCRATCH)
        if folder is None:
            return
        for path in (folder / FOLDER).glob("part-*.parquet"):
            name = _PART_NAME.fullmatch(path.stem)
            if name:
                self._tables[range(int(name["start"]), int(name["stop"]))] = _File.at(path)

    def add(self, block: range, part: Part) -> None:
        self._extras.keep(_extra_name("stock", block), part.stock)
        self._extras.keep(_extra_name("items", block), part.items)
        # The table comes last, since it is what marks a block as finished.
        if self._folder is None:
            self._tables[block] = part.table
            return
        path = self._folder / FOLDER / f"part-{block.start:09}-{block.stop:09}.parquet"
        make_folder(path.parent)
        write_bytes(path, part.table)
        self._tables[block] = _File.at(path)

    def _blocks(self, count: int | None = None) -> list[range]:
        """The finished blocks in order: all, or those within the first `count` replications."""
        within = (block for block in self._tables if count is None or block.stop <= count)
        return sorted(within, key=attrgetter("start", "stop"))

    def _drop(self, blocks: Iterable[range]) -> None:
        for block in blocks:
            table = self._tables.pop(block)
            if isinstance(table, _File):
                table.path.unlink()

    def missing(self, count: int) -> list[range]:
        """The gaps in the first `count` replications. A block that runs past them is dropped."""
        self._drop(block for block in self._blocks() if block.start < count < block.stop)
        gaps = []
        reached = 0
        for block in self._blocks(count):
            gaps.append(range(reached, block.start))
            reached = block.stop
        gaps.append(range(reached, count))
        return [gap for gap in gaps if gap]

    def finish(self, count: int) -> None:
        """Remove whatever is not a part of the first `count` replications."""
        self._drop(block for block in self._blocks() if block.stop > count)
        self._extras.close()

    def stock(self, count: int, row_group: int) -> Array:
        """A row group's stock by replication and period, where it was kept."""
        names = (_extra_name("stock", block) for block in self._blocks(count))
        kept = (name for name in names if name in self._extras)
        return np.concatenate([self._extras.read(name, row_group, 1)[0] for name in kept])

    def items(self, count: int, row_group: int) -> ItemMoments:
        """Each item's figures in a row group, over the first `count` replications."""
        by_block = (self._items_in(block, row_group) for block in self._blocks(count))
        return reduce(ItemMoments.merged, by_block)

    def _items_in(self, block: range, row_group: int) -> ItemMoments:
        metrics, sums = self._extras.read(_extra_name("items", block), row_group, 2)
        return ItemMoments(tuple(metrics.tolist()), len(block), *sums)

    def _source(self, block: range) -> Path | pa.BufferReader:
        table = self._tables[block]
        return table.if_unchanged() if isinstance(table, _File) else pa.BufferReader(table)

    def table(self) -> pa.Table:
        """Every part, in one table."""
        files = (pq.ParquetFile(self._source(block)) for block in self._blocks())
        return pa.concat_tables(file.read() for file in files)

    def reader(self, count: int) -> Reader:
        """A reader of the first `count` replications."""
        return Reader([self._source(block) for block in self._blocks(count)], count)


class Reader:
    """Reads a few columns at a time, so that a long run never has to fit in memory.

    Attributes:
        metrics: The columns that hold metrics.
        controls: The columns that hold control variates.
    """

    def __init__(self, sources: list[Path | pa.BufferReader], count: int) -> None:
        names = [name for name in pq.read_schema(sources[0]).names if name not in _KEY_COLUMNS]
        self._columns = columns_of(sources, names, count)
        self._count = count
        self.metrics: list[str] = []
        self.controls: list[str] = []
        for column in names:
            if _CONTROL_COLUMN.fullmatch(column):
                self.controls.append(column)
            elif not _PROMISE_COLUMN.fullmatch(column):
                self.metrics.append(column)

    def batches(self, columns: Sequence[str], row_groups: int) -> list[Sequence[str]]:
        """The columns in batches that are small enough to hold for so many row groups."""
        size = max(1, _VALUES_AT_ONCE // (self._count * row_groups))
        return [columns[first : first + size] for first in range(0, len(columns), size)]

    def read(self, row_group: int, columns: Sequence[str]) -> dict[str, Array]:
        """Those of the columns that this row group's policy has."""
        return self._columns.read(row_group, columns)
