"""The models that a scenario can name. Other packages add theirs by entry point."""

from __future__ import annotations

from importlib.metadata import entry_points
from pkgutil import resolve_name

from greensource.optimize.model import Model

ENTRY_POINT_GROUP = "greensource.models"

# Each is imported only when a scenario names it, since Pyomo is slow to load.
_BUILT_IN = {
    "robust-inventory": "greensource.optimize.models.robust_inventory.model:RobustInventory",
    "order-splitting": "greensource.optimize.models.order_splitting.model:OrderSplitting",
    "goal-allocation": "greensource.optimize.models.goal_allocation.model:GoalAllocation",
    "closed-loop": "greensource.optimize.models.closed_loop.model:ClosedLoop",
    "green-network": "greensource.optimize.models.green_network.model:GreenNetwork",
    "best-single-supplier": "greensource.optimize.models.single_supplier.model:BestSingleSupplier",
    "sample-average": "greensource.optimize.models.sample_average.model:SampleAverage",
    "dynamic-programme": "greensource.optimize.models.dynamic_programme.model:DynamicProgramme",
}


def _registered() -> dict[str, str]:
    return {entry.name: entry.value for entry in entry_points(group=ENTRY_POINT_GROUP)}


def model_names() -> list[str]:
    """The built-in models, then those of other installed packages."""
    return list(_BUILT_IN | _registered())


def find_model(name: str) -> type[Model] | None:
    """The class of the model with this name, or None. A built-in name cannot be taken over."""
    target = _BUILT_IN.get(name) or _registered().get(name)
    return resolve_name(target) if target else None
