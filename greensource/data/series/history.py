"""The dated values that a file holds, series by series."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from greensource.arrays import Array, Flags
from greensource.data.series.calendar_units import ONE_DAY, Clock, Dates, Span
from greensource.data.tables import Skipped

Topic = Literal["demand", "lead-times", "prices", "values"]


@dataclass(frozen=True)
class History:
    """One series, sorted by date. A value that was blank or unreadable is NaN.

    A lead time is dated by its order, and becomes `known` on delivery. `delays` are the days by
    which it missed the promised date. `span` is the time over which the series was recorded,
    and `skipped` counts its rows that could not be used.
    """

    name: str
    dates: Dates
    values: Array
    known: Dates
    delays: Array
    span: Span
    skipped: int = 0

    @classmethod
    def without_rows(cls, name: str, span: Span) -> History:
        """A series of which nothing was recorded in this time."""
        no_dates = np.zeros(0, dtype="datetime64[D]")
        return cls(name, no_dates, np.zeros(0), no_dates, np.zeros(0), span)

    def where(self, keep: Flags) -> History:
        """Only these rows."""
        return replace(
            self,
            dates=self.dates[keep],
            values=self.values[keep],
            known=self.known[keep],
            delays=self.delays[keep],
        )

    def usable(self) -> History:
        """Only the rows that have a value."""
        return self.where(~np.isnan(self.values))

    def before(self, day: np.datetime64) -> History:
        """Only what was known before this day."""
        last = min(self.span.last, day - ONE_DAY)
        known = self.known < day
        return replace(self if known.all() else self.where(known), span=Span(self.span.first, last))


@dataclass(frozen=True)
class Extract:
    """What was taken from a file.

    Attributes:
        topic: What the values are.
        source: The file's name, for messages.
        format: Its type, in words.
        rows: The number of its data rows.
        columns: The columns that were used, by their role.
        series: Each history, by name.
        clock: The coarsest periods that the dates keep to.
        dated: False if the file has no dates, so that the rows were counted off instead.
        span: The time that the file covers, within the dates that were asked for.
        excluded: The rows that were not asked for.
        skipped: The rows that could not be used.
        notes: What had to be inferred.
        recorded: As `span`, with the days at either end that may well have passed without a row.
        unplaced: Whether its fiscal years were dated without knowing when they begin.
    """

    topic: Topic
    source: str
    format: str
    rows: int
    columns: dict[str, str]
    series: dict[str, History]
    clock: Clock
    dated: bool
    span: Span
    excluded: list[Skipped]
    skipped: list[Skipped]
    notes: list[str]
    recorded: Span
    unplaced: bool = False
