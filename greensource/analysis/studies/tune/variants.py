"""The policy that is being tuned, at each setting of its keys."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.planning import plan_if_feasible
from greensource.analysis.execution.search import Point
from greensource.analysis.studies.tune.parameters import KeyRange
from greensource.errors import InputError
from greensource.policies.plan import Plan
from greensource.scenarios.fields import dotted
from greensource.scenarios.scenario import Scenario

# The point that sets no key stands for the policy as the scenario writes it.
AS_WRITTEN: Point = ()


def _plan_with(
    scenario: Scenario, policy: str, settings: Mapping[str, object], is_widened: bool
) -> Plan | None:
    try:
        changed = scenario.with_settings(settings)
        return plan_if_feasible(policy, changed.policies[policy], changed.facts)
    except InputError:
        # A search that widens may pass the values that a key can take.
        if is_widened:
            return None
        raise


def _is_widened(point: Point) -> bool:
    return not all(0 <= position <= 1 for position in point)


class Variants:
    """The policy at any point: a position in each key's range, whose ends are 0 and 1."""

    def __init__(
        self, scenario: Scenario, policy: str, ranges: Sequence[KeyRange], backend: Backend
    ) -> None:
        self.scenario = scenario
        self.policy = policy
        self.ranges = ranges
        self.backend = backend
        self._plans: dict[Point, Plan | None] = {}

    def values(self, point: Point) -> dict[str, float]:
        """The value of each key, by its name."""
        positions = zip(self.ranges, point, strict=True)
        return {each.name: each.value(position) for each, position in positions}

    def settings(self, point: Point) -> dict[str, object]:
        """The changes to the scenario that give this variant."""
        if point == AS_WRITTEN:
            return {}
        prefix = dotted(["policies", self.policy])
        positions = zip(self.ranges, point, strict=True)
        return {f"{prefix}.{each.key}": each.setting(position) for each, position in positions}

    def plans_at(self, points: Sequence[Point]) -> list[Plan | None]:
        """The plan at each point, or None where it is infeasible. Each is solved only once."""
        new = [point for point in points if point not in self._plans]
        tasks = [
            (self.scenario, self.policy, self.settings(point), _is_widened(point)) for point in new
        ]
        self._plans.update(zip(new, self.backend.map(_plan_with, tasks), strict=True))
        return [self._plans[point] for point in points]

    def feasible(self, points: Sequence[Point]) -> dict[Point, Plan]:
        """The plans at those of these points that have one."""
        plans = zip(points, self.plans_at(points), strict=True)
        return {point: plan for point, plan in plans if plan is not None}
