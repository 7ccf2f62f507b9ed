"""A scenario's facts through its history: as known in each period, and as they turned out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.catalogue import policy_class
from greensource.analysis.studies.backtest.rolling.span import Span
from greensource.errors import InputError, Notice
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import Table
from greensource.scenarios.offers import Offers
from greensource.scenarios.overrides import Tables
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.scenario import Scenario, build_scenario
from greensource.scenarios.schema.buyer import Facts, Item
from greensource.scenarios.schema.common import Carbon
from greensource.scenarios.timeline import Timeline

# No forecast depends on what was ordered, so the workers make this many periods' at once.
_PERIODS_AT_ONCE = 12
# A price process cannot start from zero.
_LEAST_PRICE = 1e-9


class Known(NamedTuple):
    """The scenario as of one period's first day, still without that day's stock and open orders.

    Its `worlds` are those that differ from the facts, and that a policy plans against.
    """

    period: int
    facts: Facts
    worlds: Mapping[str, Facts]
    policies: Mapping[str, Table]
    notices: tuple[Notice, ...]


def _read(period: int, day: str, tables: Tables, origin: str, folder: Path) -> Known:
    try:
        scenario = build_scenario(tables, origin, folder, policy_class)
    except InputError as fault:
        raise InputError(
            f"The scenario cannot be read as of {day}; a later --from may help. {fault}"
        ) from fault
    facts = scenario.facts
    assert isinstance(facts, Facts)
    worlds = {
        name: world
        for name, world in scenario.worlds.items()
        if isinstance(world, Facts) and world is not facts
    }
    return Known(period, facts, worlds, scenario.policies, scenario.notices)


def _wanders(quantity: Quantity) -> bool:
    """Whether it is a price that walks on from a `start`."""
    return getattr(quantity, "start", None) is not None


class History:
    """The facts of each period that is played.

    Args:
        scenario: As of its own start.
        timeline: Its files' periods.
        span: Those to play.
        policies: The ones to read.
        lookback: How many periods before each are known. None means all.
        seed: Of whatever has no file, and is drawn.

    Attributes:
        recorded: What the files say of the periods played.

    Raises:
        InputError: The first period cannot be forecast, or a file lacks a value for some period.
    """

    def __init__(
        self,
        scenario: Scenario,
        timeline: Timeline,
        span: Span,
        policies: Sequence[str],
        lookback: int | None,
        seed: int,
    ) -> None:
        self._scenario = scenario
        self._timeline = timeline
        self.span = span
        self._policies = policies
        self._lookback = lookback
        self.seed = seed
        self.recorded = timeline.recorded(span.played)
        self._first = _read(*self._task(span.played.start))

    def _task(self, period: int) -> tuple[int, str, Tables, str, Path]:
        """The arguments of `_read`."""
        tables = self._timeline.known_tables(period, self._lookback)
        tables["time"] = tables["time"] | {"warm_up": 0, "interest": 0}
        # Past demand that a rule states is that before the scenario's own start.
        tables["policies"] = {
            name: {key: value for key, value in table.items() if key != "past_demand"}
            for name, table in tables.get("policies", {}).items()
            if name in self._policies
        }
        tables.pop("simulation", None)
        day = str(self.span.first_day(period))
        return period, day, tables, self._scenario.origin, self._scenario.folder

    def known(self, backend: Backend) -> Iterator[Known]:
        """Each period's, in turn."""
        later = self.span.played[1:]
        # A cluster's workers need not have the files.
        reader = Backend(replace(backend.compute, scheduler=None, workers=1))
        if not backend.compute.scheduler:
            reader = backend
        batches = (
            reader.map(_read, list(map(self._task, later[first : first + _PERIODS_AT_ONCE])))
            for first in range(0, len(later), _PERIODS_AT_ONCE)
        )
        return map(self._in_its_time, chain([self._first], chain.from_iterable(batches)))

    @cached_property
    def first(self) -> Known:
        """That of the first period played."""
        return self._in_its_time(self._first)

    def _stated(self, facts: Facts) -> dict[str, Quantity]:
        """The quantities without a history that change with time."""
        return {
            key: each.quantity
            for key, each in facts.unlisted().declared().items()
            if key not in self.recorded.quantities
            and each.quantity.steady is None
            and each.path[2:3] != ("open_orders",)
        }

    def _elapsed(self, quantity: Quantity, period: int) -> int:
        """Lists and seasons keep to the calendar. A trend or a walk sets out as scoring begins."""
        repeats = not quantity.trend and not _wanders(quantity)
        return period - (self.span.today if repeats else self.span.scored.start)

    def _in_its_time(self, known: Known) -> Known:
        worlds = {name: self._moved_to(known.period, each) for name, each in known.worlds.items()}
        custom = {name: self._scenario.policies[name] for name in self._scenario.custom}
        return known._replace(
            facts=self._moved_to(known.period, known.facts),
            worlds=worlds,
            policies={**known.policies, **custom},
        )

    def _moved_to(self, period: int, facts: Facts) -> Facts:
        moved = {
            key: self._seen_from(period, key, quantity)
            for key, quantity in self._stated(facts).items()
        }
        time = facts.time.model_copy(update={"start": self.span.first_day(period)})
        changes = {"time": time, "outages": _undated_outages(facts)}
        return facts.with_quantities(moved).model_copy(update=changes)

    def _seen_from(self, period: int, key: str, quantity: Quantity) -> Quantity:
        if not _wanders(quantity):
            return quantity.advanced(self._elapsed(quantity, period))
        if period <= self.span.scored.start or key not in self.sampler.quantities:
            return quantity
        sampler = self.sampler
        last = sampler.per_period(sampler.quantities[key])[0, period - self.span.played.start - 1]
        seen = max(last - quantity.plus, _LEAST_PRICE) / (quantity.scale or 1)
        return quantity.model_copy(update={"start": float(seen)}).advanced(1)

    @cached_property
    def sampler(self) -> Sampler[Facts]:
        """The one path that every policy meets. The run-in is its warm-up."""
        return Sampler(self._actual(), self.seed, start=0, stop=1)

    def _actual(self) -> Facts:
        span = self.span
        facts = self._first.facts.unlisted()
        quantities = {
            key: quantity.advanced(self._elapsed(quantity, span.scored.start))
            for key, quantity in self._stated(facts).items()
        }
        for key, values in self.recorded.quantities.items():
            quantities[key] = values.advanced(span.run_in)
        actual = facts.with_quantities(quantities)
        time = {"horizon": len(span.scored), "warm_up": span.run_in, "basis": "total"}
        changes = {
            "time": facts.time.model_copy(update=time),
            "items": actual.items if span.opens_as_stated else self._stocked(actual.items),
            "carbon": _over(len(span.scored) / facts.time.horizon, actual.carbon),
            "outages": _undated_outages(actual),
        }
        return actual.model_copy(update=changes)

    def _stocked(self, items: Mapping[str, Item]) -> dict[str, Item]:
        """The items with no open orders, and the stock to last until any first order is in."""
        facts = self.first.facts
        offers = Offers.of(facts)
        longest = np.zeros(len(items))
        np.maximum.at(longest, offers.item, offers.mean_waits(facts))
        stocked = {}
        for (name, item), lead_time in zip(items.items(), longest, strict=True):
            periods = min(int(np.ceil(lead_time)) + 1, item.life or np.inf)
            units = max(float(facts.items[name].demand.means(int(periods)).sum()), 0.0)
            units = min(units, np.inf if item.max_stock is None else item.max_stock)
            stock = float(np.floor(units + 0.5)) if item.whole_units else units
            stocked[name] = item.model_copy(update={"initial_stock": stock, "open_orders": ()})
        return stocked

    def drawn(self) -> list[str]:
        """The keys of whatever is random and has no history."""
        facts = self.sampler.facts
        quantities = [
            key
            for key, each in facts.declared().items()
            if each.quantity.random and each.path[0] != "outages"
        ]
        return quantities + [f"outages.{name}" for name in facts.outages]


def _undated_outages(facts: Facts) -> dict[str, Table]:
    """An outage's `start` lies after the scenario's own, and so in no period of its history."""
    return {
        name: outage.model_copy(update={"start": None})
        for name, outage in facts.outages.items()
        if outage.rate
    }


def _over(horizons: float, carbon: Carbon) -> Carbon:
    """The regime for a run of so many horizons, in which each period is granted what it was."""
    cap = carbon.cap
    if cap is None or carbon.settle != "horizon" or cap.stated_by_period:
        return carbon
    larger = {"scale": cap.scale * horizons, "plus": cap.plus * horizons}
    return carbon.model_copy(update={"cap": cap.model_copy(update=larger)})
