"""A baseline: buy everything from the one supplier that is cheapest on its own."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

from greensource.errors import InfeasibleError
from greensource.optimize.models.robust_inventory.model import RobustInventory
from greensource.policies.plan import Plan
from greensource.scenarios.schema.buyer import Facts


class BestSingleSupplier(RobustInventory):
    """Solves robust-inventory for each supplier alone, and keeps the least predicted cost."""

    shares: Literal["free"] = "free"

    def plan(self, facts: Facts) -> Plan:
        plans = {}
        failure = None
        for name in self.candidates(facts):
            alone = self.model_copy(update={"suppliers": (name,)})
            try:
                plans[name] = RobustInventory.plan(alone, facts)
            except InfeasibleError as error:
                failure = error
        if failure and not plans:
            raise failure
        costs = {name: plan.prediction.values["cost"] for name, plan in plans.items()}
        best = plans[min(costs, key=lambda name: costs[name])]
        details = {**best.prediction.details, "cost_by_supplier": costs}
        return replace(best, prediction=replace(best.prediction, details=details))
