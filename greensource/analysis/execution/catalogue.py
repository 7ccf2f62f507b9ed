"""Every model that a scenario can name: the optimiser's, and those that plan by simulating."""

from __future__ import annotations

from pkgutil import resolve_name

from greensource.optimize import registry
from greensource.optimize.model import Model

_SIMULATED = {
    "tuned-order-up-to": "greensource.analysis.models.tuned_order_up_to.model:TunedOrderUpTo"
}


def model_names() -> list[str]:
    return [*registry.model_names(), *_SIMULATED]


def find_model(name: str) -> type[Model] | None:
    return resolve_name(_SIMULATED[name]) if name in _SIMULATED else registry.find_model(name)
