"""The order-splitting model as a scenario names it: options in, a reorder-point rule out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from greensource.arrays import Array
from greensource.errors import InfeasibleError, Notice, suggest
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.ignored_facts import ignored_facts
from greensource.optimize.model import Model
from greensource.optimize.models.order_splitting import front as fronts
from greensource.optimize.models.order_splitting.algorithms.best_plan import Solution
from greensource.optimize.models.order_splitting.algorithms.local_search import within
from greensource.optimize.models.order_splitting.ignored_facts import cautions
from greensource.optimize.models.order_splitting.inputs import Market
from greensource.optimize.models.order_splitting.instance import DELIVERY, DeliverySchedule
from greensource.optimize.models.order_splitting.solve import Algorithm, Objective, best_plan
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules.buyer import ONLY, ReorderPoint, Rule, StandingOrder
from greensource.scenarios.fields import Flag, Number, Signed, Table, Whole, number
from greensource.scenarios.schema.buyer import Facts

_WORDS = ("cost", "emissions", "operating-cost")
_IGNORED = (
    "random-lead-times",
    "random-capacity",
    "outages",
    "autocorrelation",
    "correlations",
    "season",
)


class Caps(Table):
    """Least cost within `max_emissions`, or least emissions within `max_cost` alone."""

    max_cost: Signed | None = None
    max_emissions: Number | None = None

    @model_validator(mode="after")
    def _caps_something(self) -> Self:
        if self.max_cost is None and self.max_emissions is None:
            raise ValueError("needs max_emissions, max_cost or both")
        return self


def _objective(value: Any) -> str | float | Caps:
    if isinstance(value, dict | Caps):
        return Caps.model_validate(value)
    if isinstance(value, str):
        if value not in _WORDS:
            raise ValueError(
                f"must be a word, a weight or a table of caps. {suggest(value, _WORDS)}"
            )
        return value
    if number(value) > 1:
        raise ValueError("as a number, is the weight on emissions, from 0 to 1")
    return float(value)


class OrderSplitting(Model):
    """A number w as `objective` minimises (1 - w) * cost + w * emissions.

    Cost includes the carbon regime (section 3.3), except as "operating-cost".
    """

    schedule: DeliverySchedule = DELIVERY
    objective: Annotated[
        str | float | Caps,
        PlainValidator(
            _objective,
            json_schema_input_type=Literal["cost", "emissions", "operating-cost"] | float | Caps,
        ),
    ] = "cost"
    algorithm: Algorithm = "default"
    seed: Whole = 0
    use_defect_rates: Flag = False

    def markets(self, facts: Facts) -> list[Market]:
        """A market for each item in demand."""
        return [
            Market(facts, name, self.candidates(facts), self.use_defect_rates)
            for name, item in facts.items.items()
            if item.demand.average(facts.time.horizon) > 0
        ]

    def plan(self, facts: Facts) -> Plan:
        markets, aim = self.markets(facts), self._aim(facts)
        if not markets:
            return self.predict(facts, {})
        # The items meet only in caps and allowances, and a cap on cost includes carbon.
        linear = len(set(aim.slopes)) == 1 and not isinstance(self.objective, Caps)
        billed = aim.max_cost < math.inf and facts.carbon.regime != "none"
        if linear or (len(markets) == 1 and not billed):
            with suppress(InfeasibleError):  # the fronts below say what is within reach
                solutions = {market: self._best(market, aim) for market in markets}
                gaps = [solution.gap for solution in solutions.values()]
                return self.predict(
                    facts,
                    {market: solution.plan for market, solution in solutions.items()},
                    all(solution.status == "proven" for solution in solutions.values()),
                    None if None in gaps else max(gap or 0.0 for gap in gaps),
                )
        return self.predict(facts, self._from_fronts(facts, markets, aim), proven=False)

    def _aim(self, facts: Facts) -> Objective:
        """The objective a time unit."""
        given, carbon = self.objective, CarbonTerms.of(facts)
        caps = {}
        if isinstance(given, Caps):
            periods = facts.time.horizon / facts.time.divisor
            caps = {key: cap / periods for key, cap in given if cap is not None}
            given = "emissions" if given.max_emissions is None else "cost"
        weight = given if isinstance(given, float) else float(given == "emissions")
        priced = (1 - weight) * (given != "operating-cost")
        offer, bid = (
            float(price.mean() if carbon.each_period else price[-1])
            for price in (carbon.offer, carbon.bid)
        )
        return Objective(
            1 - weight,
            weight + priced * offer,
            allowance=float(carbon.granted.mean()),
            surplus_weight=weight + priced * bid,
            **caps,
        )

    def _best(self, market: Market, aim: Objective) -> Solution:
        def solve(trucks: Mapping[str, int] | None = None) -> Solution:
            return best_plan(market.instance(trucks), self.schedule, aim, self.algorithm, self.seed)

        solution = solve()
        if not market.part_loads:
            return solution
        needed, plans = market.trucks(solution.plan), [market.repriced(solution.plan)]
        # Spreading a truck's charge misleads most when the whole order would not fill one.
        total = solution.plan.order_quantity
        alone = [{name: 1} for name, offer in market.offers.items() if offer.trucks(total) <= 1]
        for trucks in (needed, {name: max(1, count - 1) for name, count in needed.items()}, *alone):
            with suppress(InfeasibleError):
                plans.append(market.repriced(solve(trucks).plan))
        if not (allowed := [plan for plan in plans if aim.allows(plan)]):
            raise InfeasibleError("No plan with whole trucks keeps to the caps.")
        return Solution(min(allowed, key=aim.value), "heuristic", None)

    def _from_fronts(
        self, facts: Facts, markets: Sequence[Market], aim: Objective
    ) -> dict[Market, fronts.SplitPlan]:
        """The best combination of one efficient plan for each item."""
        found = [market.front(self.schedule, self.algorithm, self.seed) for market in markets]
        points, choices = fronts.combined(found)
        horizon, carbon = facts.time.horizon, CarbonTerms.of(facts)
        cost, emissions = points.T
        billed = cost + [carbon.cost([rate] * horizon) / horizon for rate in emissions]
        allowed = within(billed, aim.max_cost) & within(emissions, aim.max_emissions)
        if not allowed.any():
            raise InfeasibleError(self._conflict(facts, billed, emissions, aim))
        excess = emissions - aim.allowance
        value = aim.cost_weight * cost + np.where(excess > 0, *aim.slopes) * excess
        best = choices[np.where(allowed, value, np.inf).argmin()]
        return {m: front.plans[i] for m, front, i in zip(markets, found, best, strict=True)}

    def _conflict(self, facts: Facts, cost: Array, emissions: Array, aim: Objective) -> str:
        periods = facts.time.horizon / facts.time.divisor
        clean = within(emissions, aim.max_emissions)
        if not clean.any():
            return (
                f"No plan keeps to objective.max_emissions = {periods * aim.max_emissions:,.8g}: "
                f"the least found is {periods * emissions.min():,.8g}."
            )
        also = " within objective.max_emissions" if aim.max_emissions < math.inf else ""
        return (
            f"No plan{also} keeps to objective.max_cost = {periods * aim.max_cost:,.8g}: "
            f"the least found is {periods * cost[clean].min():,.8g}."
        )

    def warnings(self, facts: Facts, plans: Mapping[Market, fronts.SplitPlan]) -> list[Notice]:
        """The assumptions that these facts and plans break."""
        used = [s for s in facts.suppliers if any(s in plan.quantities for plan in plans.values())]
        ignored = _IGNORED if self.use_defect_rates else (*_IGNORED, "defects")
        own = [notice for market, plan in plans.items() for notice in cautions(market, plan)]
        return [*dict.fromkeys(own), *ignored_facts(facts, used, ignored)]

    def predict(
        self,
        facts: Facts,
        plans: Mapping[Market, fronts.SplitPlan],
        proven: bool = True,
        gap: float | None = None,
    ) -> Plan:
        """The rule that follows these plans, with what the formulas expect of it."""
        time, rates = facts.time, {"cost": 0.0, "emissions": 0.0, "units_short": 0.0}
        for market, plan in plans.items():
            for name, rate in market.forecast(plan).items():
                rates[name] = rates.get(name, 0.0) + rate
        carbon = CarbonTerms.of(facts).cost([rates["emissions"]] * time.horizon)
        rates["carbon_cost"] = carbon / time.horizon
        rates["cost"] += rates["carbon_cost"]
        values = {name: rate * time.horizon / time.divisor for name, rate in rates.items()}
        values["on_hand"] = sum(plan.net_stock for plan in plans.values())
        values["fill_rate"] = max(0.0, 1 - rates["units_short"] / rates.get("demand", 1.0))
        prediction = Prediction(
            values,
            warnings=tuple(self.warnings(facts, plans)),
            status="optimal" if proven else "heuristic",
            gap=gap,
            details={"algorithm": self.algorithm, "proven": proven},
        )
        return Plan(reorder_rule(facts, plans), prediction, self.model)


def reorder_rule(facts: Facts, plans: Mapping[Market, fronts.SplitPlan]) -> Rule:
    if not plans:
        return StandingOrder.model_construct(quantities={item: {} for item in facts.items})
    keys = {market: market.name if len(facts.items) > 1 else ONLY for market in plans}
    return ReorderPoint.model_construct(
        reorder_point={keys[m]: float(m.reorder_point(plan)) for m, plan in plans.items()},
        quantities={keys[m]: m.orders(plan) for m, plan in plans.items()},
        schedule=next(iter(plans.values())).schedule,
    )
