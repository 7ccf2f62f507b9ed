"""Per-replication results as Parquet parts, each a block of replications, on disk or in memory."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from greensource.analysis.execution.evaluation import Job, simulate
from greensource.analysis.results.folder import write_bytes
from greensource.arrays import Array

FOLDER = "replications.parquet"
PROMISE, CONTROL = "promise_", "control_"
_KEYS = ("world", "policy", "replication")
# Not shown to users, and gone when the run ends: stock over time, for the report's fan.
_STOCK = "stock"
_VALUES_AT_ONCE = 4_000_000


def make_part(jobs: Mapping[str, Job], start: int, stop: int) -> tuple[bytes, bytes]:
    """Simulate and encode a block: a row group for each world and policy, and the stock."""
    groups, stocks = [], []
    for world, job in jobs.items():
        outcomes, controls = simulate(job, start, stop)
        for policy, outcome in outcomes.items():
            names = [pa.repeat(pa.scalar(name), stop - start) for name in (world, policy)]
            columns = dict(zip(_KEYS, (*names, np.arange(start, stop)), strict=True))
            columns |= outcome.metrics
            columns |= {f"{PROMISE}{n}": v for n, v in enumerate(outcome.broken, 1)}
            columns |= {f"{CONTROL}{n}": v for n, v in enumerate(controls.values(), 1)}
            groups.append(pa.table(columns))
            stocks += [] if outcome.stock is None else [outcome.stock]
    table, stock = io.BytesIO(), io.BytesIO()
    whole = pa.concat_tables(groups, promote_options="default")
    pq.write_table(
        whole,
        table,
        row_group_size=stop - start,
        use_dictionary=list(_KEYS[:2]),
        write_statistics=list(_KEYS),
    )
    if stocks:
        np.save(stock, np.array(stocks))
    return table.getvalue(), stock.getvalue()


class Parts:
    """The blocks finished so far. Given a folder, each is on disk as soon as it is added."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._tables: dict[tuple[int, int], Path | bytes] = {}
        self._stocks: dict[tuple[int, int], bytes] = {}
        for path in (folder / FOLDER).glob("part-*.parquet") if folder else ():
            if found := re.fullmatch(r"part-(\d+)-(\d+)", path.stem):
                self._tables[int(found[1]), int(found[2])] = path

    def _stock_file(self, block: tuple[int, int]) -> Path:
        assert self._folder is not None
        return self._folder / f"{_STOCK}-{block[0]}-{block[1]}.npy"

    def add(self, block: tuple[int, int], table: bytes, stock: bytes) -> None:
        if self._folder is None:
            self._tables[block], self._stocks[block] = table, stock
            return
        if stock:
            write_bytes(self._stock_file(block), stock)
        (self._folder / FOLDER).mkdir(exist_ok=True)
        self._tables[block] = path = (
            self._folder / FOLDER / f"part-{block[0]:09}-{block[1]:09}.parquet"
        )
        write_bytes(path, table)

    def _drop(self, unwanted: list[tuple[int, int]]) -> None:
        for block in unwanted:
            if isinstance(table := self._tables.pop(block), Path):
                table.unlink()

    def missing(self, stop: int) -> list[tuple[int, int]]:
        """The ranges below `stop` still to run. A block that straddles it is run again."""
        self._drop([block for block in self._tables if block[0] < stop < block[1]])
        edges = [
            0,
            *(edge for block in sorted(self._tables) if block[1] <= stop for edge in block),
            stop,
        ]
        return [gap for gap in zip(edges[::2], edges[1::2], strict=True) if gap[0] < gap[1]]

    def finish(self, stop: int) -> None:
        """Remove whatever is not a part of the first `stop` replications."""
        self._drop([block for block in self._tables if block[1] > stop])
        for pattern in (f"{_STOCK}-*.npy", "**/.*.draft") if self._folder else ():
            for path in list(self._folder.glob(pattern)):  # type: ignore[union-attr]
                path.unlink()

    def stock(self, stop: int) -> Array:
        """(world and policy, replications, periods)."""
        found = []
        for block in (block for block in sorted(self._tables) if block[1] <= stop):
            if self._folder and self._stock_file(block).exists():
                found.append(np.load(self._stock_file(block)))
            elif self._stocks.get(block):
                found.append(np.load(io.BytesIO(self._stocks[block])))
        return np.concatenate(found, axis=1)

    def _sources(self, stop: int | None) -> Iterator[Path | pa.BufferReader]:
        for block, table in sorted(self._tables.items()):
            if stop is None or block[1] <= stop:
                yield table if isinstance(table, Path) else pa.BufferReader(table)

    def table(self) -> pa.Table:
        return pa.concat_tables(pq.ParquetFile(source).read() for source in self._sources(None))

    def reader(self, stop: int) -> Reader:
        return Reader(list(self._sources(stop)), stop)


class Reader:
    """Reads a few columns at a time, so that a long run never has to fit in memory."""

    def __init__(self, sources: list[Path | pa.BufferReader], count: int) -> None:
        self._files = [(source, pq.read_metadata(source)) for source in sources]
        self.count = count
        self.names: list[str] = [n for n in self._files[0][1].schema.names if n not in _KEYS]

    @property
    def metrics(self) -> list[str]:
        return [name for name in self.names if not re.fullmatch(rf"({PROMISE}|{CONTROL})\d+", name)]

    def batches(self, names: Sequence[str], groups: int) -> list[Sequence[str]]:
        size = max(1, _VALUES_AT_ONCE // (self.count * groups))
        return [names[first : first + size] for first in range(0, len(names), size)]

    def read(self, group: int, names: Sequence[str]) -> dict[str, Array]:
        """Those of the named columns that this world and policy has."""
        pieces = []
        for source, layout in self._files:
            file = pq.ParquetFile(source, metadata=layout)
            pieces.append(file.read_row_group(group, columns=list(names), use_threads=False))
        table = pa.concat_tables(pieces)
        return {name: table[name].to_numpy() for name in names if not table[name].null_count}
