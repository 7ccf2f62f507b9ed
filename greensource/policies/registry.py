"""The rules that a scenario can name."""

from __future__ import annotations

from greensource.policies.rules.buyer import (
    OrderUpTo,
    PythonRule,
    ReorderPoint,
    Rule,
    Schedule,
    StandingOrder,
)
from greensource.policies.rules.network import NetworkRule

RULES: dict[str, type[Rule]] = {
    "schedule": Schedule,
    "standing-order": StandingOrder,
    "reorder-point": ReorderPoint,
    "order-up-to": OrderUpTo,
    "network": NetworkRule,
    "python": PythonRule,
}
