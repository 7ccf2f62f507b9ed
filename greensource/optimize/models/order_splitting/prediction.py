"""What the formulas expect of the items' plans together, in the simulator's metrics."""

from __future__ import annotations

from collections.abc import Mapping

from greensource.arrays import Array
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.models.order_splitting.front import COST, EMISSIONS, SplitPlan
from greensource.optimize.models.order_splitting.inputs import Market
from greensource.policies.metrics import NET, component
from greensource.scenarios.schema.buyer import Facts


def predicted_values(facts: Facts, plans: Mapping[Market, SplitPlan]) -> dict[str, float]:
    """The long-run rates of all the items, with carbon paid for, on the scenario's basis."""
    time = facts.time
    rates = {"cost": 0.0, "emissions": 0.0, "units_short": 0.0}
    for market, plan in plans.items():
        for name, rate in _rates(market, plan).items():
            rates[name] = rates.get(name, 0.0) + rate
    rates["carbon_cost"] = carbon_rate(CarbonTerms.of(facts), rates["emissions"])
    rates["cost"] += rates["carbon_cost"]
    values = {name: rate * time.horizon / time.divisor for name, rate in rates.items()}
    # In the formulas' steady state, a run ends with the position that it began with.
    values |= {net: values[name] for name, net in NET.items()}
    values["on_hand"] = sum(plan.net_stock for plan in plans.values())
    values["fill_rate"] = max(0.0, 1 - rates["units_short"] / rates.get("demand", 1.0))
    return values


def carbon_rate(carbon: CarbonTerms, emissions: float) -> float:
    """What it costs a period to emit this much in every period."""
    horizon = len(carbon.offer)
    return carbon.cost([emissions] * horizon) / horizon


def _rates(market: Market, plan: SplitPlan) -> dict[str, float]:
    """The plan's figures a time unit, under the simulator's names, before any carbon price."""
    cycles = market.mean / plan.order_quantity
    values = {
        "units_short": plan.units_short,
        "replenishments": cycles,
        "demand": market.mean,
        "shipments": cycles * len(plan.suppliers),
    }
    charges = _charges(market, plan, cycles)
    for total, column in (("cost", COST), ("emissions", EMISSIONS)):
        values[total] = float(sum(charge[column] for charge in charges.values()))
        for activity, charge in charges.items():
            values[component(activity, total).name] = float(charge[column])
    return values


def _charges(market: Market, plan: SplitPlan, cycles: float) -> dict[str, Array]:
    """Cost and emissions a time unit, by activity."""
    charges: dict[str, Array] = {}
    for name, units in market.orders(plan).items():
        offer = market.offers[name]
        shipment = {activity: rate * units for activity, rate in offer.per_unit_of(units).items()}
        shipment["transport"] = shipment["transport"] + offer.truck * offer.trucks(units)
        shipment["delivery"] = offer.delivery
        for activity, charge in shipment.items():
            charges[activity] = charges.get(activity, 0.0) + cycles * charge
    charges["ordering"] = cycles * market.ordering
    charges["holding"] = plan.net_stock * market.holding
    charges["backlog"] = plan.units_short * market.backlog
    charges["shortage"] = plan.units_short * market.shortage
    return charges
