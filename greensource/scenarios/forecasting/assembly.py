"""The series of one file, put side by side as a panel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greensource.arrays import Ints
from greensource.data.series.aggregation import Periods, clock_for
from greensource.data.series.availability import Availability
from greensource.data.series.calendar_units import Clock
from greensource.data.series.history import Extract, History
from greensource.data.series.selection import Selection
from greensource.data.series.silences import demand_by_period
from greensource.data.tables.cells import name_keys
from greensource.scenarios.forecasting.panel import NO_GROUP, Panel


class Member(NamedTuple):
    """One series of a panel.

    Attributes:
        key: What its name is compared by.
        history: Its rows.
        periods: Their totals, or None if it has no rows.
        group: That of its item, if any.
    """

    key: str
    history: History
    periods: Periods | None
    group: str | None = None


class DatedPanel(NamedTuple):
    """A panel whose last period is the one before number `stop` of the clock."""

    panel: Panel
    clock: Clock
    stop: int


def _numbered(labels: Sequence[str | None]) -> Ints:
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return np.array([NO_GROUP if label is None else numbers[label] for label in labels])


def _groupings(members: Sequence[Member], naming_columns: int) -> tuple[Ints, ...]:
    """By the items' groups, and by each column of a name such as "store/product"."""
    labels: list[list[str | None]] = []
    if any(member.group for member in members):
        labels.append([member.group for member in members])
    if naming_columns > 1:
        parts = [member.key.split("/") for member in members]
        for column in range(naming_columns):
            labels.append([each[column] if len(each) == naming_columns else None for each in parts])
    return tuple(map(_numbered, labels))


def assembled(
    members: Sequence[Member], naming_columns: int, availability: Availability | None
) -> DatedPanel | None:
    """The panel, with a row for each member. None if none of them covers a whole period.

    Args:
        members: The series, whose periods are of one clock.
        naming_columns: The number of columns that were joined to name them.
        availability: Marks the periods out of stock.
    """
    recorded = [each.periods for each in members if each.periods and len(each.periods.values)]
    if not recorded:
        return None
    first = min(periods.first for periods in recorded)
    stop = max(periods.stop for periods in recorded)
    values = np.full((len(members), stop - first), np.nan)
    out_of_stock = np.zeros(values.shape, dtype=bool)
    for row, (key, history, periods, _) in enumerate(members):
        if periods is None or not len(periods.values):
            continue
        own = slice(periods.first - first, periods.stop - first)
        values[row, own] = periods.values
        if availability is not None:
            values[row, own], out_of_stock[row, own] = availability.in_stock(key, history, periods)
    clock = recorded[0].clock
    panel = Panel(values, clock.unit, _groupings(members, naming_columns), out_of_stock)
    return DatedPanel(panel, clock, stop)


def whole_file(read: Extract, selection: Selection) -> list[Member]:
    """Every series of a file of demand, by name."""
    clock = clock_for(read, selection.every)
    histories = dict(zip(name_keys(list(read.series)), read.series.values(), strict=True))
    return [
        Member(key, histories[key], demand_by_period(histories[key], read, clock, selection.gaps))
        for key in sorted(histories)
    ]
