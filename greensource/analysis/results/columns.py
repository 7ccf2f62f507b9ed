"""Reading one row group's columns across all of a run's Parquet parts, in little memory."""

from __future__ import annotations

import tempfile
import weakref
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from greensource.analysis.results.files import TEMPORARY_FILE, writing
from greensource.arrays import Array

# A Parquet file, as a path or a buffer.
Source: TypeAlias = object

# A part's footer describes each column of each row group, in about 850 bytes. This is 200 MB.
_MOST_CHUNKS_DESCRIBED = 250_000


class InPlace:
    """Reads the parts themselves, holding the footer of each."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = sources
        self._footers = [pq.read_metadata(source) for source in sources]

    def read(self, row_group: int, columns: Sequence[str]) -> dict[str, Array]:
        pieces = []
        for source, footer in zip(self._sources, self._footers, strict=True):
            file = pq.ParquetFile(source, metadata=footer)
            pieces.append(file.read_row_group(row_group, list(columns), use_threads=False))
        table = pa.concat_tables(pieces)
        return {name: table[name].to_numpy() for name in columns if not table[name].null_count}


class Regrouped:
    """Copies the parts, one at a time, into a temporary file where each column lies in one piece.

    Args:
        sources: The parts, in order.
        names: Their numeric columns.
        count: The replications in them all.
    """

    def __init__(self, sources: Sequence[Source], names: Sequence[str], count: int) -> None:
        self._count = count
        self._positions = {name: position for position, name in enumerate(names)}
        # A column that a row group's policy lacks has no entry.
        self._types: dict[tuple[int, str], np.dtype[np.generic]] = {}
        with writing(TEMPORARY_FILE):
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            copied = 0
            for source in sources:
                copied += self._copy(pq.ParquetFile(source), copied)
            self._file.flush()

    def _seek(self, row_group: int, name: str, skipped_bytes: int = 0) -> None:
        column = row_group * len(self._positions) + self._positions[name]
        self._file.seek(column * self._count * np.dtype(float).itemsize + skipped_bytes)

    def _copy(self, part: pq.ParquetFile, first: int) -> int:
        """Put a part's replications after the `first` so many. Returns how many it has."""
        for row_group in range(part.num_row_groups):
            table = part.read_row_group(row_group, list(self._positions), use_threads=False)
            for name, column in zip(table.column_names, table.columns, strict=True):
                if not column.null_count:
                    values = column.to_numpy()
                    self._types[row_group, name] = values.dtype
                    self._seek(row_group, name, first * values.itemsize)
                    self._file.write(values.tobytes())
        return int(part.metadata.row_group(0).num_rows)

    def read(self, row_group: int, columns: Sequence[str]) -> dict[str, Array]:
        found = {}
        for name in columns:
            kind = self._types.get((row_group, name))
            if kind is not None:
                self._seek(row_group, name)
                found[name] = np.frombuffer(self._file.read(self._count * kind.itemsize), kind)
        return found


def columns_of(sources: Sequence[Source], names: Sequence[str], count: int) -> InPlace | Regrouped:
    """A reader of the named columns. Many parts with many row groups have gigabytes of footers."""
    footer = pq.read_metadata(sources[0])
    if len(sources) * footer.num_row_groups * footer.num_columns <= _MOST_CHUNKS_DESCRIBED:
        return InPlace(sources)
    return Regrouped(sources, names, count)
