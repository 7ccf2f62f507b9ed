"""The numbers that the formulation is built from: shares, and each uncertainty as a constant.

The paper solves a cone programme. But no decision multiplies an uncertain factor, so each of its
cone systems comes down to one number, and the model stays linear.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.errors import InputError, Notice
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.deliveries import ROUNDING, receipts_of
from greensource.optimize.blocks.ending import with_following_periods
from greensource.optimize.blocks.inventory import Stocking
from greensource.optimize.blocks.schedule_problem import ScheduleProblem
from greensource.optimize.blocks.shelf_life import ShelfLife
from greensource.optimize.blocks.supply import Supply, at_means, by_offer
from greensource.optimize.blocks.uncertainty_sets import (
    box_ball,
    box_budget,
    budget_for,
    radius_for,
)
from greensource.optimize.models.robust_inventory.options import RobustOptions
from greensource.optimize.ranking import ahp
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import at
from greensource.scenarios.schema.buyer import Facts, Item


class Split(NamedTuple):
    """The suppliers to plan with, their fixed shares if they have any, and doubts about those."""

    suppliers: list[str]
    shares: dict[str, float] | None = None
    warnings: tuple[Notice, ...] = ()


def split_of(facts: Facts, options: RobustOptions) -> Split:
    """How orders are divided: by the stated shares, by those that AHP gives, or freely."""
    candidates = options.candidates(facts)
    warnings: tuple[Notice, ...] = ()
    if isinstance(options.shares, dict):
        shares = options.shares
    elif options.shares == "ahp" and facts.ahp is not None:
        ranking = ahp.analyse(facts.ahp)
        shares = _rescaled(ranking.shares, candidates)
        warnings = tuple(ranking.warnings)
    else:
        return Split(candidates)
    return Split([name for name in candidates if shares.get(name)], shares, warnings)


def _rescaled(judged: dict[str, float], candidates: list[str]) -> dict[str, float]:
    kept = {name: share for name, share in judged.items() if name in candidates}
    if not kept:
        raise InputError("None of this policy's suppliers is judged in the [ahp] table.")
    total = sum(kept.values())
    return {name: share / total for name, share in kept.items()}


def demand_radii(options: RobustOptions, horizon: int, following: int = 0) -> Array:
    """Omega in each period. Those that follow the horizon keep its last."""
    radius = radius_for(options.violation) if options.violation else options.demand_radius
    radii = np.broadcast_to(at(radius, np.arange(horizon)), horizon)
    return np.pad(radii, (0, following), mode="edge")


def demand_margin(item: Item, radii: Array) -> Array:
    """By period, the most that demand within the box and ball can move the stock: (21) to (24)."""
    shifts = item.demand.factor_shifts(len(radii))
    if item.leftover == "discard":
        # Each period starts afresh, so only its own demand bears on its stock.
        bearing = list(shifts)
    elif item.demand.draw == "once":
        # The same factors act in every period, so their shifts add up.
        bearing = list(np.cumsum(shifts, axis=0))
    else:
        bearing = [shifts[: period + 1] for period in range(len(radii))]
    return np.array([box_ball(own, radius) for own, radius in zip(bearing, radii, strict=True)])


def worst_emission_rate(rate: Quantity, options: RobustOptions, horizon: int) -> Array:
    """By period, the highest that an emission factor can be within the box and budget: (20)."""
    if not rate.random:
        return rate.means(horizon)
    shifts = rate.factor_shifts(horizon)
    _, factors = shifts.shape
    budget = options.emission_budget
    if options.violation:
        budget = budget_for(options.violation, factors)
    return rate.means(horizon) + [box_budget(own, budget) for own in shifts]


def problem_of(facts: Facts, options: RobustOptions, suppliers: list[str]) -> ScheduleProblem:
    """Everything at its mean, but for a margin around demand and the worst emissions of buying."""
    horizon = facts.time.horizon
    ahead = with_following_periods(facts, suppliers, options)
    periods = ahead.time.horizon
    mean = at_means(ahead)
    supply = Supply.of(
        ahead, suppliers, options, mean, lambda rate: worst_emission_rate(rate, options, periods)
    )
    # A delivery whose time is uncertain is not counted on before the next period starts.
    uncertain = by_offer(facts, suppliers, lambda offer: np.array([offer.lead_time.random]))
    lead_time = np.where(uncertain, np.ceil(supply.lead_time - ROUNDING), supply.lead_time)

    def counted_on(due: Quantity) -> Array:
        return np.ceil(mean(due) - ROUNDING) if due.random else mean(due)

    receipts = [receipts_of(item, counted_on, facts.time.warm_up) for item in ahead.items.values()]
    supply = replace(supply, lead_time=lead_time, receipts=receipts)
    radii = demand_radii(options, horizon, periods - horizon)
    stocks = {
        name: Stocking(
            item, mean(item.demand), demand_margin(item, radii), mean, ShelfLife.of(facts, name)
        )
        for name, item in ahead.items.items()
    }
    return ScheduleProblem(supply, stocks, CarbonTerms.of(facts))
