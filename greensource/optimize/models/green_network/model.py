"""A three-echelon network for profit and greenness, with a service level for each zone.

Model (15) of Ma and Du (2018), "A bi-objective distributionally robust model on green supplier
selection of SCN design with demand uncertainty".
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import AfterValidator, Field

from greensource.errors import InfeasibleError, InputError, Notice
from greensource.optimize.model import NetworkModel, SolverOptions
from greensource.optimize.models.green_network.formulation import Flows, Programme
from greensource.optimize.models.green_network.infeasibility import (
    least_shortfall,
    limits_of,
    most_greenness,
)
from greensource.optimize.models.green_network.inputs import COST, Problem
from greensource.optimize.models.green_network.prediction import Forecast
from greensource.optimize.models.green_network.service_levels import ServiceOptions
from greensource.optimize.solver.highs import Solved
from greensource.policies.plan import Limit, Plan, Prediction, Promise, Series
from greensource.policies.rules.network import MOST_ADVANCE, FlowTable, NetworkRule, Route, flows_of
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import Flag, Fraction, Number, distinct, dotted
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.network import CentreName, NetworkFacts
from greensource.scenarios.schema.network_checks import Faults

# Greenness always has this much weight, so that of two equally profitable plans the greener wins.
_TIE_BREAK = 1e-7
# Orders go out early enough for lead times this many standard deviations above their mean.
_LEAD_TIME_SDS = 3.0


def _table(flows: Flows) -> FlowTable:
    table: FlowTable = {}
    for (origin, end, item, level), units in flows.items():
        rounded = tuple(float(f"{amount:.13g}") for amount in units)
        levels = table.setdefault(origin, {}).setdefault(end, {}).setdefault(item, {})
        levels[level] = rounded if len(set(rounded)) > 1 else rounded[0]
    return table


def _legs(facts: NetworkFacts, route: Route) -> tuple[Quantity, Quantity]:
    site = facts.suppliers.get(route.origin) or facts.centres[route.origin]
    return site.lead_time, facts.lanes[route.origin][route.end].lead_time


def _longest_path(facts: NetworkFacts, forecast: Forecast, sds: float) -> float:
    """The most periods from an order to its delivery in a zone."""
    horizon = facts.time.horizon

    def length(route: Route) -> float:
        legs = _legs(facts, route)
        spread = math.hypot(*(leg.sds(horizon).max() for leg in legs))
        return float(sum(leg.means(horizon).max() for leg in legs)) + sds * spread

    inbound: dict[str, float] = {}
    for route in forecast.purchases:
        inbound[route.end] = max(inbound.get(route.end, 0.0), length(route))
    return max((inbound.get(r.origin, 0.0) + length(r) for r in forecast.deliveries), default=0.0)


class GreenNetwork(NetworkModel, SolverOptions, ServiceOptions):
    """`profit_weight` is eta in (11). `min_greenness` is a floor, on the scenario's basis.

    `as_published` earns revenue on every unit shipped, as (1) does, whatever the demand.
    """

    robustness: ClassVar = ("service_level", 0.01, 0.999)

    centres: (
        Annotated[tuple[CentreName, ...], Field(min_length=1), AfterValidator(distinct)] | None
    ) = None
    profit_weight: Fraction = 1.0
    min_greenness: Number | None = None
    as_published: Flag = False
    use_lead_times: Flag = True
    use_defect_rates: Flag = True

    def faults_in(self, facts: NetworkFacts) -> Faults:
        for zone, levels in self.service_levels.items():
            for product in levels if isinstance(levels, dict) else ():
                if product not in facts.zones[zone].products:
                    yield ["service_levels", zone, product], f"{zone} has no demand for {product}"

    def _problem(self, facts: Facts) -> Problem:
        if not isinstance(facts, NetworkFacts):
            raise InputError("green-network needs a scenario with products, centres and zones.")
        centres = [name for name in facts.centres if not self.centres or name in self.centres]
        return Problem(facts, self.candidates(facts), centres, self, self.use_defect_rates)

    def _optimise(self, programme: Programme) -> Solved:
        limits = limits_of(programme)
        if self.min_greenness:
            least = self.min_greenness * programme.problem.facts.time.divisor
            label = f"min_greenness = {self.min_greenness:,.10g}"
            limits[label] = [programme.require_greenness(least)]
        weight = min(self.profit_weight, 1 - _TIE_BREAK)
        try:
            objective = weight * programme.profit + (1 - weight) * programme.greenness
            solved = programme.maximise(objective, self, limits)
        except InfeasibleError as error:
            programme.model.del_component("green_enough")
            reason = least_shortfall(programme, self) or most_greenness(programme, self)
            raise InfeasibleError(f"{error}{reason}") from None
        if weight:
            return solved
        # Profit has had no say yet, so find the most profitable of the greenest plans.
        programme.require_greenness(solved.objective * (1 - 1e-9))
        polished = programme.maximise(programme.profit, self)
        return solved if polished.status == "optimal" else replace(solved, status="feasible")

    def _service(self, forecast: Forecast) -> Iterator[tuple[Promise, dict[str, Any]]]:
        """Each outlet's promise, and how the plan stands to it."""
        horizon = forecast.problem.horizon
        for (zone, product), outlet in forecast.problem.outlets.items():
            supplied = forecast.supplied[zone, product]
            unmet = {Series("demand", product, zone): 1.0, Series("sold", product, zone): -1.0}
            text = f"demand for {product} in {zone} is met"
            yield (
                Promise(text, (Limit(unmet, 0.0),), round(1 - outlet.level, 12), "period"),
                {
                    "zone": zone,
                    "product": product,
                    "promise": text,
                    "promised": outlet.level,
                    "assured": float(self.assured(outlet.demand, supplied, horizon).mean()),
                    "expected": float(outlet.expected.mean()),
                    "target": float(outlet.target.mean()),
                    "supplied": float(supplied.mean()),
                    "slack": float(forecast.bought_out[zone, product].mean()),
                },
            )

    def _ignored(self, facts: NetworkFacts, forecast: Forecast) -> Iterator[Notice]:
        horizon, routes = facts.time.horizon, [*forecast.purchases, *forecast.deliveries]

        def varies(*quantities: Quantity | None) -> bool:
            return any(q is not None and q.sds(horizon).any() for q in quantities)

        offers = {r: facts.suppliers[r.origin].parts[r.item][r.level] for r in forecast.purchases}
        lines = {r: facts.centres[r.origin].products[r.item][r.level] for r in forecast.deliveries}
        limits = {r: terms.capacity for group in (offers, lines) for r, terms in group.items()}
        struck = {name for o in facts.outages.values() for name in (*o.suppliers, *o.centres)}
        found = {
            "random-lead-times": (
                "Orders allow for lead times 3 sd above their mean; those from {} may be longer.",
                [r for r in routes if self.use_lead_times and varies(*_legs(facts, r))],
            ),
            "defects": (
                "The plan counts every part as usable, but defects come from {}.",
                [r for r, o in offers.items() if o.defect_rate.average(horizon)]
                * (not self.use_defect_rates),
            ),
            "random-defects": (
                "The plan uses the mean defect rate of {}, which varies.",
                [r for r, o in offers.items() if self.use_defect_rates and varies(o.defect_rate)],
            ),
            "random-capacity": (
                "The plan uses the mean capacity of {}, which varies.",
                [r for r in routes if varies(limits[r], forecast.problem.sites[r.origin].capacity)],
            ),
            "outages": (
                "The plan ignores the outages of {}.",
                [r for r in routes if r.origin in struck],
            ),
        }
        for name, (message, culprits) in found.items():
            if sites := list(dict.fromkeys(route.origin for route in culprits)):
                more = f" and {len(sites) - 5} more" if len(sites) > 5 else ""
                yield Notice(f"ignores-{name}", message.format(", ".join(sites[:5]) + more))

    def _warnings(self, forecast: Forecast) -> Iterator[Notice]:
        problem, facts = forecast.problem, forecast.problem.facts
        unit = facts.time.unit
        demands = {_demand_key(key): outlet.demand for key, outlet in problem.outlets.items()}
        yield from self.doubts(demands, problem.horizon)
        if count := sum(bool(slack.any()) for slack in forecast.bought_out.values()):
            message = (
                f"For {count} of {len(demands)} zones and products the plan pays the shortage "
                "cost in place of meeting the service level. Set hard = true to forbid that."
            )
            yield Notice("service-bought-out", message)
        excess = sum(
            np.maximum(forecast.supplied[key] - outlet.expected * (1 + 1e-9), 0).mean()
            for key, outlet in problem.outlets.items()
        )
        if excess and self.as_published:
            message = f"The plan earns revenue on {excess:,.0f} units a {unit} beyond demand."
            yield Notice("sells-to-nobody", message)
        random = any(demand.random for demand in demands.values())
        kept = [name for name, product in facts.products.items() if product.leftover == "keep"]
        if kept and (excess or random):
            message = f"The plan starts each {unit} empty, but unsold {', '.join(kept)} is kept."
            yield Notice("ignores-carry-over", message)
        if not self.use_lead_times and (path := _longest_path(facts, forecast, 0)) >= 1:
            message = f"The plan orders as each {unit} starts, but goods take up to {path:.3g}."
            yield Notice("ignores-lead-times", message)
        yield from self._ignored(facts, forecast)

    def plan(self, facts: Facts) -> Plan:
        problem = self._problem(facts)
        programme = Programme(problem, self.hard, self.as_published)
        solved = self._optimise(programme)
        forecast = Forecast(problem, *programme.flows(), self.as_published)
        values, service = forecast.values(), list(self._service(forecast))
        path = _longest_path(problem.facts, forecast, _LEAD_TIME_SDS) * self.use_lead_times
        rule = NetworkRule.model_construct(
            suppliers=tuple(name for name in forecast.open if name in facts.suppliers),
            centres=tuple(name for name in forecast.open if name not in facts.suppliers),
            advance=min(int(path + 1e-5), MOST_ADVANCE),
            purchases=_table(forecast.purchases),
            deliveries=_table(forecast.deliveries),
        )
        weight = self.profit_weight
        prediction = Prediction(
            values,
            "nominal",
            {} if self.variant == "nominal" else {"units_short": "worst case"},
            tuple(promise for promise, _ in service),
            warnings=(*self._warnings(forecast), *solved.warnings),
            status=solved.status,
            gap=solved.gap,
            details={
                "objective": weight * values["profit"] + (1 - weight) * values["greenness"],
                "service": [row for _, row in service],
            },
        )
        return Plan(rule, prediction, self.model)

    def worst_case(self, facts: Facts, plan: Plan) -> Facts | None:
        if self.variant != "robust":
            return None
        assert isinstance(plan.rule, NetworkRule)
        problem, changes = self._problem(facts), {}
        supplied = {key: np.zeros(problem.horizon) for key in problem.outlets}
        for route, units in flows_of(plan.rule.deliveries):
            supplied[route.end, route.item] += units
        for key, outlet in problem.outlets.items():
            # Profit is concave in demand, so it is least at one end of the range.
            ends = np.array([np.maximum(2 * outlet.expected - outlet.target, 0), outlet.target])
            sold = np.minimum(ends, supplied[key])
            profits = (
                outlet.price * sold
                - outlet.shortage[COST] * (ends - sold)
                - outlet.unsold[COST] * (supplied[key] - sold)
            )
            worst = np.where(profits[0] < profits[1], *ends)
            changes[_demand_key(key)] = Constant(mean=tuple(worst.tolist()))
        return facts.with_quantities(changes)


def _demand_key(outlet: tuple[str, str]) -> str:
    return dotted(["zones", outlet[0], "products", outlet[1], "demand"])
