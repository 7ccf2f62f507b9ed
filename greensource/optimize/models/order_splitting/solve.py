"""One plan for an objective, or the whole front, by any of the four algorithms."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from greensource.errors import InfeasibleError, InputError, suggest
from greensource.formatting import number
from greensource.optimize.models.order_splitting.algorithms.best_plan import (
    Solution,
    best_weighted,
)
from greensource.optimize.models.order_splitting.algorithms.exact_front import bounded_front
from greensource.optimize.models.order_splitting.algorithms.local_search import (
    Cap,
    descend,
    within,
)
from greensource.optimize.models.order_splitting.algorithms.published import PUBLISHED
from greensource.optimize.models.order_splitting.algorithms.starts import with_tie_break
from greensource.optimize.models.order_splitting.formulation import Formulas
from greensource.optimize.models.order_splitting.front import COST, EMISSIONS, Front, SplitPlan
from greensource.optimize.models.order_splitting.instance import DeliverySchedule, Instance

Algorithm = Literal["default", "enumeration", "adaptive-epsilon", "evolutionary"]
ALGORITHMS: tuple[Algorithm, ...] = get_args(Algorithm)


class Slopes(NamedTuple):
    """The weight on a unit of emissions, on either side of the allowance."""

    above: float
    below: float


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
        weights = (self.cost_weight, self.emissions_weight)
        usable = all(0 <= weight < math.inf for weight in (*weights, self.slopes.below))
        if not usable or not any(weights):
            raise InputError(f"Weights must be zero or more, and not all zero: {weights}.")
        if math.isnan(self.max_cost + self.max_emissions + self.allowance):
            raise InputError("A cap on cost or emissions must be a number.")

    @property
    def slopes(self) -> Slopes:
        above = self.emissions_weight
        return Slopes(above, above if self.surplus_weight is None else self.surplus_weight)

    def slope_at(self, emissions: float) -> float:
        """The weight on a further unit, at this level of emissions."""
        return self.slopes.below if emissions < self.allowance else self.slopes.above

    def value(self, plan: SplitPlan) -> float:
        """What is minimised."""
        excess = plan.emissions - self.allowance
        return self.cost_weight * plan.cost + self.slope_at(plan.emissions) * excess

    def allows(self, plan: SplitPlan) -> bool:
        """Whether the plan keeps to both caps."""
        return bool(within(plan.cost, self.max_cost) and within(plan.emissions, self.max_emissions))

    def overrun(self, plan: SplitPlan) -> float:
        """By how much the plan passes the cap that it passes most."""
        return max(0, plan.cost - self.max_cost, plan.emissions - self.max_emissions)


def check_algorithm(algorithm: str) -> None:
    """Raises an `InputError` unless this is one of `ALGORITHMS`."""
    if algorithm not in ALGORITHMS:
        raise InputError(f"Unknown algorithm {algorithm!r}. {suggest(algorithm, ALGORITHMS)}")


def pareto_front(
    instance: Instance, schedule: DeliverySchedule, algorithm: Algorithm = "default", seed: int = 0
) -> Front:
    """The plans that no other beats in both cost and emissions.

    Args:
        instance: The buyer and its suppliers.
        schedule: How the parts of an order are timed.
        algorithm: The default, which bounds its own error, or one of the paper's three.
        seed: For those of the paper's algorithms that draw supplier sets at random.

    Raises:
        InputError: The algorithm is unknown, or cannot take so many suppliers.
    """
    check_algorithm(algorithm)
    formulas = Formulas(instance, schedule)
    if algorithm == "default":
        return bounded_front(formulas)
    return PUBLISHED[algorithm](formulas, seed)


def best_plan(
    instance: Instance,
    schedule: DeliverySchedule,
    objective: Objective | None = None,
    algorithm: Algorithm = "default",
    seed: int = 0,
) -> Solution:
    """The plan that minimises `objective`, by default cost. The rest is as for `pareto_front`.

    Raises:
        InfeasibleError: No plan keeps to the objective's caps.
    """
    objective = objective or Objective()
    formulas = Formulas(instance, schedule)
    if algorithm == "default" and (solution := _by_one_weighting(formulas, objective)):
        return solution
    front = pareto_front(instance, schedule, algorithm, seed)
    return Solution(_best_on_front(formulas, front, objective), front.status, front.gap)


def _by_one_weighting(formulas: Formulas, objective: Objective) -> Solution | None:
    """The optimum of one linear piece of the objective, if that settles the matter."""
    above, below = objective.slopes
    if below > above or (objective.cost_weight == 0 and below == 0):
        return None
    for slope in dict.fromkeys((above, below)):
        # The objective is the larger of its two pieces, so each piece bounds it from below.
        solution = best_weighted(formulas, np.array([objective.cost_weight, slope]))
        on_piece = objective.slope_at(solution.plan.emissions) == slope
        if on_piece and objective.allows(solution.plan):
            return solution
    return None


def _best_on_front(formulas: Formulas, front: Front, objective: Objective) -> SplitPlan:
    """The best plan for `objective`, refined between the points that `front` happens to hold."""
    candidates = list(front.plans)
    for suppliers in front.supplier_sets:
        own = [plan for plan in front.plans if plan.suppliers == suppliers]
        start = min(own, key=lambda plan: (objective.overrun(plan), objective.value(plan)))
        candidates += _refinements(formulas, start, objective)
    allowed = [plan for plan in candidates if objective.allows(plan)]
    if not allowed:
        raise InfeasibleError(_conflict(front, objective))
    return min(Front.of(allowed).plans, key=objective.value)


def _refinements(formulas: Formulas, start: SplitPlan, objective: Objective) -> list[SplitPlan]:
    """The local optima of each linear piece from `start`: free, and held at each cap or kink."""
    weights = np.array([(objective.cost_weight, slope) for slope in set(objective.slopes)])
    pieces = with_tie_break(formulas, weights)
    caps = [Cap(EMISSIONS, objective.max_emissions), Cap(COST, objective.max_cost)]
    if len(pieces) > 1:
        caps.append(Cap(EMISSIONS, objective.allowance))
    stated = [cap for cap in caps if cap.limit < math.inf]
    row = formulas.row(start.reorder_point, start.quantities)
    found = [descend(formulas, row, piece, cap) for piece in pieces for cap in (None, *stated)]
    rows = [each for each in found if each is not None]
    return formulas.plans(formulas.without_idle(np.array(rows))) if rows else []


def _conflict(front: Front, objective: Objective) -> str:
    """Which cap is out of reach, and what can be had."""
    cheapest = front.plans[0]
    cleanest = front.plans[-1]
    max_cost = number(objective.max_cost, 6)
    max_emissions = number(objective.max_emissions, 6)
    if cleanest.emissions > objective.max_emissions:
        return (
            f"No plan keeps emissions to {max_emissions} a time unit: "
            f"the least found is {number(cleanest.emissions, 6)}."
        )
    if cheapest.cost > objective.max_cost:
        return (
            f"No plan keeps cost to {max_cost} a time unit: "
            f"the least found is {number(cheapest.cost, 6)}."
        )
    [cost] = front.least_cost(np.array([objective.max_emissions]))
    return (
        f"The caps on cost ({max_cost}) and emissions ({max_emissions}) conflict: "
        f"a plan that clean costs {number(cost, 6)}."
    )
