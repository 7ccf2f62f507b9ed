from greensource.policies.rules import (
    ONLY,
    CodeRule,
    OrderUpTo,
    PythonRule,
    ReorderPoint,
    Rule,
    Schedule,
    StandingOrder,
    for_item,
)

__all__ = [
    "ONLY",
    "CodeRule",
    "OrderUpTo",
    "PythonRule",
    "ReorderPoint",
    "Rule",
    "Schedule",
    "StandingOrder",
    "for_item",
]
