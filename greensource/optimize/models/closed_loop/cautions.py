"""Warnings where a closed-loop plan buys too little or too much, or rests on an approximation."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from greensource.arrays import Array
from greensource.errors import Notice
from greensource.formatting import listing
from greensource.optimize.blocks.deliveries import ROUNDING
from greensource.optimize.blocks.inventory import overfilling
from greensource.optimize.ignored_facts.table import counted_items
from greensource.optimize.models.closed_loop.inputs import Problem
from greensource.optimize.models.closed_loop.stores import overfilled
from greensource.optimize.solver.status import not_proven
from greensource.scenarios.schema.buyer import Facts

# A plan that supplies less than this share of the expected demand is flagged.
_SERVED = 0.9
# Supply that passes what is of use by less than this share is the solver's noise.
_NOISE = 1e-6


def cautions(facts: Facts, problem: Problem, orders: Array) -> Iterator[Notice]:
    """The warnings for a plan with these orders."""
    served = _share_served(problem, orders)
    if served < _SERVED:
        yield Notice(
            "demand-not-served",
            f"The plan supplies only {served:.0%} of the expected demand. Raise "
            "imbalance_price, set min_supply, or see whether capacity and trucks suffice.",
        )
    if hoarded := ", ".join(_bought_for_the_score(problem, orders)):
        message = f"The green score drives purchases of {hoarded} above every scenario's demand."
        yield Notice("buys-for-the-score", message)
    offers = problem.in_each_future(lambda future: future.carbon.offer)
    if problem.capped and (facts.carbon.price.random or np.ptp(offers, axis=0).any()):
        yield Notice("ignores-price-risk", "Trades are planned at the mean of carbon.price.")


def doubts(problem: Problem, orders: Array) -> Iterator[Notice]:
    """Where the formulation is not what the simulator does, so that its optimum proves nothing."""
    if rounded := ", ".join(_with_part_periods(problem)):
        message = f"The lead times of {rounded} are rounded up to whole periods."
        yield Notice("rounded-lead-times", message)
    if awaited := counted_items(_due_within_periods(problem)):
        message = f"The open orders for {awaited} are counted on from the next whole period."
        yield Notice("rounded-open-orders", message)
    if waiting := _may_wait_long(problem, orders):
        explanation = (
            f"The search charged a shortage of {listing(waiting)} again in each period that a "
            "unit waits. The prediction charges it once."
        )
        yield not_proven(None, explanation)
    if items := overfilled(problem, orders):
        yield overfilling(items)


def _may_wait_long(problem: Problem, orders: Array) -> list[str]:
    """The items with a shortage charge, unless `max_backlog` rules out waits of several periods."""
    options = problem.options
    is_held_down = bool(problem.watched_backlogs()) and options.backlog_share < 1
    if is_held_down and problem.overdue(orders) <= _NOISE * problem.mean_demand.sum():
        return []
    stocks = zip(problem.supply.items, problem.stocks, strict=True)
    return [name for name, stock in stocks if stock.charges_waits_once]


def _share_served(problem: Problem, orders: Array) -> float:
    """The share of expected demand that opening stock and arrivals cover, whenever they come."""
    demand = problem.demand.sum(axis=2)
    opening = np.array([stock.item.initial_stock for stock in problem.stocks])
    supplied = problem.arrivals(orders).sum(axis=2) + opening
    wanted = problem.probabilities @ demand.sum(axis=1)
    served = problem.probabilities @ np.minimum(supplied, demand).sum(axis=1)
    return float(served / wanted) if wanted else 1.0


def _bought_for_the_score(problem: Problem, orders: Array) -> list[str]:
    if problem.green is None or not problem.options.weights.green_score:
        return []
    in_excess = problem.expected_supply(orders) > problem.most_of_use() * (1 + _NOISE)
    return [problem.supply.items[index] for index in np.flatnonzero(in_excess)]


def _with_part_periods(problem: Problem) -> list[str]:
    supply = problem.supply
    fractional = np.abs(supply.lead_time - supply.lead_time.round()) > ROUNDING
    by_supplier = (fractional & supply.on_offer).any(axis=(0, 2))
    return [supply.suppliers[index] for index in np.flatnonzero(by_supplier)]


def _due_within_periods(problem: Problem) -> list[str]:
    names = (
        name
        for future in problem.futures.values()
        for name, receipts in zip(future.supply.items, future.supply.receipts, strict=True)
        if any(abs(receipt.due - round(receipt.due)) > ROUNDING for receipt in receipts)
    )
    return list(dict.fromkeys(names))
