"""What stands in for shared charges and a shared cap, so that each item can be tuned by itself."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from greensource.analysis.execution.item_groups import share_charges
from greensource.analysis.execution.tuning.charges import money, shipment_charge
from greensource.scenarios.schema.buyer import Facts

# Longer intervals also take more safety stock, so this share of the economic one is tried too.
_SHORTER = 2 / 3


class Setting(NamedTuple):
    """What all the items are tuned under.

    Attributes:
        review: The periods between orders. Items that are ordered together share their charges.
        carbon_price: What one more unit of emissions is taken to cost.
        surcharges: By supplier, its deliveries and trucks spread over the units that it can sell.
    """

    review: int
    carbon_price: float
    surcharges: Mapping[str, float]


def settings_to_try(facts: Facts, sold_by: Mapping[str, Sequence[str]]) -> list[Setting]:
    """Only one, where the items share nothing."""
    prices = _carbon_prices(facts)
    if not share_charges(facts):
        return [Setting(1, price, {}) for price in prices]
    demand = {name: item.demand.average(facts.time.horizon) for name, item in facts.items.items()}
    loads: dict[str, float] = defaultdict(float)
    for item, names in sold_by.items():
        for name in names:
            loads[name] += demand[item]
    settings = []
    for review in _reviews(facts, sold_by, demand):
        surcharges = {
            name: shipment_charge(facts, name, review * load) / (review * load)
            for name, load in loads.items()
            if load > 0
        }
        settings += [Setting(review, price, surcharges) for price in prices]
    return settings


def _carbon_prices(facts: Facts) -> list[float]:
    """What a unit of emissions costs above the cap and, if that differs, below it."""
    carbon = facts.carbon
    horizon = facts.time.horizon
    if carbon.regime == "none":
        return [0.0]
    above = carbon.price.average(horizon)
    below = above
    if carbon.regime == "penalty":
        below = 0.0
    elif carbon.regime == "cap-and-trade" and carbon.sell_price is not None:
        below = carbon.sell_price.average(horizon)
    return sorted({above, below}, reverse=True)


def _reviews(
    facts: Facts, sold_by: Mapping[str, Sequence[str]], demand: Mapping[str, float]
) -> list[int]:
    """Every period, and the economic interval for one order to all the items' cheapest sellers."""
    cheapest = sorted({names[0] for names in sold_by.values() if names})
    charge = money(facts, facts.ordering) + sum(shipment_charge(facts, name) for name in cheapest)
    if not charge:
        return [1]
    holding = sum(money(facts, item.holding) * demand[name] for name, item in facts.items.items())
    economic = math.sqrt(2 * charge / holding) if holding > 0 else math.inf
    interval = min(economic, facts.time.horizon)
    return sorted({1, max(1, round(_SHORTER * interval)), max(1, round(interval))})
