"""A plug-in in one file: a rule, and a model that plans it and adds to the report."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

import greensource


class Parameters(NamedTuple):
    cover: float
    budget: float


class CarbonBudget(greensource.BuyerRule):
    """Keeps `cover` periods of recent demand. It buys cheap until it has emitted its `budget`."""

    rule: Literal["carbon-budget"] = "carbon-budget"
    cover: float
    budget: float

    def parameters(self, facts, offers):
        return Parameters(self.cover, self.budget)

    @staticmethod
    def decide(state, parameters, orders):
        expected = state.expected
        recent = state.past_demand[-2:]
        demand = recent.mean() if len(recent) else expected.demand[state.item, 0]
        by_offer = expected.unit_cost
        if state.emissions >= parameters.budget:
            by_offer = expected.unit_emissions
        first = state.offers.start
        best = first + np.argmin(by_offer[first : state.offers.stop])
        orders[best] = parameters.cover * demand - state.position
        return 1.0


class HalfGreen(greensource.Model):
    """Allows half of what buying everything from the dirtiest supplier would emit."""

    def plan(self, facts):
        horizon = facts.time.horizon
        demand = sum(item.demand.means(horizon).sum() for item in facts.items.values())
        rates = [each.purchase.emissions.average(horizon) for each in facts.suppliers.values()]
        budget = float(demand * max(rates) / 2)
        limit = greensource.Limit({greensource.Series("emissions"): 1.0}, budget, "horizon")
        prediction = greensource.Prediction(
            {"emissions": budget},
            promises=(greensource.Promise("emissions stay within the budget", (limit,)),),
            details={"budget": budget},
        )
        return greensource.Plan(CarbonBudget(cover=1, budget=budget), prediction, self.model)

    @classmethod
    def report_sections(cls, results):
        budgets = [
            {"policy": name, "carbon budget": plan["details"]["budget"]}
            for name, plan in results.policies.items()
            if "budget" in plan["details"]
        ]
        return [greensource.Section("Carbon budgets", tables={"": pd.DataFrame(budgets)})]
