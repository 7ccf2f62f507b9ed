"""The network model as a scenario names it: options in, open sites and their flows out."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from greensource.arrays import Array
from greensource.errors import InfeasibleError
from greensource.formatting import number
from greensource.optimize import planned_facts as planned
from greensource.optimize.blocks.network_routes import longest_path
from greensource.optimize.model import Robustness
from greensource.optimize.models.green_network.cautions import cautions
from greensource.optimize.models.green_network.inputs import (
    COST,
    Flows,
    Outlet,
    OutletKey,
    Problem,
)
from greensource.optimize.models.green_network.options import NetworkOptions
from greensource.optimize.models.green_network.prediction import Forecast
from greensource.optimize.models.green_network.service_levels import ROUNDING
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules.network import MOST_ADVANCE, FlowTable, NetworkRule, flows_of
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.schema.network import NetworkFacts

if TYPE_CHECKING:
    from greensource.optimize.models.green_network.formulation import Programme
    from greensource.optimize.solver.highs import Solved

# Greenness always has this much weight, so that of two equally profitable plans the greener wins.
_TIE_BREAK = 1e-7
# Orders go out early enough for lead times this many standard deviations above their mean.
_LEAD_TIME_SDS = 3.0
# A time that falls short of a whole number of periods by less than this is that number.
_ALMOST_WHOLE = 1e-5
# The solver's noise lies beyond this many significant digits.
_DIGITS = 13


class GreenNetwork(NetworkOptions):
    """The sites to open and the flows between them, for a weighted sum of profit and greenness."""

    # Each period is planned from empty shelves, and each promise is about one demand in one
    # period, so neither the clock nor dependence bears on them.
    plans_for = (
        planned.NETWORK | planned.CARBON | planned.CORRELATIONS | planned.WARM_UP | planned.STEPS
    )
    claims_best_outcome = True
    warning_wording: ClassVar = {
        "ignores-random-lead-times": (
            "Orders allow for lead times 3 sd above their mean; those from {} may be longer."
        )
    }
    robustness = Robustness("service_level", least=0.01, most=0.999)

    def planned_facts(self) -> Set[str]:
        facts = frozenset(self.plans_for)
        if self.use_lead_times:
            facts |= planned.NETWORK_LEAD_TIMES
        if self.use_defect_rates:
            facts |= planned.NETWORK_DEFECTS
        return facts

    def plan(self, facts: NetworkFacts) -> Plan:
        # Checking a scenario reads only the options, and need not wait for Pyomo.
        from greensource.optimize.models.green_network.formulation import Programme

        problem = Problem(facts, self)
        programme = Programme(problem)
        solved = self._optimise(programme)
        forecast = Forecast(problem, *programme.flows())
        values = forecast.values()
        weight = self.profit_weight
        prediction = Prediction(
            values,
            kind="nominal",
            kinds={} if self.variant == "nominal" else {"units_short": "worst case"},
            promises=tuple(forecast.promise(key) for key in problem.outlets),
            warnings=(*cautions(forecast), *solved.warnings),
            status=solved.status,
            gap=solved.gap,
            details={
                "objective": weight * values["profit"] + (1 - weight) * values["greenness"],
                "service": [forecast.service(key) for key in problem.outlets],
            },
        )
        return Plan(self._rule(facts, forecast), prediction, self.model)

    def _optimise(self, programme: Programme) -> Solved:
        """Maximise the weighted sum of profit and greenness: (11)."""
        from greensource.optimize.models.green_network.infeasibility import advice, limits_of

        limits = limits_of(programme)
        if self.min_greenness:
            least = self.min_greenness * programme.problem.facts.time.divisor
            label = f"min_greenness = {number(self.min_greenness, 10)}"
            limits[label] = [programme.require_greenness(least)]
        weight = min(self.profit_weight, 1 - _TIE_BREAK)
        objective = weight * programme.profit + (1 - weight) * programme.greenness
        try:
            solved = programme.maximise(objective, limits)
        except InfeasibleError as error:
            raise InfeasibleError(f"{error}\n{advice(programme)}") from None
        if weight:
            return solved
        # Profit has had no say yet, so find the most profitable of the greenest plans.
        programme.require_greenness(solved.objective * (1 - ROUNDING))
        most_profitable = programme.maximise(programme.profit)
        return solved if most_profitable.status == "optimal" else replace(solved, status="feasible")

    def _rule(self, facts: NetworkFacts, forecast: Forecast) -> NetworkRule:
        advance = 0
        if self.use_lead_times:
            routes = [*forecast.purchases, *forecast.deliveries]
            advance = int(longest_path(facts, routes, _LEAD_TIME_SDS) + _ALMOST_WHOLE)
        return NetworkRule.model_construct(
            suppliers=tuple(site for site in forecast.open if site in facts.suppliers),
            centres=tuple(site for site in forecast.open if site not in facts.suppliers),
            advance=min(advance, MOST_ADVANCE),
            purchases=_flow_table(forecast.purchases),
            deliveries=_flow_table(forecast.deliveries),
        )

    def worst_case(self, facts: NetworkFacts, plan: Plan) -> NetworkFacts | None:
        """Each demand at whichever end of its protected range leaves the least profit."""
        if self.variant != "robust" or not isinstance(plan.rule, NetworkRule):
            return None
        problem = Problem(facts, self)
        supplied = {key: np.zeros(problem.horizon) for key in problem.outlets}
        for route, units in flows_of(plan.rule.deliveries):
            supplied[OutletKey.served_by(route)] += units
        changes = {
            key.demand_key: Constant(mean=tuple(_worst_demand(outlet, supplied[key]).tolist()))
            for key, outlet in problem.outlets.items()
        }
        return facts.with_quantities(changes)


def _flow_table(flows: Flows) -> FlowTable:
    """The flows as a rule holds them. One that never changes is a single number."""
    table: FlowTable = {}
    for (origin, end, item, level), units in flows.items():
        rounded = tuple(float(f"{amount:.{_DIGITS}g}") for amount in units)
        levels = table.setdefault(origin, {}).setdefault(end, {}).setdefault(item, {})
        levels[level] = rounded if len(set(rounded)) > 1 else rounded[0]
    return table


def _worst_demand(outlet: Outlet, supplied: Array) -> Array:
    """Profit is concave in demand, so it is least at one end of the range."""

    def profit(demand: Array) -> Array:
        sold = np.minimum(demand, supplied)
        shortage_cost = outlet.shortage[COST] * (demand - sold)
        unsold_cost = outlet.unsold[COST] * (supplied - sold)
        return np.asarray(outlet.price * sold - shortage_cost - unsold_cost)

    low = np.maximum(2 * outlet.expected - outlet.target, 0)
    return np.where(profit(low) < profit(outlet.target), low, outlet.target)
