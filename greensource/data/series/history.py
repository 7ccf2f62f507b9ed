"""The dated values that a file holds, series by series."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from greensource.arrays import Array
from greensource.data.series.calendar_units import Clock, Dates
from greensource.data.tables import Skipped

Topic = Literal["demand", "lead-times", "prices", "values"]


@dataclass(frozen=True)
class History:
    """One series, sorted by date. A value that was blank or unreadable is NaN.

    A lead time is dated by its order, and becomes `known` on delivery. `delays` are the days by
    which it missed the promised date. `span` is the time over which the series was recorded.
    """

    name: str
    dates: Dates
    values: Array
    known: Dates
    delays: Array
    span: tuple[np.datetime64, np.datetime64]
    skipped: int = 0

    def where(self, keep: np.ndarray) -> History:
        return replace(
            self,
            dates=self.dates[keep],
            values=self.values[keep],
            known=self.known[keep],
            delays=self.delays[keep],
        )

    def usable(self) -> History:
        return self.where(~np.isnan(self.values))

    def before(self, day: np.datetime64) -> History:
        """Only what was known before this day."""
        last = min(self.span[1], day - np.timedelta64(1, "D"))
        return replace(self.where(self.known < day), span=(self.span[0], last))


@dataclass(frozen=True)
class Extract:
    """What was taken from a file. `columns` names those used, by their role.

    `excluded` rows were not asked for; `skipped` ones could not be used.
    """

    topic: Topic
    source: str
    format: str
    rows: int
    columns: dict[str, str]
    series: dict[str, History]
    clock: Clock
    dated: bool
    span: tuple[np.datetime64, np.datetime64]
    excluded: list[Skipped]
    skipped: list[Skipped]
    notes: list[str]
