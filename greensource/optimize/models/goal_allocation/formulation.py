"""Model (38) as a mixed-integer programme, solved one goal after another."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from greensource.arrays import Array
from greensource.errors import InputError
from greensource.optimize.blocks.purchasing import constrain, variables
from greensource.optimize.models.goal_allocation.inputs import Problem, overshoot
from greensource.optimize.models.goal_allocation.options import GoalOptions
from greensource.optimize.solver.highs import Solved
from greensource.optimize.solver.lexicographic import Stages


class Programme:
    """The variables and constraints. `limits` names those that a user can change."""

    def __init__(self, problem: Problem, options: GoalOptions) -> None:
        self.problem, self.options = problem, options
        self.model = model = pyo.ConcreteModel()
        self.limits: dict[str, list[Any]] = {}
        model.stated = pyo.ConstraintList()
        shape = problem.supply.capacity.shape
        self.orders = variables(model, "order", shape, pyo.NonNegativeReals)
        self.chosen = variables(model, "chosen", shape[1:], pyo.Binary)
        self.bought = self.chosen[None]
        if shape[0] > 1:
            self.bought = variables(model, "bought", shape, pyo.Binary)
            constrain(model, "bought_when_chosen", self.bought, self.chosen)
        placed = variables(model, "placed", (1,), pyo.Binary)
        constrain(model, "chosen_when_placed", self.chosen, placed)
        self.trucks = self._whole_trucks()
        self.decisions = (self.orders, self.chosen, self.trucks, placed)
        self._demand_and_defects()
        self._order_sizes()
        self._supplier_counts()
        for side, risk in problem.risks(self.decisions).items():
            most = getattr(options.risk_limits, side)
            if most is not None:
                self._limit(f"risk_limits.{side} = {most:,.10g}", risk <= most)

    def _limit(self, label: str, row: Any) -> None:
        self.limits.setdefault(label, []).append(self.model.stated.add(row))

    def _whole_trucks(self) -> Any:
        supply, full = self.problem.supply, self.options.full_trucks or self.options.as_published
        if self.options.full_trucks and not np.isfinite(supply.truck_size).any():
            raise InputError("full_trucks needs transport.truck_size.")
        trucks = variables(self.model, "trucks", self.chosen.shape, pyo.NonNegativeIntegers)
        self.model.whole_trucks = pyo.ConstraintList()
        for load, count, size in zip(
            self.orders.sum(axis=0), trucks, supply.truck_size, strict=True
        ):
            if not np.isfinite(size):
                count[0].fix(0)
                continue
            self.model.whole_trucks.add(load[0] <= size * count[0])
            if full:
                self._limit("every truck is full", load[0] >= size * count[0])
        return trucks

    def _demand_and_defects(self) -> None:
        """(12) and (13)."""
        problem, waste_rate = self.problem, self.options.waste_rate
        for i, item in enumerate(problem.supply.items):
            needed = problem.high_demand[i]
            self._limit(
                f"the demand for {item}, which takes {needed:,.6g} a period",
                (problem.supply.usable[i] * self.orders[i]).sum() >= needed,
            )
            if waste_rate is not None:
                most = waste_rate * problem.low_demand[i]
                self._limit(
                    f"waste_rate = {waste_rate:g}, which allows {most:,.6g} defective {item}",
                    (problem.defect_rate[i] * self.orders[i]).sum() <= most,
                )

    def _largest_useful_orders(self) -> Array:
        """An order that meets the demand and every score goal alone need not grow."""
        problem, supply = self.problem, self.problem.supply
        wanted = [(problem.high_demand[:, None, None], supply.usable)]
        wanted += [
            (np.array(target), problem.per_unit[goal][..., None])
            for goal, target in self.options.ranked_goals.items()
            if goal in problem.per_unit
        ]
        most = np.maximum(supply.min_order, 1.0)
        for total, each in wanted:
            most = np.maximum(most, total / np.where(each > 0, each, np.inf))
        return np.asarray(most + np.nan_to_num(supply.truck_size, posinf=0)[:, None])

    def _order_sizes(self) -> None:
        """(14) and (15)."""
        supply, largest = self.problem.supply, self._largest_useful_orders()
        constrain(self.model, "ordered_when_bought", self.orders, largest * self.bought)
        for place, order in np.ndenumerate(self.orders):
            whose = supply.suppliers[place[1]]
            whose += f" for {supply.items[place[0]]}" if len(supply.items) > 1 else ""
            if (most := supply.capacity[place]) < largest[place]:
                label = f"the capacity of {whose}, of which {most:,.6g} can be counted on"
                self._limit(label, order <= most * self.bought[place])
            if least := supply.min_order[place]:
                label = f"the min_order of {whose}, which takes {least:,.6g}"
                self._limit(label, order >= least * self.bought[place])

    def _supplier_counts(self) -> None:
        """(16) and (17)."""
        least, most, count = (
            self.options.min_suppliers,
            self.options.max_suppliers,
            self.chosen.sum(),
        )
        if most is not None:
            self._limit(f"max_suppliers = {most}", count <= most)
        if least:
            label = f"min_suppliers = {least}, with {len(self.chosen)} to choose from"
            self._limit(label, count >= least)
            # A supplier counts only if it gets an order, even where it asks for no minimum.
            token = min(1.0, self.problem.high_demand.sum() / 1000) or 1.0
            constrain(self.model, "chosen_when_used", token * self.chosen, self.orders.sum(axis=0))

    def _objectives(self) -> list[Any]:
        """What to minimise, in turn. Cost settles any tie at the end."""
        goals, figures = self.options.ranked_goals, self.problem.judged(self.decisions)
        self.model.deviation = deviation = pyo.Var(list(goals), within=pyo.NonNegativeReals)
        self.model.goals = pyo.ConstraintList()
        for name, target in goals.items():
            self.model.goals.add(overshoot(name, figures[name], target) <= deviation[name])
        stages = [deviation[name] for name in goals]
        if self.options.goal_weights is not None:
            weights = {k: w for k, w in self.options.goal_weights.stated().items() if w}
            lightest = min(weights.values(), default=1.0)
            total = sum(weight / lightest * deviation[name] for name, weight in weights.items())
            stages = [total] if weights else []
        return [*stages, figures["cost"] + 0 * self.chosen[0, 0]]

    def solve(self) -> tuple[Array, Solved]:
        stages = Stages(self.model, self.options, self.limits)
        settled: list[tuple[Any, float]] = []
        for objective in self._objectives():
            stages.minimise(objective, settled)
            settled.append((objective, pyo.value(objective)))
        return self._orders(), stages.solved

    def _orders(self) -> Array:
        """The orders, cleared of the solver's noise so that no truck or minimum order tips."""
        value, supply = np.vectorize(pyo.value, otypes=[float]), self.problem.supply
        orders = value(self.orders)
        orders = np.where(
            np.isclose(orders, orders.round(), rtol=1e-8, atol=0), orders.round(), orders
        )
        orders = np.clip(orders, supply.min_order, supply.capacity) * (orders > 1e-7)
        orders = orders * value(self.bought)
        sized = np.isfinite(supply.truck_size)
        room = supply.truck_size[sized, None] * value(self.trucks)[sized]
        load = orders.sum(axis=0)[sized]
        orders[:, sized] *= np.where(load > room, room / np.maximum(load, 1e-300), 1.0)
        return np.asarray(orders)
