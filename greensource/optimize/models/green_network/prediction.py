"""What a network's flows earn, emit, score and promise, by the model's own reckoning."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.predicted_totals import cost_components
from greensource.optimize.models.green_network.inputs import (
    COST,
    EMISSIONS,
    Flows,
    OutletKey,
    Problem,
)
from greensource.optimize.models.green_network.service_levels import ROUNDING
from greensource.policies.plan import Limit, Promise, Series

_ACTIVITIES = ("fixed", "purchase", "assembly", "freight", "transport", "shortage", "unsold")
# Rounding a chance to this many decimals makes 1 - 0.95 come to 0.05.
_DECIMALS = 12


class Forecast:
    """A solution's figures, with demand at its mean.

    Attributes:
        open: The sites from which something is sent.
        supplied: By outlet, the units that arrive in each period.
        bought_out: By outlet, the units below its target for which the plan pays the shortage
            cost instead: the slack omega.
    """

    def __init__(self, problem: Problem, purchases: Flows, deliveries: Flows) -> None:
        self.problem = problem
        self.purchases = purchases
        self.deliveries = deliveries
        origins = {route.origin for route in (*purchases, *deliveries)}
        self.open = [name for name in problem.sites if name in origins]
        self.supplied = {key: np.zeros(problem.horizon) for key in problem.outlets}
        self._by_level: dict[tuple[OutletKey, str], Array] = defaultdict(
            lambda: np.zeros(problem.horizon)
        )
        for route, units in deliveries.items():
            key = OutletKey.served_by(route)
            self._by_level[key, route.level] += units
            self.supplied[key] += units
        self.bought_out = {}
        for key, outlet in problem.outlets.items():
            gap = outlet.target - self.supplied[key]
            self.bought_out[key] = np.where(gap > ROUNDING * outlet.target, gap, 0.0)

    def values(self) -> dict[str, float]:
        """Profit (1), greenness (2) and the other metrics, on the scenario's basis."""
        problem = self.problem
        sums: dict[str, float] = defaultdict(float)
        charges = {activity: np.zeros((2, problem.horizon)) for activity in _ACTIVITIES}
        self._add_sites_and_flows(sums, charges)
        for key in problem.outlets:
            self._add_outlet(key, sums, charges)

        emissions = np.sum([charge[EMISSIONS] for charge in charges.values()], axis=0)
        costs = cost_components({activity: charge[COST] for activity, charge in charges.items()})
        costs["carbon_cost"] = problem.carbon.cost(emissions)
        cost = sum(costs.values())
        totals = {
            "profit": sums["revenue"] - cost,
            "greenness": sums["greenness"],
            "emissions": emissions.sum(),
            "cost": cost,
            **sums,
            **costs,
        }
        values = {name: float(total / problem.facts.time.divisor) for name, total in totals.items()}
        values["fill_rate"] = self._fill_rate()
        values |= self._level_shares("product", self.deliveries)
        values |= self._level_shares("part", self.purchases)
        return values

    def _add_sites_and_flows(self, sums: dict[str, float], charges: dict[str, Array]) -> None:
        problem = self.problem
        for site in self.open:
            charges["fixed"] += problem.fixed[site]
        activities = problem.purchases | problem.deliveries
        for route, units in (self.purchases | self.deliveries).items():
            sums["greenness"] += float(activities[route].score @ units)
            for name, charge in activities[route].charges.items():
                charges[name] += charge * units

    def _add_outlet(
        self, key: OutletKey, sums: dict[str, float], charges: dict[str, Array]
    ) -> None:
        """Customers take the greenest level first."""
        outlet = self.problem.outlets[key]
        scores = self.problem.facts.levels
        demand = self.supplied[key] if self.problem.options.as_published else outlet.expected
        still_wanted = demand
        for level in sorted(scores, key=lambda level: scores[level], reverse=True):
            sold_at_level = np.minimum(still_wanted, self._by_level[key, level])
            still_wanted = still_wanted - sold_at_level
            sums["greenness"] += scores[level] * float(outlet.price @ sold_at_level)
        sold = demand - still_wanted
        unsold = np.maximum(self.supplied[key] - sold, 0)
        charges["shortage"] += outlet.shortage * self.bought_out[key]
        charges["unsold"] += outlet.unsold * unsold
        sums["revenue"] += float(outlet.price @ sold)
        sums["units_sold"] += sold.sum()
        sums["units_unsold"] += unsold.sum()
        sums["units_short"] += self.bought_out[key].sum()

    def _fill_rate(self) -> float:
        outlets = self.problem.outlets
        demand = sum(outlet.expected.sum() for outlet in outlets.values())
        met = sum(np.minimum(self.supplied[key], outlets[key].expected).sum() for key in outlets)
        return float(met / demand) if demand else 1.0

    def _level_shares(self, goods: str, flows: Flows) -> dict[str, float]:
        """The share of the units in these flows that is at each level."""
        whole = sum(units.sum() for units in flows.values())
        shares = {}
        for level in self.problem.facts.levels:
            own = sum(units.sum() for route, units in flows.items() if route.level == level)
            shares[f"{goods}_share[{level}]"] = float(own / whole) if whole else 0.0
        return shares

    def promise(self, key: OutletKey) -> Promise:
        """An outlet's demand is met in full, in a share of periods that is its service level."""
        unmet = {
            Series("demand", key.product, key.zone): 1.0,
            Series("sold", key.product, key.zone): -1.0,
        }
        allowed = round(1 - self.problem.outlets[key].level, _DECIMALS)
        text = f"demand for {key.product} in {key.zone} is met"
        return Promise(text, (Limit(unmet, 0.0),), allowed, "period")

    def service(self, key: OutletKey) -> dict[str, str | float]:
        """How the plan stands to an outlet's promise in a mean period, for `solve --json`."""
        outlet = self.problem.outlets[key]
        assured = self.problem.service.assured(outlet.demand, self.supplied[key])
        return {
            "zone": key.zone,
            "product": key.product,
            "promise": self.promise(key).text,
            "promised": outlet.level,
            "assured": float(assured.mean()),
            "expected": float(outlet.expected.mean()),
            "target": float(outlet.target.mean()),
            "supplied": float(self.supplied[key].mean()),
            "slack": float(self.bought_out[key].mean()),
        }
