"""What a network's flows earn, emit and score, by the model's own reckoning: (1) and (2)."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from greensource.arrays import Array
from greensource.optimize.models.green_network.formulation import Flows
from greensource.optimize.models.green_network.inputs import COST, EMISSIONS, Problem

_COMPONENTS = ("fixed", "purchase", "assembly", "freight", "transport", "shortage", "unsold")


class Forecast:
    """`supplied` has each outlet's units in each period, and `bought_out` its slack, omega."""

    def __init__(self, problem: Problem, purchases: Flows, deliveries: Flows, as_published: bool):
        self.problem, self.purchases, self.deliveries = problem, purchases, deliveries
        self._as_published = as_published
        self.open = [
            name
            for name in problem.sites
            if any(name == route.origin for route in (*purchases, *deliveries))
        ]
        self._arriving: dict[tuple[str, str, str], Array] = defaultdict(self._zeros)
        self.supplied = {key: self._zeros() for key in problem.outlets}
        for route, units in deliveries.items():
            self._arriving[route.end, route.item, route.level] += units
            self.supplied[route.end, route.item] += units
        self.bought_out = {}
        for key, outlet in problem.outlets.items():
            gap = outlet.target - self.supplied[key]
            self.bought_out[key] = np.where(gap > 1e-9 * outlet.target, gap, 0.0)

    def _zeros(self) -> Array:
        return np.zeros(self.problem.horizon)

    def _totals(self) -> tuple[dict[str, float], dict[str, Array]]:
        problem, levels = self.problem, self.problem.facts.levels
        charges = {name: np.zeros((2, problem.horizon)) for name in _COMPONENTS}
        sums: dict[str, float] = defaultdict(float)
        for name in self.open:
            charges["fixed"] += problem.fixed[name]
        for flows, activities in (
            (self.purchases, problem.purchases),
            (self.deliveries, problem.deliveries),
        ):
            for route, units in flows.items():
                sums["greenness"] += float(activities[route].score @ units)
                for name, rate in activities[route].charges.items():
                    charges[name] += rate * units
        for key, outlet in problem.outlets.items():
            paid = self.supplied[key] if self._as_published else outlet.expected
            wanted = paid
            for level in sorted(levels, key=levels.__getitem__, reverse=True):
                sold = np.minimum(wanted, self._arriving[(*key, level)])
                wanted = wanted - sold
                sums["greenness"] += levels[level] * float(outlet.price @ sold)
            sold = paid - wanted
            left = np.maximum(self.supplied[key] - sold, 0)
            charges["shortage"] += outlet.shortage * self.bought_out[key]
            charges["unsold"] += outlet.unsold * left
            sums["revenue"] += float(outlet.price @ sold)
            sums["units_sold"] += sold.sum()
            sums["units_unsold"] += left.sum()
            sums["units_short"] += self.bought_out[key].sum()
        return sums, charges

    def values(self) -> dict[str, float]:
        """The predicted metrics, on the scenario's basis."""
        problem, (sums, charges) = self.problem, self._totals()
        emissions = np.sum([charge[EMISSIONS] for charge in charges.values()], axis=0)
        costs = {f"{name}_cost": charge[COST].sum() for name, charge in charges.items()}
        costs["carbon_cost"] = problem.carbon.cost(emissions)
        cost = sum(costs.values())
        totals = {"profit": sums["revenue"] - cost, "greenness": sums["greenness"]}
        totals |= {"emissions": emissions.sum(), "cost": cost} | sums | costs
        values = {name: float(total / problem.facts.time.divisor) for name, total in totals.items()}
        demand = sum(outlet.expected.sum() for outlet in problem.outlets.values())
        met = sum(
            np.minimum(self.supplied[key], outlet.expected).sum()
            for key, outlet in problem.outlets.items()
        )
        values["fill_rate"] = float(met / demand) if demand else 1.0
        for kind, flows in (("product", self.deliveries), ("part", self.purchases)):
            whole = sum(units.sum() for units in flows.values())
            for level in problem.facts.levels:
                own = sum(units.sum() for route, units in flows.items() if route.level == level)
                values[f"{kind}_share[{level}]"] = float(own / whole) if whole else 0.0
        return values
