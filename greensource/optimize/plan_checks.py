"""Checks on the plan of a model from another package, before anything is simulated."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from greensource.errors import InputError, Notice, suggest
from greensource.policies.metrics import METRICS
from greensource.policies.plan import Plan
from greensource.policies.rules import BuyerRule, Schedule
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import CommonFacts


def checked_plan(plan: object, facts: CommonFacts) -> Plan:
    """The plan, with a warning if it predicts something that no run reports.

    Raises:
        InputError: It is no plan, or its rule does not fit the scenario.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"plan must return a greensource.Plan, not a {type(plan).__name__}.")
    prediction = plan.prediction
    if not all(isinstance(warning, Notice) for warning in prediction.warnings):
        raise InputError("A prediction's warnings must each be a greensource.Notice.")
    if isinstance(plan.rule, BuyerRule) and isinstance(facts, Facts):
        _check_rule(plan.rule, facts)
    reported = [*METRICS, *prediction.measures]
    unknown = [
        Notice(
            "unknown-metric", f"No run reports the predicted {name!r}. {suggest(name, reported)}"
        )
        for name in prediction.values
        if name not in reported
    ]
    return replace(plan, prediction=replace(prediction, warnings=(*prediction.warnings, *unknown)))


def _check_rule(rule: BuyerRule, facts: Facts) -> None:
    for item, supplier in rule.pairs(facts):
        for name, known in ((item, facts.items), (supplier, facts.suppliers)):
            if name not in known:
                raise InputError(
                    f"Its rule names {name!r}, which is unknown. {suggest(name, known)}"
                )
    if not isinstance(rule, Schedule):
        return
    for orders in rule.orders.values():
        for supplier, units in orders.items():
            if np.size(units) not in (1, facts.time.horizon):
                raise InputError(
                    f"Its schedule has {len(units)} orders for {supplier}, "
                    f"but time.horizon is {facts.time.horizon}."
                )
