"""Model (15) as a mixed-integer programme: sites opened once, and flows in each kind of period."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyomo.core as pyo

from greensource.optimize.models.green_network.inputs import COST, Flows, Problem
from greensource.optimize.models.green_network.period import Period, weighted_sum
from greensource.optimize.solver.arrays import as_expression
from greensource.optimize.solver.expressions import Expression, Limits, Row, Variable
from greensource.optimize.solver.highs import Solved, solve
from greensource.policies.rules.network import Route

# Flows below this share of the largest that their lane could carry are the solver's noise.
_NOISE = 1e-11


class Programme:
    """A switch for each site, and a `Period` for each kind of period.

    Attributes:
        profit: Over the horizon: each period's, less the fixed costs and carbon: (1).
        greenness: Over the horizon: (2).
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model = model = pyo.ConcreteModel()
        model.open = pyo.Var(list(problem.sites), within=pyo.Binary)
        model.period = pyo.Block(range(len(problem.first_periods)))
        self.periods = [
            Period(block, problem, first, model.open)
            for block, first in zip(model.period.values(), problem.first_periods, strict=True)
        ]
        fixed_cost = weighted_sum(
            (charge[COST].sum(), model.open[site]) for site, charge in problem.fixed.items()
        )
        operating_profit = self._over_horizon(period.profit for period in self.periods)
        self.profit = operating_profit - fixed_cost - self._carbon_cost()
        self.greenness = self._over_horizon(period.greenness for period in self.periods)

    def _over_horizon(self, by_kind: Iterable[Expression]) -> Expression:
        """Each kind of period's figure, times the number of periods of that kind."""
        return weighted_sum(zip(np.bincount(self.problem.kind_of_period), by_kind, strict=True))

    def _carbon_cost(self) -> Expression:
        problem = self.problem
        if problem.facts.carbon.regime == "none":
            return 0
        self.model.carbon = pyo.Block()
        emissions = [self.periods[kind].emissions for kind in problem.kind_of_period]
        most_emissions = max(period.most_emissions for period in self.periods)
        return problem.carbon.add_to(self.model.carbon, emissions, most_emissions)

    @property
    def _any_variable(self) -> Variable:
        return next(iter(self.model.open.values()))

    def require_greenness(self, least: float) -> Row:
        """Put a floor under greenness, in place of any earlier one."""
        self.drop_greenness_floor()
        greenness = as_expression(self.greenness, self._any_variable)
        self.model.green_enough = pyo.Constraint(expr=greenness >= least)
        return self.model.green_enough

    def drop_greenness_floor(self) -> None:
        self.model.del_component("green_enough")

    def maximise(self, objective: Expression, limits: Limits | None = None) -> Solved:
        """Solve for this objective, and leave the solution for `flows` to read."""
        self.model.del_component("objective")
        expression = as_expression(objective, self._any_variable)
        self.model.objective = pyo.Objective(expr=expression, sense=pyo.maximize)
        return solve(self.model, self.problem.options, limits)

    def flows(self) -> tuple[Flows, Flows]:
        """The purchases and the deliveries of the last solution that are not zero."""
        bought = [period.block.bought for period in self.periods]
        sent = [period.block.sent for period in self.periods]
        return self._used(self.problem.purchases, bought), self._used(self.problem.deliveries, sent)

    def _used(self, routes: Iterable[Route], by_kind: list[Variable]) -> Flows:
        flows = {}
        for route in routes:
            units = np.array([_without_noise(variables[route]) for variables in by_kind])
            if units.any() and self.model.open[route.origin].value:
                flows[route] = units[self.problem.kind_of_period]
        return flows


def _without_noise(flow: Variable) -> float:
    return flow.value if flow.value > _NOISE * flow.ub else 0.0
