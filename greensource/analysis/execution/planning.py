"""From a scenario's policies to plans: models are solved, and rules taken as written."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pydantic import PrivateAttr

from greensource.analysis.execution.loading import Source, load_scenario
from greensource.errors import GreensourceError, InfeasibleError
from greensource.optimize.model import Planner, ScheduleOptions
from greensource.optimize.replanning import replanning
from greensource.policies.plan import Plan
from greensource.policies.protocol import Policy
from greensource.policies.rules.buyer import CodeRule, Rule
from greensource.scenarios.fields import Table
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.common import CommonFacts


class FactoryRule(CodeRule):
    """A Python policy handed over by the calling program, not named in a file."""

    rule: str = "python"
    python: str
    _factory: Callable[[], Policy] = PrivateAttr()

    @classmethod
    def of(cls, factory: Callable[[], Policy]) -> FactoryRule:
        rule = cls(python=f"{factory.__module__}:{getattr(factory, '__name__', 'policy')}")
        rule._factory = factory
        return rule

    def build(self, facts: CommonFacts) -> Policy:
        return self._factory()


def plan_policy(name: str, policy: Table, facts: CommonFacts) -> Plan:
    if isinstance(policy, Rule):
        return Plan(policy)
    assert isinstance(policy, Planner)
    try:
        plan = policy.make_plan(facts)
    except GreensourceError as error:
        raise type(error)(f"Policy {name!r}: {error}") from error
    if isinstance(policy, ScheduleOptions) and policy.replan:
        return replanning(policy, policy.replan, plan)
    return plan


def plan_if_feasible(name: str, policy: Table, facts: CommonFacts) -> Plan | None:
    try:
        return plan_policy(name, policy, facts)
    except InfeasibleError:
        return None


def make_plans(scenario: Scenario, policies: Sequence[str] | None = None) -> dict[str, Plan]:
    return {
        name: plan_policy(name, scenario.policies[name], scenario.facts)
        for name in scenario.select("policies", policies)
    }


def solve(
    scenario: Source,
    *,
    settings: Mapping[str, Any] | None = None,
    policies: Sequence[str] | None = None,
) -> dict[str, dict[str, Any]]:
    """Plan each policy without simulating it. Returns what `solve --json` prints, by policy.

    >>> round(solve("phones", policies=["nominal"])["nominal"]["predicted"]["cost"], 2)
    3109188.72
    """
    plans = make_plans(load_scenario(scenario, settings), policies)
    return {name: plan.as_dict() for name, plan in plans.items()}
