"""A data file as a quantity's keys read it, kept with its fits for whatever asks next."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from greensource.data.series.aggregation import Periods, clock_for
from greensource.data.series.calendar_units import (
    Clock,
    calendar_unit,
)
from greensource.data.series.extract import extract
from greensource.data.series.history import Extract, History, Topic
from greensource.data.series.selection import Selection, days_of
from greensource.data.tables.cells import name_keys
from greensource.data.tables.coded_periods import UnclearPeriodsError
from greensource.data.tables.recent import version_of
from greensource.data.tables.year_calendars import FISCAL_OPTION
from greensource.errors import InputError, Notice
from greensource.scenarios.fields import Known
from greensource.scenarios.file_keys import Source
from greensource.scenarios.fitting.result import Law
from greensource.scenarios.linked.table_files import reading_notices

# The files whose series and fits are kept, for the next world, setting or window to use.
_FILES_KEPT = 4


class Fitted(NamedTuple):
    """A law, and the warnings that came of fitting it."""

    law: Law
    notices: list[Notice]


@dataclass(frozen=True)
class _Reading:
    """All that decides which series a file gives. Equal readings give equal series."""

    topic: Topic
    path: Path
    version: object
    selection_text: str
    selection: Selection = field(compare=False)


@dataclass(frozen=True)
class _Use:
    """A reading, and all that decides what a scenario makes of it."""

    reading: _Reading
    unit: str
    start: np.datetime64 | None
    source_text: str
    source: Source = field(compare=False)


@lru_cache(maxsize=_FILES_KEPT)
def _extracted(reading: _Reading) -> Extract:
    try:
        return extract(reading.topic, reading.path, reading.selection)
    except UnclearPeriodsError as question:
        # A scenario of format 1 may count on such codes being months, and must still open.
        if not question.may_be_months:
            raise
        read = extract(reading.topic, reading.path, replace(reading.selection, periods="month"))
        return replace(read, notes=[*read.notes, question.as_months()])


class LinkedFile:
    """A data file as one set of keys reads it. Many items may take their series from it.

    Attributes:
        read: All that was taken from the file.
        unit: The scenario's period.
        start: The day on which the scenario's period 0 begins, if that and the rows have dates.
        as_of: The first day of which nothing is known.
        stated_first_day: The day that `from` names.
        first_day: The same or, for a replay that has none, `start`.
        notices: What was skipped or inferred.
        fits: The law of each series that has been fitted, or else why it has none.
        totals: The periods of each series that has been added up, by its identity and the clock.
            The series is kept beside them, so that the identity stays its own.

    Raises:
        InputError: The file cannot be read, or the keys do not suit it.
    """

    def __init__(self, use: _Use) -> None:
        source = use.source
        self.source = source
        self.topic = use.reading.topic
        self.path = use.reading.path
        self.selection = use.reading.selection
        self.replayed = source.distribution == "replay"
        self.read = _extracted(use.reading)
        self.start = use.start if self.read.dated else None
        if self.start is not None and self.read.unplaced:
            raise InputError(
                f"{self.read.source} is in fiscal years, so it is not known which of its rows come "
                f"before time.start. Give {FISCAL_OPTION}"
            )
        self.stated_first_day = _first_day(getattr(source, "from"))
        self.first_day = self.stated_first_day
        self.as_of = _first_day(source.as_of)
        if not self.timed and (self.as_of is not None or self.first_day is not None):
            raise InputError(f"{self.read.source} has no dates, so from and as_of cannot apply")
        if self.replayed and self.first_day is None:
            self.first_day = self.start
        if not self.replayed and self.as_of is None:
            self.as_of = self.start
        begins = self.read.span.first
        if self.is_export and self.as_of is not None and self.as_of <= begins:
            raise InputError(f"{self.read.source} has no rows from before {self.as_of}")
        self.unit = use.unit
        if self.read.dated or self.topic != "values":
            self.unit = calendar_unit(use.unit, f"to convert {self.read.source}, time.unit")
        self.notices = reading_notices(self.read.skipped, self.read.notes)
        self.fits: dict[str, Fitted | str] = {}
        self.totals: dict[tuple[int, Clock], tuple[History, Periods]] = {}

    @property
    def timed(self) -> bool:
        """Whether the rows have a place in time. Undated demand and prices are a row a period."""
        return self.read.dated or self.topic in ("demand", "prices")

    @property
    def is_export(self) -> bool:
        """Whether it records all sales, so that an item without a row has sold nothing."""
        return self.source.absent == "zero" and self.topic == "demand"

    @cached_property
    def by_key(self) -> dict[str, History]:
        """Each series, by what its name is compared by."""
        series = self.read.series
        return dict(zip(name_keys(list(series)), series.values(), strict=True))

    def clock(self, unit: str) -> Clock:
        """The periods of this unit. Weeks begin as a replay, or else as the scenario, does."""
        if unit == "week" and self.replayed and self.stated_first_day is not None:
            return Clock.weeks_from(self.stated_first_day)
        if unit == "week" and self.start is not None and self.read.clock.unit != "week":
            return Clock.weeks_from(self.start)
        return clock_for(self.read, unit)


_linked_file = lru_cache(maxsize=_FILES_KEPT)(LinkedFile)


def open_linked(
    source: Source, topic: Topic, select: str | None, known: Known, literal: bool = False
) -> LinkedFile:
    """The file with this one series selected, or with all. An unchanged one is not read again."""
    path = source.path(known.folder)
    start = None if known.start is None else np.datetime64(known.start, "D")
    selection = replace(_selection(source, select), literal=literal)
    reading = _Reading(topic, path, version_of(path), repr(selection), selection)
    return _linked_file(_Use(reading, known.unit, start, described(source, select), source))


def described(source: Source, select: str | None) -> str:
    """A text that is the same for all quantities that read a file alike."""
    return repr(source.__dict__ | {"select": select})


def _first_day(text: str | None) -> np.datetime64 | None:
    return None if text is None else days_of(text).first


def _selection(source: Source, select: str | None) -> Selection:
    selection = Selection(
        date=source.date,
        value=source.value,
        by=source.by,
        select=select,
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
        periods=source.periods,
        fiscal_year=source.fiscal_year,
    )
    # A replay keeps the earlier rows, since a price holds until the next one.
    return replace(selection, start=None) if source.distribution == "replay" else selection
