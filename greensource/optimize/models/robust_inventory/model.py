"""The robust inventory model as a scenario names it: options in, a schedule of orders out."""

from __future__ import annotations

from collections.abc import Callable, Set

from greensource.optimize import planned_facts as planned
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.model import Robustness
from greensource.optimize.models.robust_inventory.cautions import (
    cautions,
    rounding,
    unlisted,
    unsold_by_shares,
)
from greensource.optimize.models.robust_inventory.inputs import problem_of, split_of
from greensource.optimize.models.robust_inventory.options import RobustOptions
from greensource.optimize.models.robust_inventory.prediction import predicted_values, promises
from greensource.optimize.models.robust_inventory.worst_case import worst_facts
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules import Schedule
from greensource.scenarios.schema.buyer import Facts


def suppliers_in(schedule: Schedule) -> list[str]:
    """Those that the schedule has a row for, even an empty one."""
    return list(dict.fromkeys(name for rows in schedule.orders.values() for name in rows))


class RobustInventory(RobustOptions):
    """The schedule that costs least in the worst case of demand and of emission factors."""

    plans_for = (
        planned.MULTI_PERIOD | planned.PURCHASING_TERMS | planned.SHELF_LIFE | planned.ENDING
    )
    plans_for_open_orders = True
    claims_best_outcome = True
    robustness = Robustness("demand_radius", least=0.0, most=3.0)

    def planned_facts(self) -> Set[str]:
        facts = self.plans_for | self.facts_switched_on()
        if self.is_robust:
            return facts
        # A nominal plan rests on means alone, which dependence between draws does not change.
        return facts | planned.AUTOCORRELATION | planned.CORRELATIONS

    def knob(self) -> tuple[str, float, float] | None:
        return Robustness("violation", least=0.99, most=0.01) if self.violation else self.robustness

    def is_separable(self, facts: Facts) -> bool:
        return self.shares == "free" and self.max_emissions is None

    def plan(self, facts: Facts) -> Plan:
        # Checking a scenario reads only the options, and need not wait for Pyomo.
        from greensource.optimize.models.robust_inventory.formulation import best_orders

        split = split_of(facts, self)
        problem = problem_of(facts, self, split.suppliers)
        orders, solved, of_limit = best_orders(facts, problem, split.shares, self)
        forecast = problem.forecast(orders, facts)
        stocks = problem.within_horizon.stocks
        margins = {name: stock.margin.tolist() for name, stock in stocks.items()}
        prediction = Prediction(
            predicted_values(forecast, self),
            kind="worst case" if self.is_robust else "nominal",
            promises=tuple(promises(facts, self, forecast.values)),
            warnings=(
                *split.warnings,
                *unsold_by_shares(problem.supply, split.shares),
                *unlisted(problem.supply),
                *rounding(facts, self, split.suppliers),
                *cautions(facts, self),
                *of_limit,
                *solved.warnings,
            ),
            status=solved.status,
            gap=solved.gap,
            details={
                "parts": forecast.parts._asdict(),
                "shares": split.shares,
                "demand_margin": margins,
            },
        )
        return Plan(problem.supply.schedule(orders), prediction, self.model)

    def prepared_for(self, later: Facts) -> Callable[[Facts], Schedule]:
        """What plans again within a run. The terms of supply and the margins are read once."""
        from greensource.optimize.blocks.purchasing import KeptPurchases
        from greensource.optimize.models.robust_inventory.formulation import best_orders

        split = split_of(later, self)
        prepared = problem_of(later, self, split.suppliers)
        kept = KeptPurchases()

        def plan_again(now: Facts) -> Schedule:
            problem = prepared.as_of(now, CarbonTerms.of(now))
            found = best_orders(now, problem, split.shares, self, kept)
            return problem.supply.schedule(found.orders)

        return plan_again

    def suppliers_used(self, facts: Facts, plan: Plan) -> list[str]:
        """Those in the schedule, which leaves out any supplier that has no share."""
        if not isinstance(plan.rule, Schedule):
            return self.candidates(facts)
        return suppliers_in(plan.rule)

    def worst_case(self, facts: Facts, plan: Plan) -> Facts | None:
        if not self.is_robust or not isinstance(plan.rule, Schedule):
            return None
        return worst_facts(facts, self, plan.rule)
