"""The goal programme as a scenario names it: options in, a standing order out."""

from __future__ import annotations

from collections.abc import Set
from typing import ClassVar

from greensource.arrays import Array
from greensource.optimize import planned_facts as planned
from greensource.optimize.blocks.supply import Supply
from greensource.optimize.model import Robustness
from greensource.optimize.models.goal_allocation.ambiguity import Ambiguous
from greensource.optimize.models.goal_allocation.cautions import cautions, doubt_of_standing_order
from greensource.optimize.models.goal_allocation.inputs import Problem
from greensource.optimize.models.goal_allocation.options import GoalOptions
from greensource.optimize.models.goal_allocation.prediction import (
    deviations,
    own_metrics,
    standard_metrics,
)
from greensource.optimize.models.goal_allocation.promises import promises
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules import StandingOrder
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.roles import Role


class GoalAllocation(GoalOptions):
    """The one order, repeated in every period, that comes closest to each goal in turn."""

    # Each chance constraint is about one quantity in one period, so dependence cannot break it.
    # What becomes of stock enters the prediction, but not the choice of the order.
    plans_for = (
        planned.DEMAND
        | planned.TIME_PATTERNS
        | planned.BUYING_CHARGES
        | planned.ORDER_LIMITS
        | planned.PACKS
        | planned.PRICE_BREAKS
        | planned.AUTOCORRELATION
        | planned.CORRELATIONS
        | planned.LOST_SALES
        | planned.DISCARDING
        | planned.ENDING
    )
    warning_wording: ClassVar = {
        "ignores-stock": "The same order comes each period, whatever stock of {} is left.",
        "ignores-stock-costs": "The goals leave out the stock and shortage charges of {}.",
        "ignores-carbon-price": "The cost goal leaves out what carbon costs under {}.",
    }
    robustness = Robustness("violation", least=0.99, most=0.01)

    def planned_facts(self) -> Set[str]:
        facts = frozenset(self.plans_for)
        if self.use_defect_rates:
            facts |= planned.DEFECTS
        if not self.nominal:
            facts |= planned.RANDOM_CAPACITY | planned.RANDOM_MINIMUM
        return facts

    def plan(self, facts: Facts) -> Plan:
        # Checking a scenario reads only the options, and need not wait for Pyomo.
        from greensource.optimize.models.goal_allocation.formulation import Programme

        problem = Problem.of(facts, self)
        supply = problem.supply
        orders, solved = Programme(problem, self).solve()
        if doubt := doubt_of_standing_order(facts):
            solved = solved.doubted(doubt)
        counts = supply.counts(orders)
        shipments = zip(supply.suppliers, counts.shipments, strict=True)
        used = [name for name, sent in shipments if sent.any()]

        own = own_metrics(problem, self, counts)
        periods_reported = facts.time.horizon / facts.time.divisor
        values = standard_metrics(facts, supply.suppliers, orders)
        values |= {name: float(each.per_period * periods_reported) for name, each in own.items()}
        covered = dict(zip(supply.items, problem.high_demand.tolist(), strict=True))
        prediction = Prediction(
            values,
            kind="nominal",
            kinds={name: each.kind for name, each in own.items() if each.kind},
            promises=tuple(promises(facts, self, problem, orders)),
            measures={name: each.measure for name, each in own.items()},
            warnings=(*cautions(facts, self, supply, used), *solved.warnings),
            status=solved.status,
            gap=solved.gap,
            details={
                "goals": self.ranked_goals,
                "deviations": deviations(problem.judged(counts), self),
                "risk_limits": self.risk_limits.model_dump(exclude_none=True),
                "risks": {side: float(risk) for side, risk in problem.risks(counts).items()},
                "suppliers": used,
                "demand_covered": covered,
            },
        )
        return Plan(_standing_order(supply, orders), prediction, self.model)

    def suppliers_used(self, facts: Facts, plan: Plan) -> list[str]:
        """Those that get an order."""
        return list(plan.prediction.details["suppliers"])

    def worst_case(self, facts: Facts, plan: Plan) -> Facts | None:
        """Each quantity at the harmful edge of its perturbation set, (25) or (27)."""
        if self.nominal:
            return None
        suppliers = len(self.candidates(facts))
        violations = {
            Role.DEMAND: self.allowed("demand"),
            Role.CAPACITY: self.allowed("capacity", suppliers),
            Role.MINIMUM_ORDER: self.allowed("min_order", suppliers),
            Role.COST: self.violation,
            Role.EMISSION_FACTOR: self.violation,
        }
        changes = {}
        for key, each in facts.declared().items():
            if each.quantity.random and each.role in violations:
                law = Ambiguous.of(each.quantity, facts.time.horizon)
                edge = law.extreme(violations[each.role], upward=each.role is not Role.CAPACITY)
                changes[key] = Constant(mean=tuple(edge))
        return facts.with_quantities(changes)


def _standing_order(supply: Supply, orders: Array) -> StandingOrder:
    quantities = {
        supply.item_key(item): dict(zip(supply.suppliers, units, strict=True))
        for item, units in zip(supply.items, orders.squeeze(axis=2).tolist(), strict=True)
    }
    return StandingOrder.model_construct(quantities=quantities)
