"""The demand that the files record before a scenario's first period, for rules that average it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol, Self, TypeVar, runtime_checkable

from greensource.scenarios.fields import Known
from greensource.scenarios.file_keys import Source, is_of_the_future, points_at_file
from greensource.scenarios.linked.resolver import split_source
from greensource.scenarios.overrides import Tables, entries_of
from greensource.scenarios.schema.roles import DEMAND


@runtime_checkable
class RemembersDemand(Protocol):
    """A policy that starts from the last periods of recorded demand."""

    def periods_remembered(self, unit: str) -> int: ...

    def remembering(self, past_demand: Mapping[str, tuple[float, ...]]) -> Self: ...


_Policy = TypeVar("_Policy", bound=RemembersDemand)


def with_past_demand(policy: _Policy, facts: Tables, known: Known) -> _Policy:
    """The policy with the recorded demand of each item that has a file.

    Args:
        policy: It says how many periods it wants.
        facts: The scenario's tables, which are sound, with each item complete.
        known: The scenario's calendar and folder.
    """
    return policy.remembering(_recorded(facts, known, policy.periods_remembered(known.unit)))


def _recorded(facts: Tables, known: Known, periods: int) -> dict[str, tuple[float, ...]]:
    # Reading files needs pyarrow, which most scenarios can do without.
    from greensource.scenarios.linked.series_finder import SeriesFinder

    finder = SeriesFinder(known)
    sources: dict[str, Source] = {}
    recorded = {}
    for name, item in entries_of(facts, "items").items():
        demand = item["demand"]
        if not points_at_file(demand) or is_of_the_future(demand):
            continue
        keys, modifiers = split_source(demand)
        if repr(keys) not in sources:
            sources[repr(keys)] = Source.model_validate(keys)
        series = finder.series(sources[repr(keys)], ("items", name, "demand"), DEMAND)
        values = series.last_demand(periods)
        if len(values):
            restated = values * modifiers.get("scale", 1.0) + modifiers.get("plus", 0.0)
            recorded[name] = tuple(restated.tolist())
    return recorded
