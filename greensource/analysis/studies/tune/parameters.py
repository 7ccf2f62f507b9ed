"""The parameters of a policy that can be tuned, and the ranges to try."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from greensource.errors import InputError
from greensource.optimize.model import Planner
from greensource.scenarios.fields import dotted, number
from greensource.scenarios.overrides import split_key, value_at
from greensource.scenarios.scenario import Scenario

_LEVELS = {"reorder-point": "reorder_point", "order-up-to": "level"}
_AMOUNTS = {"standing-order": "quantities", "schedule": "orders"}


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, dict):
        return {key: _scaled(entry, factor) for key, entry in value.items()}
    if isinstance(value, list):
        return [_scaled(entry, factor) for entry in value]
    return value * factor if type(value) in (int, float) else value


@dataclass(frozen=True)
class Knob:
    """A key under the policy, from least to most protection.

    Where the key holds a list or a table, `written` is that, and the knob is a factor on it.
    """

    key: str
    least: float
    most: float
    written: Any = None
    whole: bool = False

    @property
    def name(self) -> str:
        return self.key if self.written is None else f"factor on {self.key}"

    def value(self, position: float) -> float:
        """The setting at a position from 0 (least) to 1 (most)."""
        value = self.least + position * (self.most - self.least)
        return round(value) if self.whole else float(f"{value:.6g}")

    def setting(self, position: float) -> Any:
        value = self.value(position)
        return value if self.written is None else _scaled(self.written, value)


def _level_range(scenario: Scenario, item: str, level: float, review: float) -> tuple[float, float]:
    facts, horizon = scenario.facts, scenario.facts.time.horizon
    cover = review + max(s.lead_time.average(horizon) for s in facts.suppliers.values())
    demand = facts.items[item].demand
    reach = cover * demand.average(horizon) + 4 * math.sqrt(cover) * demand.sds(horizon).max()
    return min(level, 0.0), float(max(1.5 * level, 1.5 * reach, 1.0))


def _default_knobs(scenario: Scenario, policy: str) -> list[Knob]:
    table, options = scenario.tables["policies"][policy], scenario.policies[policy]
    if isinstance(options, Planner) and (knob := options.knob()):
        written = value_at(table, split_key(knob[0]))
        return [
            Knob(knob[0], 0.0, 2.0, written)
            if isinstance(written, list) and any(written)
            else Knob(*knob)
        ]
    if key := _AMOUNTS.get(table.get("rule")):
        return [Knob(key, 0.7, 1.3, table[key])]
    if key := _LEVELS.get(table.get("rule")):
        review = table.get("review", 1.0) if key == "level" else scenario.facts.time.step
        if isinstance(table[key], dict):
            return [
                Knob(dotted([key, item]), *_level_range(scenario, item, level, review))
                for item, level in table[key].items()
            ]
        return [
            Knob(key, *_level_range(scenario, next(iter(scenario.facts.items)), table[key], review))
        ]
    raise InputError(f"Name what to tune in policy {policy!r}, with --vary KEY=LOW:HIGH.")


def knobs_of(
    scenario: Scenario, policy: str, vary: Mapping[str, tuple[float, float]] | None
) -> list[Knob]:
    if not vary:
        return _default_knobs(scenario, policy)
    knobs, fields = [], type(scenario.policies[policy]).model_fields
    for key, ends in vary.items():
        key = key.removeprefix(dotted(["policies", policy]) + ".")
        try:
            least, most = (number(end, signed=True) for end in ends)
        except (ValueError, TypeError):
            raise InputError(f"The range of {key} must be two numbers, not {ends}.") from None
        written = value_at(scenario.tables["policies"][policy], split_key(key))
        whole = (key in fields and fields[key].annotation is int) or key == "replan"
        knobs.append(
            Knob(key, least, most, written if isinstance(written, list | dict) else None, whole)
        )
    return knobs
