"""What a unit left at the end of the horizon is worth, where the scenario does not say.

It is worth what it would take to have it there: the least cost of a usable unit from any supplier.
So a plan gains nothing by buying at the end, and nothing by leaving demand unbought.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts, Item


class ClosingValue(NamedTuple):
    """The money and the emissions that one usable unit stands for."""

    cost: float
    emissions: float


def closing_values(facts: Facts) -> dict[str, ClosingValue]:
    """Each item's closing value, and the emissions embodied in its cheapest offer.

    Every quantity is taken at its mean. An item that nobody sells has only a stated value.
    """
    carbon_price = _least_carbon_price(facts)
    cheapest: dict[str, ClosingValue] = {}
    for name, supplier in Offers.of(facts).pairs:
        value = _least_cost(facts, name, supplier, carbon_price)
        if value is not None:
            cheapest[name] = min(value, cheapest.get(name, value))
    values = {}
    for name, item in facts.items.items():
        value = cheapest.get(name, ClosingValue(0.0, 0.0))
        if item.closing_value is not None:
            value = value._replace(cost=item.closing_value)
        values[name] = value
    return values


def _least_carbon_price(facts: Facts) -> Array:
    """By period, the least that one more unit of emissions can cost."""
    carbon = facts.carbon
    horizon = facts.time.horizon
    if carbon.regime == "tax":
        return carbon.price.means(horizon)
    if carbon.regime != "cap-and-trade":
        # Below its cap, a buyer under a penalty emits for nothing.
        return np.zeros(horizon)
    bid = (carbon.sell_price or carbon.price).means(horizon)
    if carbon.settle == "horizon":
        return np.full(horizon, bid[-1])
    if carbon.banking:
        return np.minimum.accumulate(bid[::-1])[::-1]
    return bid


def _least_cost(facts: Facts, item: str, supplier: str, carbon_price: Array) -> ClosingValue | None:
    """A usable unit from this supplier, bought in the best period and held to the end.

    Charges for a whole order or truck are left out, since one more unit need not add to them.
    None means that the supplier never ships a usable unit.
    """
    horizon = facts.time.horizon
    terms = facts.terms(supplier, item)
    seller = facts.suppliers[supplier]
    haulage = facts.haulage(supplier).per_unit_distance
    cost = terms.purchase.cost.means(horizon) + terms.freight.cost.means(horizon)
    cost += seller.distance * haulage.cost.means(horizon)
    emissions = terms.purchase.emissions.means(horizon) + terms.freight.emissions.means(horizon)
    emissions += seller.distance * haulage.emissions.means(horizon)
    usable = 1 - terms.defect_rate.means(horizon) + _recovered(facts.items[item], horizon)
    can_buy = usable > 0
    if terms.capacity is not None:
        can_buy &= terms.capacity.means(horizon) > 0
    if not can_buy.any():
        return None
    usable = np.where(can_buy, usable, 1.0)
    arrival = np.arange(horizon) + seller.lead_time.means(horizon)
    holding = facts.items[item].holding.cost.means(horizon).min()
    # A unit bought in the last period needs no keeping: it stands for one bought just afterwards.
    keeping = holding * np.maximum(horizon - 1 - arrival, 0)
    landed = np.where(can_buy, (cost + carbon_price * emissions) / usable + keeping, np.inf)
    best = horizon - 1 - int(np.argmin(landed[::-1]))
    return ClosingValue(float(landed[best]), float(emissions[best] / usable[best]))


def _recovered(item: Item, horizon: int) -> Array:
    """The remanufactured units that come with each unit bought."""
    returns = item.returns
    if returns is None or returns.follow != "purchases":
        return np.zeros(horizon)
    rejected = returns.rejected.means(horizon) * returns.rejected_usable.means(horizon)
    collected = returns.collected.means(horizon) * returns.collected_usable.means(horizon)
    return rejected + collected
