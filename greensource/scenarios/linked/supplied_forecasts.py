"""A forecast that its user has made: a table with a mean and a standard deviation a period."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from greensource.arrays import Array
from greensource.errors import InputError, Notice
from greensource.scenarios.file_keys import Source
from greensource.scenarios.fitting.result import Law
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
        InputError: A value is missing or negative.
    """
    if not means.has_rows and means.file.is_export:
        message = f"{means.file.read.source} has no forecast of it, so demand is taken as zero"
        means.notices.append(Notice("no-forecast", message))
        return {"distribution": "constant", "mean": 0.0}
    lists = {"mean": _from_start(means, 1, horizon)}
    if source.sd is not None:
        # Where rows are added up to a period, it is their variances that add.
        lists["sd"] = np.sqrt(_from_start(find(column_source(source, source.sd)), 2, horizon))
    means.notices += means.periods().warnings
    length = min(map(len, lists.values()))
    return {"distribution": "forecast"} | {key: lists[key][:length].tolist() for key in lists}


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
