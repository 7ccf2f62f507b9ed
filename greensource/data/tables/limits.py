"""How large a table may be, and how much of it is handled at a time."""

from __future__ import annotations

from io import BufferedIOBase
from typing import IO

from greensource.errors import InputError

MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 50_000_000

# Files are worked through in pieces, so that no large one is held twice, or as Python objects.
BYTES_AT_ONCE = 1 << 22
CELLS_AT_ONCE = 20_000

_ADVICE = "Export only the rows and columns that you need."


def check_bytes(source: str, size: int, verb: str = "is") -> None:
    """Refuse a file that is, or unpacks to, more than `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise InputError(
            f"{source} {verb} {size / 1e6:,.0f} MB, past the limit of {MAX_BYTES / 1e6:,.0f} MB. "
            + _ADVICE
        )


def read_within_limit(source: str, stream: IO[bytes] | BufferedIOBase) -> bytes:
    """All that a stream unpacks to. What an archive says of its own size need not be true."""
    data = bytearray()
    while piece := stream.read(BYTES_AT_ONCE):
        data += piece
        check_bytes(source, len(data), "unpacks to at least")
    return bytes(data)


def check_shape(source: str, rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{source} spans at least {count:,} {what}, past the limit of {limit:,}. {_ADVICE}"
            )
