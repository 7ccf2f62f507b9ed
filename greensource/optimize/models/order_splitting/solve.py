"""One plan for an objective, or the whole front, by any of the four algorithms."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from greensource.errors import InfeasibleError, InputError, suggest
from greensource.optimize.models.order_splitting.algorithms.best_plan import (
    Solution,
    best_weighted,
    with_tie_break,
)
from greensource.optimize.models.order_splitting.algorithms.exact_front import bounded_front
from greensource.optimize.models.order_splitting.algorithms.local_search import (
    COST,
    EMISSIONS,
    descend,
    within,
)
from greensource.optimize.models.order_splitting.algorithms.published import PUBLISHED
from greensource.optimize.models.order_splitting.formulation import Formulas
from greensource.optimize.models.order_splitting.front import Front, SplitPlan
from greensource.optimize.models.order_splitting.instance import DeliverySchedule, Instance

Algorithm = Literal["default", "enumeration", "adaptive-epsilon", "evolutionary"]
ALGORITHMS: tuple[Algorithm, ...] = get_args(Algorithm)


@dataclass(frozen=True)
class Objective:
    """Minimise a weighted sum of cost and emissions, with a cap on either if wanted.

    A carbon regime (section 3.3) is a weight on emissions: `emissions_weight` for each unit
    above `allowance`, and `surplus_weight`, if that differs, for each unit below it.
    """

    cost_weight: float = 1.0
    emissions_weight: float = 0.0
    max_cost: float = math.inf
    max_emissions: float = math.inf
    allowance: float = 0.0
    surplus_weight: float | None = None

    def __post_init__(self) -> None:
        weights = (self.cost_weight, self.emissions_weight, self.surplus_weight or 0.0)
        if not all(0 <= weight < math.inf for weight in weights) or not any(weights[:2]):
            raise InputError(f"Weights must be zero or more, and not all zero: {weights[:2]}.")
        if math.isnan(self.max_cost + self.max_emissions + self.allowance):
            raise InputError("A cap on cost or emissions must be a number.")

    @property
    def slopes(self) -> tuple[float, float]:
        """The weight on emissions above the allowance, and below it."""
        above = self.emissions_weight
        return above, above if self.surplus_weight is None else self.surplus_weight

    def value(self, plan: SplitPlan) -> float:
        excess = plan.emissions - self.allowance
        return self.cost_weight * plan.cost + self.slopes[excess < 0] * excess

    def allows(self, plan: SplitPlan) -> bool:
        return bool(within(plan.cost, self.max_cost) and within(plan.emissions, self.max_emissions))


def pareto_front(
    instance: Instance, schedule: DeliverySchedule, algorithm: Algorithm = "default", seed: int = 0
) -> Front:
    """The plans that no other beats in both cost and emissions."""
    if algorithm not in ALGORITHMS:
        raise InputError(f"Unknown algorithm {algorithm!r}. {suggest(algorithm, ALGORITHMS)}")
    formulas = Formulas(instance, schedule)
    return (
        bounded_front(formulas) if algorithm == "default" else PUBLISHED[algorithm](formulas, seed)
    )


def best_plan(
    instance: Instance,
    schedule: DeliverySchedule,
    objective: Objective | None = None,
    algorithm: Algorithm = "default",
    seed: int = 0,
) -> Solution:
    """The plan that minimises `objective`, by default cost."""
    objective = objective or Objective()
    formulas = Formulas(instance, schedule)
    if algorithm == "default" and (solution := _by_one_weighting(formulas, objective)):
        return solution
    front = pareto_front(instance, schedule, algorithm, seed)
    return Solution(best_on_front(instance, front, objective), front.status, front.gap)


def _by_one_weighting(formulas: Formulas, objective: Objective) -> Solution | None:
    """The optimum of one linear piece of the objective, if that settles the matter."""
    above, below = objective.slopes
    if below > above or (objective.cost_weight == 0 and below == 0):
        return None
    for slope in dict.fromkeys((above, below)):
        # The objective is the larger of its two pieces, so each piece bounds it from below.
        solution = best_weighted(formulas, np.array([objective.cost_weight, slope]))
        on_piece = objective.slopes[solution.plan.emissions < objective.allowance] == slope
        if on_piece and objective.allows(solution.plan):
            return solution
    return None


def best_on_front(instance: Instance, front: Front, objective: Objective) -> SplitPlan:
    """The best plan for `objective`, refined between the points that `front` happens to hold."""
    formulas = Formulas(instance, front.plans[0].schedule)
    pieces = with_tie_break(
        formulas, np.array([(objective.cost_weight, slope) for slope in set(objective.slopes)])
    )
    caps = [(EMISSIONS, objective.max_emissions), (COST, objective.max_cost)]
    if len(pieces) > 1:
        caps.append((EMISSIONS, objective.allowance))
    limits = [None, *(cap for cap in caps if cap[1] < math.inf)]
    candidates = list(front.plans)
    for suppliers in front.supplier_sets:
        own = [plan for plan in front.plans if plan.suppliers == suppliers]
        start = min(own, key=lambda plan: (_overrun(plan, objective), objective.value(plan)))
        row = formulas.row(start.reorder_point, start.quantities)
        found = [descend(formulas, row, weights, cap) for weights in pieces for cap in limits]
        if rows := [row for row in found if row is not None]:
            candidates += formulas.plans(formulas.without_idle(np.array(rows)))
    if allowed := [plan for plan in candidates if objective.allows(plan)]:
        return min(Front.of(allowed).plans, key=objective.value)
    raise InfeasibleError(_conflict(front, objective))


def _overrun(plan: SplitPlan, objective: Objective) -> float:
    return max(0, plan.cost - objective.max_cost, plan.emissions - objective.max_emissions)


def _conflict(front: Front, objective: Objective) -> str:
    cheapest, cleanest = front.plans[0], front.plans[-1]
    if cleanest.emissions > objective.max_emissions:
        return (
            f"No plan keeps emissions to {objective.max_emissions:,.6g} a time unit: "
            f"the least found is {cleanest.emissions:,.6g}."
        )
    if cheapest.cost > objective.max_cost:
        return (
            f"No plan keeps cost to {objective.max_cost:,.6g} a time unit: "
            f"the least found is {cheapest.cost:,.6g}."
        )
    least = front.least_cost(np.array([objective.max_emissions]))[0]
    return (
        f"The caps on cost ({objective.max_cost:,.6g}) and emissions "
        f"({objective.max_emissions:,.6g}) conflict: a plan that clean costs {least:,.6g}."
    )
