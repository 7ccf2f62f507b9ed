"""A scenario as it was known on a day of its own history, and as it then turned out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from greensource.data.series.calendar_units import ONE_DAY, Clock, Dates
from greensource.data.series.selection import Day, days_of
from greensource.errors import InputError, Notice
from greensource.scenarios.error_report import Key
from greensource.scenarios.fields import dotted
from greensource.scenarios.file_keys import Source, points_at_file
from greensource.scenarios.fitting.result import FEW
from greensource.scenarios.fitting.trend_season import CYCLES
from greensource.scenarios.linked.resolver import map_quantities, open_record, split_source
from greensource.scenarios.overrides import Tables
from greensource.scenarios.scenario import Scenario, build_scenario

MOST_WINDOWS = 500
_ONLY_FOR_PLANNERS = ("law", "block", "as_of")


@dataclass(frozen=True)
class _Reach:
    """The whole periods that one quantity's file covers, from `first` up to the day `stop`."""

    clock: Clock
    first: np.datetime64
    stop: np.datetime64
    is_demand: bool


class Timeline:
    """`walking` names the quantities whose files the backtest walks through."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.horizon = scenario, scenario.facts.time.horizon
        self._reaches: dict[str, _Reach] = {}
        self.notices: list[Notice] = []
        map_quantities(scenario.fact_tables(), self._survey)
        self.walking = list(self._reaches)
        if not self.walking:
            raise InputError(
                f"{scenario.origin} has no history to walk through. Point a quantity at a dated "
                'file, as in demand = { distribution = "fitted", file = "sales.csv" }.'
            )
        reaches = list(self._reaches.values())
        self.clock = next((each for each in reaches if each.is_demand), reaches[0]).clock
        self._first = max(self._next_period(each.first) for each in reaches)
        self._stop = min(int(self.clock.period(each.stop)) for each in reaches)

    def _survey(self, key: Key, table: Tables) -> None:
        if not points_at_file(table):
            return
        source = Source.model_validate(split_source(_replay(table))[0])
        record = open_record(key, source, self._scenario.folder, self._scenario.facts.time.unit)
        if not source.walk or not record.timed:
            message = (
                f"{dotted(key)} stands outside the timeline: every window knows all of "
                f"{record.read.source}, and its outcome is sampled"
            )
            self.notices.append(Notice("not-walked", message, tuple(key)))
            return
        periods = record.periods()
        edges = periods.edges
        first = edges[0] if record.first_day is None else max(edges[0], record.first_day)
        stop = edges[-1 - periods.open_end]
        self._reaches[dotted(key)] = _Reach(periods.clock, first, stop, record.topic == "demand")

    def _next_period(self, day: np.datetime64) -> int:
        return int(self.clock.period(day - ONE_DAY)) + 1

    def windows(self, start: Day | None, end: Day | None, stride: int) -> list[int]:
        """The first period of each window. By default, two seasons come before the first."""
        stop, least = self._stop, max(1, self._scenario.facts.time.warm_up)
        if end is not None:
            stop = min(stop, int(self.clock.period(days_of(end)[1] + ONE_DAY)))
        if start is None:
            usual = max(FEW, 2 * CYCLES.get(self.clock.unit, 0))
            first = self._first + max(least, min(usual, (stop - self._first) // 2))
        else:
            first = max(self._first + least, self._next_period(days_of(start)[0]))
        windows = range(first, stop - self.horizon + 1, stride)
        if not windows:
            spans = "; ".join(
                f"{key} covers {each.first} to {each.stop - ONE_DAY}"
                for key, each in self._reaches.items()
            )
            advice = "Shorten time.horizon, or move --from and --to."
            if len(self.walking) > 1:
                advice += " Give walk = false to a quantity whose file is from another time."
            raise InputError(
                f"No window of {self.horizon} {self.clock.unit}s has history both before and "
                f"through it: {spans}. {advice}"
            )
        if len(windows) > MOST_WINDOWS:
            raise InputError(
                f"That makes {len(windows):,} windows; the limit is {MOST_WINDOWS}. "
                "Raise --stride, or narrow --from and --to."
            )
        return list(windows)

    def days(self, window: int) -> Dates:
        """The first day of each period in the window, and the day after its last."""
        return self.clock.start(np.arange(window, window + self.horizon + 1))

    def known(self, window: int, lookback: int | None = None) -> Scenario:
        """The scenario with nothing in it from the window's first day onwards."""

        def past(table: Tables) -> Tables:
            table = table | {"as_of": str(self.clock.start(window))}
            if table["distribution"] == "replay":
                table["distribution"] = "fitted"
            if lookback is not None:
                table["from"] = str(self.clock.start(max(window - lookback, self._first)))
            return table

        return self._changed(past)

    def actual(self, window: int) -> Scenario:
        """The scenario with what really happened in the window."""
        return self._changed(lambda table: _replay(table) | {"from": str(self.clock.start(window))})

    def _changed(self, change: Callable[[Tables], Tables]) -> Scenario:
        scenario = self._scenario
        tables = map_quantities(
            {name: table for name, table in scenario.tables.items() if name != "worlds"},
            lambda key, table: change(table) if dotted(key) in self._reaches else table,
        )
        return build_scenario(tables, scenario.origin, scenario.folder, scenario.policy_reader)


def _replay(table: Tables) -> Tables:
    """`scale` and `plus` restate the file's values; the other changes are opinions of the law."""
    stated, changes = split_source(table)
    kept = {key: value for key, value in stated.items() if key not in _ONLY_FOR_PLANNERS}
    kept |= {key: changes[key] for key in ("scale", "plus") if key in changes}
    return kept | {"distribution": "replay"}
