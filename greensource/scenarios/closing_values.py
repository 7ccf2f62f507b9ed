"""What a unit left at the end of the horizon is worth, where the scenario does not say.

It is worth what it would take to have it there: the least cost of a usable unit from any supplier.
So a plan gains nothing by buying at the end, and nothing by leaving demand unbought.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts, Item, Terms


class ClosingValue(NamedTuple):
    """The money and the emissions that one usable unit stands for."""

    cost: float
    emissions: float


def closing_values(facts: Facts, offers: Offers | None = None) -> dict[str, ClosingValue]:
    """Each item's closing value, and the emissions embodied in its cheapest offer.

    Every quantity is taken at its mean. An item that nobody sells has only a stated value.

    Args:
        facts: The scenario's, or a world's.
        offers: The items to value, and where they can be bought. By default, all.
    """
    offers = Offers.of(facts) if offers is None else offers
    carbon_price = _least_carbon_price(facts)
    cheapest: dict[str, ClosingValue] = {}
    for (name, supplier), terms in zip(offers.pairs, offers.terms(facts), strict=True):
        value = _least_cost(facts, facts.items[name], supplier, terms, carbon_price)
        if value is not None:
            cheapest[name] = min(value, cheapest.get(name, value))
    values = {}
    for name in offers.items:
        value = cheapest.get(name, ClosingValue(0.0, 0.0))
        stated = facts.items[name].closing_value
        values[name] = value if stated is None else value._replace(cost=stated)
    return values


def _mean(quantity: Quantity, horizon: int) -> float | Array:
    """The mean in each period, or one number for all of them."""
    steady = quantity.steady
    return quantity.means(horizon) if steady is None else steady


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


def _least_price(terms: Terms, capacity: float | Array, horizon: int) -> float | Array:
    """The purchase cost of a unit, at the best price break that an order can reach."""
    price = _mean(terms.purchase.cost, horizon)
    for step in terms.price_breaks:
        cheaper = np.minimum(price, _mean(step.cost, horizon))
        price = np.where(step.from_units <= capacity, cheaper, price)
    return price


def _least_cost(
    facts: Facts, item: Item, supplier: str, terms: Terms, carbon_price: Array
) -> ClosingValue | None:
    """A usable unit from this supplier, bought in the best period and held to the end.

    Charges for a whole order or truck are left out, since one more unit need not add to them.
    None means that the supplier never ships a usable unit.
    """
    horizon = facts.time.horizon
    capacity = np.inf if terms.capacity is None else _mean(terms.capacity, horizon)
    cost = _least_price(terms, capacity, horizon) + _mean(terms.freight.cost, horizon)
    emissions = _mean(terms.purchase.emissions, horizon) + _mean(terms.freight.emissions, horizon)
    if distance := facts.suppliers[supplier].distance:
        haulage = facts.haulage(supplier).per_unit_distance
        cost = cost + distance * _mean(haulage.cost, horizon)
        emissions = emissions + distance * _mean(haulage.emissions, horizon)
    usable = 1 - _mean(terms.defect_rate, horizon) + _recovered(item, horizon)
    can_buy = np.logical_and(usable > 0, capacity > 0)
    if not can_buy.any():
        return None
    usable = np.where(can_buy, usable, 1.0)
    # A unit bought in the last period needs no keeping: it stands for one bought just afterwards.
    kept_for = np.maximum(np.arange(horizon - 1, -1, -1) - _mean(terms.lead_time, horizon), 0)
    keeping = np.asarray(_mean(item.holding.cost, horizon)).min() * kept_for
    landed = np.where(can_buy, (cost + carbon_price * emissions) / usable + keeping, np.inf)
    best = horizon - 1 - int(landed[::-1].argmin())
    embodied = np.asarray(emissions / usable)
    return ClosingValue(landed.item(best), embodied.item(best if embodied.ndim else 0))


def _recovered(item: Item, horizon: int) -> float | Array:
    """The remanufactured units that come with each unit bought."""
    returns = item.returns
    if returns is None or returns.follow != "purchases":
        return 0.0
    rejected = returns.rejected.means(horizon) * returns.rejected_usable.means(horizon)
    collected = returns.collected.means(horizon) * returns.collected_usable.means(horizon)
    return rejected + collected
