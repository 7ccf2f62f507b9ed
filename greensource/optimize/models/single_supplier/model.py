"""A baseline: buy everything from the one supplier that is cheapest on its own."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal, Self

from greensource.errors import EmissionLimitError, InfeasibleError
from greensource.formatting import listing
from greensource.optimize.models.robust_inventory.model import RobustInventory, suppliers_in
from greensource.optimize.solver.status import not_proven
from greensource.policies.metrics import as_judged
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules import Schedule
from greensource.scenarios.schema.buyer import Facts


class BestSingleSupplier(RobustInventory):
    """Solves robust-inventory for each supplier alone, and keeps the least predicted cost."""

    shares: Literal["free"] = "free"

    def is_separable(self, facts: Facts) -> bool:
        """The one supplier is chosen for all the items."""
        return False

    def plan(self, facts: Facts) -> Plan:
        plans = {}
        failures = []
        for name in self.candidates(facts):
            alone = self.model_copy(update={"suppliers": (name,)})
            try:
                plans[name] = RobustInventory.plan(alone, facts)
            except InfeasibleError as error:
                failures.append(error)
        if failures and not plans:
            raise min(reversed(failures), key=_least_emissions)
        judged = as_judged("cost", facts.time.ending).name
        costs = {name: plan.prediction.values[judged] for name, plan in plans.items()}
        cheapest = min(costs, key=lambda name: costs[name])
        best = plans[cheapest]
        details = {**best.prediction.details, "cost_by_supplier": costs}
        prediction = replace(best.prediction, details=details)
        rivals = [
            name
            for name, plan in plans.items()
            if _may_cost_less(plan.prediction, costs[name], costs[cheapest])
        ]
        if rivals and prediction.status == "optimal":
            doubt = not_proven(None, f"A better one may exist with {listing(rivals)} alone.")
            warnings = (*prediction.warnings, doubt)
            prediction = replace(prediction, status="feasible", gap=None, warnings=warnings)
        return replace(best, prediction=prediction)

    def for_replanning(self, first: Schedule) -> Self:
        """The supplier that was chosen stays the only one."""
        return self.model_copy(update={"suppliers": tuple(suppliers_in(first))})


def _least_emissions(failure: InfeasibleError) -> float:
    """Of the suppliers that cannot keep a limit, the error names the one that comes nearest."""
    least = failure.least if isinstance(failure, EmissionLimitError) else None
    return math.inf if least is None else least


def _may_cost_less(prediction: Prediction, cost: float, least: float) -> bool:
    """Whether a supplier's best plan may be better than `least`, though the one found is not."""
    if prediction.status == "optimal":
        return False
    return prediction.gap is None or cost < least + prediction.gap * max(abs(least), 1.0)
