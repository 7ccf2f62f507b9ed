"""Parquet files."""

from __future__ import annotations

import json
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from greensource.data.tables.cells import Cells, Grid, Heading, clean, stored_numbers
from greensource.data.tables.limits import check_bytes, check_shape
from greensource.errors import InputError

# How pandas names the column in which it saves an unnamed index, and its type for periods.
_PANDAS_INDEX = "__index_level_"
_PANDAS_PERIOD = "pandas.period"
_IN_A_DAY = {"s": 86_400, "ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}


def read_parquet(file: IO[bytes], source: str) -> Grid:
    """The cells of a Parquet file. A column that cannot be shown as text is left out, with a note.

    A period becomes its span, a duration becomes days, and each field of a record a column.

    Raises:
        InputError: The file is too large or damaged.
    """
    try:
        stored = pq.ParquetFile(file)
        _check_size(stored.metadata, source)
        # Read as dictionaries, a long text that is repeated is unpacked only once.
        texts = [field.name for field in stored.schema_arrow if _is_text(field.type)]
        table = pq.ParquetFile(file, read_dictionary=texts).read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} cannot be read as Parquet: {error}") from None
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    grid = Grid(source, [], "Parquet")
    grid.headings = []
    for field, column in zip(table.schema, table.columns, strict=True):
        frequency = _frequency(field)
        is_row_number = pa.types.is_integer(field.type) and frequency is None
        if field.name.startswith(_PANDAS_INDEX) and is_row_number:
            continue
        try:
            grid.columns.append(_cells(column, frequency))
        except (pa.ArrowException, ValueError):
            grid.notes.append(f"Column {field.name!r} was not read: it holds {field.type}.")
            continue
        name = clean(field.name)
        is_duration = pa.types.is_duration(field.type)
        grid.headings.append(
            Heading(f"{name} (days)", label=name) if is_duration else Heading(name)
        )
    return grid


def _check_size(metadata: pq.FileMetaData, source: str) -> None:
    check_shape(source, metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    check_bytes(source, sum(group.total_byte_size for group in groups), "unpacks to")


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _frequency(field: pa.Field) -> str | None:
    """That of a column of pandas' periods. Arrow knows their type only once pandas has told it."""
    if getattr(field.type, "extension_name", None) == _PANDAS_PERIOD:
        return str(field.type.freq)
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == _PANDAS_PERIOD.encode():
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return None


def _cells(column: pa.ChunkedArray, frequency: str | None) -> Cells:
    if frequency is not None:
        column = column.cast(pa.int64())
    encoded = column.dictionary_encode().combine_chunks()
    values = encoded.dictionary
    texts = _texts(values) if frequency is None else _spans(values, frequency)
    # A blank goes after the distinct values, for the rows that are null.
    distinct = Cells.of(pa.concat_arrays([texts, pa.array([""])]))
    return distinct.take(encoded.indices.cast(pa.int32()).fill_null(len(values)).to_numpy())


def _texts(values: pa.Array) -> pa.Array:
    if pa.types.is_duration(values.type):
        days = np.asarray(values.cast(pa.int64())) / _IN_A_DAY[values.type.unit]
        return stored_numbers(pa.array(days))
    if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
        return stored_numbers(values)
    return values.cast(pa.string())


def _spans(ordinals: pa.Array, frequency: str) -> pa.Array:
    # Imported late, since it is slow to load.
    import pandas as pd

    # Before version 2.2, pandas called a year A.
    frequency = "Y" + frequency[1:] if frequency.startswith("A") else frequency
    periods = pd.PeriodIndex.from_ordinals(np.asarray(ordinals), freq=frequency)
    ends = (periods.start_time, periods.end_time)
    first, last = (np.asarray(end).astype("datetime64[D]").tolist() for end in ends)
    return pa.array(map("{}/{}".format, first, last), pa.string())
