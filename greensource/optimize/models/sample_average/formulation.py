"""One set of orders, with stock and carbon of their own in each sampled future."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from greensource.arrays import Array
from greensource.optimize.blocks.purchasing import Purchases
from greensource.optimize.blocks.schedule_problem import ScheduleProblem
from greensource.optimize.blocks.supply import Supply
from greensource.optimize.model import SolverOptions
from greensource.optimize.solver.arrays import as_expression
from greensource.optimize.solver.expressions import Expression, Row
from greensource.optimize.solver.highs import Solved, solve


def best_orders(
    supply: Supply, futures: Sequence[ScheduleProblem], options: SolverOptions
) -> tuple[Array, Solved]:
    """The orders within the limits of `supply` that have the least mean cost over the futures."""
    model = pyo.ConcreteModel()
    needed = np.array([future.needed for future in futures]).max(axis=0)
    purchases = Purchases(model, supply, needed)

    model.future = pyo.Block(range(len(futures)))
    total_cost: Expression = 0
    limits: dict[str, list[Row]] = defaultdict(list)
    for block, future in zip(model.future.values(), futures, strict=True):
        total_cost += sum(future.add_to(block, purchases))
        for label, rows in future.limits(block).items():
            limits[label] += rows

    mean_cost = total_cost / len(futures)
    model.objective = pyo.Objective(expr=as_expression(mean_cost, model.placed[0]))
    solved = solve(model, options, limits)
    return purchases.solution(), solved
