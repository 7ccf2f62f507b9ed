"""The rules that a scenario can name."""

from __future__ import annotations

from greensource.policies.network import NetworkRule
from greensource.policies.rules import (
    OrderUpTo,
    PythonRule,
    ReorderPoint,
    Rule,
    Schedule,
    StandingOrder,
)

RULES: dict[str, type[Rule]] = {
    "schedule": Schedule,
    "standing-order": StandingOrder,
    "reorder-point": ReorderPoint,
    "order-up-to": OrderUpTo,
    "network": NetworkRule,
    "python": PythonRule,
}
