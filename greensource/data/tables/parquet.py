"""Parquet files."""

from __future__ import annotations

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from greensource.data.tables.cells import Cells, Grid, clean, stored_numbers
from greensource.data.tables.limits import check_bytes, check_shape
from greensource.errors import InputError


def read_parquet(path: Path, source: str) -> Grid:
    try:
        with path.open("rb") as file:
            stored = pq.ParquetFile(file)
            about = stored.metadata
            check_shape(source, about.num_rows, about.num_columns)
            sizes = (about.row_group(i).total_byte_size for i in range(about.num_row_groups))
            check_bytes(source, sum(sizes), "unpacks to")
            # Read as dictionaries, a long text that is repeated is unpacked only once.
            table = pq.ParquetFile(file, read_dictionary=stored.schema.names).read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} cannot be read as Parquet: {error}") from None
    grid = Grid(source, [], "Parquet")
    grid.names = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name.startswith("__index_level_") and pa.types.is_integer(column.type):
            continue
        try:
            grid.columns.append(_cells(column))
            grid.names.append(clean(name))
        except pa.ArrowException:
            grid.notes.append(f"Column {name!r} was not read: it holds {column.type}.")
    return grid


def _cells(column: pa.ChunkedArray) -> Cells:
    encoded = column.dictionary_encode().combine_chunks()
    values = encoded.dictionary
    fractional = pa.types.is_floating(values.type) or pa.types.is_decimal(values.type)
    texts = stored_numbers(values) if fractional else values.cast(pa.string())
    distinct = Cells.of(pa.concat_arrays([texts, pa.array([""])]))
    return distinct.take(encoded.indices.cast(pa.int32()).fill_null(len(values)).to_numpy())
