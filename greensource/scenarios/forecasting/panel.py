"""Related series side by side, and the calendar that they keep to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.data.series.calendar_units import DAYS, YEAR


class Cycle(NamedTuple):
    """A season of `length` periods, sought as it is and blurred over each of the wider `widths`."""

    length: float
    widths: tuple[int, ...]


class Calendar(NamedTuple):
    """What depends on the length of a period. All are in periods.

    Attributes:
        cycles: The seasons to look for, shortest first.
        memory: The half-life of an item's usual level, against which recent sales are judged.
        reach: The farthest distance at which forecasts of the past are tried.
        quarter: So long without a sale may mean that an item is discontinued.
        repeat: So many periods at the end of a forecast stand for those that follow.
    """

    cycles: tuple[Cycle, ...]
    memory: int
    reach: int
    quarter: int
    repeat: int


_CALENDARS = {
    "day": Calendar((Cycle(7, (1,)), Cycle(YEAR, (1, 7, 21, 56))), 64, 91, 91, 7),
    "week": Calendar((Cycle(YEAR / 7, (1, 2, 4, 8)),), 16, 26, 13, 52),
    "month": Calendar((Cycle(12, (1, 2, 3)),), 16, 12, 4, 12),
    "quarter": Calendar((Cycle(4, (1,)),), 8, 8, 3, 4),
    "year": Calendar((), 4, 4, 2, 1),
}


def calendar_of(unit: str) -> Calendar:
    """That of a key of `DAYS`. Any other unit than the usual ones is taken as so many months."""
    if unit in _CALENDARS:
        return _CALENDARS[unit]
    in_a_year = round(YEAR / DAYS[unit])
    return _CALENDARS["month"]._replace(cycles=(Cycle(in_a_year, (1, 2)),), repeat=in_a_year)


# Marks a series that belongs to no group.
NO_GROUP = -1


@dataclass(frozen=True)
class Panel:
    """Demand in the same consecutive periods, up to the day of the forecast.

    Attributes:
        values: (series, periods). NaN is unknown: not recorded, or out of stock.
        unit: The length of a period, such as "week".
        groupings: For each way in which series are related, the number of each one's group.
        out_of_stock: (series, periods): which unknown values are so for want of stock, if any.
    """

    values: Array
    unit: str
    groupings: tuple[Ints, ...] = ()
    out_of_stock: Flags | None = None

    @property
    def calendar(self) -> Calendar:
        return calendar_of(self.unit)

    @property
    def count(self) -> int:
        """The number of series."""
        return len(self.values)

    @property
    def periods(self) -> int:
        return int(self.values.shape[1])

    @cached_property
    def sales(self) -> Array:
        """The values, with zero where they are unknown or returns outweigh sales."""
        return np.asarray(np.fmax(self.values, 0))

    @cached_property
    def launched(self) -> Flags:
        """Whether each period is that of the series' first sale, or later."""
        return np.asarray(np.logical_or.accumulate(self.sales > 0, axis=1))

    @cached_property
    def counted(self) -> Flags:
        """The periods that show an item's demand. Zeros before its first sale do not."""
        return np.asarray(self.launched & ~np.isnan(self.values))

    @cached_property
    def whole(self) -> Flags:
        """By series: whether all its values are whole numbers."""
        return np.asarray((self.sales == self.sales.round()).all(axis=1))

    def of(self, series: Ints) -> Panel:
        """Only these series."""
        marks = None if self.out_of_stock is None else self.out_of_stock[series]
        groupings = tuple(groups[series] for groups in self.groupings)
        return Panel(self.values[series], self.unit, groupings, marks)

    def between(self, first: int, stop: int) -> Panel:
        """Only the periods from `first` up to `stop`."""
        marks = None if self.out_of_stock is None else self.out_of_stock[:, first:stop]
        return replace(self, values=self.values[:, first:stop], out_of_stock=marks)
