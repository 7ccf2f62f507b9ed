"""Parquet files."""

from __future__ import annotations

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from greensource.data.tables.cells import Cells, Grid, clean, stored_numbers
from greensource.data.tables.limits import check_bytes, check_shape
from greensource.errors import InputError

# How pandas names the column in which it saves an unnamed index.
_PANDAS_INDEX = "__index_level_"


def read_parquet(path: Path, source: str) -> Grid:
    """The cells of a Parquet file. A column that cannot be shown as text is left out, with a note.

    Raises:
        InputError: The file is too large or damaged.
    """
    try:
        with path.open("rb") as file:
            stored = pq.ParquetFile(file)
            _check_size(stored.metadata, source)
            # Read as dictionaries, a long text that is repeated is unpacked only once.
            table = pq.ParquetFile(file, read_dictionary=stored.schema.names).read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} cannot be read as Parquet: {error}") from None
    columns = []
    names = []
    notes = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name.startswith(_PANDAS_INDEX) and pa.types.is_integer(column.type):
            continue
        try:
            columns.append(_cells(column))
            names.append(clean(name))
        except pa.ArrowException:
            notes.append(f"Column {name!r} was not read: it holds {column.type}.")
    return Grid(source, columns, "Parquet", names=names, notes=notes)


def _check_size(metadata: pq.FileMetaData, source: str) -> None:
    check_shape(source, metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    check_bytes(source, sum(group.total_byte_size for group in groups), "unpacks to")


def _cells(column: pa.ChunkedArray) -> Cells:
    encoded = column.dictionary_encode().combine_chunks()
    values = encoded.dictionary
    fractional = pa.types.is_floating(values.type) or pa.types.is_decimal(values.type)
    texts = stored_numbers(values) if fractional else values.cast(pa.string())
    # A blank goes after the distinct values, for the rows that are null.
    distinct = Cells.of(pa.concat_arrays([texts, pa.array([""])]))
    return distinct.take(encoded.indices.cast(pa.int32()).fill_null(len(values)).to_numpy())
