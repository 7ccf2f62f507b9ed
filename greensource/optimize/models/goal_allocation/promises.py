"""The goals, risks and chance constraints of a plan, in terms that the simulator can check."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from greensource.arrays import Array
from greensource.optimize.models.goal_allocation.inputs import Problem
from greensource.optimize.models.goal_allocation.options import CEILINGS, GoalOptions
from greensource.policies.plan import Limit, Measure, Promise, Series, Terms
from greensource.scenarios.schema.buyer import Facts


def deviation_name(goal: str) -> str:
    return f"{goal}_{'excess' if goal in CEILINGS else 'shortfall'}"


def measures(problem: Problem, options: GoalOptions) -> dict[str, Measure]:
    terms: dict[str, Terms] = {side: {Series(f"buying_{side}"): 1.0} for side in CEILINGS}
    terms |= {goal: problem.scores.earned(score) for goal, score in problem.per_unit.items()}
    found = {f"{goal}_attained": Measure(own) for goal, own in terms.items()}
    for goal, target in options.ranked_goals.items():
        sign = 1 if goal in CEILINGS else -1
        signed = {series: sign * weight for series, weight in terms[goal].items()}
        found[deviation_name(goal)] = Measure(signed, sign * target)
    for side in CEILINGS:
        found[f"{side}_semi_deviation"] = Measure({Series(f"buying_{side}_swing"): 1.0}, 0.0)
    return found


def _each_period(text: str, terms: Terms, allowed: float) -> Promise:
    return Promise(text, (Limit(terms, 0.0),), allowed, "period")


def _together(text: str, parts: list[Promise]) -> Promise:
    """Whatever ties the parts, the chance that one breaks is at most the sum of their chances."""
    limits = tuple(limit for part in parts for limit in part.limits)
    return Promise(text, limits, min(1.0, round(sum(p.allowed for p in parts), 12)), "period")


def _supplier_promises(
    facts: Facts, options: GoalOptions, problem: Problem, orders: Array, kind: str
) -> Iterator[Promise]:
    supply = problem.supply
    for i, s, _ in np.argwhere(orders > 0):
        item, supplier = supply.items[i], supply.suppliers[s]
        stated = getattr(facts.terms(supplier, item), kind)
        if stated is None or not (kind == "capacity" or stated.average(facts.time.horizon)):
            continue
        order = f"the order {f'of {item} ' * (len(supply.items) > 1)}from {supplier}"
        allowed = options.allowed(kind, len(supply.suppliers))
        if kind == "capacity":
            terms = {
                Series("ordered", item, supplier): 1.0,
                Series("shipped", item, supplier): -1.0,
            }
            yield _each_period(f"{order} is within its capacity", terms, allowed)
        else:
            terms = {Series("small_orders", item, supplier): 1.0}
            yield _each_period(f"{order} reaches its minimum", terms, allowed)


def promises(facts: Facts, options: GoalOptions, problem: Problem, orders: Array) -> list[Promise]:
    """Each chance constraint, those of a kind together, and all together."""
    single, derived = [], []
    for item, defect_rates in zip(facts.items, problem.defect_rate, strict=True):
        demand, defective = Series("demand", item), Series("defective", item)
        allowed = options.allowed("demand")
        terms = {demand: 1.0, Series("ordered", item): -1.0}
        ordered = _each_period(f"orders cover the demand for {item}", terms, allowed)
        terms = {demand: 1.0, Series("shipped", item): -1.0, defective: 1.0}
        usable = _each_period(f"usable supply covers the demand for {item}", terms, allowed)
        # (12) counts defective units as supply, so what the buyer cares about is watched as well.
        single.append(usable if options.use_defect_rates else ordered)
        derived += [usable] if defect_rates.any() and not options.use_defect_rates else []
        if (rate := options.waste_rate) is not None:
            text = f"defective {item} stays within {100 * rate:.4g}% of demand"
            terms = {defective: 1.0, demand: -rate}
            single.append(_each_period(text, terms, options.allowed("defects")))
    for kind, text in (
        ("capacity", "every order is within its capacity"),
        ("min_order", "every order reaches its minimum"),
    ):
        own = list(_supplier_promises(facts, options, problem, orders, kind))
        single += own
        derived += [_together(text, own)] if len(own) > 1 else []
    if len(single) > 1:
        derived.append(_together("all the chance constraints hold at once", single))
    return single + derived
