"""The policies of a run, and their plans: as written, solved, or taken from an interrupted run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from greensource.analysis.execution.backends import Compute
from greensource.analysis.execution.custom_policies import chosen_policies
from greensource.analysis.execution.planning import first_plan, first_plans, with_replanning
from greensource.policies.plan import Plan
from greensource.policies.rules import Rule
from greensource.scenarios.scenario import Scenario


class LineUp:
    """The chosen policies of a scenario, then the caller's own.

    Attributes:
        names: All of them, in that order.
        written: The plans of those that need no solving.

    Raises:
        InputError: A chosen policy is unknown.
    """

    def __init__(self, scenario: Scenario, chosen: Sequence[str] | None) -> None:
        self._facts = scenario.facts
        self.names = chosen_policies(scenario, chosen)
        self._models = {}
        self.written = {}
        for name in self.names:
            policy = scenario.policies[name]
            if isinstance(policy, Rule):
                self.written[name] = first_plan(name, policy, self._facts)
            else:
                self._models[name] = policy

    def solve(self, known: Mapping[str, Plan], compute: Compute) -> dict[str, Plan]:
        """Each model's first plan. Those that are `known` are not solved again."""
        unknown = {name: model for name, model in self._models.items() if name not in known}
        plans = {**known, **first_plans(unknown, self._facts, compute)}
        return {name: plans[name] for name in self._models}

    def plans(self, solved: Mapping[str, Plan]) -> dict[str, Plan]:
        """Every policy's plan, in order, given the models' first ones."""
        return {
            name: self.written.get(name) or with_replanning(self._models[name], solved[name])
            for name in self.names
        }
