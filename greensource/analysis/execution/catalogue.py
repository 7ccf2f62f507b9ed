"""Every rule and model that a scenario's policies can name."""

from __future__ import annotations

from pkgutil import resolve_name

from greensource.errors import suggest
from greensource.optimize import registry
from greensource.policies.registry import find_rule, rule_names
from greensource.scenarios.fields import Table
from greensource.scenarios.overrides import Tables

# Models that tune a rule in the simulator, which the optimiser's registry may not know. They
# load scenarios and run jobs themselves, so they are named here as a plug-in would be.
_PLANNED_BY_SIMULATION = {
    "tuned-order-up-to": "greensource.analysis.models.tuned_order_up_to.model:TunedOrderUpTo",
    "adaptive": "greensource.analysis.models.adaptive.model:AdaptiveModel",
}


def model_names() -> list[str]:
    return [*registry.model_names(), *_PLANNED_BY_SIMULATION]


def _find_model(name: str) -> type[Table] | None:
    if name not in _PLANNED_BY_SIMULATION:
        return registry.find_model(name)
    model: type[Table] = resolve_name(_PLANNED_BY_SIMULATION[name])
    return model


def policy_class(table: Tables) -> type[Table]:
    """The rule or model that reads a [policies.NAME] table.

    Raises:
        ValueError: The table names both or neither, or one that is unknown.
    """
    if ("model" in table) == ("rule" in table):
        raise ValueError("needs exactly one of the keys model and rule")
    if "rule" in table:
        name = str(table["rule"])
        rule = find_rule(name)
        if rule is None:
            raise ValueError(f"unknown rule {name!r}. {suggest(name, rule_names())}")
        return rule
    name = str(table["model"])
    model = _find_model(name)
    if model is None and find_rule(name) is not None:
        raise ValueError(f'{name} is a rule and no model: write rule = "{name}"')
    if model is None:
        raise ValueError(f"unknown model {name!r}. {suggest(name, model_names())}")
    return model
