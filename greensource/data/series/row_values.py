"""Each row's value: a number from one column, or a lead time from two dates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from greensource.arrays import LARGEST, Array
from greensource.data.series.calendar_units import DAYS, ONE_DAY, Dates
from greensource.data.series.history import Topic
from greensource.data.series.placeholders import placeholders
from greensource.data.series.row_filter import RowFilter
from greensource.data.tables import Table
from greensource.data.tables.cells import words

_DAYS_IN = DAYS | {"hour": 1 / 24}


class RowValues(NamedTuple):
    """An entry for each row of the table. `History` says what they mean."""

    values: Array
    known: Dates
    delays: Array


def read_values(
    topic: Topic, rows: RowFilter, columns: Mapping[str, str], dates: Dates
) -> RowValues:
    """Read the values, and drop from `rows` those that are unreadable or impossible.

    Args:
        topic: What the values are. Only demand may be negative, and no price may be zero.
        rows: The table, with the rows that still count.
        columns: The column of each role.
        dates: Each row's date.
    """
    no_delays = np.broadcast_to(np.nan, len(dates))
    if "delivered" in columns:
        delivered = rows.parsed(columns["delivered"], Table.dates_or_nat)
        if not rows.table.literal:
            still_open = placeholders(delivered, beside=dates)
            rows.drop_placeholders(columns["delivered"], still_open, ", so not yet delivered")
        rows.drop_unreadable(columns["delivered"], np.isnat(delivered), "a date")
        days = (delivered - dates) / ONE_DAY
        rows.drop("delivered before they were ordered", days < 0)
        if "promised" not in columns:
            return RowValues(days, delivered, no_delays)
        promised = rows.parsed(columns["promised"], Table.dates_or_nat)
        delays = (delivered - promised) / ONE_DAY
        delays[placeholders(promised, beside=dates)] = np.nan
        return RowValues(days, delivered, delays)
    values = _numbers(topic, rows, columns["value"])
    if topic != "lead-times":
        return RowValues(values, dates, no_delays)
    unit = _unit_named_in(columns["value"])
    rows.table.note(f"{columns['value']!r} was read as {unit}s.")
    days = values * _DAYS_IN[unit]
    delivered = dates + np.ceil(np.where(rows.usable, days, 0)).astype("timedelta64[D]")
    return RowValues(days, delivered, no_delays)


def _numbers(topic: Topic, rows: RowFilter, column: str) -> Array:
    values = rows.parsed(column, Table.numbers_or_nan)
    rows.drop_unreadable(column, np.isnan(values), "a number")
    rows.drop(f"with a value past {LARGEST:g}", np.abs(values) > LARGEST)
    if topic == "prices":
        rows.drop("with a price of zero or less", values <= 0)
    elif topic != "demand":
        rows.drop("with a negative value", values < 0)
    return values


def _unit_named_in(heading: str) -> str:
    named = words(heading)
    return next((unit for unit in _DAYS_IN if named & {unit, f"{unit}s"}), "day")
