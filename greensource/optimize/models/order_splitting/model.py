"""The order-splitting model as a scenario names it: options in, a reorder-point rule out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress

import numpy as np

from greensource.arrays import Array
from greensource.errors import EmissionLimitError, InfeasibleError, Notice
from greensource.formatting import number
from greensource.optimize import planned_facts as planned
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.ignored_facts.table import counted_items
from greensource.optimize.models.order_splitting.algorithms.best_plan import Solution
from greensource.optimize.models.order_splitting.algorithms.local_search import within
from greensource.optimize.models.order_splitting.batches import best_batches
from greensource.optimize.models.order_splitting.cautions import cautions
from greensource.optimize.models.order_splitting.front import SplitPlan, combined
from greensource.optimize.models.order_splitting.inputs import Market
from greensource.optimize.models.order_splitting.options import (
    Caps,
    SplittingOptions,
    periods_reported,
)
from greensource.optimize.models.order_splitting.prediction import carbon_rate, predicted_values
from greensource.optimize.models.order_splitting.solve import Objective, best_plan
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules import ONLY, ReorderPoint, Rule, StandingOrder
from greensource.scenarios.schema.buyer import Facts


class OrderSplitting(SplittingOptions):
    """A reorder point for each item, and the quantity to order then from each supplier."""

    plans_for = (
        planned.DEMAND
        | planned.BUYING_CHARGES
        | planned.ORDER_LIMITS
        | planned.PACKS
        | planned.PRICE_BREAKS
        | planned.STOCK_CHARGES
        | planned.CARRIED_STOCK
        | planned.LEAD_TIMES
        | planned.CARBON
        | planned.ENDING
        # Whether these matter depends on the plan, so its `cautions` judge them.
        | planned.OPENING_STOCK
        | planned.OPEN_ORDERS
        | planned.RANDOM_DUE
        | planned.STORAGE_LIMIT
        | planned.STEPS
        | planned.WARM_UP
    )

    def planned_facts(self) -> Set[str]:
        return self.plans_for | planned.DEFECTS if self.use_defect_rates else self.plans_for

    def markets(self, facts: Facts) -> list[Market]:
        """A market for each item in demand."""
        return [
            Market(facts, name, self.candidates(facts), self.use_defect_rates)
            for name, item in facts.items.items()
            if item.demand.average(facts.time.horizon) > 0
        ]

    def plan(self, facts: Facts) -> Plan:
        markets = self.markets(facts)
        objective = self.objective_for(facts)
        if not markets:
            return self._as_plan(facts, {}, proven=True)
        if self._can_plan_items_alone(facts, markets, objective):
            # If the caps cannot be kept, the fronts below say what is within reach.
            with suppress(InfeasibleError):
                return self._plan_items_alone(facts, markets, objective)
        return self._as_plan(facts, self._from_fronts(facts, markets, objective), proven=False)

    def _can_plan_items_alone(
        self, facts: Facts, markets: Sequence[Market], objective: Objective
    ) -> bool:
        """The items meet only in caps and allowances. A cap on cost includes the carbon bill."""
        one_carbon_price = len(set(objective.slopes)) == 1
        if one_carbon_price and not isinstance(self.objective, Caps):
            return True
        cap_includes_carbon = objective.max_cost < math.inf and facts.carbon.regime != "none"
        return len(markets) == 1 and not cap_includes_carbon

    def _plan_items_alone(
        self, facts: Facts, markets: Sequence[Market], objective: Objective
    ) -> Plan:
        solutions = {market: self._best(market, objective) for market in markets}
        gaps = [solution.gap for solution in solutions.values() if solution.gap is not None]
        return self._as_plan(
            facts,
            {market: solution.plan for market, solution in solutions.items()},
            proven=all(solution.status == "proven" for solution in solutions.values()),
            gap=max(gaps) if len(gaps) == len(solutions) else None,
        )

    def _best(self, market: Market, objective: Objective) -> Solution:
        """One item's best plan. Where trucks may run part full, the best of a few truck counts."""

        def solve(trucks: Mapping[str, int] | None = None) -> Solution:
            instance = market.instance(trucks)
            return best_plan(instance, self.schedule, objective, self.algorithm, self.seed)

        solution = solve()
        if not (market.part_loads or market.has_steps):
            return solution
        plans = [market.repriced(solution.plan)]
        for trucks in _truck_counts_to_try(market, solution.plan) if market.part_loads else ():
            with suppress(InfeasibleError):
                plans.append(market.repriced(solve(trucks).plan))
        if market.has_steps:
            plans = [best_batches(market, plans, objective)]
        allowed = [plan for plan in plans if objective.allows(plan)]
        if not allowed:
            raise InfeasibleError("No plan with whole trucks and packs keeps to the caps.")
        return Solution(min(allowed, key=objective.value), "heuristic", None)

    def _from_fronts(
        self, facts: Facts, markets: Sequence[Market], objective: Objective
    ) -> dict[Market, SplitPlan]:
        """The best combination of one efficient plan for each item."""
        fronts = [market.front(self.schedule, self.algorithm, self.seed) for market in markets]
        points, choices = combined(fronts)
        cost, emissions = points.T
        carbon = CarbonTerms.of(facts)
        billed = cost + [carbon_rate(carbon, rate) for rate in emissions]
        allowed = within(billed, objective.max_cost) & within(emissions, objective.max_emissions)
        if not allowed.any():
            raise _beyond_reach(facts, billed, emissions, objective)
        excess = emissions - objective.allowance
        value = objective.cost_weight * cost + np.where(excess > 0, *objective.slopes) * excess
        best = choices[np.where(allowed, value, np.inf).argmin()]
        return {
            market: front.plans[choice]
            for market, front, choice in zip(markets, fronts, best, strict=True)
        }

    def _as_plan(
        self,
        facts: Facts,
        plans: Mapping[Market, SplitPlan],
        proven: bool,
        gap: float | None = None,
    ) -> Plan:
        warnings = self.warnings(facts, plans)
        # The proof is about the formulas. Where a warning says that they fail, a rule may beat it.
        prediction = Prediction(
            predicted_values(facts, plans),
            warnings=tuple(warnings),
            status="optimal" if proven and not warnings else "heuristic",
            gap=None if proven and warnings else gap,
            details={"algorithm": self.algorithm, "proven": proven},
        )
        return Plan(reorder_rule(facts, plans), prediction, self.model)

    def warnings(self, facts: Facts, plans: Mapping[Market, SplitPlan]) -> list[Notice]:
        """The assumptions that these plans break, and the facts that they ignore.

        The plans on a front do not come from `make_plan`, so this gives its warnings too.
        """
        own = [notice for market, plan in plans.items() for notice in cautions(market, plan)]
        if items := counted_items([market.name for market in plans if market.has_steps]):
            message = (
                f"Orders of {items} are fitted to packs and price breaks by a local search. "
                "The prediction is for the orders as they stand."
            )
            own.append(Notice("rounded-orders", message))
        used = self.suppliers_used(facts, Plan(reorder_rule(facts, plans)))
        return [*dict.fromkeys(own), *self.ignored_facts(facts, used)]

    def suppliers_used(self, facts: Facts, plan: Plan) -> list[str]:
        """Those that get a part of some item's order."""
        splits = plan.rule.quantities.values() if isinstance(plan.rule, ReorderPoint) else ()
        used = {supplier for split in splits for supplier in split}
        return [name for name in facts.suppliers if name in used]


def reorder_rule(facts: Facts, plans: Mapping[Market, SplitPlan]) -> Rule:
    """The rule that follows these plans. With none, it never orders."""
    if not plans:
        return StandingOrder.model_construct(quantities={item: {} for item in facts.items})
    points = {}
    quantities = {}
    for market, plan in plans.items():
        item = market.name if len(facts.items) > 1 else ONLY
        points[item] = float(market.reorder_point(plan))
        quantities[item] = market.orders(plan)
    schedule = next(iter(plans.values())).schedule
    return ReorderPoint.model_construct(
        reorder_point=points, quantities=quantities, schedule=schedule
    )


def _truck_counts_to_try(market: Market, plan: SplitPlan) -> list[dict[str, int]]:
    """Trucks by supplier: those that the plan takes, one fewer each, and each lone truck."""
    needed = market.trucks(plan)
    one_fewer = {name: max(1, count - 1) for name, count in needed.items()}
    # Spreading a truck's charge misleads most when the whole order would not fill one.
    alone = [
        {name: 1} for name, offer in market.offers.items() if offer.trucks(plan.order_quantity) <= 1
    ]
    return [needed, one_fewer, *alone]


def _beyond_reach(
    facts: Facts, cost: Array, emissions: Array, objective: Objective
) -> InfeasibleError:
    """The error for caps that none of these combinations keeps to, with the nearest miss."""

    def reported(rate: float) -> str:
        return number(periods_reported(facts) * rate, 8)

    clean = within(emissions, objective.max_emissions)
    if not clean.any():
        return EmissionLimitError(
            f"No plan keeps to objective.max_emissions = {reported(objective.max_emissions)}: "
            f"the least found is {reported(emissions.min())}.",
            periods_reported(facts) * float(emissions.min()),
        )
    also = " within objective.max_emissions" if objective.max_emissions < math.inf else ""
    return InfeasibleError(
        f"No plan{also} keeps to objective.max_cost = {reported(objective.max_cost)}: "
        f"the least found is {reported(cost[clean].min())}."
    )
