"""What a unit left at the end of the horizon is worth, where the scenario does not say.

It is worth what it would take to have it there: the least cost of a usable unit from any supplier.
So a plan gains nothing by buying at the end, and leaving demand unbought saves it no more than
what it would have paid above that.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from greensource.arrays import SLACK, Array
from greensource.errors import Notice
from greensource.formatting import number
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import dotted
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts, Item, Terms

# A further unit that costs this much more than the cheapest is worth a warning.
_NOTABLE_GAP = 0.05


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
    sources = _sources(facts, offers)
    values = {}
    for name in offers.items:
        value = sources[name][0].value if sources[name] else ClosingValue(0.0, 0.0)
        stated = facts.items[name].closing_value
        values[name] = value if stated is None else value._replace(cost=stated)
    return values


def unit_costs(facts: Facts, offers: Offers) -> Array:
    """By offer: the least that a usable unit costs there, or infinity where none can be had."""
    carbon_price = least_carbon_price(facts)
    values = (
        _least_cost(facts, facts.items[item], supplier, terms, carbon_price)
        for (item, supplier), terms in zip(offers.pairs, offers.terms(facts), strict=True)
    )
    return np.array([np.inf if value is None else value.cost for value in values], dtype=float)


class _Source(NamedTuple):
    """An offer's usable unit, and the most that it ships in an average period."""

    value: ClosingValue
    capacity: float


def _sources(facts: Facts, offers: Offers) -> dict[str, list[_Source]]:
    """Each item's offers that ship anything usable, the cheapest first."""
    horizon = facts.time.horizon
    carbon_price = least_carbon_price(facts)
    sources: dict[str, list[_Source]] = {name: [] for name in offers.items}
    for (name, supplier), terms in zip(offers.pairs, offers.terms(facts), strict=True):
        value = _least_cost(facts, facts.items[name], supplier, terms, carbon_price)
        if value is not None:
            capacity = np.inf if terms.capacity is None else terms.capacity.average(horizon)
            sources[name].append(_Source(value, capacity))
    return {name: sorted(found) for name, found in sources.items()}


def _overvalued(facts: Facts) -> dict[str, float]:
    """The least cost of each item whose stated closing value is more than that."""
    stated = {name: item.closing_value or 0.0 for name, item in facts.items.items()}
    if not any(stated.values()):
        return {}
    return {
        name: sources[0].value.cost
        for name, sources in _sources(facts, Offers.of(facts)).items()
        if sources and stated[name] > sources[0].value.cost * (1 + SLACK)
    }


def at_most_their_cost(facts: Facts) -> Facts:
    """These facts with no unit valued above its cost, so that a search buys none for its credit."""
    lowered = {
        name: facts.items[name].model_copy(update={"closing_value": cost})
        for name, cost in _overvalued(facts).items()
    }
    return facts.model_copy(update={"items": facts.items | lowered}) if lowered else facts


def closing_value_warnings(facts: Facts) -> Iterator[Notice]:
    """Where the net figures decide, and the closing value lets a policy gain by how it ends."""
    if facts.time.ending != "continue":
        return
    for name, cost in _overvalued(facts).items():
        key = ("items", name, "closing_value")
        message = (
            f"{dotted(key)} is more than the {number(cost)} that a unit costs, so the net figures "
            "favour a policy that ends with more stock."
        )
        yield Notice("closing-value-above-cost", message, key)
    offers = Offers.of(facts)
    if all(terms.capacity is None for terms in offers.terms(facts)):
        return
    for name, sources in _sources(facts, offers).items():
        item = facts.items[name]
        if item.closing_value is None and item.unmet == "backlog" and sources:
            yield from _undervalued(name, item.demand.average(facts.time.horizon), sources)


def _undervalued(item: str, demand: float, sources: list[_Source]) -> Iterator[Notice]:
    """A warning if the cheapest supplier is sold out, so that what is owed must cost more."""
    covered = accumulate(source.capacity for source in sources)
    enough = (each for each, units in zip(sources, covered, strict=True) if units >= demand)
    least = sources[0].value.cost
    marginal = next(enough, sources[-1]).value.cost
    if marginal > least * (1 + _NOTABLE_GAP):
        key = ("items", item, "closing_value")
        message = (
            f"{dotted(key)} defaults to {number(least)}, but the cheapest supplier cannot cover "
            f"demand, and a further unit costs {number(marginal)}. So the net figures favour a "
            "policy that ends with demand unbought. State the higher value to prevent that."
        )
        yield Notice("closing-value-below-cost", message, key)


def _mean(quantity: Quantity, horizon: int) -> float | Array:
    """The mean in each period, or one number for all of them."""
    steady = quantity.steady
    return quantity.means(horizon) if steady is None else steady


def least_carbon_price(facts: Facts) -> Array:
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
