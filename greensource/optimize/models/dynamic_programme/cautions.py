"""The facts that the programme reads, but only as something simpler. Each makes it inexact."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from greensource.arrays import SLACK, Array
from greensource.errors import Notice
from greensource.formatting import listing
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.models.dynamic_programme.inputs import Problem
from greensource.optimize.models.dynamic_programme.prices import wanders
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts


def is_linear(facts: Facts) -> bool:
    """Whether a unit of emissions costs the same, however many there have been."""
    carbon = facts.carbon
    regime = CarbonTerms.of(facts)
    if carbon.regime in ("none", "tax") or not regime.granted.any():
        return True
    if carbon.regime == "penalty":
        return False
    if carbon.sell_price is not None and (carbon.price.random or carbon.sell_price.random):
        return False
    if regime.banking and (carbon.price.random or _changes(regime.offer)):
        return False
    return np.array_equal(regime.offer, regime.bid)


def _changes(by_period: Array) -> bool:
    return bool(np.ptp(by_period) > SLACK * np.abs(by_period).max())


def _has_memory(quantity: Quantity, horizon: int) -> bool:
    """Surges strike each period by themselves, so they are no memory."""
    without_surges = quantity.model_copy(update={"surges": None})
    return bool(without_surges.sds(horizon).any()) and not without_surges.memoryless


def _is_fractional(wait: Quantity, horizon: int) -> bool:
    means = wait.means(horizon)
    return not wait.sds(horizon).any() and not np.allclose(means, np.rint(means), 0, SLACK)


def _of_supply(problem: Problem) -> Iterator[Notice]:
    facts = problem.facts
    horizon = facts.time.horizon
    [item] = facts.items
    terms = {source.name: facts.terms(source.name, item) for source in problem.sources}
    late = [name for name, each in terms.items() if _is_fractional(each.lead_time, horizon)]
    late += [each.supplier for each in problem.item.open_orders if _is_fractional(each.due, 1)]
    if late:
        yield Notice(
            "ignores-part-periods",
            f"The plan takes goods from {listing(list(dict.fromkeys(late)))} to come as a period "
            "starts, but they come within the one before.",
        )
    changing = [
        name
        for name, each in terms.items()
        if _changes(each.lead_time.means(horizon)) or _changes(each.defect_rate.means(horizon))
    ]
    if changing:
        yield Notice(
            "ignores-changes",
            f"The plan uses the average lead time and defect rate of {listing(changing)}, "
            "which change over time.",
        )


def _of_carbon(problem: Problem) -> Iterator[Notice]:
    facts = problem.facts
    price = facts.carbon.price
    if facts.carbon.regime == "none" or not problem.has_emissions:
        return
    if not is_linear(facts):
        yield Notice(
            "ignores-allowances",
            "The plan charges all emissions at one price, but under this regime the price of one "
            "more depends on the allowances that are left.",
        )
    if _has_memory(price, facts.time.horizon) and not wanders(price):
        yield Notice(
            "ignores-price-memory",
            "The plan uses the mean of carbon.price, though past prices tell of later ones.",
        )


def _has_changing_shortage_charge(problem: Problem) -> bool:
    """A unit owed pays that charge when it is served, and the programme when it falls short."""
    if problem.loses_sales:
        return False
    regime = CarbonTerms.of(problem.facts)
    is_repriced = problem.shortage.emissions.any() and regime.each_period and _changes(regime.offer)
    measured = slice(problem.facts.time.warm_up, problem.facts.time.periods)
    return bool(is_repriced) or any(_changes(rates[measured]) for rates in problem.shortage)


def inexact_facts(problem: Problem) -> Iterator[Notice]:
    """A warning for each. Those that no model declares are found by `Model.ignored_facts`."""
    [name] = problem.facts.items
    demand = problem.item.demand
    if demand.draw != "once" and _has_memory(demand, problem.facts.time.horizon):
        yield Notice(
            "ignores-autocorrelation",
            f"The plan takes periods to be independent, but demand for {name} has memory.",
        )
    yield from _of_supply(problem)
    yield from _of_carbon(problem)
    if _has_changing_shortage_charge(problem):
        yield Notice(
            "ignores-shortage-timing",
            "The plan charges a shortage at the rate of the period in which it arises, but it is "
            "paid at that of the period in which it is cleared.",
        )
