"""A model's plan as JSON from which all of it can be made again, which policies.json is not.

A record can only name the classes listed here and installed rules, so reading one runs no code.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from greensource.analysis.results.files import to_json
from greensource.analysis.results.records import JsonObject
from greensource.errors import Notice
from greensource.policies.metrics import Metric, Ratio, Unit
from greensource.policies.plan import Limit, Measure, Plan, Prediction, Promise, Series
from greensource.policies.registry import find_rule
from greensource.policies.rules import CodeRule, Rule

_CLASSES: dict[str, type] = {
    each.__name__: each
    for each in (Prediction, Promise, Limit, Series, Measure, Notice, Metric, Ratio, Unit)
}


def plan_record(plan: Plan) -> JsonObject | None:
    """The plan as JSON, or None if that cannot hold it, as with a plug-in's rule in Python."""
    if isinstance(plan.rule, CodeRule):
        return None
    # Details are only ever read as JSON.
    details = json.loads(to_json(dict(plan.prediction.details)))
    try:
        record = {
            "model": plan.model,
            "rule": json.loads(to_json(plan.rule.as_table())),
            "prediction": _encoded(replace(plan.prediction, details={})),
            "details": details,
        }
        restored = restore_plan(record)
        return record if _is_same_rule(restored.rule, plan.rule) else None
    except (TypeError, ValueError, LookupError):
        return None


def restore_plan(record: JsonObject) -> Plan:
    """The plan of a record. A damaged one raises `ValueError`, `TypeError` or `LookupError`."""
    rule_class = find_rule(record["rule"]["rule"])
    if rule_class is None or issubclass(rule_class, CodeRule):
        raise ValueError(f"no stored plan can have the rule {record['rule']['rule']!r}")
    prediction = replace(_decoded(record["prediction"]), details=record["details"])
    return Plan(rule_class.model_validate(record["rule"]), prediction, record["model"])


def _is_same_rule(one: Rule, other: Rule) -> bool:
    same_private = one.__pydantic_private__ == other.__pydantic_private__
    return type(one) is type(other) and dict(one) == dict(other) and same_private


def _encoded(value: object) -> object:
    """Numbers and text stay as they are. All else is a list: its kind, then its parts."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return ["dict", *map(_encoded, value.items())]
    if isinstance(value, Unit):
        return ["Unit", value.value]
    if is_dataclass(value):
        parts = [getattr(value, field.name) for field in fields(value)]
        return [type(value).__name__, *map(_encoded, parts)]
    if isinstance(value, tuple | list):
        return ["Ratio" if isinstance(value, Ratio) else "tuple", *map(_encoded, value)]
    raise TypeError(f"a record cannot hold a {type(value).__name__}")


def _decoded(encoded: object) -> Any:
    if not isinstance(encoded, list):
        return encoded
    kind = encoded[0]
    parts = [_decoded(part) for part in encoded[1:]]
    if kind == "dict":
        return dict(parts)
    return tuple(parts) if kind == "tuple" else _CLASSES[kind](*parts)
