"""From a scenario's policies to plans: models are solved, and rules taken as written."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pydantic import PrivateAttr

from greensource.analysis.loading import Source, load_scenario
from greensource.errors import GreensourceError
from greensource.optimize.model import Model
from greensource.policies.prediction import Plan
from greensource.policies.protocol import Policy
from greensource.policies.rules import CodeRule, Rule
from greensource.scenarios.fields import Table
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema import Facts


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

    def build(self, facts: Facts) -> Policy:
        return self._factory()


def plan_policy(name: str, policy: Table, facts: Facts) -> Plan:
    if isinstance(policy, Rule):
        return Plan(policy)
    assert isinstance(policy, Model)
    try:
        return policy.plan(facts)
    except GreensourceError as error:
        raise type(error)(f"Policy {name!r}: {error}") from error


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
