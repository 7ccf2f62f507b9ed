"""Named warnings for the model's assumptions that a plan or its scenario breaks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from greensource.errors import Notice
from greensource.optimize.models.order_splitting.front import SplitPlan
from greensource.optimize.models.order_splitting.inputs import Market
from greensource.optimize.models.order_splitting.lead_time_demand import LeadTimeDemand

# An assumption is said to fail once its error passes this share of cycles, of Q or of demand.
_NOTABLE = 0.05


def cautions(market: Market, plan: SplitPlan) -> list[Notice]:
    found = (*_of_the_plan(market, plan), *_of_demand(market, plan), *_of_the_store(market, plan))
    return [Notice(name, message) for name, message in found]


def _of_the_plan(market: Market, plan: SplitPlan) -> Iterator[tuple[str, str]]:
    item, total = market.name, plan.order_quantity
    longest = max(market.offers[name].lead_time for name in plan.suppliers)
    demand = LeadTimeDemand(market.instance(), np.array([longest]))
    mean, sd = market.mean * longest, market.sd * longest**0.5
    if mean > 0.8 * total or demand.loss_and_tail(np.array([total]))[1][0] > _NOTABLE:
        yield (
            "overlapping-orders",
            f"The formulas assume one order outstanding, but lead-time demand for {item} "
            f"(mean {mean:,.6g}, sd {round(sd, 1):,.6g}) is near or above Q ({total:,.6g}).",
        )
    frequent = plan.units_short > _NOTABLE * market.mean
    unguarded = plan.reorder_point < 1e-6 * total or plan.net_stock < 0
    if longest and unguarded and (frequent or not market.shortage.any()):
        yield (
            "shortage-too-cheap",
            f"A shortage of {item} is so cheap against holding that the formulas have no true "
            f"optimum: they count backlog as a saving, and run to R = {plan.reorder_point:,.4g}. "
            "Do not rely on this plan or its prediction.",
        )
    elif frequent:
        yield (
            "frequent-shortage",
            f"The formulas take shortages to be rare, but {plan.units_short / market.mean:.0%} of "
            f"demand for {item} is short, so they understate the stock on hand.",
        )
    if max(plan.quantities.values()) >= market.largest * (1 - 1e-6) > 1:
        yield (
            "unlimited-order",
            f"Nothing in the objective limits an order of {item}, so it is cut at "
            f"{market.largest:,.6g} units. Give a holding charge or a capacity.",
        )
    if total <= market.smallest * (1 + 1e-6):
        yield (
            "free-ordering",
            f"Orders of {item} would shrink without end, so Q is set to {total:,.4g}. "
            "Give an ordering charge or a min_order.",
        )
    if market.part_loads:
        yield (
            "approximate-trucks",
            f"Suppliers of {item} are chosen as if trucks were always full; the prediction "
            "pays for whole trucks.",
        )


def _of_demand(market: Market, plan: SplitPlan) -> Iterator[tuple[str, str]]:
    item, demand, total = market.name, market.item.demand, plan.order_quantity
    law, time = demand.distribution, market.facts.time
    if market.sd and law.removesuffix("-process") != market.distribution:
        yield (
            "approximate-demand",
            f"The plan takes demand for {item} to be {market.distribution}, with the mean and "
            f"variance of its {law} law.",
        )
    if market.sd and demand.draw == "once":
        yield "ignores-lasting-demand", f"Demand for {item} is drawn once, not anew each period."
    a_step = market.mean * time.step
    if law != "poisson-process" and a_step > _NOTABLE * total:
        yield (
            "ignores-review-period",
            f"The formulas watch stock continuously, but demand for {item} comes {a_step:,.6g} "
            "units at a time, so stock falls well below R before an order is placed. "
            "A smaller time.step would suit them.",
        )
    jump = market.sd**2 / (2 * market.mean)
    if market.distribution != "poisson" and jump > _NOTABLE * total:
        effect = "returns lift stock" if demand.signed else "large demands leave stock"
        side = "above" if demand.signed else "below"
        yield (
            "lumpy-demand",
            f"The formulas assume that demand for {item} meets R exactly, but it varies so much "
            f"that {effect} about {round(jump, 1):,.6g} units {side} "
            "what they expect at each order.",
        )


def _of_the_store(market: Market, plan: SplitPlan) -> Iterator[tuple[str, str]]:
    name, item, facts = market.name, market.item, market.facts
    time, top = facts.time, plan.reorder_point + plan.order_quantity
    if market.backlog.any():
        yield (
            "approximate-backlog",
            f"The formulas charge a shortage once, so each unit of {name} short is taken to wait "
            f"{market.wait:.3g} of a {time.unit}.",
        )
    if item.unmet == "lost":
        yield (
            "ignores-lost-sales",
            f"The plan takes unmet demand for {name} to wait, but it is lost.",
        )
    if item.leftover == "discard":
        yield "ignores-discarding", f"The plan carries stock of {name} over, but it is discarded."
    if item.max_stock is not None and top > item.max_stock:
        yield (
            "ignores-max-stock",
            f"Stock of {name} may reach {top:,.6g}, above its limit of {item.max_stock:,.6g}.",
        )
    # An opening stock away from the usual position is bought, or used up, inside the horizon.
    away = abs(item.initial_stock - plan.reorder_point - plan.order_quantity / 2)
    bought = market.mean * time.horizon
    if plan.order_quantity > 4 * _NOTABLE * bought or (not time.warm_up and away > 0.01 * bought):
        yield (
            "long-run-average",
            f"The prediction for {name} is a long-run average, but the opening stock or the last "
            "order weighs on so short a run. Add time.warm_up or lengthen the horizon.",
        )
    changing = [
        key
        for key, quantity in facts.quantities().items()
        if not key.endswith(".demand")
        and np.ptp(quantity.means(time.horizon)) > 1e-9 * quantity.average(time.horizon)
    ]
    if changing or facts.carbon.tightening:
        keys = ", ".join(changing[:5] or ["carbon.cap"])
        yield "ignores-changes", f"The plan uses the average of {keys}, which changes over time."
