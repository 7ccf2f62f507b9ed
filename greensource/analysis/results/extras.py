"""What a block of replications yields beside its table. It serves the summary, and then goes.

Together these can be gigabytes, so they wait on disk and are read one row group at a time.
"""

from __future__ import annotations

import io
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from greensource.analysis.results.files import TEMPORARY_FILE, make_folder, write_bytes, writing
from greensource.arrays import Array

# A run without a folder keeps this many bytes in memory, and the rest in a temporary file.
_MOST_IN_MEMORY = 2**26
_OFFSET_BYTES = 8


class ExtraWriter:
    """Packs arrays by row group. The bytes end with where each row group starts, last first."""

    def __init__(self) -> None:
        self._content = io.BytesIO()
        self._starts: list[int] = []

    def add(self, arrays: Sequence[Array]) -> None:
        self._starts.append(self._content.tell())
        for array in arrays:
            np.save(self._content, array, allow_pickle=False)

    def encode(self) -> bytes:
        for start in reversed(self._starts):
            self._content.write(start.to_bytes(_OFFSET_BYTES))
        return self._content.getvalue()


class Extras:
    """What `ExtraWriter`s packed, by name: in a folder's files, or else in one temporary file."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._spool: IO[bytes] | None = None
        self._in_spool: dict[str, range] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._in_spool if self._folder is None else (self._folder / name).exists()

    def keep(self, name: str, content: bytes) -> None:
        if not content:
            return
        if self._folder is not None:
            make_folder(self._folder)
            write_bytes(self._folder / name, content)
            return
        with writing(TEMPORARY_FILE):
            if self._spool is None:
                self._spool = tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY)  # noqa: SIM115
            start = self._spool.seek(0, os.SEEK_END)
            self._spool.write(content)
            self._spool.flush()
        self._in_spool[name] = range(start, start + len(content))

    def close(self) -> None:
        """Let go of the temporary file. A folder's files go when its results are published."""
        if self._spool is not None:
            self._spool.close()
        self._spool = None
        self._in_spool.clear()

    @contextmanager
    def _open(self, name: str) -> Iterator[tuple[IO[bytes], range]]:
        """A file, and the bytes of it that have this name."""
        if self._spool is not None:
            yield self._spool, self._in_spool[name]
        else:
            assert self._folder is not None
            with (self._folder / name).open("rb") as file:
                yield file, range(file.seek(0, os.SEEK_END))

    def read(self, name: str, row_group: int, count: int) -> list[Array]:
        """The first `count` arrays of a row group."""
        with self._open(name) as (file, span):
            file.seek(span.stop - (row_group + 1) * _OFFSET_BYTES)
            file.seek(span.start + int.from_bytes(file.read(_OFFSET_BYTES)))
            return [np.lib.format.read_array(file, allow_pickle=False) for _ in range(count)]
