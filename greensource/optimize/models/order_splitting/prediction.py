"""What the formulas expect of the items' plans together, in the simulator's metrics."""

from __future__ import annotations

from collections.abc import Mapping

from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.models.order_splitting.front import SplitPlan
from greensource.optimize.models.order_splitting.inputs import Market
from greensource.scenarios.schema.buyer import Facts


def predicted_values(facts: Facts, plans: Mapping[Market, SplitPlan]) -> dict[str, float]:
    """The long-run rates of all the items, with carbon paid for, on the scenario's basis."""
    time = facts.time
    rates = {"cost": 0.0, "emissions": 0.0, "units_short": 0.0}
    for market, plan in plans.items():
        for name, rate in market.forecast(plan).items():
            rates[name] = rates.get(name, 0.0) + rate
    rates["carbon_cost"] = carbon_rate(CarbonTerms.of(facts), rates["emissions"])
    rates["cost"] += rates["carbon_cost"]
    values = {name: rate * time.horizon / time.divisor for name, rate in rates.items()}
    values["on_hand"] = sum(plan.net_stock for plan in plans.values())
    values["fill_rate"] = max(0.0, 1 - rates["units_short"] / rates.get("demand", 1.0))
    return values


def carbon_rate(carbon: CarbonTerms, emissions: float) -> float:
    """What it costs a period to emit this much in every period."""
    horizon = len(carbon.offer)
    return carbon.cost([emissions] * horizon) / horizon
