"""The results of single replications, kept as Parquet parts on disk or in memory.

A part holds a block of consecutive replications, given as a `range`. Inside it, each world and
policy has a row group: world by world, and within a world policy by policy.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from greensource.analysis.results.files import DRAFTS, write_bytes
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
_EXTRA_SUFFIX = ".extra"
# How many numbers to read at once: 32 MB.
_VALUES_AT_ONCE = 4_000_000


def promise_column(number: int) -> str:
    """The column of a plan's promise, counting from 1."""
    return f"promise_{number}"


class Part(NamedTuple):
    """A block of replications, encoded by the worker that simulated it.

    Attributes:
        table: A Parquet file.
        stock: A NumPy file of stock over time, or nothing. It serves the report's fan chart, and
            is gone when the run ends.
        items: A NumPy archive of each row group's figures by item. It too is gone by then.
    """

    table: bytes
    stock: bytes
    items: bytes


class PartWriter:
    """Gathers the outcomes of one block of replications, world by world, into a part."""

    def __init__(self, block: range) -> None:
        self._block = block
        self._row_groups: list[pa.Table] = []
        self._stocks: list[Array] = []
        self._items: list[ItemMoments] = []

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
            self._stocks.append(outcome.stock)
        if outcome.items is not None:
            self._items.append(outcome.items)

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
        stock = io.BytesIO()
        if self._stocks:
            np.save(stock, np.array(self._stocks))
        return Part(table.getvalue(), stock.getvalue(), _packed(self._items))


def _packed(row_groups: Sequence[ItemMoments]) -> bytes:
    archive = io.BytesIO()
    sums = [(each.mean, each.squares, each.products, each.cubes) for each in row_groups]
    np.savez(archive, metrics=row_groups[0].metrics, sums=sums)
    return archive.getvalue()


def _unpacked(packed: bytes, replications: int) -> list[ItemMoments]:
    with np.load(io.BytesIO(packed)) as archive:
        metrics = tuple(archive["metrics"].tolist())
        return [ItemMoments(metrics, replications, *sums) for sums in archive["sums"]]


def _extra_name(kind: str, block: range) -> str:
    return f"{kind}-{block.start}-{block.stop}{_EXTRA_SUFFIX}"


class Parts:
    """The blocks finished so far.

    Given a folder, it starts from the parts that are there, and writes each new one at once.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._tables: dict[range, Path | bytes] = {}
        self._extras_in_memory: dict[str, bytes] = {}
        if folder is None:
            return
        for path in (folder / FOLDER).glob("part-*.parquet"):
            name = _PART_NAME.fullmatch(path.stem)
            if name:
                self._tables[range(int(name["start"]), int(name["stop"]))] = path

    def add(self, block: range, part: Part) -> None:
        self._keep_extra("stock", block, part.stock)
        self._keep_extra("items", block, part.items)
        # The table comes last, since it is what marks a block as finished.
        if self._folder is None:
            self._tables[block] = part.table
            return
        path = self._folder / FOLDER / f"part-{block.start:09}-{block.stop:09}.parquet"
        path.parent.mkdir(exist_ok=True)
        write_bytes(path, part.table)
        self._tables[block] = path

    def _keep_extra(self, kind: str, block: range, content: bytes) -> None:
        name = _extra_name(kind, block)
        if self._folder is None:
            self._extras_in_memory[name] = content
        elif content:
            write_bytes(self._folder / name, content)

    def _extra(self, kind: str, block: range) -> bytes:
        """What a part had beside its table, which may be nothing."""
        name = _extra_name(kind, block)
        if self._folder is None:
            return self._extras_in_memory[name]
        path = self._folder / name
        return path.read_bytes() if path.exists() else b""

    def _blocks(self, count: int | None = None) -> list[range]:
        """The finished blocks in order: all, or those within the first `count` replications."""
        within = (block for block in self._tables if count is None or block.stop <= count)
        return sorted(within, key=attrgetter("start", "stop"))

    def _drop(self, blocks: Iterable[range]) -> None:
        for block in blocks:
            table = self._tables.pop(block)
            if isinstance(table, Path):
                table.unlink()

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
        if self._folder is not None:
            for path in [*self._folder.glob(f"*{_EXTRA_SUFFIX}"), *self._folder.glob(DRAFTS)]:
                path.unlink()

    def stock(self, count: int) -> Array:
        """Stock over time, by row group, replication and period, where it was kept."""
        kept = (self._extra("stock", block) for block in self._blocks(count))
        return np.concatenate([np.load(io.BytesIO(stock)) for stock in kept if stock], axis=1)

    def items(self, count: int) -> list[ItemMoments]:
        """By row group, each item's figures over the first `count` replications."""
        by_block = (
            _unpacked(self._extra("items", block), len(block)) for block in self._blocks(count)
        )
        merged = next(by_block)
        for following in by_block:
            merged = [so_far.merged(more) for so_far, more in zip(merged, following, strict=True)]
        return merged

    def _source(self, block: range) -> Path | pa.BufferReader:
        table = self._tables[block]
        return table if isinstance(table, Path) else pa.BufferReader(table)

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
        self._sources = sources
        self._metadata = [pq.read_metadata(source) for source in sources]
        self._count = count
        self.metrics: list[str] = []
        self.controls: list[str] = []
        for column in self._metadata[0].schema.names:
            if _CONTROL_COLUMN.fullmatch(column):
                self.controls.append(column)
            elif column not in _KEY_COLUMNS and not _PROMISE_COLUMN.fullmatch(column):
                self.metrics.append(column)

    def batches(self, columns: Sequence[str], row_groups: int) -> list[Sequence[str]]:
        """The columns in batches that are small enough to hold for so many row groups."""
        size = max(1, _VALUES_AT_ONCE // (self._count * row_groups))
        return [columns[first : first + size] for first in range(0, len(columns), size)]

    def read(self, row_group: int, columns: Sequence[str]) -> dict[str, Array]:
        """Those of the columns that this row group's policy has."""
        pieces = []
        for source, metadata in zip(self._sources, self._metadata, strict=True):
            file = pq.ParquetFile(source, metadata=metadata)
            pieces.append(file.read_row_group(row_group, list(columns), use_threads=False))
        table = pa.concat_tables(pieces)
        return {name: table[name].to_numpy() for name in columns if not table[name].null_count}
