"""From a scenario's policies to plans: models are solved, and rules taken as written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Protocol, cast, runtime_checkable

from greensource.analysis.execution.backends import Backend, Compute, on_one_backend
from greensource.analysis.execution.item_plans import can_plan_by_item, plan_by_item
from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.results.records import StoredPlan
from greensource.errors import GreensourceError, InfeasibleError, InputError
from greensource.optimize.model import Model, Planner, ScheduleOptions
from greensource.optimize.replanning import replanning
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules import PythonRule, Rule
from greensource.scenarios.fields import Table
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import CommonFacts

# Up to so many items make one programme even if they share nothing, unless it is refused.
_MOST_IN_ONE_PROGRAMME = 12
# About how long a model takes to tune one item's rule in the simulator. Most others take far less.
_SECONDS_TO_TUNE = 5.0


@runtime_checkable
class _SpreadsItsWork(Protocol):
    """A model that plans by simulation, and divides a portfolio among the workers by itself."""

    def plan_with(self, facts: CommonFacts, compute: Compute) -> Plan: ...


def plan_policy(
    name: str, policy: Table, facts: CommonFacts, compute: Compute | None = None
) -> Plan:
    """The plan of one policy for these facts.

    Args:
        name: The policy's name, for errors.
        policy: A rule, which is its own plan, or a model to solve.
        facts: What the planner is told.
        compute: Where a portfolio's items are planned. By default, in this process.

    Raises:
        InfeasibleError: The model's limits cannot all hold.
        InputError: The model cannot plan for these facts.
    """
    return with_replanning(policy, first_plan(name, policy, facts, compute))


def first_plan(
    name: str, policy: Table, facts: CommonFacts, compute: Compute | None = None
) -> Plan:
    """As `plan_policy`, but as if the policy never planned again. All solving is done here."""
    if isinstance(policy, PythonRule):
        policy = policy.as_of_now()
    if isinstance(policy, Rule):
        return Plan(policy, Prediction(warnings=tuple(policy.cautions(facts)), status="given"))
    assert isinstance(policy, Planner)
    # The progress that a caller shows, and the engine that it asks for, are those of its own runs.
    compute = replace(compute, engine="auto", progress=None) if compute else Compute(workers=1)
    try:
        if isinstance(policy, _SpreadsItsWork):
            return policy.plan_with(facts, compute)
        if isinstance(policy, Model) and isinstance(facts, Facts):
            return _buyers_plan(policy, facts, compute)
        return policy.make_plan(facts)
    except GreensourceError as error:
        raise type(error)(f"Policy {name!r}: {error}") from error


def first_plans(
    policies: Mapping[str, Table], facts: CommonFacts, compute: Compute | None = None
) -> dict[str, Plan]:
    """Each policy's `first_plan`. Where several are slow, they are made side by side."""
    made = _side_by_side(policies, facts, compute) if compute else {}
    plans = {}
    for name, policy in policies.items():
        outcome = made.get(name) or first_plan(name, policy, facts, compute)
        # The first policy that fails gives the error, whichever worker finished first.
        if isinstance(outcome, GreensourceError):
            raise outcome
        plans[name] = outcome
    return plans


def _side_by_side(
    policies: Mapping[str, Table], facts: CommonFacts, compute: Compute
) -> dict[str, Plan | GreensourceError]:
    """What the workers make of the models, or nothing if they are better planned in turn."""
    models = {name: each for name, each in policies.items() if isinstance(each, Planner)}
    slow = [name for name, model in models.items() if model.plans_by_simulation]
    # Each of a portfolio's plans keeps the workers busy by itself.
    is_portfolio = isinstance(facts, Facts) and len(facts.items) > 1
    if len(slow) < 2 or is_portfolio:
        return {}
    names = [*slow, *(name for name in models if name not in slow)]
    with Backend(replace(compute, progress=None)) as backend:
        backend.expect(len(slow) * _SECONDS_TO_TUNE)
        if backend.width < 2:
            return {}
        outcomes = backend.map(_plan_or_error, [(name, models[name], facts) for name in names])
    return dict(zip(names, outcomes, strict=True))


def _plan_or_error(name: str, policy: Table, facts: CommonFacts) -> Plan | GreensourceError:
    try:
        return first_plan(name, policy, facts)
    except GreensourceError as error:
        return error


def _buyers_plan(model: Model, facts: Facts, compute: Compute) -> Plan:
    if not can_plan_by_item(model, facts):
        return model.make_plan(facts)
    if len(facts.items) > _MOST_IN_ONE_PROGRAMME:
        return plan_by_item(model, facts, compute)
    try:
        return model.make_plan(facts)
    except InputError:
        # If size was not the reason, a single item is refused too, and the first error stands.
        with suppress(InputError):
            return plan_by_item(model, facts, compute)
        raise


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


def make_plans(
    scenario: Scenario, policies: Sequence[str] | None = None, compute: Compute | None = None
) -> dict[str, Plan]:
    """The plans of the named policies, or of all, in the scenario's order."""
    chosen = {name: scenario.policies[name] for name in scenario.select("policies", policies)}
    plans = first_plans(chosen, scenario.facts, compute)
    return {name: with_replanning(chosen[name], plan) for name, plan in plans.items()}


def stored_plans(plans: Mapping[str, Plan]) -> dict[str, StoredPlan]:
    """The plans as plain data."""
    return {name: cast(StoredPlan, plan.as_dict()) for name, plan in plans.items()}


@on_one_backend
def solve(
    scenario: Source,
    *,
    settings: Mapping[str, object] | None = None,
    policies: Sequence[str] | None = None,
    compute: Compute | None = None,
) -> dict[str, StoredPlan]:
    """Plan each policy without simulating it.

    Args:
        scenario: A path, an example's name, the tables of a scenario file, or a `Scenario`.
        settings: Values by dotted key, which replace the scenario's own as `--set` does.
        policies: The only policies to plan. By default, all.
        compute: Where to plan slow policies, and a portfolio's items. It does not change the plans.

    Returns:
        Each policy's rule, prediction and promises, as `solve --json` prints them.

    Raises:
        InputError: The scenario is wrong, or has no such policy.
        InfeasibleError: A model's limits cannot all hold.

    >>> round(solve("phones", policies=["nominal"])["nominal"]["predicted"]["cost"], 2)
    3109188.72
    """
    loaded = load_scenario(scenario, settings)
    return stored_plans(make_plans(loaded, policies, compute or Compute()))
