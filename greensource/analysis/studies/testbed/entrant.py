"""The policy under test, as each instance meets it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import NamedTuple, TypeAlias

from greensource.analysis.execution.catalogue import policy_class
from greensource.analysis.execution.custom_policies import CustomPolicies, check_names, rule_of
from greensource.analysis.execution.loading import load_scenario
from greensource.analysis.studies.testbed.instances import Instance
from greensource.errors import InputError
from greensource.policies.protocol import AnyPolicy
from greensource.policies.rules import BuyerRule, CodeRule, FactoryRule, PythonRule, Rule
from greensource.scenarios.fields import Table
from greensource.scenarios.offers import Offers
from greensource.scenarios.overrides import Tables, apply_settings
from greensource.scenarios.schema.buyer import Facts

DEFAULT_MODEL = "adaptive"
_LIMIT = "max_emissions"

PolicyFactory: TypeAlias = Callable[..., AnyPolicy]


class Entry(NamedTuple):
    """An instance's facts, and the model or rule that is to order in them."""

    facts: Facts
    policy: Table


@dataclass(frozen=True)
class Entrant:
    """A model, a rule or a Python policy.

    Attributes:
        name: What tables call it.
        table: What `[policies.NAME]` would hold, but for the options. None for a `factory`.
        options: The model's or rule's options, or the arguments of a Python policy.
        takes_limit: Whether it has the option or argument `max_emissions`.
        factory: The caller's own class, function or rule.
    """

    name: str
    table: Tables | None
    options: Tables
    takes_limit: bool
    factory: PolicyFactory | BuyerRule | None = None

    @classmethod
    def of(
        cls,
        model: str | None,
        rule: str | None,
        python: str | PolicyFactory | None,
        options: Mapping[str, object],
        custom: CustomPolicies,
    ) -> Entrant:
        """The one that is given, or else the default model.

        Raises:
            InputError: More than one is given, or it cannot be found.
        """
        check_names(custom)
        if len(custom) > 1:
            raise InputError("A test bed takes one policy at a time. Each meets the same paths.")
        if len(custom) + sum(each is not None for each in (model, rule, python)) > 1:
            raise InputError("Give only one of a model, a rule and a Python policy.")
        nested = apply_settings({}, options)
        for name, own in custom.items():
            return cls(name, None, nested, _has_limit(own), own)
        if isinstance(python, str):
            table: Tables = {"rule": "python", "python": python}
            return cls(python, table, nested, _has_limit(_imported(python)))
        if python is not None:
            if not callable(python):
                raise InputError('python takes a policy\'s class, or its name as "module:Class".')
            name = getattr(python, "__name__", "policy")
            return cls(name, None, nested, _has_limit(python), python)
        if rule == "python":
            raise InputError("Name a Python policy with --python module:Class.")
        kind = "model" if rule is None else "rule"
        name = next(each for each in (rule, model, DEFAULT_MODEL) if each is not None)
        try:
            fields = policy_class({kind: name}).model_fields
        except ValueError as error:
            raise InputError(f"Cannot test an {error}") from None
        return cls(name, {kind: name}, nested, _LIMIT in fields)

    def entry(self, instance: Instance) -> Entry:
        """This policy in one instance, with the instance's emission limit if it can take one.

        Raises:
            InputError: Its options are wrong, or do not fit the instance.
        """
        options = self.options
        if self.takes_limit and instance.max_emissions is not None:
            options = {_LIMIT: instance.max_emissions} | options
        policies = {}
        if self.table is not None:
            own = {"parameters": options} if "python" in self.table else options
            policies["tested"] = own | self.table
        scenario = load_scenario(instance.tables | {"policies": policies})
        assert isinstance(scenario.facts, Facts)
        if self.factory is not None:
            rule = rule_of(self.name, self.factory, scenario.facts)
            if isinstance(self.factory, BuyerRule):
                return Entry(scenario.facts, rule.with_options(options))
            return Entry(scenario.facts, FactoryRule.of(partial(_made, self.factory, options)))
        [policy] = scenario.policies.values()
        if isinstance(policy, PythonRule):
            policy = policy.as_of_now()
        return Entry(scenario.facts, policy)


def _made(factory: PolicyFactory, arguments: Tables) -> AnyPolicy:
    try:
        policy = factory(**arguments)
    except Exception as error:
        raise InputError(f"Cannot make the policy: {type(error).__name__}: {error}") from error
    if not hasattr(policy, "decide"):
        raise InputError("That is not a policy: it has no decide(state) method.")
    return policy


def _imported(python: str) -> PolicyFactory:
    module, _, name = python.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), name)):
        raise InputError(
            f"A Python policy is named as module:Class, not {python!r}. "
            "For the class Mine in the file mine.py in this folder, write mine:Mine."
        )
    try:
        with PythonRule(python=python).running():
            factory: PolicyFactory = getattr(import_module(module), name)
    except Exception as error:
        raise InputError(f"Cannot find {python}: {type(error).__name__}: {error}") from error
    return factory


def _has_limit(factory: PolicyFactory | BuyerRule) -> bool:
    if isinstance(factory, BuyerRule):
        return _LIMIT in type(factory).model_fields
    try:
        return _LIMIT in inspect.signature(factory).parameters
    except (TypeError, ValueError):
        return False


def check_timing(rule: Rule, facts: Facts) -> None:
    """Refuse a rule that could order after a period's demand, and so beat the optimum unfairly.

    Raises:
        InputError: It decides after each demand, or between the starts of periods.
    """
    if isinstance(rule, BuyerRule):
        every = rule.timing(facts, Offers.of(facts, set(rule.pairs(facts)))).every
        sees_demand = every is None or not float(every).is_integer()
        culprit = f"The rule {rule.rule}"
    else:
        sees_demand = isinstance(rule, CodeRule) and bool(
            getattr(rule.build(facts), "after_demand", None)
        )
        culprit = "A policy with after_demand"
    if sees_demand:
        raise InputError(
            f"{culprit} orders after seeing a period's demand, which gains a period on the "
            "optimum. The test beds admit only orders placed as a period starts."
        )
