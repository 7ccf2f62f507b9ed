"""The caller's own policies, which join a scenario so that every study treats them as stated."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from greensource.analysis.execution.loading import Source, load_scenario
from greensource.errors import InputError
from greensource.policies.protocol import AnyPolicy
from greensource.policies.rules import BuyerRule, FactoryRule, Rule
from greensource.scenarios.fields import not_among
from greensource.scenarios.overrides import settings_by_policy
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.buyer import Facts

CustomPolicies: TypeAlias = Mapping[str, Callable[..., AnyPolicy] | BuyerRule]


def load_with_policies(
    source: Source, settings: Mapping[str, object] | None, custom: CustomPolicies | None
) -> Scenario:
    """As `load_scenario`, with the caller's policies after the scenario's own.

    A setting such as "policies.mine.level" is an argument of the class that is called "mine".

    Raises:
        InputError: The scenario is wrong, or one of the policies is none or has a name in use.
    """
    check_names(custom)
    if not custom:
        return load_scenario(source, settings)
    of_custom, others = settings_by_policy(settings or {}, custom)
    scenario = load_scenario(source, others)
    facts = scenario.facts
    if not isinstance(facts, Facts):
        raise InputError(f"custom_policies are for a single buyer: {scenario.name} is a network.")
    rules = {}
    for name, policy in custom.items():
        if name in scenario.policies:
            raise InputError(f"The scenario already has a policy called {name!r}.")
        rules[name] = rule_of(name, policy, facts).with_options(of_custom.get(name, {}))
    return scenario.with_custom(rules)


def check_names(custom: CustomPolicies | None) -> None:
    """Raise `InputError` unless the policies, if any, are given by name."""
    by_name = isinstance(custom, Mapping) and all(name and isinstance(name, str) for name in custom)
    if custom and not by_name:
        raise InputError('custom_policies takes policies by name, as in {"mine": MyPolicy}.')


def rule_of(name: str, policy: object, facts: Facts) -> Rule:
    """The rule that runs one of the caller's policies. Raises `InputError` if there is none."""
    if isinstance(policy, BuyerRule):
        for item, supplier in policy.pairs(facts):
            if item not in facts.items:
                raise InputError(f"Policy {name!r}: {not_among(item, 'items', facts.items)}")
            if supplier not in facts.suppliers:
                fault = not_among(supplier, "suppliers", facts.suppliers)
                raise InputError(f"Policy {name!r}: {fault}")
        return policy
    if isinstance(policy, type) and issubclass(policy, BuyerRule):
        raise InputError(f"Policy {name!r} is a rule, so pass it made: {policy.__name__}(...).")
    if not callable(policy):
        raise InputError(
            f"Policy {name!r} must be a class, or a function that makes a fresh policy, and not "
            f"an object of the type {type(policy).__name__}."
        )
    return FactoryRule.of(policy)


def chosen_policies(scenario: Scenario, names: Sequence[str] | None) -> list[str]:
    """The named policies, or all, in the scenario's order. The caller's own are always chosen."""
    return list(dict.fromkeys([*scenario.select("policies", names), *scenario.custom]))
