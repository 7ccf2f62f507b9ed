"""The series that a quantity points at, as it was known on the day that the scenario names."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from greensource.data.series.aggregation import Periods, clock_for, levels, summed
from greensource.data.series.calendar_units import Clock, Span, calendar_unit
from greensource.data.series.extract import extract
from greensource.data.series.history import History, Topic
from greensource.data.series.selection import Selection, days_of
from greensource.errors import InputError, Notice, suggest
from greensource.scenarios.fields import Key
from greensource.scenarios.file_keys import Source
from greensource.scenarios.linked.table_files import reading_notices
from greensource.scenarios.schema.roles import Meaning


class LinkedSeries:
    """One series of a data file, seen from a scenario.

    Args:
        source: The quantity's keys.
        key: Where the quantity stands. Its item or supplier names the series to take by default.
        meaning: What the quantity is, and so what the file holds unless `source` says.
        folder: Where the file's path begins.
        unit: The scenario's period.

    Attributes:
        read: All that was taken from the file.
        history: The one series, without what became known from `as_of` onwards.
        first_day: The day that `from` names.
        notices: What was skipped or inferred.

    Raises:
        InputError: The file cannot be read, or does not hold exactly one such series.
    """

    def __init__(self, source: Source, key: Key, meaning: Meaning, folder: Path, unit: str) -> None:
        owner = _owner(key)
        selection = _selection(source, owner)
        self.source = source
        self.topic: Topic = source.series or meaning.topic
        self.path = source.path(folder)
        self.first_day = selection.first_day
        # A replay keeps the earlier rows, since a price holds until the next one.
        self.selection = replace(selection, start=None) if self.replayed else selection
        self.read = extract(self.topic, self.path, self.selection)
        history = self._choose(owner)
        if not self.timed and (source.as_of is not None or self.first_day is not None):
            raise InputError(f"{self.read.source} has no dates, so from and as_of cannot apply")
        self.unit = unit
        if self.read.dated or self.topic != "values":
            self.unit = calendar_unit(unit, f"to convert {self.read.source}, time.unit")
        self.history = self._as_known(history)
        self.notices: list[Notice] = reading_notices(self.read.skipped, self.read.notes)

    @property
    def replayed(self) -> bool:
        return self.source.distribution == "replay"

    @property
    def timed(self) -> bool:
        """Whether the rows have a place in time. Undated demand and prices are a row a period."""
        return self.read.dated or self.topic in ("demand", "prices")

    def periods(self, anchor: np.datetime64 | None = None) -> Periods:
        """The series in the scenario's periods. Weeks begin on the weekday of `anchor`."""
        if not self.timed:
            return Periods(Clock("day"), 0, self.history.values)
        clock = clock_for(self.read, self.unit)
        if anchor is not None and self.unit == "week":
            clock = Clock.weeks_from(anchor)
        if self.topic == "demand":
            return summed(self.history, self.read, clock, self.selection.gaps)
        return levels(self.history, clock, averaged=self.topic != "lead-times")

    def _choose(self, owner: str | None) -> History:
        """The series that bears the owner's name, or else the only one."""
        series = self.read.series
        for name, history in series.items():
            if len(series) == 1 or (owner is not None and name.casefold() == owner.casefold()):
                return history
        raise InputError(
            f"{self.read.source} holds {len(series):,} series; name one with select. "
            + suggest("", series)
        )

    def _as_known(self, history: History) -> History:
        as_of = self.source.as_of
        if self.replayed or as_of is not None:
            # Order lines go on as zeros after their last row, for as long as the file does.
            history = replace(history, span=Span(history.span.first, self.read.span.last))
        if as_of is not None:
            day = days_of(as_of).first
            if self.topic != "lead-times":
                # A row that stands for a week or a month is known only when that has ended.
                day = self.read.clock.span_around(day).first
            history = history.before(day)
        if not len(history.usable().values):
            before = f" known before {as_of}" if as_of else ""
            raise InputError(f"{self.read.source} has no usable rows of {history.name}{before}")
        return history


def _owner(key: Key) -> str | None:
    """The item or supplier in a key such as items.bolt.demand. carbon.price has none."""
    match key:
        case [_, name, _, *_]:
            return str(name)
    return None


def _selection(source: Source, owner: str | None) -> Selection:
    return Selection(
        date=source.date,
        value=source.value,
        by=source.by,
        select=owner if source.by and source.select is None else source.select,
        where=source.where,
        ordered=source.ordered,
        delivered=source.delivered,
        every=source.every,
        gaps=source.gaps,
        start=getattr(source, "from"),
        end=source.to,
        day_first=source.day_first,
        sheet=source.sheet,
        encoding=source.encoding,
        decimal=source.decimal,
    )
