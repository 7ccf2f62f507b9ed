"""Wide tables, with a column for each period or each series, turned into long ones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from greensource.data.tables.cells import Cells, fold
from greensource.data.tables.dates import month_named, spell
from greensource.data.tables.headers import Kind
from greensource.data.tables.table import Table

DATE, VALUE = "date", "value"


def stack_periods(table: Table) -> Table | None:
    """The table with the columns `date` and `value`, or None if its header holds no dates.

    Either the headers are dates, or they are the months' names and a column gives the year.
    """
    dated = [name for name in table.columns if spell(name).day_first or spell(name).month_first]
    months = [name for name in table.columns if month_named(name)]
    periods = dated if len(dated) > 1 else months
    labels = sorted(set(table.columns) - set(periods), key=table.columns.index)
    # Beside a column of dates, headers such as 20114 are product codes.
    if len(periods) < 2 or any(table.kind(n) is Kind.DATE or fold(n) == DATE for n in labels):
        return None
    rows = np.tile(np.arange(len(table)), len(periods))
    if periods is dated:
        above = np.full(len(periods), table.rows[0] - 1)
        header = replace(table, cells={"header": Cells.of(periods)}, rows=above)
        days = header.dates_or_nat("header").astype(str).tolist()
        dates = Cells.of(days).take(np.repeat(np.arange(len(periods)), len(table)))
    else:
        year = next((n for n in labels if table.cells[n].matching(r"^(19|20)\d\d$").all()), None)
        if year is None:
            return None
        labels.remove(year)
        dates = Cells.of([f"{month} {each}" for month in periods for each in table.text(year)])
    cells = {name: table.cells[name].take(rows) for name in labels}
    cells |= {DATE: dates, VALUE: _join([table.cells[name] for name in periods])}
    table.note(f"Time runs across {len(periods):,} columns, {periods[0]} to {periods[-1]}.")
    return replace(table, cells=cells, rows=table.rows[rows])


def stack_columns(table: Table, series: list[str], kept: list[str]) -> Table:
    """The `kept` columns, with the columns `series` and `value` in place of one for each series."""
    rows = np.tile(np.arange(len(table)), len(series))
    cells = {name: table.cells[name].take(rows) for name in kept}
    cells["series"] = Cells.of(series).take(np.repeat(np.arange(len(series)), len(table)))
    cells[VALUE] = _join([table.cells[name] for name in series])
    table.note(f"Each of {len(series):,} columns of numbers is a series; --value names just one.")
    return replace(table, cells=cells, rows=table.rows[rows])


def _join(columns: list[Cells]) -> Cells:
    offsets = np.cumsum([0] + [len(cells.distinct) for cells in columns[:-1]])
    return Cells(
        np.concatenate([c.codes + offset for c, offset in zip(columns, offsets, strict=True)]),
        pa.concat_arrays([cells.distinct for cells in columns]),
        np.concatenate([cells.stored for cells in columns]),
    )
