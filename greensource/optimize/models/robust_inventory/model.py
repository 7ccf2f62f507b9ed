"""Robust multi-supplier, multi-period ordering under a carbon regime.

Models (B) to (D) of Feng, Liu and Chen (2022), "A robust multi-supplier multi-period inventory
model with uncertain market demand and carbon emission constraint".
"""

from __future__ import annotations

from functools import cache
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import pyomo.environ as pyo
from pydantic import PlainValidator, TypeAdapter, ValidationInfo, model_validator

from greensource.arrays import Array
from greensource.errors import InputError, Notice, suggest
from greensource.optimize.blocks import uncertainty_sets as protection
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.ignored_facts import ignored_facts
from greensource.optimize.blocks.inventory import Problem, Stocking, storage_promises
from greensource.optimize.blocks.purchasing import Purchases, Supply
from greensource.optimize.model import Model, ScheduleOptions, SolverOptions
from greensource.optimize.models.robust_inventory.worst_case import worst_demand
from greensource.optimize.ranking import ahp
from greensource.optimize.solver.highs import Solved, solve
from greensource.policies.plan import Limit, Plan, Prediction, Promise, Series
from greensource.policies.rules.buyer import Schedule, for_item
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import (
    ByPeriod,
    Number,
    Probability,
    Shares,
    Table,
    at,
    dotted,
    known,
)
from greensource.scenarios.schema.buyer import Facts, Item
from greensource.scenarios.schema.listed_futures import steady


@cache
def _given_shares() -> TypeAdapter[dict[str, float]]:
    return TypeAdapter(Shares)


def _shares(value: Any, info: ValidationInfo) -> dict[str, float] | str:
    if not isinstance(value, str):
        return _given_shares().validate_python(value, context=info.context)
    if value not in ("ahp", "free"):
        raise ValueError(f"must be a table of shares or a word. {suggest(value, ['ahp', 'free'])}")
    if value == "ahp" and "ahp" not in known(info).names.get("tables", ["ahp"]):
        raise ValueError("needs the judgments in an [ahp] table")
    return value


class Weights(Table):
    """The weights of the objective: alpha, beta and psi in the paper."""

    ordering: Number = 1.0
    stock: Number = 1.0
    carbon: Number = 1.0


class RobustInventory(Model, SolverOptions, ScheduleOptions):
    """`shares` is omega, `demand_radius` is Omega in (19), and `emission_budget` Gamma in (18).

    `violation` sets both, so that each protected constraint fails at most that often.
    """

    robustness: ClassVar = ("demand_radius", 0.0, 3.0)

    shares: Annotated[
        dict[str, float] | str,
        PlainValidator(_shares, json_schema_input_type=dict[str, float] | Literal["ahp", "free"]),
    ] = "free"
    demand_radius: ByPeriod = 0.0
    emission_budget: Number = 0.0
    violation: Probability | None = None
    weights: Weights = Weights()

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if self.violation and self.model_fields_set & {"demand_radius", "emission_budget"}:
            raise ValueError("violation sets demand_radius and emission_budget: give it or them")
        if self.suppliers and isinstance(self.shares, dict):
            barred = [s for s, share in self.shares.items() if share and s not in self.suppliers]
            if barred:
                raise ValueError(f"shares go to {', '.join(barred)}, which suppliers leaves out")
        return self

    @property
    def _robust(self) -> bool:
        return bool(self.violation or self.emission_budget or np.any(self.demand_radius))

    def knob(self) -> tuple[str, float, float] | None:
        return ("violation", 0.99, 0.01) if self.violation else self.robustness

    def _split(self, facts: Facts) -> tuple[dict[str, float] | None, list[Notice]]:
        if isinstance(self.shares, dict):
            return self.shares, []
        if self.shares == "free" or facts.ahp is None:
            return None, []
        ranking = ahp.analyse(facts.ahp)
        kept = {s: w for s, w in ranking.shares.items() if s in self.candidates(facts)}
        if not kept:
            raise InputError("None of this policy's suppliers is judged in the [ahp] table.")
        return {s: w / sum(kept.values()) for s, w in kept.items()}, ranking.warnings

    def _radii(self, horizon: int) -> Array:
        radius = protection.radius_for(self.violation) if self.violation else self.demand_radius
        return np.broadcast_to(at(radius, np.arange(horizon)), horizon)

    def _demand_margin(self, item: Item, horizon: int) -> Array:
        """The constants that stand for the cone systems (21) to (24)."""
        radii, shifts = self._radii(horizon), item.demand.factor_shifts(horizon)
        if item.leftover == "discard":
            exposed = list(shifts)
        elif item.demand.draw == "once":
            exposed = list(np.cumsum(shifts, axis=0))
        else:
            exposed = [shifts[: period + 1] for period in range(horizon)]
        return np.array([protection.box_ball(*pair) for pair in zip(exposed, radii, strict=True)])

    def _worst_rate(self, rate: Quantity, horizon: int) -> Array:
        """The constant that stands for the budget system (20)."""
        shifts, budget = rate.factor_shifts(horizon), self.emission_budget
        if self.violation:
            budget = protection.budget_for(self.violation, shifts.shape[1])
        return rate.means(horizon) + [protection.box_budget(row, budget) for row in shifts]

    def _problem(self, facts: Facts, suppliers: list[str]) -> Problem:
        horizon = facts.time.horizon

        def mean(quantity: Quantity) -> Array:
            return quantity.means(horizon)

        def worst(quantity: Quantity) -> Array:
            return self._worst_rate(quantity, horizon) if quantity.random else mean(quantity)

        supply = Supply.of(facts, suppliers, self, mean, worst)
        stocks = {
            name: Stocking(item, mean(item.demand), self._demand_margin(item, horizon), mean)
            for name, item in facts.items.items()
        }
        return Problem(supply, stocks, CarbonTerms.of(facts))

    def _optimise(self, problem: Problem, shares: dict[str, float] | None) -> tuple[Array, Solved]:
        model = pyo.ConcreteModel()
        needed = np.array([stock.needed for stock in problem.stocks.values()])
        purchases = Purchases(model, problem.supply, needed, shares)
        parts, limits = problem.add_to(model, purchases)
        weighted = sum(getattr(self.weights, name) * part for name, part in parts.items())
        # The idle term keeps this an expression even when nothing costs anything.
        model.objective = pyo.Objective(expr=weighted + 0 * model.placed[0])
        solved = solve(model, self, limits)
        return purchases.solution(), solved

    def _promises(self, facts: Facts, values: dict[str, float]) -> list[Promise]:
        risk = self.violation or 0.0
        promises = storage_promises(facts, risk)
        # A total holds when all the constraints behind it do, so their risks add up.
        rates = sum(q.random for key, q in facts.quantities().items() if key.endswith("emissions"))
        allowed = risk * facts.time.horizon * (2 * len(facts.items) + rates)
        if self._robust and allowed < 1:
            for name, verb in (("cost", "stays"), ("emissions", "stay")):
                limit = Limit({Series(name): 1.0}, values[name], "horizon")
                text = f"{name} {verb} within {values[name]:,.{0 if values[name] > 1000 else 2}f}"
                promises.append(Promise(text, (limit,), allowed))
        return promises

    def _warnings(self, facts: Facts, supply: Supply) -> list[Notice]:
        ignored = ["random-lead-times" if self.use_lead_times else "lead-times"]
        ignored += [] if self.use_defect_rates else ["defects"]
        ignored += ["random-capacity", "outages", "steps", "warm-up"]
        ignored += ["autocorrelation", "correlations"] if self._robust else []
        warnings = ignored_facts(facts, supply.suppliers, ignored)
        warnings += supply.warnings
        if not self._robust:
            return warnings
        for name, item in facts.items.items():
            if not item.demand.bounded:
                message = f"Demand for {name} has no bounds; the plan assumes 3 sd either way."
                warnings.append(Notice("unbounded-demand", message))
            if item.unmet == "lost" or item.leftover == "discard":
                message = f"The worst case for {name} assumes that stock and backlog carry over."
                warnings.append(Notice("approximate-worst-case", message))
        prices = [
            k for k, q in facts.quantities().items() if q.random and k.endswith(("cost", "price"))
        ]
        if prices:
            message = f"The worst case uses the mean of {', '.join(prices[:5])}."
            warnings.append(Notice("ignores-price-risk", message))
        return warnings

    def plan(self, facts: Facts) -> Plan:
        shares, warnings = self._split(facts)
        suppliers = [s for s in self.candidates(facts) if shares is None or shares.get(s)]
        problem = self._problem(facts, suppliers)
        orders, solved = self._optimise(problem, shares)
        values, parts = problem.forecast(orders, facts.time)
        if self._robust:
            # The worst case fixes only the sum of these.
            for name in ("holding_cost", "backlog_cost", "shortage_cost"):
                del values[name]
        prediction = Prediction(
            values,
            "worst case" if self._robust else "nominal",
            promises=tuple(self._promises(facts, values)),
            warnings=(*warnings, *self._warnings(facts, problem.supply), *solved.warnings),
            status=solved.status,
            gap=solved.gap,
            details={
                "parts": parts,
                "shares": shares,
                "demand_margin": {name: s.margin.tolist() for name, s in problem.stocks.items()},
            },
        )
        return Plan(problem.supply.schedule(orders), prediction, self.model)

    def worst_case(self, facts: Facts, plan: Plan) -> Facts | None:
        if not self._robust or not isinstance(plan.rule, Schedule):
            return None
        horizon, suppliers = facts.time.horizon, list(facts.suppliers)
        problem, idle = self._problem(facts, suppliers), (0.0,) * horizon
        placed = [for_item(plan.rule.orders, item) or {} for item in facts.items]
        orders = np.array([[by_supplier.get(s, idle) for s in suppliers] for by_supplier in placed])
        stated = facts.unlisted().quantities()
        paths = {
            key: self._worst_rate(q, horizon) if _is_protected_rate(key) else q.means(horizon)
            for key, q in stated.items()
            if q.random
        }
        for (name, stock), arrivals in zip(
            problem.stocks.items(), problem.supply.arrivals(orders), strict=True
        ):
            paths[dotted(["items", name, "demand"])] = worst_demand(
                stock, arrivals, self._radii(horizon)
            )
        constants = {key: steady(stated[key], path) for key, path in paths.items()}
        return facts.fixed(constants).model_copy(update={"outages": {}})


def _is_protected_rate(key: str) -> bool:
    return key.endswith("emissions") and not key.startswith("items.")
