"""Suppliers and quantities for four ranked goals, safe under every law with given moments.

Model (38) of Jia, Liu and Bai (2020), "Sustainable supplier selection and order allocation:
Distributionally robust goal programming model and tractable approximation".
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from greensource.arrays import Array
from greensource.errors import Notice
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.ignored_facts import ignored_facts
from greensource.optimize.blocks.predicted_totals import (
    on_basis,
    plain_stocks,
    stock_totals,
    total_cost,
)
from greensource.optimize.blocks.purchasing import Supply
from greensource.optimize.model import ScheduleOptions
from greensource.optimize.models.goal_allocation import promises
from greensource.optimize.models.goal_allocation.ambiguity import Ambiguous
from greensource.optimize.models.goal_allocation.formulation import Programme
from greensource.optimize.models.goal_allocation.inputs import Problem, overshoot
from greensource.optimize.models.goal_allocation.options import CEILINGS, GoalOptions
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules.buyer import ONLY, StandingOrder
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts


class GoalAllocation(GoalOptions):
    robustness: ClassVar = ("violation", 0.99, 0.01)

    def _forecast(self, facts: Facts, orders: Array) -> dict[str, float]:
        """The simulator's metrics for this order in every period, with each fact at its mean."""
        horizon = facts.time.horizon

        def mean(quantity: Quantity) -> Array:
            return quantity.means(horizon)

        real = ScheduleOptions(use_lead_times=True, use_defect_rates=True)
        supply = Supply.of(facts, self.candidates(facts), real, mean)
        orders = np.repeat(orders, horizon, axis=2)
        counts, demand = supply.counts(orders), [mean(item.demand) for item in facts.items.values()]
        totals, emissions = stock_totals(
            plain_stocks(facts, np.array(demand)), supply.arrivals(orders)
        )
        emissions = emissions + sum(supply.emissions.parts(*counts).values())
        totals |= {f"{name}_cost": part.sum() for name, part in supply.cost.parts(*counts).items()}
        totals["carbon_cost"] = CarbonTerms.of(facts).cost(emissions)
        return on_basis(facts, {"cost": total_cost(totals), "emissions": emissions.sum(), **totals})

    def _warnings(self, facts: Facts, problem: Problem, used: list[str]) -> Iterator[Notice]:
        horizon, items = facts.time.horizon, facts.items
        ignored = ["lead-times", "outages", "steps", "warm-up"]
        ignored += [] if self.use_defect_rates else ["defects"]
        ignored += ["random-capacity"] if self.nominal else []
        yield from ignored_facts(facts, used, ignored)
        stated = facts.quantities()
        found: dict[tuple[str, str], list[str]] = {
            ("ignores-stock", "The same order comes each period, whatever stock of {} is left."): [
                name for name, item in items.items() if item.leftover == "keep"
            ],
            ("ignores-stock-costs", "The goals leave out the stock and shortage charges of {}."): [
                name
                for name, item in items.items()
                for rates in [(item.holding, item.backlog, item.shortage)]
                if any(getattr(r, side).average(horizon) for r in rates for side in CEILINGS)
            ],
            ("ignores-carbon-price", "The cost goal leaves out what carbon costs under {}."): (
                [] if facts.carbon.regime == "none" else [facts.carbon.regime]
            ),
            ("peak-demand", "The order for {} is sized for its highest period."): [
                name for name, item in items.items() if np.ptp(item.demand.means(horizon))
            ],
            ("ignores-random-defects", "The plan uses the mean of {}."): [
                key for key, q in stated.items() if q.random and key.endswith(".defect_rate")
            ],
            ("unbounded-law", "The plan takes {} to stay within 3 sd of the mean."): [
                key
                for key, q in stated.items()
                if key.endswith((".demand", ".capacity", ".min_order"))
                and not (q.bounded or self.nominal)
            ],
        }
        for (name, message), culprits in found.items():
            if culprits:
                yield Notice(name, message.format(", ".join(culprits[:8])))
        limited = np.isfinite(problem.supply.capacity).any() or problem.supply.min_order.any()
        if not (self.joint or self.nominal) and len(used) > 1 and limited:
            yield Notice(
                "separate-chance-constraints",
                f"violation holds for each of the {len(used)} suppliers alone; together they are "
                "promised only the sum. Set joint = true to hold them to it together.",
            )

    def plan(self, facts: Facts) -> Plan:
        problem = Problem.of(facts, self)
        orders, solved = Programme(problem, self).solve()
        supply, decisions = problem.supply, problem.supply.counts(orders)
        expected, judged = problem.expected(decisions), problem.judged(decisions)
        risks = {side: float(risk) for side, risk in problem.risks(decisions).items()}

        def missed(figures: dict[str, Any]) -> dict[str, float]:
            gaps = {g: overshoot(g, figures[g], t) for g, t in self.ranked_goals.items()}
            return {g: float(x) if x > 1e-8 * abs(figures[g]) else 0.0 for g, x in gaps.items()}

        own = {f"{goal}_attained": figure for goal, figure in expected.items()}
        kinds = dict.fromkeys(own, "expectation")
        own |= {promises.deviation_name(goal): gap for goal, gap in missed(expected).items()}
        own |= {f"{side}_semi_deviation": risk for side, risk in risks.items()}
        kinds |= {} if self.nominal else {f"{side}_semi_deviation": "bound" for side in risks}
        periods = facts.time.horizon / facts.time.divisor
        values = self._forecast(facts, orders) | {k: float(v * periods) for k, v in own.items()}
        used = [s for s, sent in zip(supply.suppliers, decisions[1], strict=True) if sent.any()]
        prediction = Prediction(
            values,
            "nominal",
            kinds,
            tuple(promises.promises(facts, self, problem, orders)),
            promises.measures(problem, self),
            (*self._warnings(facts, problem, used), *solved.warnings),
            solved.status,
            solved.gap,
            {
                "goals": self.ranked_goals,
                "deviations": missed(judged),
                "risk_limits": self.risk_limits.model_dump(exclude_none=True),
                "risks": risks,
                "suppliers": used,
                "demand_covered": dict(
                    zip(supply.items, problem.high_demand.tolist(), strict=True)
                ),
            },
        )
        quantities = {
            item if len(supply.items) > 1 else ONLY: dict(zip(supply.suppliers, row, strict=True))
            for item, row in zip(supply.items, orders[..., 0].tolist(), strict=True)
        }
        return Plan(StandingOrder.model_construct(quantities=quantities), prediction, self.model)

    def worst_case(self, facts: Facts, plan: Plan) -> Facts | None:
        """Each quantity at the harmful edge of its perturbation set, (25) or (27)."""
        if self.nominal:
            return None
        changes, count = {}, len(self.candidates(facts))
        for key, quantity in facts.quantities().items():
            kind = key.rpartition(".")[2]
            if quantity.random and kind in ("demand", "capacity", "min_order", *CEILINGS):
                sharing = 1 if kind == "demand" else count
                violation = self.violation if kind in CEILINGS else self.allowed(kind, sharing)
                law = Ambiguous.of(quantity, facts.time.horizon)
                changes[key] = Constant(mean=tuple(law.extreme(violation, kind != "capacity")))
        return facts.with_quantities(changes)
