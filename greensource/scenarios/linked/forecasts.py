"""`distribution = "forecast"` beside a file of sales: all its series are forecast at once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.data.series.availability import Availability
from greensource.data.series.calendar_units import DAYS, ONE_DAY, Clock, Dates, spread
from greensource.data.series.history import History
from greensource.data.tables.cells import name_keys
from greensource.data.tables.recent import version_of
from greensource.errors import InputError, Notice
from greensource.scenarios.fields import Known
from greensource.scenarios.fitting.result import FEW, Law
from greensource.scenarios.forecasting.assembly import DatedPanel, Member, assembled
from greensource.scenarios.forecasting.forecast import forecast
from greensource.scenarios.forecasting.life_cycle import Stage
from greensource.scenarios.forecasting.panel import calendar_of
from greensource.scenarios.linked.forecast_warnings import (
    ends_in_a_leap,
    flag_notices,
    lag_notices,
    leap_notice,
)
from greensource.scenarios.linked.linked_file import LinkedFile
from greensource.scenarios.linked.series import LinkedSeries

# So many days are forecast at most, on either side of the start. The last of them then repeat.
_MOST_DAYS = 10 * 365
# The forecasts that are kept, for the next world or setting to use.
_FORECASTS_KEPT = 4
# These say nothing that the warnings of a stage do not say better.
_WARNINGS_LEFT_OUT = ("ends-early",)


class Wanted(NamedTuple):
    """The series that a scenario's items name, each with its item's group."""

    names: tuple[str, ...]
    groups: tuple[str | None, ...]


@dataclass(frozen=True)
class _Request:
    """All that decides the forecasts of a file."""

    file: LinkedFile
    wanted: Wanted
    horizon: int
    warm_up: int
    folder: Path
    version_of_flags: object


class _FileForecast:
    """The forecasts of one file's series, in the scenario's periods.

    Raises:
        InputError: The file covers no whole period, or `available` is at fault.
    """

    def __init__(self, request: _Request) -> None:
        self._file = file = request.file
        self.availability = None
        if (available := file.source.available) is not None:
            self.availability = Availability(
                available, request.folder, file.path, file.selection, file.read
            )
        self._members = _members(file, request.wanted)
        self._rows = {member.history.name: row for row, member in enumerate(self._members)}
        dated = assembled(self._members, len(file.source.by or ()), self.availability)
        if dated is None:
            before = "" if file.as_of is None else f" before {file.as_of}"
            raise InputError(f"{file.read.source} covers no whole {file.unit}{before}")
        self._dated = dated
        self._leaps = ends_in_a_leap(dated.panel)
        self._repeat = calendar_of(file.unit).repeat
        most = round(_MOST_DAYS / DAYS[file.unit])
        self._earlier = min(request.warm_up, most)
        later = max(calendar_of(file.unit).reach, self._repeat)
        self._periods = np.arange(-self._earlier, min(request.horizon, most) + later)
        self._edges = self._scenarios_edges(dated)
        self._own_periods = self._covering(dated)
        self._forecasts = forecast(dated.panel, self._own_periods - dated.stop)

    def _scenarios_edges(self, dated: DatedPanel) -> Dates:
        """The first day of each of the scenario's periods that is forecast, and of the next."""
        file = self._file
        start = file.as_of if file.start is None else file.start
        if start is None:
            start = np.datetime64(dated.clock.start(dated.stop).item(), "D")
        clock = Clock.beginning_on(start, file.unit)
        if dated.clock.unit == file.unit:
            clock = dated.clock
        # A start within a period goes to the nearer edge.
        first = int(clock.period(start + int(DAYS[file.unit] / 2) * ONE_DAY))
        return clock.start(first + np.append(self._periods, self._periods[-1] + 1))

    def _covering(self, dated: DatedPanel) -> Ints:
        """The periods of the panel's clock that hold those days."""
        first, last = dated.clock.period(np.array([self._edges[0], self._edges[-1] - ONE_DAY]))
        return np.arange(first, last + 1)

    def law(self, name: str) -> Law:
        table = self._forecasts.table(self._rows[name])
        if not any(table["mean"]):
            return {"distribution": "constant", "mean": 0.0}
        if self._dated.clock.unit != self._file.unit:
            table = self._in_scenarios_periods(table)
        return table | {"earlier": self._earlier, "repeat": self._repeat}

    def _in_scenarios_periods(self, table: Law) -> Law:
        """Means and variances are shared out by day. The chance of a zero cannot be."""
        clock = self._dated.clock
        own_edges = clock.start(np.append(self._own_periods, self._own_periods[-1] + 1))

        def shared_out(values: Array) -> Array:
            return np.maximum(spread(values, own_edges, self._edges), 0)

        ratio = DAYS[self._file.unit] / DAYS[clock.unit]
        return table | {
            "mean": shared_out(np.array(table["mean"])).tolist(),
            "sd": np.sqrt(shared_out(np.square(table["sd"]))).tolist(),
            "zeros": None,
            "persistence": table["persistence"] * ratio,
            "fading": table["fading"] * ratio,
        }

    def notices(self, name: str) -> list[Notice]:
        """What its user should know of one series' forecast."""
        row = self._rows[name]
        periods = self._members[row].periods
        notices = [] if periods is None else list(periods.warnings)
        notices = [notice for notice in notices if notice.name not in _WARNINGS_LEFT_OUT]
        if self.availability is not None:
            notices += flag_notices(self.availability)
        unit = self._dated.clock.unit
        if unit != self._file.unit:
            message = f"the forecast of each {unit} was shared evenly among its days"
            notices.append(Notice("spread-evenly", message))
        if self._leaps[row]:
            notices.append(leap_notice(self._dated, row))
        return notices + self._of_stage(row)

    def _of_stage(self, row: int) -> list[Notice]:
        file = self._file
        panel = self._dated.panel
        stage = Stage(self._forecasts.stage[row])
        before = "" if file.as_of is None else f" before {file.as_of}"
        no_sales = f"{file.read.source} has no sales to go by{before}"
        if stage is Stage.NEW:
            model = self._members[self._forecasts.models[row]].history.name
            message = f"{no_sales}, so it is forecast as a new item like {model}"
            return [Notice("new-item", f"{message}; state demand = 0 if it is not on sale")]
        if stage is Stage.UNKNOWN:
            message = f"{no_sales}, so demand is taken as zero; a new item can be given a group"
            return [Notice("no-sales", message)]
        if stage in (Stage.STOPPED, Stage.UNRECORDED):
            last = self._dated.stop - 1 - int(panel.sales[row, ::-1].astype(bool).argmax())
            since = f" since {self._dated.clock.start(last)}" if file.read.dated else " for long"
            what = "sold" if stage is Stage.STOPPED else "recorded"
            message = f"nothing was {what}{since}, so it is taken as discontinued, with no demand"
            return [Notice("discontinued", message)]
        if panel.periods < FEW:
            length = f"{panel.periods} {panel.unit}s are"
            if panel.periods == 1:
                length = f"one {panel.unit} is"
            message = f"{length} too few to learn how far a forecast errs"
            return [Notice("short-history", message)]
        return []


_forecast_of = lru_cache(maxsize=_FORECASTS_KEPT)(_FileForecast)


def _members(file: LinkedFile, wanted: Wanted) -> list[Member]:
    """By name, so that the order of the rows changes nothing.

    A series with no row before the start is left out unless it is wanted: that it will come to
    exist is not yet known.
    """
    keys = name_keys(wanted.names)
    groups = dict(zip(keys, wanted.groups, strict=True))
    histories = dict(file.by_key)
    if file.is_export and (file.source.by or len(histories) > 1):
        names = zip(keys, wanted.names, strict=True)
        absent = {key: name for key, name in names if key not in histories}
        histories |= {key: History.without_rows(n, file.read.span) for key, n in absent.items()}
    members = []
    for key in sorted(histories):
        series = LinkedSeries(file, histories[key])
        periods = series.whole_periods() if series.has_rows else None
        if periods is not None or key in groups or len(histories) == 1:
            members.append(Member(key, series.history, periods, groups.get(key)))
    return members


class ForecastLaw(NamedTuple):
    """A law, with the further files that it rests on."""

    law: Law
    files: list[Path]


class Forecaster:
    """Serves the forecasts of one scenario.

    Args:
        known: The scenario's horizon and folder.
        groups: The group, or None, of each series that an item names.
        warm_up: The periods before the first.
    """

    def __init__(self, known: Known, groups: Mapping[str, str | None], warm_up: int) -> None:
        self._known = known
        self._groups = groups
        self._warm_up = warm_up
        self._files: dict[LinkedFile, _FileForecast | str] = {}

    def forecast(self, series: LinkedSeries) -> ForecastLaw:
        """The law of one series. Warnings are added to `series.notices`.

        Raises:
            InputError: The file is not of demand, or has too little to go by.
        """
        file = series.file
        if file.topic != "demand":
            raise InputError('"forecast" is for demand; use distribution = "fitted"')
        series.require_rows()
        if file not in self._files:
            try:
                self._files[file] = _forecast_of(self._request(file))
            except InputError as fault:
                self._files[file] = str(fault)
        found = self._files[file]
        if isinstance(found, str):
            raise InputError(found)
        series.notices += [*(series.staleness() or lag_notices(file)), *found.notices(series.name)]
        files = [] if found.availability is None else [found.availability.path]
        return ForecastLaw(found.law(series.name), files)

    def _request(self, file: LinkedFile) -> _Request:
        known = self._known
        assert known.horizon is not None
        wanted = Wanted(tuple(self._groups), tuple(self._groups.values()))
        flags = known.folder / Path(file.source.available or "").expanduser()
        version = version_of(flags) if file.source.available else None
        return _Request(file, wanted, known.horizon, self._warm_up, known.folder, version)
