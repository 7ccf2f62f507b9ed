"""The rules that a scenario can name. Other packages add theirs by entry point."""

from __future__ import annotations

from importlib.metadata import entry_points

from greensource.policies.rules import (
    Adaptive,
    NetworkRule,
    OrderTable,
    OrderUpTo,
    PythonRule,
    ReorderPoint,
    Rule,
    Schedule,
    StandingOrder,
    WeeksOfCover,
)

ENTRY_POINT_GROUP = "greensource.rules"

BUILT_IN_RULES: dict[str, type[Rule]] = {
    "schedule": Schedule,
    "standing-order": StandingOrder,
    "reorder-point": ReorderPoint,
    "order-up-to": OrderUpTo,
    "adaptive": Adaptive,
    "weeks-of-cover": WeeksOfCover,
    "table": OrderTable,
    "network": NetworkRule,
    "python": PythonRule,
}


def rule_names() -> list[str]:
    """The name of every rule, the built-in ones first."""
    added = [entry.name for entry in entry_points(group=ENTRY_POINT_GROUP)]
    return list(dict.fromkeys([*BUILT_IN_RULES, *added]))


def find_rule(name: str) -> type[Rule] | None:
    """The class of the rule with this name, or None if there is none."""
    if name in BUILT_IN_RULES:
        return BUILT_IN_RULES[name]
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        rule: type[Rule] = entry.load()
        return rule
    return None
