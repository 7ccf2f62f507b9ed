"""Tables in which time runs across the columns, turned into one row a date."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from greensource.scenarios.tables.cells import Cells, fold
from greensource.scenarios.tables.dates import month_named, spell
from greensource.scenarios.tables.layout import Kind
from greensource.scenarios.tables.table import Table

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
        dates = Cells.of(periods).take(np.repeat(np.arange(len(periods)), len(table)))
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


def _join(columns: list[Cells]) -> Cells:
    offsets = np.cumsum([0] + [len(cells.distinct) for cells in columns[:-1]])
    return Cells(
        np.concatenate([c.codes + offset for c, offset in zip(columns, offsets, strict=True)]),
        pa.concat_arrays([cells.distinct for cells in columns]),
        np.concatenate([cells.stored for cells in columns]),
    )
