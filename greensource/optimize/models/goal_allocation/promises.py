"""The chance constraints of a plan, as promises that the simulator can check."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from greensource.arrays import Array
from greensource.formatting import percent
from greensource.optimize.blocks.supply import Supply
from greensource.optimize.models.goal_allocation.inputs import Problem
from greensource.optimize.models.goal_allocation.options import GoalOptions
from greensource.policies.plan import Limit, Promise, Series, Terms
from greensource.scenarios.schema.buyer import Facts

# Rounding a sum of chances to this many decimals makes 0.1 + 0.2 come to 0.3.
_DECIMALS = 12


def promises(facts: Facts, options: GoalOptions, problem: Problem, orders: Array) -> list[Promise]:
    """Each chance constraint, those of a kind together, and all together."""
    constraints = []
    derived = []
    for item, defect_rates in zip(facts.items, problem.defect_rate, strict=True):
        usable_covers = _usable_supply_covers_demand(item, options)
        if options.use_defect_rates:
            constraints.append(usable_covers)
        else:
            constraints.append(_orders_cover_demand(item, options))
            if defect_rates.any():
                # (12) counts defective units as supply, so what the buyer cares about is added.
                derived.append(usable_covers)
        if options.waste_rate is not None:
            constraints.append(_waste_is_limited(item, options.waste_rate, options))

    capacities = list(_within_capacities(facts, options, problem.supply, orders))
    minima = list(_reach_minima(facts, options, problem.supply, orders))
    constraints += capacities + minima
    for text, parts in (
        ("every order is within its capacity", capacities),
        ("every order reaches its minimum", minima),
        ("all the chance constraints hold at once", constraints),
    ):
        if len(parts) > 1:
            derived.append(_together(text, parts))
    return constraints + derived


def _each_period(text: str, terms: Terms, allowed: float) -> Promise:
    """The sum of the terms is at most zero, in all but a share `allowed` of periods."""
    return Promise(text, (Limit(terms, 0.0),), allowed, "period")


def _together(text: str, parts: list[Promise]) -> Promise:
    """Whatever ties the parts, the chance that one breaks is at most the sum of their chances."""
    limits = tuple(limit for part in parts for limit in part.limits)
    allowed = round(sum(part.allowed for part in parts), _DECIMALS)
    return Promise(text, limits, min(1.0, allowed), "period")


def _orders_cover_demand(item: str, options: GoalOptions) -> Promise:
    terms = {Series("demand", item): 1.0, Series("ordered", item): -1.0}
    return _each_period(f"orders cover the demand for {item}", terms, options.allowed("demand"))


def _usable_supply_covers_demand(item: str, options: GoalOptions) -> Promise:
    terms = {
        Series("demand", item): 1.0,
        Series("shipped", item): -1.0,
        Series("defective", item): 1.0,
    }
    text = f"usable supply covers the demand for {item}"
    return _each_period(text, terms, options.allowed("demand"))


def _waste_is_limited(item: str, waste_rate: float, options: GoalOptions) -> Promise:
    terms = {Series("defective", item): 1.0, Series("demand", item): -waste_rate}
    text = f"defective {item} stays within {percent(waste_rate, 4)} of demand"
    return _each_period(text, terms, options.allowed("defects"))


def _orders_placed(supply: Supply, orders: Array) -> Iterator[tuple[str, str, str]]:
    """The item and supplier of each order above zero, with the words for that order."""
    for item_index, supplier_index, _ in np.argwhere(orders > 0):
        item = supply.items[item_index]
        supplier = supply.suppliers[supplier_index]
        of_item = f" of {item}" if len(supply.items) > 1 else ""
        yield item, supplier, f"the order{of_item} from {supplier}"


def _within_capacities(
    facts: Facts, options: GoalOptions, supply: Supply, orders: Array
) -> Iterator[Promise]:
    allowed = options.allowed("capacity", len(supply.suppliers))
    for item, supplier, order in _orders_placed(supply, orders):
        if facts.terms(supplier, item).capacity is not None:
            ordered = Series("ordered", item, supplier)
            shipped = Series("shipped", item, supplier)
            terms = {ordered: 1.0, shipped: -1.0}
            yield _each_period(f"{order} is within its capacity", terms, allowed)


def _reach_minima(
    facts: Facts, options: GoalOptions, supply: Supply, orders: Array
) -> Iterator[Promise]:
    allowed = options.allowed("min_order", len(supply.suppliers))
    for item, supplier, order in _orders_placed(supply, orders):
        if facts.terms(supplier, item).min_order.average(facts.time.horizon):
            terms = {Series("small_orders", item, supplier): 1.0}
            yield _each_period(f"{order} reaches its minimum", terms, allowed)
