"""From a scenario's policies to plans: models are solved, and rules taken as written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast

from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.results.records import StoredPlan
from greensource.errors import GreensourceError, InfeasibleError
from greensource.optimize.model import Model, Planner, ScheduleOptions
from greensource.optimize.replanning import replanning
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules import PythonRule, Rule
from greensource.scenarios.fields import Table
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.common import CommonFacts


def plan_policy(name: str, policy: Table, facts: CommonFacts) -> Plan:
    """The plan of one policy for these facts.

    Args:
        name: The policy's name, for errors.
        policy: A rule, which is its own plan, or a model to solve.
        facts: What the planner is told.

    Raises:
        InfeasibleError: The model's limits cannot all hold.
        InputError: The model cannot plan for these facts.
    """
    return with_replanning(policy, first_plan(name, policy, facts))


def first_plan(name: str, policy: Table, facts: CommonFacts) -> Plan:
    """As `plan_policy`, but as if the policy never planned again. All solving is done here."""
    if isinstance(policy, PythonRule):
        policy = policy.as_of_now()
    if isinstance(policy, Rule):
        return Plan(policy, Prediction(warnings=tuple(policy.cautions(facts)), status="given"))
    assert isinstance(policy, Planner)
    try:
        return policy.make_plan(facts)
    except GreensourceError as error:
        raise type(error)(f"Policy {name!r}: {error}") from error


def with_replanning(policy: Table, first: Plan) -> Plan:
    """The policy's first plan, made to plan again if the policy asks for that."""
    if isinstance(policy, Model) and isinstance(policy, ScheduleOptions) and policy.replan:
        return replanning(policy, policy.replan, first)
    return first


def plan_if_feasible(name: str, policy: Table, facts: CommonFacts) -> Plan | None:
    """As `plan_policy`, but None where the model's limits cannot all hold."""
    try:
        return plan_policy(name, policy, facts)
    except InfeasibleError:
        return None


def make_plans(scenario: Scenario, policies: Sequence[str] | None = None) -> dict[str, Plan]:
    """The plans of the named policies, or of all, in the scenario's order."""
    return {
        name: plan_policy(name, scenario.policies[name], scenario.facts)
        for name in scenario.select("policies", policies)
    }


def stored_plans(plans: Mapping[str, Plan]) -> dict[str, StoredPlan]:
    """The plans as plain data."""
    return {name: cast(StoredPlan, plan.as_dict()) for name, plan in plans.items()}


def solve(
    scenario: Source,
    *,
    settings: Mapping[str, object] | None = None,
    policies: Sequence[str] | None = None,
) -> dict[str, StoredPlan]:
    """Plan each policy without simulating it.

    Args:
        scenario: A path, an example's name, the tables of a scenario file, or a `Scenario`.
        settings: Values by dotted key, which replace the scenario's own as `--set` does.
        policies: The only policies to plan. By default, all.

    Returns:
        Each policy's rule, prediction and promises, as `solve --json` prints them.

    Raises:
        InputError: The scenario is wrong, or has no such policy.
        InfeasibleError: A model's limits cannot all hold.

    >>> round(solve("phones", policies=["nominal"])["nominal"]["predicted"]["cost"], 2)
    3109188.72
    """
    return stored_plans(make_plans(load_scenario(scenario, settings), policies))
