"""Wide tables, with a column for each period or each series, turned into long ones."""

from __future__ import annotations

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from greensource.data.tables.cells import Cells, fold
from greensource.data.tables.coded_periods import holds_codes, is_fiscal, unit_headed
from greensource.data.tables.date_spellings import month_named, spell
from greensource.data.tables.headings import is_year, within_year
from greensource.data.tables.kinds import Kind, kind_of
from greensource.data.tables.numbered_columns import Run, numbered_run
from greensource.data.tables.period_codes import period_code
from greensource.data.tables.table import Table
from greensource.data.tables.year_calendars import FISCAL_OPTION, FiscalYear

# The columns that a long table gains.
DATE = "date"
SERIES = "series"
VALUE = "value"
# The names of columns that number the periods.
COUNTERS = ("day", "week", "month", "quarter", "year", "period", "t")

_MONTHS_A_YEAR = 12
_ANY_YEAR = 2000


def heads_a_period(name: str) -> bool:
    """Whether a heading is a date, or the code of a period."""
    code = period_code(name)
    return spell(name).is_date or (code is not None and (not code.doubtful or bool(code.unit)))


def stack_periods(table: Table, codes: Collection[str] = ()) -> Table | None:
    """The table with the columns `date` and `value`, or None if its header holds no dates.

    Either the headers are dates, or they are parts of a year and a column gives the year.
    The columns `codes` are known to hold names, however like dates those may look.
    """
    dated = _period_columns(table)
    by_date = len(dated) > 1
    periods = dated if by_date else _parts_of_a_year(table)
    labels = sorted(set(table.columns) - set(periods), key=table.columns.index)
    unknown = [name for name in labels if name not in codes]
    year = None if by_date else _year_column(table, unknown)
    # Beside a column of dates, headers such as 20114 are product codes.
    is_clear = by_date and all(kind_of(name) is Kind.DATE for name in periods)
    others = [name for name in unknown if name != year]
    if len(periods) < 2 or any(_is_date_column(table, name, is_clear) for name in others):
        return None
    if by_date:
        dates = _repeated(_days_of(table, periods), len(table))
    elif year is None or any(map(_counts_periods, others)):
        return None
    else:
        labels.remove(year)
        dates = Cells.of(_days_in_grid(table, year, periods))
    table.note(f"Time runs across {len(periods):,} columns, {periods[0]} to {periods[-1]}.")
    return _stacked(table, periods, labels, {DATE: dates})


def stack_numbered(table: Table, run: Run) -> Table:
    """The table with the column `value`, and one that is named for the run's unit and counts it."""
    periods = sorted(run.positions, key=run.positions.__getitem__)
    labels = sorted(set(table.columns) - set(periods), key=table.columns.index)
    counts = _repeated([str(run.positions[name]) for name in periods], len(table))
    table.note(f"Time runs across {len(periods):,} columns, {periods[0]} to {periods[-1]}.")
    return _stacked(table, periods, labels, {run.unit: counts})


def measures_by_period(table: Table) -> dict[str, dict[str, str]]:
    """Where one row of the header has periods and the other what is measured, such as Units.

    Returns:
        For each measure its columns, each with its period. Nothing if the header is not like that.
    """
    measures: dict[str, dict[str, str]] = {}
    for column, (name, group, label) in table.headings.items():
        if name == f"{group} {label}" and not heads_a_period(name):
            if heads_a_period(group):
                measures.setdefault(label, {})[column] = group
            elif heads_a_period(label):
                measures.setdefault(group, {})[column] = label
    return measures


def stack_columns(table: Table, series: list[str], kept: list[str]) -> Table:
    """The `kept` columns, with the columns `series` and `value` in place of one for each series."""
    table.note(f"Each of {len(series):,} columns of numbers is a series; --value names just one.")
    return _stacked(table, series, kept, {SERIES: _repeated(series, len(table))})


def _period_columns(table: Table) -> list[str]:
    """Those headed by dates, or by codes unless a column such as "Week" counts down the rows."""
    if table.literal or row_counter(table):
        return [name for name in table.columns if spell(name).is_date]
    return [name for name in table.columns if heads_a_period(name)]


def _is_date_column(table: Table, name: str, headings_are_dates: bool) -> bool:
    """Beside headings that are clearly dates, codes such as FY24 only describe a row."""
    if table.spells_dates(name) or fold(name) == DATE:
        return True
    if table.literal or headings_are_dates:
        return False
    if table.kind(name) is Kind.DATE:
        return True
    return unit_headed(name) is not None and holds_codes(table.cells[name], name)


def row_counter(table: Table) -> str | None:
    """A column such as "Week" that only numbers its rows: 1, 2, 3 and so on."""
    for name in table.columns:
        if fold(name) in COUNTERS and len(table.cells[name].distinct) > 1:
            texts = table.cells[name].distinct.to_pylist()
            if all(text.isdecimal() and len(text) < len("2024") for text in texts):
                return name
    return None


def _counts_periods(name: str) -> bool:
    """Whether a column such as "Week" shows that time runs down the rows."""
    return unit_headed(name) is not None or fold(name) == "day"


def _parts_of_a_year(table: Table) -> list[str]:
    months = [name for name in table.columns if month_named(name)]
    run = None if months or table.literal else numbered_run(table.columns)
    if run is None or run.unit in ("day", "year"):
        return months
    return [name for name in run.positions if period_code(f"2000 {name}")]


def _year_column(table: Table, names: Sequence[str]) -> str | None:
    for name in names:
        if all(is_year(text.as_py()) for text in table.cells[name].distinct):
            return name
    return None


def _days_in_grid(table: Table, year: str, parts: Sequence[str]) -> list[str]:
    """The ISO date of each row's year under each part of it, column after column."""
    years = table.text(year)
    months = [month for month in map(month_named, parts) if month]
    # Months that run from July to June show when the year begins, but not which it is named for.
    steps = np.diff(months)
    wraps = bool((steps < 0).any() and (steps % _MONTHS_A_YEAR == 1).all())
    is_stated = table.periods.fiscal_year is not None
    fiscal = not table.literal and (wraps or is_fiscal(year) or is_stated)
    texts = [within_year(each, part, fiscal) for part in parts for each in years]
    if not months or is_stated or not (fiscal or period_code(texts[0])):
        return _days_of(table, texts)
    begins = datetime.date(_ANY_YEAR - 1 if months[0] > 1 else _ANY_YEAR, months[0], 1)
    table.periods.fiscal_year = FiscalYear(_ANY_YEAR, begins)
    table.note(f"A fiscal year was taken to be named for its end; else give {FISCAL_OPTION}.")
    return _days_of(table, texts)


def _days_of(table: Table, texts: Sequence[str]) -> list[str]:
    """These headers as ISO dates. They are read as a column, with the same checks and options."""
    header_row = np.full(len(texts), table.rows[0] - 1)
    as_column = replace(table, cells={"header": Cells.of(texts)}, rows=header_row)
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
