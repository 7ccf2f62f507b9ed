"""Text files: find the separator and split the rows."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from greensource.data.tables.cells import Cells, Grid, Indices
from greensource.data.tables.kinds import Kind, kind_of
from greensource.data.tables.limits import CELLS_AT_ONCE, check_shape
from greensource.data.tables.text_encodings import find_encoding
from greensource.errors import InputError

# Of separators that fit equally well, the earliest wins: the later are commoner inside cells.
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
# The first line by which Excel is told the separator.
_SEPARATOR_HINT = re.compile(r'"?sep=(?P<separator>.)"?\s*$', re.IGNORECASE)
_UNQUOTED_COMMA = re.compile(r'[^"]*,')

# The format is told from so many lines, so many characters of each, and so many cells.
_SAMPLE_LINES = 60
_SAMPLE_CHARACTERS = 100_000
_SAMPLE_CELLS = 50
# Text may hold a few stray control characters, and this share more. Beyond that it is binary.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a]")
_STRAY_CONTROLS = 2
_CONTROL_SHARE = 0.05
# How PDF, XML, HTML and JSON begin.
_OTHER_FORMAT = re.compile(r"(?i)\s*(%PDF|<[!?]|<html|<table|\{\s*\"|\[\s*[\[{])")
# Until wider rows are met, batches are sized for rows of so many cells.
_ASSUMED_WIDTH = 20
# From this size on, a plain file is split by Arrow, which is quicker but slow to load.
_LARGE_BYTES = 2_000_000


def read_delimited(source: str, data: bytes, encoding: str | None) -> Grid:
    """The cells of a text file, whose encoding is inferred unless it is given.

    Raises:
        InputError: It is too large, cannot be decoded, or is no table.
    """
    encoding, note = find_encoding(source, data, encoding)

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(data), encoding, newline=None)

    check_shape(source, rows=max(data.count(b"\n"), data.count(b"\r")), columns=1)
    sample = [line[:_SAMPLE_CHARACTERS] for line in islice(lines(), _SAMPLE_LINES)]
    if _is_another_format("".join(sample)):
        raise InputError(f"{source} is not a table. Give a CSV, TSV, Excel, ods or Parquet file.")
    separator = _find_separator([line for line in sample if line.strip()])
    try:
        strict = csv.reader(lines(), delimiter=separator, skipinitialspace=True, strict=True)
        plain = _plain_columns(source, data, encoding, separator, sample)
        columns, lengths = plain or _into_columns(source, strict)
    except csv.Error:
        columns, lengths = _into_columns(source, _forgiving_records(source, lines(), separator))
    described = f"{_SEPARATORS.get(separator, separator)}-separated text, {encoding}"
    return Grid(source, columns, described, separator, lengths, notes=[note] if note else [])


def _is_another_format(text: str) -> bool:
    is_binary = len(_CONTROL.findall(text)) > _STRAY_CONTROLS + _CONTROL_SHARE * len(text)
    return is_binary or _OTHER_FORMAT.match(text) is not None


class _Fit(NamedTuple):
    """How well a separator suits some lines. More is better, the first field above all."""

    splits_most_lines: bool
    numbers_and_dates: int
    rows_of_one_length: int


def _find_separator(lines: Sequence[str]) -> str:
    """The separator that leaves the most numbers and dates whole, and the most even rows."""
    if not lines:
        return ","
    header, *body = lines
    if hint := _SEPARATOR_HINT.match(header):
        return hint["separator"]
    if "," not in header and all(kind_of(line.strip()) is Kind.NUMBER for line in body):
        # One column of numbers, in which a comma is a decimal mark and must not split them.
        return ";" if any(_UNQUOTED_COMMA.match(line) for line in body) else ","
    fits = {separator: _fit(lines, separator) for separator in _SEPARATORS}
    best = max(fits, key=fits.__getitem__)
    return best if any(fits[best]) else ","


def _fit(lines: Sequence[str], separator: str) -> _Fit:
    rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
    split = [row for row in rows if len(row) > 1]
    kinds = Counter(kind_of(cell.strip()) for row in split for cell in row[:_SAMPLE_CELLS])
    return _Fit(
        splits_most_lines=len(split) > len(rows) / 2,
        numbers_and_dates=kinds[Kind.NUMBER] + kinds[Kind.DATE],
        rows_of_one_length=max(Counter(map(len, split)).values(), default=0),
    )


def _forgiving_records(source: str, lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """The records of a file with stray quotation marks, each of which must be a single line.

    Such marks are harmless within a line, but an open one would swallow the rows below.
    """
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            if reader.line_num > line:
                raise _unclosed_quotation(source, line)
            yield record
            line += 1
    except csv.Error:
        raise _unclosed_quotation(source, line) from None


def _unclosed_quotation(source: str, line: int) -> InputError:
    return InputError(
        f"{source}, line {line}: a quotation mark is never closed, or a cell is longer than "
        f"{csv.field_size_limit():,} characters."
    )


class _Columns(NamedTuple):
    """Records as columns, the short ones padded with blanks, and how long each record was."""

    columns: list[Cells]
    lengths: Indices


def _plain_columns(
    source: str, data: bytes, encoding: str, separator: str, sample: Sequence[str]
) -> _Columns | None:
    """The columns of a large UTF-8 file with no quotation marks and even rows. Else None."""
    if len(data) < _LARGE_BYTES or encoding not in ("utf-8", "utf-8-sig") or b'"' in data:
        return None
    from pyarrow import csv as arrow_csv

    width = sample[0].count(separator) + 1
    check_shape(source, max(data.count(b"\n"), data.count(b"\r")), width)
    encoded = pa.dictionary(pa.int32(), pa.string())
    names = [str(column) for column in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, encoded)),
        )
    except ValueError:
        return None
    whole = [column.combine_chunks() for column in table.columns]
    columns = [Cells.of(each.dictionary).take(np.asarray(each.indices)) for each in whole]
    return _Columns(columns, np.full(len(table), width, dtype=np.int32))


def _into_columns(source: str, records: Iterator[list[str]]) -> _Columns:
    pieces: list[pa.Array] = []
    lengths: list[int] = []
    width = 0
    while batch := list(islice(records, CELLS_AT_ONCE // max(width, _ASSUMED_WIDTH) + 1)):
        sizes = list(map(len, batch))
        lengths += sizes
        width = max(width, *sizes)
        check_shape(source, len(lengths), width)
        pieces.append(pa.array(list(chain.from_iterable(batch)), pa.string()))
    counts = np.array(lengths, dtype=np.int64)
    cells = pa.chunked_array(pieces, pa.string()).combine_chunks()
    pieces.clear()  # frees a second copy of the file
    starts = np.cumsum(counts) - counts
    columns = [
        Cells.of(cells.take(pa.array(starts + column, mask=counts <= column)))
        for column in range(width)
    ]
    return _Columns(columns, counts)
