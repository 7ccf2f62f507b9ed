"""The series that a quantity points at, as it was known on the day that the scenario names."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from greensource.data.series.aggregation import Periods, levels, summed
from greensource.data.series.calendar_units import (
    DAYS,
    ONE_DAY,
    YEAR,
    Clock,
    Span,
    longer_unit,
)
from greensource.data.series.history import History
from greensource.data.series.silences import demand_by_period
from greensource.errors import InputError, Notice
from greensource.scenarios.linked.linked_file import LinkedFile


@lru_cache(maxsize=16)
def _beginning(clock: Clock, day: np.datetime64) -> np.datetime64:
    """The first day of this day's period, which every series of a file asks for."""
    return clock.span_around(day).first


class LinkedSeries:
    """One series of a data file, seen from a scenario.

    Args:
        file: The file.
        recorded: The series' rows.
        needed: The series of that file which the scenario is likely to ask for.

    Attributes:
        notices: What was skipped or inferred.
    """

    def __init__(
        self, file: LinkedFile, recorded: History, needed: Collection[History] = ()
    ) -> None:
        self.file = file
        self.name = recorded.name
        self.notices = list(file.notices)
        self._recorded = recorded
        self._needed = needed

    def peers(self) -> list[LinkedSeries]:
        """This series and the others that are still to be fitted, which is quicker done at once."""
        waiting = {each.name: each for each in self._needed if each.name not in self.file.fits}
        waiting[self.name] = self._recorded
        return [LinkedSeries(self.file, each) for each in waiting.values()]

    @cached_property
    def history(self) -> History:
        """The rows, without what became known from `as_of` onwards."""
        file = self.file
        history = self._recorded
        whole = file.read.span
        if file.replayed or file.as_of is not None or file.is_export:
            # Order lines go on as zeros after their last row, for as long as the file does.
            first = whole.first if file.replayed and file.is_export else history.span.first
            history = replace(history, span=Span(first, whole.last))
        if file.as_of is None:
            return history
        if file.topic == "lead-times":
            return history.before(file.as_of)
        # A row that stands for a week or a month is known only when that has ended.
        return history.before(_beginning(file.read.clock, file.as_of))

    @cached_property
    def has_rows(self) -> bool:
        return not np.isnan(self.history.values).all()

    def require_rows(self) -> None:
        """Raise `InputError` if no row is of use, unless that only shows that nothing was sold."""
        file = self.file
        if not self.has_rows and not file.is_export:
            before = (
                "" if file.as_of is None else f" known before {file.source.as_of or file.as_of}"
            )
            raise InputError(f"{file.read.source} has no usable rows of {self.name}{before}")

    def periods(self) -> Periods:
        """The series in the scenario's periods."""
        file = self.file
        self.require_rows()
        if not file.timed:
            return Periods(Clock("day"), 0, self.history.values)
        clock = file.clock(file.unit)
        if file.topic == "demand":
            return self._totals(clock)
        return levels(self.history, clock, averaged=file.topic != "lead-times")

    def whole_periods(self) -> Periods:
        """The demand in the scenario's periods or, if they are longer, in the file's own."""
        file = self.file
        unit = longer_unit(file.selection.every or file.unit, file.read.clock.unit)
        return self._totals(file.clock(unit))

    def past_demand(self) -> Periods:
        """The periods up to the scenario's first, so that trend and season go on from there."""
        file = self.file
        periods = self.whole_periods()
        unit = periods.clock.unit
        until = file.as_of if file.start is None else file.start
        if until is None:
            return periods
        days = float((until - periods.clock.start(periods.stop)) / ONE_DAY)
        unrecorded = round(days / DAYS[unit])
        if unrecorded <= 0:
            return periods
        return replace(periods, values=np.append(periods.values, np.full(unrecorded, np.nan)))

    def staleness(self) -> list[Notice]:
        """A warning if demand is carried on from a file that ended long before the start."""
        file = self.file
        last = file.read.span.last
        if file.topic != "demand" or file.start is None or (file.start - last) / ONE_DAY <= YEAR:
            return []
        message = f"{file.read.source} ends on {last}, and any trend is carried on to {file.start}"
        return [Notice("old-history", message)]

    def _totals(self, clock: Clock) -> Periods:
        key = (id(self._recorded), clock)
        if key not in self.file.totals:
            self.file.totals[key] = (self._recorded, self._summed(clock))
        _, periods = self.file.totals[key]
        return periods

    def _summed(self, clock: Clock) -> Periods:
        file = self.file
        history = self.history
        if file.as_of is not None and DAYS[clock.unit] > DAYS[file.read.clock.unit]:
            # A period that has only begun would pass for one with little demand.
            history = history.before(_beginning(clock, file.as_of))
        gaps = file.selection.gaps
        if file.replayed or file.selection.literal:
            return summed(history, file.read, clock, gaps, file.is_export, keep_partial=True)
        is_cut = file.as_of is not None
        return demand_by_period(history, file.read, clock, gaps, is_cut, file.is_export)
