"""A forecast that its user has made: a table with a mean and a standard deviation a period."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from greensource.arrays import Array
from greensource.data.series.extract import table_for
from greensource.errors import InputError, Notice
from greensource.scenarios.file_keys import Source
from greensource.scenarios.fitting.result import Law
from greensource.scenarios.linked.linked_file import LinkedFile
from greensource.scenarios.linked.series import LinkedSeries


def column_source(source: Source, column: str | None) -> Source:
    """The keys that read one column of the table. Its rows are the future, as a replay's are."""
    if source.available is not None or source.value is not None or source.mean is None:
        raise InputError(
            "a forecast of your own names its columns as mean and sd, and takes no value or "
            "available"
        )
    reading = {"distribution": "replay", "value": column, "gaps": "missing", "as_of": None}
    return source.model_copy(update=reading)


def supplied_law(
    source: Source, means: LinkedSeries, find: Callable[[Source], LinkedSeries], horizon: int
) -> Law:
    """The law of one item. Warnings are added to `means.notices`.

    Args:
        source: The keys as they were stated.
        means: The item's column of means.
        find: Gives the item's series by other keys.
        horizon: The periods that the table must cover. Later ones are used too, if it has them.

    Raises:
        InputError: A value is missing or negative, or the spreads are percentages.
    """
    if not means.has_rows and means.file.is_export:
        message = f"{means.file.read.source} has no forecast of it, so demand is taken as zero"
        means.notices.append(Notice("no-forecast", message))
        return {"distribution": "constant", "mean": 0.0}
    lists = {"mean": _from_start(means, 1, horizon)}
    if source.sd is not None:
        sds = find(column_source(source, source.sd))
        _refuse_percentages(sds.file, source.sd)
        # Where rows are added up to a period, it is their variances that add.
        lists["sd"] = np.sqrt(_from_start(sds, 2, horizon))
    means.notices += means.periods().warnings
    length = min(map(len, lists.values()))
    return {"distribution": "forecast"} | {key: lists[key][:length].tolist() for key in lists}


def _refuse_percentages(file: LinkedFile, column: str) -> None:
    """An error of 10% would otherwise pass for one of 0.1 units, or of 10."""
    if _is_in_percent(file, column):
        raise InputError(
            f"{column!r} of {file.read.source} is in percent, and sd must be in units: "
            "multiply it by the mean"
        )


@lru_cache(maxsize=1)
def _is_in_percent(file: LinkedFile, column: str) -> bool:
    """Every item of the file asks in turn."""
    table = table_for(file.path, file.selection)
    name = table.find(column)
    if name is None:
        return False
    return any("%" in text for text in (name, *table.cells[name].distinct.to_pylist()))


def _from_start(series: LinkedSeries, power: int, horizon: int) -> Array:
    """The totals of this power of the values, from the first period until one is missing."""
    file = series.file
    history = series.history
    column = f"{file.source.value!r} of {file.read.source}"
    if (history.values < 0).any():
        raise InputError(f"{column} has a negative value")
    periods = LinkedSeries(file, replace(history, values=history.values**power)).periods()
    first = periods.first if file.first_day is None else periods.clock.first_from(file.first_day)
    values = periods.values[first - periods.first :] if first >= periods.first else np.zeros(0)
    count = int(np.isnan(np.append(values, np.nan)).argmax())
    if count < horizon:
        day = f", which begins on {periods.clock.start(first + count)}" if file.read.dated else ""
        raise InputError(f"{column} has no value for {file.unit} {count + 1} of {horizon}{day}")
    return np.maximum(values[:count], 0)
