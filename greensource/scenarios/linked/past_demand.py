"""The demand that the files record before a scenario's first period, for rules that average it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Protocol, Self, TypeVar, runtime_checkable

from greensource.scenarios.fields import Known
from greensource.scenarios.overrides import Tables


@runtime_checkable
class RemembersDemand(Protocol):
    """A policy that starts from the last periods of recorded demand."""

    def periods_remembered(self, unit: str) -> int: ...

    def remembering(self, past_demand: Mapping[str, tuple[float, ...]]) -> Self: ...

    def as_table(self) -> Tables: ...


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
    from greensource.scenarios.linked.recorded_sales import recorded_sales

    recorded = {}
    for sales in recorded_sales(facts, known, periods):
        # A period that is blank, or was out of stock, says nothing of demand.
        known_values = [value for value in sales.periods.values.tolist() if not math.isnan(value)]
        if known_values:
            recorded[sales.item] = tuple(known_values)
    return recorded
