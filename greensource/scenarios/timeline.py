"""A scenario as it was known on a day of its own history, and as it then turned out."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from operator import getitem
from typing import NamedTuple

import numpy as np

from greensource.data.series.calendar_units import ONE_DAY, Clock, Dates
from greensource.data.series.selection import Day, days_of
from greensource.errors import InputError, Notice
from greensource.formatting import first_few
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.error_report import Problems
from greensource.scenarios.fields import Key, Known, Raw, dotted
from greensource.scenarios.file_keys import (
    Source,
    is_of_the_future,
    is_supplied_forecast,
    points_at_file,
)
from greensource.scenarios.fitting.result import FEW
from greensource.scenarios.fitting.trend_season import CYCLES
from greensource.scenarios.item_notices import once_each
from greensource.scenarios.linked import item_defaults
from greensource.scenarios.linked.due_dates import dues_in_periods
from greensource.scenarios.linked.recorded_sales import recorded_sales
from greensource.scenarios.linked.resolver import Resolver, map_quantities, split_source
from greensource.scenarios.linked.series_finder import SeriesFinder
from greensource.scenarios.overrides import Tables, entries_of, merge
from greensource.scenarios.scenario import Scenario, build_scenario

MOST_WINDOWS = 500
_MOST_SPANS_SHOWN = 10
_ONLY_FOR_PLANNERS = ("law", "block", "as_of", "available")
# A season can be fitted once it has been seen twice.
_SEASONS_TO_LEARN_FROM = 2


@dataclass(frozen=True)
class _Coverage:
    """The whole periods that one quantity's file covers, from `first` up to the day `stop`."""

    clock: Clock
    first: np.datetime64
    stop: np.datetime64
    is_demand: bool


class Recorded(NamedTuple):
    """Lists of what really happened, by dotted key, and what was noticed in reading them."""

    quantities: dict[str, Quantity]
    notices: list[Notice]


class Timeline:
    """The periods that all of a scenario's dated files cover, for a backtest to walk through.

    A window is one horizon of that history, and goes by the number of its first period.

    Attributes:
        horizon: The periods in a window.
        clock: Numbers the periods. It is that of the demand, if a file holds any.
        walking: The dotted keys of the quantities whose files are walked through.
        notices: One for each quantity from a file that is not.

    Raises:
        InputError: No quantity points at a file with a history.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.horizon = scenario.facts.time.horizon
        self._coverages: dict[str, _Coverage] = {}
        self.notices: list[Notice] = []
        time = scenario.facts.time
        names = {"items": entries_of(scenario.tables, "items")}
        self._known = Known(time.horizon, time.unit, names, scenario.folder, time.start)
        self._finder = SeriesFinder(self._known)
        self._walking_keys: list[Key] = []
        # The quantities that stay as of the scenario's own start, wherever a window begins.
        self._standing: set[str] = set()
        # In every window, open orders are as far off as they are from the scenario's own start.
        self._facts = dues_in_periods(scenario.fact_tables()).tables
        map_quantities(self._facts, self._survey)
        self.notices = once_each(self.notices)
        self.walking = list(self._coverages)
        if not self.walking:
            raise InputError(
                f"{scenario.origin} has no history to walk through. Point a quantity at a dated "
                'file, as in demand = { distribution = "fitted", file = "sales.csv" }.'
            )
        coverages = list(self._coverages.values())
        demands = [each for each in coverages if each.is_demand]
        self.clock = (demands or coverages)[0].clock
        self._first = max(self.clock.first_from(each.first) for each in coverages)
        self._stop = min(int(self.clock.period(each.stop)) for each in coverages)

    def _survey(self, key: Key, table: Tables) -> None:
        """Note what this quantity's file covers, or else why it is not walked through."""
        facts = self._scenario.facts
        meaning = facts.meaning_of(key)
        if meaning is None or not points_at_file(table):
            return
        if is_supplied_forecast(table):
            message = f"{dotted(key)} is a forecast with no history, so its outcome is sampled"
            self.notices.append(Notice("not-walked", message, key))
            self._standing.add(dotted(key))
            return
        source_keys, _ = split_source(_replay(table))
        source = Source.model_validate(source_keys)
        series = self._finder.series(source, key, meaning)
        file = series.file
        if not source.walk or not file.timed:
            message = (
                f"{dotted(key)} stands outside the timeline: every window knows all of "
                f"{file.read.source}, and its outcome is sampled"
            )
            self.notices.append(Notice("not-walked", message, key))
            if file.read.dated:
                self._standing.add(dotted(key))
            return
        if file.is_export:
            # Items come and go, so it is the file that must cover a window.
            clock = file.clock(file.unit)
            begins = file.read.span.first
            stop = file.read.clock.span_around(file.read.span.last).last + ONE_DAY
        else:
            periods = series.periods()
            clock = periods.clock
            begins = periods.edges[0]
            stop = periods.edges[-2] if periods.open_end else periods.edges[-1]
        earliest = file.stated_first_day
        first = begins if earliest is None else max(begins, earliest)
        self._walking_keys.append(key)
        self._coverages[dotted(key)] = _Coverage(clock, first, stop, file.topic == "demand")

    def periods(self, end: Day | None = None) -> range:
        """The whole periods that every file covers, up to this date."""
        if end is None:
            return range(self._first, self._stop)
        after_end = int(self.clock.period(days_of(end).last + ONE_DAY))
        return range(self._first, min(self._stop, after_end))

    def spans_in_words(self) -> str:
        """The days that each walking quantity's file covers."""
        spans = [
            f"{key} covers {each.first} to {each.stop - ONE_DAY}"
            for key, each in self._coverages.items()
        ]
        return first_few(spans, separator="; ", shown=_MOST_SPANS_SHOWN)

    def windows(self, start: Day | None, end: Day | None, stride: int) -> list[int]:
        """The first period of each window.

        Args:
            start: No window begins before this date. By default two seasons are left to learn
                from, or half of the history if that is less.
            end: No window ends after this date.
            stride: The periods from one window's beginning to the next one's.

        Raises:
            InputError: No window fits, or there are too many.
        """
        stop = self.periods(end).stop
        least_history = max(1, self._scenario.facts.time.warm_up)
        if start is None:
            usual_history = max(FEW, _SEASONS_TO_LEARN_FROM * CYCLES.get(self.clock.unit, 0))
            half = (stop - self._first) // 2
            first = self._first + max(least_history, min(usual_history, half))
        else:
            first = max(self._first + least_history, self.clock.first_from(days_of(start).first))
        windows = range(first, stop - self.horizon + 1, stride)
        if not windows:
            advice = "Shorten time.horizon, or move --from and --to."
            if len(self.walking) > 1:
                advice += " Give walk = false to a quantity whose file is from another time."
            raise InputError(
                f"No window of {self.horizon} {self.clock.unit}s has history both before and "
                f"through it: {self.spans_in_words()}. {advice}"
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
        """The scenario with nothing in it from the window's first day onwards.

        With `lookback`, it also forgets all but that many periods before the window.
        """
        return self._built(self.known_tables(window, lookback))

    def known_tables(self, window: int, lookback: int | None = None) -> Tables:
        """The tables of `known`, which any process can then read."""

        def past(table: Tables) -> Tables:
            table = table | {"as_of": str(self.clock.start(window))}
            if table["distribution"] == "replay":
                table["distribution"] = "fitted"
            if lookback is not None:
                table["from"] = str(self.clock.start(max(window - lookback, self._first)))
            return table

        return self._changed(window, past)

    def actual(self, window: int) -> Scenario:
        """The scenario with what really happened in the window."""
        first_day = str(self.clock.start(window))
        return self._built(self._changed(window, lambda each: _replay(each) | {"from": first_day}))

    def recorded(self, periods: range) -> Recorded:
        """What each walking quantity really was in any number of periods.

        Raises:
            InputError: A file lacks a value for one of them.
        """
        scenario = self._scenario
        first_day = str(self.clock.start(periods.start))

        def replayed(key: Key, table: Tables) -> Tables | float:
            return _replay(table) | {"from": first_day} if dotted(key) in self._coverages else 0.0

        problems = Problems(scenario.origin)
        resolver = Resolver(replace(self._known, horizon=len(periods)), problems)
        tables = map_quantities(self._facts, replayed) | {"time": {}}
        laws: Raw = resolver.resolve(tables, type(scenario.facts)).tables
        problems.stop_if_any()
        quantities: dict[str, Quantity] = {
            dotted(key): Constant.model_validate(reduce(getitem, key, laws))
            for key in self._walking_keys
        }
        return Recorded(quantities, once_each(resolver.notices))

    def out_of_stock(self, periods: range) -> int:
        """How many of these periods are marked as out of stock, over all the items."""
        items = entries_of(self.known_tables(periods.stop), "items")
        marked = {
            name: item
            for name, item in items.items()
            if "available" in entries_of(item, "demand") and _walks(item["demand"])
        }
        after = datetime.date.fromisoformat(str(self.clock.start(periods.stop)))
        known = replace(self._known, start=after)
        sales = recorded_sales({"items": marked}, known, len(periods))
        return sum(int(each.out_of_stock.sum()) for each in sales)

    def _built(self, tables: Tables) -> Scenario:
        scenario = self._scenario
        built = build_scenario(tables, scenario.origin, scenario.folder, scenario.policy_reader)
        return built.with_custom(scenario.custom)

    def _changed(self, window: int, change: Callable[[Tables], Tables]) -> Tables:
        """The scenario with `change` made to each walking quantity.

        Of its worlds, only those remain that a policy plans against.
        """
        scenario = self._scenario
        start = scenario.facts.time.start

        def changed(key: Key, table: Tables) -> Tables:
            if dotted(key) in self._coverages:
                return change(table)
            if start is None or dotted(key) not in self._standing:
                return table
            return {"from" if is_of_the_future(table) else "as_of": str(start)} | table

        left_out = ("worlds", item_defaults.KEY)
        tables = {name: table for name, table in scenario.tables.items() if name not in left_out}
        tables |= map_quantities(self._facts, changed)
        if worlds := _planned_worlds(scenario.tables):
            tables["worlds"] = map_quantities(
                worlds, lambda _, table: change(table) if _walks(table) else table
            )
        if start is not None:
            tables["time"] = tables["time"] | {"start": str(self.clock.start(window))}
        return tables


def _walks(table: Tables) -> bool:
    return points_at_file(table) and table.get("walk") is not False


def _planned_worlds(tables: Tables) -> Tables:
    """The worlds that policies name. Items are complete here, so defaults' changes go to each."""
    policies = entries_of(tables, "policies").values()
    named = {name for policy in policies for name in policy.get("worlds", ())}
    worlds = {}
    for name, changes in entries_of(tables, "worlds").items():
        if name not in named:
            continue
        defaults = entries_of(changes, item_defaults.KEY)
        inherited = {
            item: {key: value for key, value in defaults.items() if key not in own}
            for item, own in entries_of(tables, "items").items()
        }
        others = {key: value for key, value in changes.items() if key != item_defaults.KEY}
        worlds[name] = merge({"items": inherited}, others)
    return worlds


def _replay(table: Tables) -> Tables:
    """The same quantity as a replay of its file.

    `scale` and `plus` restate the file's values, and stay. The other modifiers are opinions.
    """
    source, modifiers = split_source(table)
    kept = {key: value for key, value in source.items() if key not in _ONLY_FOR_PLANNERS}
    kept |= {key: modifiers[key] for key in ("scale", "plus") if key in modifiers}
    return kept | {"distribution": "replay"}
