"""What a block of replications yields beside its table. It serves the summary, and then goes.

Together these can be gigabytes, so they wait on disk and are read one row group at a time.
"""

from __future__ import annotations

import io
import os
import tempfile
from collections.abc import Sequence
from typing import IO

import numpy as np

from greensource.analysis.results.files import TEMPORARY_FILE, writing
from greensource.arrays import Array

# A run without a folder keeps this many bytes in memory, and the rest in a temporary file.
_MOST_IN_MEMORY = 2**26
_OFFSET_BYTES = 8


class ExtraWriter:
    """Packs arrays by row group. The bytes end with the edges of the row groups, last first."""

    def __init__(self) -> None:
        self._content = io.BytesIO()
        self._edges = [0]

    def add(self, arrays: Sequence[Array]) -> None:
        for array in arrays:
            np.save(self._content, array, allow_pickle=False)
        self._edges.append(self._content.tell())

    def encode(self) -> bytes:
        """The bytes, of which there are none if nothing was added."""
        if not self._content.tell():
            return b""
        edges = (edge.to_bytes(_OFFSET_BYTES) for edge in reversed(self._edges))
        return b"".join([self._content.getbuffer(), *edges])


def read_extra(file: IO[bytes], row_group: int, span: range | None = None) -> list[Array]:
    """A row group's arrays, from a file that an `ExtraWriter` filled, or from that span of it."""
    span = span or range(file.seek(0, os.SEEK_END))
    file.seek(span.stop - (row_group + 2) * _OFFSET_BYTES)
    edges = file.read(2 * _OFFSET_BYTES)
    start = int.from_bytes(edges[_OFFSET_BYTES:])
    size = int.from_bytes(edges[:_OFFSET_BYTES]) - start
    file.seek(span.start + start)
    content = io.BytesIO(file.read(size))
    arrays = []
    while content.tell() < size:
        arrays.append(np.lib.format.read_array(content, allow_pickle=False))
    return arrays


class Spool:
    """What `ExtraWriter`s packed, by name, for a run without a folder."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._spans: dict[str, range] = {}

    def keep(self, name: str, content: bytes) -> None:
        with writing(TEMPORARY_FILE):
            if self._file is None:
                self._file = tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY)  # noqa: SIM115
            start = self._file.seek(0, os.SEEK_END)
            self._file.write(content)
            self._file.flush()
        self._spans[name] = range(start, start + len(content))

    def read(self, name: str, row_group: int) -> list[Array]:
        assert self._file is not None
        return read_extra(self._file, row_group, self._spans[name])

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        self._file = None
        self._spans.clear()
