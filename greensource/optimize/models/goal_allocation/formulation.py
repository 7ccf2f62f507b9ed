"""Model (38) as a mixed-integer programme, solved one goal after another."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pyomo.core as pyo

from greensource.arrays import Array
from greensource.errors import InputError
from greensource.formatting import number
from greensource.optimize.blocks.order_sizes import OrderSizes
from greensource.optimize.blocks.packs import rounded_up
from greensource.optimize.blocks.purchasing import NO_ORDER
from greensource.optimize.blocks.supply import Counts
from greensource.optimize.models.goal_allocation.inputs import Problem, overshoot
from greensource.optimize.models.goal_allocation.options import GoalOptions
from greensource.optimize.solver.arrays import (
    as_expression,
    constrain,
    share_that_fits,
    values_of,
    variables,
)
from greensource.optimize.solver.expressions import Expression, Expressions, Row
from greensource.optimize.solver.highs import Solved
from greensource.optimize.solver.lexicographic import Reached, Stages

# A token order is one unit or, if that is less, one part in this many of the demand.
_TOKENS_IN_DEMAND = 1000
# An order within this share of a whole number is that number, with the solver's noise.
_NOISE = 1e-8


class Programme:
    """The variables and constraints of one allocation. Arrays keep an axis for its one period.

    Attributes:
        orders: Units, by item and supplier.
        chosen: A switch for each supplier.
        bought: A switch for each item and supplier.
        trucks: By supplier.
        limits: The constraints that a user can change, in the user's words.
    """

    def __init__(self, problem: Problem, options: GoalOptions) -> None:
        self.problem = problem
        self.options = options
        self.limits: dict[str, list[Row]] = defaultdict(list)
        self.model = model = pyo.ConcreteModel()
        model.stated = pyo.ConstraintList()

        supply = problem.supply
        self.orders = variables(model, "order", supply.capacity.shape, pyo.NonNegativeReals)
        self.chosen = variables(model, "chosen", (len(supply.suppliers), 1), pyo.Binary)
        self.bought = self._items_bought()
        placed = variables(model, "placed", (1,), pyo.Binary)
        constrain(model, "chosen_when_placed", self.chosen, placed)
        self.trucks = self._whole_trucks()
        largest = np.minimum(self._largest_useful_orders(), supply.capacity)
        self._sizes = OrderSizes(model, supply, self.orders, self.bought, largest)
        if self._sizes.pack_rows:
            self.limits["pack_size and whole_units"] = self._sizes.pack_rows
        self.counts = Counts(self.orders, self.chosen, self.trucks, placed, self._sizes.at_break)

        self._demand_and_defects()
        self._order_sizes()
        self._supplier_counts()
        self._risk_limits()

    def _limit(self, label: str, row: Row) -> None:
        self.limits[label].append(self.model.stated.add(row))

    def _items_bought(self) -> Expressions:
        """An item is bought only from a chosen supplier. A lone item needs no switch of its own."""
        if len(self.problem.supply.items) == 1:
            return self.chosen[None]
        bought = variables(self.model, "bought", self.orders.shape, pyo.Binary)
        constrain(self.model, "bought_when_chosen", bought, self.chosen)
        return bought

    def _whole_trucks(self) -> Expressions:
        """Each supplier's load fits in a whole number of trucks and, if asked, fills them."""
        sizes = self.problem.supply.truck_size
        if self.options.full_trucks and not np.isfinite(sizes).any():
            raise InputError("full_trucks needs transport.truck_size.")
        trucks = variables(self.model, "trucks", self.chosen.shape, pyo.NonNegativeIntegers)
        self.model.whole_trucks = pyo.ConstraintList()
        for load, count, size in zip(self.orders.sum(axis=0).flat, trucks.flat, sizes, strict=True):
            if not np.isfinite(size):
                count.fix(0)
                continue
            self.model.whole_trucks.add(load <= size * count)
            if self.options.full_trucks or self.options.as_published:
                self._limit("every truck is full", load >= size * count)
        return trucks

    def _demand_and_defects(self) -> None:
        """Orders cover a high demand (12), and defects stay within a share of a low one (13)."""
        problem = self.problem
        waste_rate = self.options.waste_rate
        for index, item in enumerate(problem.supply.items):
            orders = self.orders[index]
            needed = problem.high_demand[index]
            self._limit(
                f"the demand for {item}, which takes {number(needed, 6)} a period",
                (problem.supply.usable[index] * orders).sum() >= needed,
            )
            if waste_rate is not None:
                waste = waste_rate * problem.low_demand[index]
                allowed = f"{number(waste, 6)} defective {item}"
                self._limit(
                    f"waste_rate = {waste_rate:g}, which allows {allowed}",
                    (problem.defect_rate[index] * orders).sum() <= waste,
                )

    def _largest_useful_orders(self) -> Array:
        """An order that meets the demand and every score goal alone need not grow."""
        problem = self.problem
        supply = problem.supply

        def units_for(total: Array | float, per_unit: Array) -> Array:
            return total / np.where(per_unit > 0, per_unit, np.inf)

        largest = np.maximum(np.maximum(supply.min_order, supply.last_break), 1.0)
        largest = np.maximum(largest, units_for(problem.high_demand[:, None, None], supply.usable))
        for goal, target in self.options.ranked_goals.items():
            if goal in problem.per_unit:
                largest = np.maximum(largest, units_for(target, problem.per_unit[goal][..., None]))
        # Filling the last truck may take up to a truckload more, and with whole packs several.
        truckload = np.nan_to_num(supply.truck_size, posinf=0)[:, None]
        if self.options.full_trucks or self.options.as_published:
            truckload = truckload * np.maximum(supply.lot, 1)
        return rounded_up(largest + truckload, supply.lot)

    def _order_sizes(self) -> None:
        """An order is nothing, or else within its capacity (14) and at least its minimum (15)."""
        supply = self.problem.supply
        largest = self._largest_useful_orders()
        constrain(self.model, "ordered_when_bought", self.orders, largest * self.bought)
        for index, order in np.ndenumerate(self.orders):
            item, supplier, _ = index
            whose = supply.suppliers[supplier]
            if len(supply.items) > 1:
                whose += f" for {supply.items[item]}"
            capacity = float(supply.capacity[index])
            if capacity < largest[index]:
                label = f"the capacity of {whose}, of which {number(capacity, 6)} can be counted on"
                self._limit(label, order <= capacity * self.bought[index])
            if minimum := float(supply.min_order[index]):
                label = f"the min_order of {whose}, which takes {number(minimum, 6)}"
                self._limit(label, order >= minimum * self.bought[index])

    def _supplier_counts(self) -> None:
        """The number of suppliers chosen lies between its limits: (16) and (17)."""
        options = self.options
        count = self.chosen.sum()
        if options.max_suppliers is not None:
            self._limit(f"max_suppliers = {options.max_suppliers}", count <= options.max_suppliers)
        if options.min_suppliers:
            label = (
                f"min_suppliers = {options.min_suppliers}, with {len(self.chosen)} to choose from"
            )
            self._limit(label, count >= options.min_suppliers)
            # A supplier counts only if it gets an order, even where it asks for no minimum.
            token = min(1.0, self.problem.high_demand.sum() / _TOKENS_IN_DEMAND) or 1.0
            constrain(self.model, "chosen_when_used", token * self.chosen, self.orders.sum(axis=0))

    def _risk_limits(self) -> None:
        """The expected excess of cost and of emissions is within its limit: (10) and (11)."""
        for side, risk in self.problem.risks(self.counts).items():
            limit = getattr(self.options.risk_limits, side)
            if limit is not None:
                self._limit(f"risk_limits.{side} = {number(limit, 10)}", risk <= limit)

    def _objectives(self) -> list[Expression]:
        """What to minimise in turn: each goal's deviation, or their weighted sum, and then cost."""
        goals = self.options.ranked_goals
        figures = self.problem.judged(self.counts)
        self.model.deviation = deviation = pyo.Var(list(goals), within=pyo.NonNegativeReals)
        self.model.goals = pyo.ConstraintList()
        for goal, target in goals.items():
            self.model.goals.add(overshoot(goal, figures[goal], target) <= deviation[goal])
        tie_break = as_expression(figures["cost"], self.chosen[0, 0])
        if self.options.goal_weights is None:
            return [*(deviation[goal] for goal in goals), tie_break]
        weights = {goal: weight for goal, weight in self.options.goal_weights if weight}
        if not weights:
            return [tie_break]
        # With the lightest weight at 1, no coefficient falls under the solver's tolerances.
        lightest = min(weights.values())
        weighted = sum(weight / lightest * deviation[goal] for goal, weight in weights.items())
        return [weighted, tie_break]

    def solve(self) -> tuple[Array, Solved]:
        """The best orders, and the report of the least certain stage.

        Raises:
            InfeasibleError: The limits cannot all hold.
        """
        stages = Stages(self.model, self.options, self.limits)
        reached: list[Reached] = []
        for objective in self._objectives():
            stages.minimise(objective, reached)
            reached.append(Reached(objective, pyo.value(objective)))
        return self._solution(), stages.solved

    def _solution(self) -> Array:
        """The orders, cleared of the solver's noise so that no truck or minimum order tips."""
        supply = self.problem.supply
        orders = values_of(self.orders)
        whole = orders.round()
        orders = np.where(np.isclose(orders, whole, rtol=_NOISE, atol=0), whole, orders)
        orders = np.where(orders > NO_ORDER, np.clip(orders, supply.min_order, supply.capacity), 0)
        orders = orders * values_of(self.bought)
        by_truck = np.isfinite(supply.truck_size)
        room = supply.truck_size[by_truck, None] * values_of(self.trucks)[by_truck]
        orders[:, by_truck] *= share_that_fits(orders.sum(axis=0)[by_truck], room)
        return self._sizes.cleaned(orders)
