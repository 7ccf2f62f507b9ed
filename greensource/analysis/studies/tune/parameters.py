"""The keys of a policy that can be tuned, and the ranges to try."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from greensource.analysis.execution.search import Parameter
from greensource.errors import InputError
from greensource.optimize.model import Planner
from greensource.policies.rules import FactoryRule, Rule
from greensource.scenarios.fields import Table, dotted, number
from greensource.scenarios.overrides import Tables, split_key, value_at
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.buyer import Facts

# What is tuned in each rule when nothing is named: a stock level, or a factor on its amounts.
_LEVEL_KEYS = {"reorder-point": "reorder_point", "order-up-to": "level"}
_AMOUNT_KEYS = {"standing-order": "quantities", "schedule": "orders"}
# Amounts are tried this share below and above those written.
_AMOUNT_LEEWAY = 0.3
# Each level takes a search of its own over all the items. More than so many share one factor.
_MOST_LEVELS = 20
# A robustness option that is a list, or such levels, are tried from nothing to this many times
# what is written.
_MOST_LIST_FACTOR = 2.0
# A level is tried up to this many times the larger of what is written and what could be needed:
# the mean demand until an order is in, and so many standard deviations.
_LEVEL_HEADROOM = 1.5
_SAFETY_SDS = 4
# Settings keep this many significant digits, so that they can be copied into a scenario.
_DIGITS = 6
# Positions are rounded, so that the lines of a search share their points.
_DECIMALS_OF_POSITION = 12
# A search widens to this many times its range. Only a cost that falls without end gets there.
_FARTHEST = 10_000.0


@dataclass(frozen=True)
class KeyRange:
    """A key under the policy, and the values to try for it.

    Attributes:
        key: Its dotted key, below the policy's table.
        least: The value that gives the least protection.
        most: The value that gives the most. It may be the smaller, as for a risk.
        written: The list or table that the key holds, if it does. The values are then factors on
            every number in it.
        whole: Whether it takes only whole numbers.
        widens_to: The lowest value that a search may widen to. None keeps it inside the range,
            as it must be where the user has named one.
    """

    key: str
    least: float
    most: float
    written: object = None
    whole: bool = False
    widens_to: float | None = 0.0

    @property
    def name(self) -> str:
        return self.key if self.written is None else f"factor on {self.key}"

    @property
    def positions(self) -> Parameter:
        """What a search varies: the position in the range, and beyond it if it may widen."""
        floor = 0.0
        ceiling = 1.0
        if self.widens_to is not None and self.least != self.most:
            lowest = (self.widens_to - self.least) / (self.most - self.least)
            lowest = round(lowest, _DECIMALS_OF_POSITION) if math.isfinite(lowest) else lowest
            rises = self.least < self.most
            floor = max(lowest, -_FARTHEST) if rises else -_FARTHEST
            ceiling = _FARTHEST if rises else min(lowest, _FARTHEST)
        return Parameter(0.0, 1.0, floor, ceiling, _DECIMALS_OF_POSITION, widens=True)

    def value(self, position: float) -> float:
        """The value at a position from 0 (least protection) to 1 (most)."""
        value = self.least + position * (self.most - self.least)
        if self.widens_to is not None:
            value = max(value, self.widens_to)
        return round(value) if self.whole else float(f"{value:.{_DIGITS}g}")

    def setting(self, position: float) -> object:
        """What the key holds at that position."""
        value = self.value(position)
        return value if self.written is None else _scaled(self.written, value)


def _scaled(written: object, factor: float) -> object:
    if isinstance(written, dict):
        return {key: _scaled(entry, factor) for key, entry in written.items()}
    if isinstance(written, list):
        return [_scaled(entry, factor) for entry in written]
    if isinstance(written, int | float) and not isinstance(written, bool):
        return written * factor
    return written


def key_ranges(
    scenario: Scenario, policy: str, vary: Mapping[str, tuple[float, float]] | None
) -> list[KeyRange]:
    """What to tune: the keys in `vary`, or else the policy's robustness option or its rule's level.

    Raises:
        InputError: A range is not two numbers, or the policy has nothing to tune by default.
    """
    if vary:
        return [_named_range(scenario, policy, key, ends) for key, ends in vary.items()]
    table = _table_of(scenario, policy)
    options = scenario.policies[policy]
    if isinstance(options, Planner) and (robustness := options.knob()):
        return [_robustness_range(table, *robustness)]
    rule = table.get("rule")
    if rule in _AMOUNT_KEYS:
        key = _AMOUNT_KEYS[rule]
        return [KeyRange(key, 1 - _AMOUNT_LEEWAY, 1 + _AMOUNT_LEEWAY, table[key])]
    if rule in _LEVEL_KEYS and isinstance(scenario.facts, Facts):
        return _level_ranges(scenario.facts, table)
    raise InputError(f"Name what to tune in policy {policy!r}, with --vary KEY=LOW:HIGH.")


def _table_of(scenario: Scenario, policy: str) -> Tables:
    """The policy's keys as the scenario states them, or as it would state the caller's own."""
    options = scenario.policies[policy]
    if policy in scenario.custom and isinstance(options, Rule):
        return options.as_table()
    table: Tables = scenario.tables["policies"][policy]
    return table


def _is_whole(options: Table, key: str) -> bool:
    if isinstance(options, FactoryRule):
        argument = options.argument(key.removeprefix("parameters."))
        return argument is not None and argument.annotation in (int, "int")
    field = type(options).model_fields.get(key)
    # `replan` is whole too, but may be None, which its annotation says instead.
    return (field is not None and field.annotation is int) or key == "replan"


def _named_range(scenario: Scenario, policy: str, key: str, ends: tuple[float, float]) -> KeyRange:
    key = key.removeprefix(dotted(["policies", policy]) + ".")
    try:
        least, most = (number(end, signed=True) for end in ends)
    except (ValueError, TypeError):
        raise InputError(f"The range of {key} must be two numbers, not {ends}.") from None
    written = value_at(_table_of(scenario, policy), split_key(key))
    whole = _is_whole(scenario.policies[policy], key)
    scaled = written if isinstance(written, list | dict) else None
    return KeyRange(key, least, most, scaled, whole, widens_to=None)


def _robustness_range(table: Tables, key: str, least: float, most: float) -> KeyRange:
    written = value_at(table, split_key(key))
    if isinstance(written, list) and any(written):
        return KeyRange(key, 0.0, _MOST_LIST_FACTOR, written)
    return KeyRange(key, least, most)


def _level_ranges(facts: Facts, table: Tables) -> list[KeyRange]:
    """A range for the level of each item, in a rule that orders by the inventory position."""
    horizon = facts.time.horizon
    key = _LEVEL_KEYS[table["rule"]]
    if isinstance(table[key], dict) and len(table[key]) > _MOST_LEVELS:
        return [KeyRange(key, 0.0, _MOST_LIST_FACTOR, table[key])]
    review = table.get("review", 1.0) if table["rule"] == "order-up-to" else facts.time.step

    def level_range(own_key: str, item: str, level: float) -> KeyRange:
        lead_times = (facts.terms(name, item).lead_time for name in facts.suppliers)
        periods = review + max(each.average(horizon) for each in lead_times)
        demand = facts.items[item].demand
        safety = _SAFETY_SDS * math.sqrt(periods) * demand.sds(horizon).max()
        needed = periods * demand.average(horizon) + safety
        highest = max(_LEVEL_HEADROOM * max(level, needed), 1.0)
        least = min(level, 0.0)
        # Where demand waits, it may pay to order only once some is owed.
        may_be_negative = key == "reorder_point" and facts.items[item].unmet == "backlog"
        widens_to = -math.inf if may_be_negative else least
        return KeyRange(own_key, least, float(highest), widens_to=widens_to)

    if isinstance(table[key], dict):
        return [level_range(dotted([key, item]), item, level) for item, level in table[key].items()]
    return [level_range(key, next(iter(facts.items)), table[key])]
