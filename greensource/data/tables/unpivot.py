"""Wide tables, with a column for each period or each series, turned into long ones."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from greensource.data.tables.cells import Cells, fold
from greensource.data.tables.date_spellings import month_named, spell
from greensource.data.tables.kinds import Kind
from greensource.data.tables.table import Table

# The columns that a long table gains.
DATE = "date"
SERIES = "series"
VALUE = "value"

_YEAR = r"^(19|20)\d\d$"


def stack_periods(table: Table, codes: Collection[str] = ()) -> Table | None:
    """The table with the columns `date` and `value`, or None if its header holds no dates.

    Either the headers are dates, or they are the months' names and a column gives the year.
    The columns `codes` are known to hold names, however like dates those may look.
    """
    dated = [name for name in table.columns if spell(name).is_date]
    by_date = len(dated) > 1
    periods = dated if by_date else [name for name in table.columns if month_named(name)]
    labels = sorted(set(table.columns) - set(periods), key=table.columns.index)
    # Beside a column of dates, headers such as 20114 are product codes.
    unknown = [name for name in labels if name not in codes]
    if len(periods) < 2 or any(_is_date_column(table, name) for name in unknown):
        return None
    if by_date:
        dates = _repeated(_days_in_header(table, periods), len(table))
    else:
        year = _year_column(table, unknown)
        if year is None:
            return None
        labels.remove(year)
        dates = Cells.of([f"{month} {each}" for month in periods for each in table.text(year)])
    table.note(f"Time runs across {len(periods):,} columns, {periods[0]} to {periods[-1]}.")
    return _stacked(table, periods, labels, {DATE: dates})


def stack_columns(table: Table, series: list[str], kept: list[str]) -> Table:
    """The `kept` columns, with the columns `series` and `value` in place of one for each series."""
    table.note(f"Each of {len(series):,} columns of numbers is a series; --value names just one.")
    return _stacked(table, series, kept, {SERIES: _repeated(series, len(table))})


def _is_date_column(table: Table, name: str) -> bool:
    return table.kind(name) is Kind.DATE or fold(name) == DATE


def _year_column(table: Table, names: Sequence[str]) -> str | None:
    return next((name for name in names if table.cells[name].matching(_YEAR).all()), None)


def _days_in_header(table: Table, names: Sequence[str]) -> list[str]:
    """These headers as ISO dates. They are read as a column, with the same checks and options."""
    header_row = np.full(len(names), table.rows[0] - 1)
    as_column = replace(table, cells={"header": Cells.of(names)}, rows=header_row)
    return list(as_column.dates_or_nat("header").astype(str).tolist())


def _repeated(texts: Sequence[str], times: int) -> Cells:
    return Cells.of(texts).take(np.repeat(np.arange(len(texts)), times))


def _stacked(
    table: Table, stacked: Sequence[str], kept: Sequence[str], added: Mapping[str, Cells]
) -> Table:
    """The `stacked` columns one under another as `value`, beside copies of those that are kept."""
    rows = np.tile(np.arange(len(table)), len(stacked))
    cells = {name: table.cells[name].take(rows) for name in kept}
    cells.update(added)
    cells[VALUE] = _end_to_end([table.cells[name] for name in stacked])
    return replace(table, cells=cells, rows=table.rows[rows])


def _end_to_end(columns: Sequence[Cells]) -> Cells:
    offsets = np.cumsum([0] + [len(cells.distinct) for cells in columns[:-1]])
    codes = [cells.codes + offset for cells, offset in zip(columns, offsets, strict=True)]
    return Cells(
        np.concatenate(codes),
        pa.concat_arrays([cells.distinct for cells in columns]),
        np.concatenate([cells.stored for cells in columns]),
    )
