"""Text files: find the separator and split the rows."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa

from greensource.data.tables.cells import Cells, Grid
from greensource.data.tables.headers import Kind, kind_of
from greensource.data.tables.limits import check_shape
from greensource.data.tables.text_encodings import find_encoding
from greensource.errors import InputError

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
_CELLS_AT_ONCE = 20_000


def read_delimited(source: str, data: bytes, encoding: str | None) -> Grid:
    encoding, note = find_encoding(source, data, encoding)

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(data), encoding, newline=None)

    check_shape(source, max(data.count(b"\n"), data.count(b"\r")), 1)
    start = [line[:100_000] for line in islice(lines(), 60)]
    text = "".join(start)
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", text)) > 2 + len(text) / 20 or re.match(
        r"(?i)\s*(%PDF|<[!?]|<html|<table|\{\s*\"|\[\s*[\[{])", text
    ):
        raise InputError(f"{source} is not a table. Give a CSV, TSV, Excel or Parquet file.")
    separator = _find_separator(start)
    try:
        columns, lengths = _split(source, _records(source, lines(), separator, strict=True))
    except csv.Error:
        columns, lengths = _split(source, _records(source, lines(), separator, strict=False))
    described = f"{_SEPARATORS.get(separator, separator)}-separated text, {encoding}"
    return Grid(source, columns, described, separator, lengths, notes=[note] if note else [])


def _find_separator(lines: list[str]) -> str:
    """The separator that leaves the most numbers and dates whole, and the most even rows."""
    lines = [line for line in lines if line.strip()]
    if lines and (hint := re.match(r'"?sep=(.)"?\s*$', lines[0], re.IGNORECASE)):
        return hint[1]
    if lines and "," not in lines[0] and all(kind_of(x.strip()) is Kind.NUMBER for x in lines[1:]):
        return ";" if any(re.match(r'[^"]*,', line) for line in lines) else ","

    def score(separator: str) -> tuple[bool, int, int]:
        rows = [next(csv.reader([x], delimiter=separator, skipinitialspace=True)) for x in lines]
        split = [row for row in rows if len(row) > 1]
        kinds = Counter(kind_of(cell.strip()) for row in split for cell in row[:50])
        even = max(Counter(map(len, split)).values(), default=0)
        return len(split) > len(rows) / 2, kinds[Kind.NUMBER] + kinds[Kind.DATE], even

    best = max(_SEPARATORS, key=score)
    return best if any(score(best)) else ","


def _records(
    source: str, lines: Iterable[str], separator: str, *, strict: bool
) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    if strict:
        return reader

    # Stray quotes are harmless within a line, but an open one would swallow the rows below.
    def single_lines() -> Iterator[list[str]]:
        line = 1
        try:
            for record in reader:
                if reader.line_num > line:
                    break
                yield record
                line += 1
            else:
                return
        except csv.Error:
            pass
        raise InputError(
            f"{source}, line {line}: a quotation mark is never closed, or a cell is longer than "
            f"{csv.field_size_limit():,} characters."
        )

    return single_lines()


def _split(source: str, records: Iterator[list[str]]) -> tuple[list[Cells], np.ndarray]:
    pieces: list[pa.Array] = []
    lengths: list[int] = []
    width = 0
    while batch := list(islice(records, _CELLS_AT_ONCE // max(width, 20) + 1)):
        sizes = list(map(len, batch))
        lengths += sizes
        width = max(width, *sizes)
        check_shape(source, len(lengths), width)
        pieces.append(pa.array(list(chain.from_iterable(batch)), pa.string()))
    counts = np.array(lengths, dtype=np.int64)
    cells = pa.chunked_array(pieces, pa.string()).combine_chunks()
    pieces.clear()
    starts = np.cumsum(counts) - counts
    columns = [
        Cells.of(cells.take(pa.array(starts + index, mask=counts <= index)))
        for index in range(width)
    ]
    return columns, counts
