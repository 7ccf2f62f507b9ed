"""Warnings for the assumptions of the formulas that one item's plan breaks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from greensource.errors import Notice
from greensource.formatting import listing, number
from greensource.optimize.models.order_splitting.formulation import evaluate
from greensource.optimize.models.order_splitting.front import SplitPlan
from greensource.optimize.models.order_splitting.inputs import Market
from greensource.optimize.models.order_splitting.lead_time_demand import LeadTimeDemand

# An assumption is said to fail once its error passes this share of cycles, of Q or of demand.
_NOTABLE = 0.05
# Orders come close to overlapping once mean lead-time demand passes this share of Q.
_NEARLY_ALL = 0.8
# A figure within this share of a bound is at that bound.
_AT_BOUND = 1e-6
# A run is short if one order is over the first share of its demand, or the opening stock is
# off the usual position by over the second.
_LARGE_ORDER = 4 * _NOTABLE
_UNUSUAL_OPENING = 0.01


def cautions(market: Market, plan: SplitPlan) -> Iterator[Notice]:
    """The warnings for this plan of the market's item."""
    for check in (_of_overlap, _of_shortage, _of_order_size, _of_limits, _of_demand, _of_stock):
        for notice in check(market, plan):
            yield replace(notice, key=("items", market.name))


def _units(amount: float) -> str:
    return number(amount, 6)


def _longest_lead_time(market: Market, plan: SplitPlan) -> float:
    return max(market.offers[name].lead_time for name in plan.suppliers)


def _of_overlap(market: Market, plan: SplitPlan) -> Iterator[Notice]:
    lead_time = _longest_lead_time(market, plan)
    total = plan.order_quantity
    demand = LeadTimeDemand(market.instance(), np.array([lead_time]))
    _, [chance_above_order] = demand.loss_and_tail(np.array([total]))
    mean = market.mean * lead_time
    sd = market.sd * lead_time**0.5
    if mean > _NEARLY_ALL * total or chance_above_order > _NOTABLE:
        yield Notice(
            "overlapping-orders",
            f"The formulas assume one order outstanding, but lead-time demand for {market.name} "
            f"(mean {_units(mean)}, sd {_units(round(sd, 1))}) is near or above "
            f"Q ({_units(total)}).",
        )


def _of_shortage(market: Market, plan: SplitPlan) -> Iterator[Notice]:
    frequent = plan.units_short > _NOTABLE * market.mean
    unguarded = plan.reorder_point < _AT_BOUND * plan.order_quantity or plan.net_stock < 0
    free = not market.shortage.any()
    if _longest_lead_time(market, plan) and unguarded and (frequent or free):
        yield Notice(
            "shortage-too-cheap",
            f"A shortage of {market.name} is so cheap against holding that the formulas have no "
            "true optimum: they count backlog as a saving, and run to "
            f"R = {number(plan.reorder_point)}. Do not rely on this plan or its prediction.",
        )
    elif frequent:
        yield Notice(
            "frequent-shortage",
            f"The formulas take shortages to be rare, but {plan.units_short / market.mean:.0%} of "
            f"demand for {market.name} is short, so they understate the stock on hand.",
        )


def _of_order_size(market: Market, plan: SplitPlan) -> Iterator[Notice]:
    if max(plan.quantities.values()) >= market.largest * (1 - _AT_BOUND) > 1:
        yield Notice(
            "unlimited-order",
            f"Nothing in the objective limits an order of {market.name}, so it is cut at "
            f"{_units(market.largest)} units. Give a holding charge or a capacity.",
        )
    if plan.order_quantity <= market.smallest * (1 + _AT_BOUND):
        yield Notice(
            "free-ordering",
            f"Orders of {market.name} would shrink without end, so Q is set to "
            f"{number(plan.order_quantity)}. Give an ordering charge or a min_order.",
        )
    if market.part_loads:
        yield Notice(
            "approximate-trucks",
            f"Suppliers of {market.name} are chosen as if trucks were always full; the prediction "
            "pays for whole trucks.",
        )


def _of_limits(market: Market, plan: SplitPlan) -> Iterator[Notice]:
    """The plan keeps the average of each limit, which is not enough where one changes over time."""
    horizon = market.facts.time.horizon
    broken = []
    for name, units in market.orders(plan).items():
        terms = market.facts.terms(name, market.name)
        if units < terms.min_order.means(horizon).max() * (1 - _AT_BOUND):
            broken.append(f"the min_order of {name}")
        if terms.capacity and units > terms.capacity.means(horizon).min() * (1 + _AT_BOUND):
            broken.append(f"the capacity of {name}")
    if broken:
        yield Notice(
            "breaks-limit",
            f"Every order of {market.name} is the same, so in some periods it breaks "
            f"{listing(broken)}.",
        )


def _steps_are_dear(market: Market, plan: SplitPlan, demand_in_a_step: float) -> bool:
    """Whether ordering half a step's demand below R, as happens on average, costs notably more.

    It does where there is little safety stock to absorb it, however small the step is beside Q.
    """
    instance = market.instance()
    late = plan.reorder_point - demand_in_a_step / 2
    on_time = evaluate(instance, plan.schedule, plan.reorder_point, plan.quantities)
    delayed = evaluate(instance, plan.schedule, max(late, 0.0), plan.quantities)
    cycles = market.mean / plan.order_quantity
    short_before_ordering = cycles * max(-late, 0.0) * instance.shortage.cost
    bought = sum(
        source.per_unit.cost * plan.quantities.get(source.name, 0.0)
        for source in instance.suppliers
    )
    # What the units themselves cost would swamp the part that R and Q decide.
    at_stake = on_time.cost - cycles * bought
    return delayed.cost + short_before_ordering - on_time.cost > _NOTABLE * abs(at_stake)


def _of_demand(market: Market, plan: SplitPlan) -> Iterator[Notice]:
    demand = market.item.demand
    in_continuous_time = demand.distribution == "poisson-process"
    law_of_totals = "poisson" if in_continuous_time else demand.distribution
    if market.sd and law_of_totals != market.distribution:
        yield Notice(
            "approximate-demand",
            f"The plan takes demand for {market.name} to be {market.distribution}, with the mean "
            f"and variance of its {demand.distribution} law.",
        )
    demand_in_a_step = market.mean * market.facts.time.step
    is_coarse = demand_in_a_step > _NOTABLE * plan.order_quantity
    if not in_continuous_time and (is_coarse or _steps_are_dear(market, plan, demand_in_a_step)):
        yield Notice(
            "ignores-review-period",
            f"The formulas watch stock continuously, but demand for {market.name} comes "
            f"{_units(demand_in_a_step)} units at a time, so stock falls well below R before an "
            "order is placed. A smaller time.step would suit them.",
        )
    # The mean distance by which demand with this variance jumps past a reorder point.
    undershoot = market.sd**2 / (2 * market.mean)
    if market.distribution != "poisson" and undershoot > _NOTABLE * plan.order_quantity:
        effect = "returns lift stock" if demand.signed else "large demands leave stock"
        side = "above" if demand.signed else "below"
        yield Notice(
            "lumpy-demand",
            f"The formulas assume that demand for {market.name} meets R exactly, but it varies so "
            f"much that {effect} about {_units(round(undershoot, 1))} units {side} "
            "what they expect at each order.",
        )


def _of_stock(market: Market, plan: SplitPlan) -> Iterator[Notice]:
    item = market.item
    time = market.facts.time
    if market.backlog.any():
        yield Notice(
            "approximate-backlog",
            f"The formulas charge a shortage once, so each unit of {market.name} short is taken "
            f"to wait {number(market.wait, 3)} of a {time.unit}.",
        )
    highest = max(plan.reorder_point + plan.order_quantity, item.initial_stock)
    if item.max_stock is not None and highest > item.max_stock:
        yield Notice(
            "ignores-max-stock",
            f"Stock of {market.name} may reach {_units(highest)}, above its limit of "
            f"{_units(item.max_stock)}.",
        )
    # An opening stock away from the usual position is bought, or used up, inside the horizon.
    position = item.initial_stock + sum(order.units for order in item.open_orders)
    off_usual = abs(position - plan.reorder_point - plan.order_quantity / 2)
    whole_demand = market.mean * time.horizon
    opening_weighs = not time.warm_up and off_usual > _UNUSUAL_OPENING * whole_demand
    if opening_weighs or plan.order_quantity > _LARGE_ORDER * whole_demand:
        yield Notice(
            "long-run-average",
            f"The prediction for {market.name} is a long-run average, but the opening stock or the "
            "last order weighs on so short a run. Add time.warm_up or lengthen the horizon.",
        )
