"""Each item's sales by period, as its file records them, with the periods out of stock."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greensource.arrays import Flags
from greensource.data.series.aggregation import Periods
from greensource.data.series.availability import Availability
from greensource.data.tables.cells import name_keys
from greensource.scenarios.fields import Known
from greensource.scenarios.file_keys import Source, is_of_the_future, points_at_file
from greensource.scenarios.linked.linked_file import LinkedFile
from greensource.scenarios.linked.resolver import split_source
from greensource.scenarios.linked.series_finder import SeriesFinder
from greensource.scenarios.overrides import Tables, entries_of
from greensource.scenarios.schema.roles import DEMAND


class Sales(NamedTuple):
    """One item's, restated by its `scale` and `plus`. They are unknown where `out_of_stock`."""

    item: str
    periods: Periods
    out_of_stock: Flags


def _last(periods: Periods, count: int) -> Periods:
    whole = periods.values[:-1] if periods.open_end else periods.values
    skipped = max(len(whole) - count, 0)
    return Periods(periods.clock, periods.first + skipped, whole[skipped:])


def recorded_sales(facts: Tables, known: Known, count: int) -> Iterator[Sales]:
    """Those of each item whose demand has a past in a file, as of the day that it is read as of.

    Args:
        facts: The scenario's tables, which are sound, with each item complete.
        known: The scenario's calendar and folder.
        count: How many of the last whole periods are wanted.
    """
    finder = SeriesFinder(known)
    sources: dict[str, Source] = {}
    flags: dict[LinkedFile, Availability] = {}
    for name, item in entries_of(facts, "items").items():
        demand = item["demand"]
        if not points_at_file(demand) or is_of_the_future(demand):
            continue
        keys, modifiers = split_source(demand)
        if repr(keys) not in sources:
            sources[repr(keys)] = Source.model_validate(keys)
        series = finder.series(sources[repr(keys)], ("items", name, "demand"), DEMAND)
        if not series.has_rows:
            continue
        periods = _last(series.periods(), count)
        values = periods.values
        out_of_stock = np.zeros(len(values), dtype=bool)
        file = series.file
        if (available := file.source.available) is not None:
            if file not in flags:
                flags[file] = Availability(
                    available, known.folder, file.path, file.selection, file.read
                )
            [key] = name_keys([series.name])
            values, out_of_stock = flags[file].in_stock(key, series.history, periods)
        values = np.maximum(values, 0) * modifiers.get("scale", 1.0) + modifiers.get("plus", 0.0)
        yield Sales(name, replace(periods, values=values), out_of_stock)
