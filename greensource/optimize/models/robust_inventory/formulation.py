"""Model (D) as a mixed-integer linear programme, put together from the shared blocks."""

from __future__ import annotations

import pyomo.environ as pyo

from greensource.arrays import Array
from greensource.optimize.blocks.purchasing import Purchases
from greensource.optimize.blocks.schedule_problem import ScheduleProblem
from greensource.optimize.models.robust_inventory.options import RobustOptions
from greensource.optimize.solver.arrays import as_expression
from greensource.optimize.solver.highs import Solved, solve


def best_orders(
    problem: ScheduleProblem, shares: dict[str, float] | None, options: RobustOptions
) -> tuple[Array, Solved]:
    """The orders, by item, supplier and period, with the least weighted cost in the worst case.

    Raises:
        InfeasibleError: No orders keep the stock within its limit.
    """
    model = pyo.ConcreteModel()

    # The variables: an order and a start-up switch for each period. A supplier's share of the
    # order is within its capacity, and nothing unless the switch is on: (4).
    purchases = Purchases(model, problem.supply, problem.needed, shares)

    # Stock is the opening stock, plus what has arrived, less demand so far: (2). For any demand
    # in the set, it fits in the store (16), and each period's cost and emissions cover its
    # holding or its backlog: (13) to (15). Emissions beyond the cap are paid for: (12).
    cost = problem.add_to(model, purchases)

    # The objective: the weighted sum of the costs of ordering, stock and carbon.
    weights = options.weights
    weighted = (
        weights.ordering * cost.ordering + weights.stock * cost.stock + weights.carbon * cost.carbon
    )
    model.objective = pyo.Objective(expr=as_expression(weighted, model.placed[0]))

    solved = solve(model, options, problem.limits(model))
    return purchases.solution(), solved
