"""The models that a scenario can name. Other packages add theirs by entry point."""

from __future__ import annotations

from importlib.metadata import entry_points
from pkgutil import resolve_name

from greensource.optimize.model import Model

ENTRY_POINT_GROUP = "greensource.models"

_BUILT_IN = {
    "robust-inventory": "greensource.optimize.robust_inventory:RobustInventory",
    "order-splitting": "greensource.optimize.order_splitting.model:OrderSplitting",
    "goal-allocation": "greensource.optimize.goal_allocation.model:GoalAllocation",
    "closed-loop": "greensource.optimize.closed_loop.model:ClosedLoop",
    "green-network": "greensource.optimize.green_network.model:GreenNetwork",
    "best-single-supplier": "greensource.optimize.single_supplier:BestSingleSupplier",
    "sample-average": "greensource.optimize.sample_average:SampleAverage",
}


def _registered() -> dict[str, str]:
    return {entry.name: entry.value for entry in entry_points(group=ENTRY_POINT_GROUP)}


def model_names() -> list[str]:
    return list(_BUILT_IN | _registered())


def find_model(name: str) -> type[Model] | None:
    target = _BUILT_IN.get(name) or _registered().get(name)
    return resolve_name(target) if target else None
