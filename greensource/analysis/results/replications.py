"""The results of single replications: a run's parts, in memory or as Parquet files in a store."""

from __future__ import annotations

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import reduce
from itertools import takewhile
from pathlib import Path
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from greensource.analysis.results.columns import Layout, Place, Reader
from greensource.analysis.results.extras import Spool, read_extra
from greensource.analysis.results.files import is_draft, reading
from greensource.analysis.results.folder import SCRATCH
from greensource.analysis.results.part import (
    ITEMS,
    STOCK,
    EncodedPart,
    ParquetPart,
    Part,
    PartColumns,
)
from greensource.analysis.results.stores import Store
from greensource.analysis.results.tiling import Tiling, as_stretch
from greensource.arrays import Array
from greensource.sim.item_moments import ItemMoments

FOLDER = "replications.parquet"

_PART_NAME = re.compile(r"part-(?P<start>\d+)-(?P<stop>\d+)\.parquet")
_END_OF_PARQUET = b"PAR1"


def _part_name(block: range) -> str:
    return f"part-{block.start:09}-{block.stop:09}.parquet"


def _block_named(file_name: str) -> range | None:
    name = _PART_NAME.fullmatch(file_name)
    return range(int(name["start"]), int(name["stop"])) if name else None


def _extra_name(kind: str, block: range) -> str:
    return f"{kind}-{block.start}-{block.stop}"


def _read_table(source: object) -> pa.Table:
    return pq.ParquetFile(source).read().replace_schema_metadata()


class Replications(Protocol):
    """What finished results need of their parts."""

    def table(self) -> pa.Table:
        """Every part, in one table."""


class Parts(ABC):
    """The finished blocks of a run that is under way.

    Attributes:
        tiling: The blocks that count. Whatever is read is read from these alone.
        is_in_memory: Whether reading them takes no more memory than they have already.
    """

    tiling: Tiling
    is_in_memory: bool

    @abstractmethod
    def _columns(self, block: range) -> AbstractContextManager[PartColumns | ParquetPart]: ...

    @abstractmethod
    def _extra(self, kind: str, block: range, row_group: int) -> list[Array]: ...

    @abstractmethod
    def table(self) -> pa.Table:
        """Every part, in one table."""

    def first_layout(self) -> Layout:
        """Every block has the same columns as the first, though not always the same ones vary."""
        with self._columns(next(iter(self.tiling))) as columns:
            return columns.layout

    def reader(self, wanted: Collection[Place], spill: bool = False) -> Reader:
        """A reader of these columns. It may `spill` them into a temporary file."""
        reader = Reader(wanted, spill)
        for block in self.tiling:
            with self._columns(block) as columns:
                reader.add(len(block), columns.layout, columns.fetch)
        return reader

    def stock(self, row_group: int, sample: int) -> Array:
        """A row group's stock by replication and period, in the first `sample` replications."""
        blocks = takewhile(lambda block: block.start < sample, self.tiling)
        return np.concatenate([self._extra(STOCK, block, row_group)[0] for block in blocks])

    def items(self, row_group: int) -> ItemMoments:
        """Each item's figures in a row group."""
        by_block = (self._items_in(block, row_group) for block in self.tiling)
        return reduce(ItemMoments.merged, by_block)

    def _items_in(self, block: range, row_group: int) -> ItemMoments:
        metrics, sums = self._extra(ITEMS, block, row_group)
        return ItemMoments(tuple(metrics.tolist()), len(block), *sums)


class HeldParts(Parts):
    """Parts in this process's memory."""

    is_in_memory = True

    def __init__(self) -> None:
        self.tiling = Tiling()
        self._by_block: dict[range, PartColumns] = {}
        self._extras = Spool()

    def keep(self, part: Part) -> None:
        block = part.columns.block
        self._by_block[block] = part.columns
        for kind, content in part.extras.items():
            self._extras.keep(_extra_name(kind, block), content)

    def drop_extras(self) -> None:
        self._extras.close()

    def _columns(self, block: range) -> AbstractContextManager[PartColumns]:
        return nullcontext(self._by_block[block])

    def _extra(self, kind: str, block: range, row_group: int) -> list[Array]:
        return self._extras.read(_extra_name(kind, block), row_group)

    def table(self) -> pa.Table:
        return pa.concat_tables(self._by_block[block].table() for block in self.tiling)


class StoredParts(Parts):
    """Parts in a store. This is small however many they are, so it can be sent to workers."""

    is_in_memory = False

    def __init__(self, store: Store, tiling: Tiling | None = None) -> None:
        self.tiling = tiling or Tiling()
        self.scratch = store.inside(SCRATCH)
        self._tables = store.inside(FOLDER)

    def make_folders(self) -> None:
        self.scratch.make()
        self._tables.make()

    def keep(self, part: EncodedPart) -> None:
        for kind, content in part.extras.items():
            self.scratch.write(_extra_name(kind, part.block), content)
        # The table comes last, since it is what marks a block as finished.
        self._tables.write(_part_name(part.block), part.table)

    def has(self, block: range) -> bool:
        """Whether the block is finished. Where renaming is copying, a kill may cut a file short."""
        if not self._tables.has(_part_name(block)):
            return False
        with self._tables.open(_part_name(block)) as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - len(_END_OF_PARQUET)))
            is_whole = file.read() == _END_OF_PARQUET
        return is_whole and self.scratch.has(_extra_name(ITEMS, block))

    def survey(self) -> Tiling:
        """The finished blocks that the store holds."""
        blocks = filter(None, map(_block_named, self._tables.names()))
        return Tiling.of(as_stretch(block) for block in blocks if self.has(block))

    def drop_strays(self) -> None:
        """Remove the parts that do not count, and those that were never finished."""
        counted = set(map(_part_name, self.tiling))
        ours = (name for name in self._tables.names() if _block_named(name) or is_draft(name))
        self._tables.remove([name for name in ours if name not in counted])

    @contextmanager
    def _columns(self, block: range) -> Iterator[ParquetPart]:
        with self._tables.open(_part_name(block)) as file:
            yield ParquetPart(file)

    def _extra(self, kind: str, block: range, row_group: int) -> list[Array]:
        with self.scratch.open(_extra_name(kind, block)) as file:
            return read_extra(file, row_group)

    def table(self) -> pa.Table:
        tables = []
        for block in self.tiling:
            with self._tables.open(_part_name(block)) as file:
                tables.append(_read_table(pa.BufferReader(file.read())))
        return pa.concat_tables(tables)


class PublishedParts:
    """The parts in a folder of results, as they are now: a later run there may reuse the names."""

    def __init__(self, folder: Path) -> None:
        paths = {path: _block_named(path.name) for path in (folder / FOLDER).glob("part-*")}
        in_order = sorted((block.start, path) for path, block in paths.items() if block)
        self._written = {path: path.stat().st_mtime_ns for _, path in in_order}

    def table(self) -> pa.Table:
        return pa.concat_tables(map(self._read, self._written))

    def _read(self, path: Path) -> pa.Table:
        with reading(path):
            if path.stat().st_mtime_ns != self._written[path]:
                raise ValueError("it is newer than these results. Load them again.")
            return _read_table(path)
