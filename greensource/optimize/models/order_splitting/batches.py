"""Fitting a plan's orders to packs and price breaks, by a local search on the formulas."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from greensource.optimize.blocks.packs import rounded_up
from greensource.optimize.models.order_splitting.formulation import POINT, QUANTITIES, Formulas
from greensource.optimize.models.order_splitting.front import SplitPlan
from greensource.optimize.models.order_splitting.inputs import Market, Offer
from greensource.optimize.models.order_splitting.solve import Objective

Orders: TypeAlias = Mapping[str, float]

# The search starts beside the best orders of any size, and seldom takes more than a few steps.
_MOST_STEPS = 30
# Besides a pack at a time, an order moves by this factor, so that small packs need few steps.
_STRIDE = 1.1
# An order that is to stay below a break, and may have any size, stays below by this share.
_JUST_BELOW = 1e-6


def best_batches(market: Market, starts: Sequence[SplitPlan], objective: Objective) -> SplitPlan:
    """The best plan found from these, whose orders can all be placed as they stand."""

    def rank(plan: SplitPlan) -> tuple[float, float]:
        overrun = 0.0 if objective.allows(plan) else objective.overrun(plan)
        return overrun, objective.value(plan)

    best = min(starts, key=rank)
    for _ in range(_MOST_STEPS):
        nearby = (
            plan
            for orders in _neighbours(market, market.orders(best))
            for plan in _plans_with(market, orders, best, objective)
        )
        found = min(nearby, key=rank)
        if rank(found) >= rank(best):
            break
        best = found
    return best


def _sizes(offer: Offer, units: float, largest: float) -> list[float]:
    """The orders worth trying from so many units: those near it, and each side of each break."""
    sizes = [units, units - offer.lot, units + offer.lot]
    sizes += [units / _STRIDE, min(units * _STRIDE, max(units, largest))]
    for start in offer.prices:
        first = float(rounded_up(start, offer.lot))
        sizes += [first, first - (offer.lot or first * _JUST_BELOW)]
    return sorted({offer.nearest(size) for size in sizes} - {0.0})


def _neighbours(market: Market, orders: Orders) -> Iterator[Orders]:
    """The orders with one part resized or dropped, and the whole from each supplier alone."""
    for name, units in orders.items():
        for size in _sizes(market.offers[name], units, market.largest):
            yield {**orders, name: size}
        if len(orders) > 1:
            yield {other: size for other, size in orders.items() if other != name}
    for name, offer in market.offers.items():
        for size in _sizes(offer, sum(orders.values()), market.largest):
            yield {name: size}


def _plans_with(
    market: Market, orders: Orders, last: SplitPlan, objective: Objective
) -> list[SplitPlan]:
    """These orders at the last reorder point, and at the best one for a joint arrival."""
    formulas = Formulas(market.instance_for(orders), last.schedule)
    usable = {name: units * market.offers[name].usable for name, units in orders.items()}
    row = formulas.row(last.reorder_point, usable)
    weights = np.array([[objective.cost_weight, objective.slope_at(last.emissions)]])
    [moved] = formulas.with_best_point(row[None, QUANTITIES], weights)
    moved[POINT] = np.clip(moved[POINT], 0, max(formulas.highest_point, 0))
    return formulas.plans(np.array([row, moved]))
