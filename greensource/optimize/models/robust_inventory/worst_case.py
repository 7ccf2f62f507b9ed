"""The point of the uncertainty sets that is worst for a given schedule.

A demand path is written as one deviation z for each period: -1 at the lowest demand that the
box allows, and 1 at the highest.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.deliveries import Deliveries
from greensource.optimize.blocks.ending import continues
from greensource.optimize.blocks.inventory import Stocking
from greensource.optimize.models.robust_inventory.inputs import (
    demand_radii,
    problem_of,
    worst_emission_rate,
)
from greensource.optimize.models.robust_inventory.options import RobustOptions
from greensource.policies.rules import Schedule, for_item
from greensource.scenarios.closing_values import closing_values
from greensource.scenarios.fields import dotted
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.listed_futures import steady
from greensource.scenarios.schema.roles import Declared, Role

# Enough halvings to reach the last digit of a float.
_BISECTIONS = 100
# A ball with less room left than this is full.
_FULL = 1e-9
# A climb takes at most this many steps, and stops at one that gains less than this share.
_MOST_STEPS = 20
_LEAST_GAIN = 1e-9
# A slope is measured over this much deviation. A change below this share of the cost is rounding.
_NUDGE = 1e-4
_FLAT = 1e-12
# Climbs start from paths that turn from high demand to low, or back, at this many periods.
_TURNING_POINTS = 5


def worst_facts(facts: Facts, options: RobustOptions, schedule: Schedule) -> Facts:
    """The facts with demand and buying's emission factors at their worst, and the rest at means."""
    horizon = facts.time.horizon
    problem = problem_of(facts, options, list(facts.suppliers)).within_horizon
    declared = facts.declared()

    def path_of(each: Declared) -> Array:
        if _is_protected_rate(each):
            return worst_emission_rate(each.quantity, options, horizon)
        return each.quantity.means(horizon)

    paths = {key: path_of(each) for key, each in declared.items() if each.quantity.random}
    arrivals = problem.supply.deliveries(_orders_of(schedule, facts))
    radii = demand_radii(options, horizon)
    values = closing_values(facts)
    for (name, stock), arrived in zip(problem.stocks.items(), arrivals, strict=True):
        worth = values[name].cost if continues(facts) else 0.0
        paths[dotted(["items", name, "demand"])] = worst_demand(stock, arrived, radii, worth)
    constants = {key: steady(declared[key].quantity, path) for key, path in paths.items()}
    return facts.fixed(constants).model_copy(update={"outages": {}})


def _is_protected_rate(declared: Declared) -> bool:
    """The budget covers the emissions of buying. Those of an item's stock are at their mean."""
    table, *_ = declared.path
    return declared.role is Role.EMISSION_FACTOR and table != "items"


def _orders_of(schedule: Schedule, facts: Facts) -> Array:
    """The schedule by item, supplier and period, over all the scenario's suppliers."""
    orders = np.zeros((len(facts.items), len(facts.suppliers), facts.time.horizon))
    for row, item in zip(orders, facts.items, strict=True):
        by_supplier = for_item(schedule.orders, item) or {}
        for index, supplier in enumerate(facts.suppliers):
            row[index] = by_supplier.get(supplier, 0.0)
    return orders


def farthest(weights: Array, room: Array) -> Array:
    """The z with the largest weights @ z, given |z| <= 1 and sum(z[: t + 1] ** 2) <= room[t].

    The optimum is z = min(1, k * weight), with one k as far as the first ball that it fills,
    and a larger k from there on.
    """
    sizes = np.abs(weights)
    z = np.zeros(len(weights))
    start = 0
    while sizes[start:].any():
        rest = sizes[start:]
        room_left = np.maximum(room[start:] - np.square(z).sum(), 0)
        stretch = np.minimum(1, _largest_multiple(rest, room_left) * rest)
        full_balls = np.flatnonzero(np.cumsum(stretch**2) >= room_left - _FULL)
        count = full_balls[-1] + 1 if len(full_balls) else len(rest)
        z[start : start + count] = stretch[:count]
        start += count
    return np.asarray(np.sign(weights) * z)


def _largest_multiple(sizes: Array, room: Array) -> float:
    """The largest k for which min(1, k * sizes) lies in every one of the nested balls."""
    low = 0.0
    high = 1 / sizes[sizes > 0].min()
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if np.all(np.cumsum(np.minimum(1, middle * sizes) ** 2) <= room):
            low = middle
        else:
            high = middle
    return low


def worst_demand(stock: Stocking, arrivals: Deliveries, radii: Array, worth: float) -> Array:
    """The demand path within the box and balls that makes these arrivals cost the most.

    Cost is convex in demand, so it peaks on the edge of the set. This climbs from several
    points of the edge, and keeps the highest that it reaches. Each unit of the closing position
    counts against the cost at its `worth`.
    """
    horizon = len(radii)
    law = stock.item.demand
    shifts = law.factor_shifts(horizon)
    _, factors = shifts.shape
    half_widths = shifts.sum(axis=1)
    room = radii**2 / factors

    def cost(z: Array) -> float:
        path = replace(stock, demand=stock.demand + half_widths * z, margin=np.zeros(horizon))
        outlook = path.outlook(arrivals)
        return float(path.charge(outlook, "cost").sum() - worth * path.least_gain(outlook))

    def edge_towards(slopes: Array) -> Array:
        each_alone = np.minimum(1, np.sqrt(room))
        if law.draw == "once":
            return np.full(horizon, np.sign(slopes.sum()) * each_alone.min())
        if stock.item.leftover == "discard":
            return np.asarray(np.sign(slopes) * each_alone)
        return farthest(slopes, room)

    def climb(z: Array) -> Array:
        for _ in range(_MOST_STEPS):
            here = cost(z)
            slopes = np.array([cost(z + nudge) - here for nudge in _NUDGE * np.eye(horizon)])
            higher = edge_towards(np.where(np.abs(slopes) > _FLAT * abs(here), slopes, 0))
            if cost(higher) <= here + _LEAST_GAIN * abs(here):
                break
            z = higher
        return z

    peaks = (climb(edge_towards(start * half_widths)) for start in _starting_paths(horizon))
    return np.asarray(np.maximum(stock.demand + half_widths * max(peaks, key=cost), 0))


def _starting_paths(horizon: int) -> list[Array]:
    paths = []
    for turn in np.unique(np.linspace(0, horizon, _TURNING_POINTS).astype(int)):
        high_then_low = np.where(np.arange(horizon) < turn, 1.0, -1.0)
        paths += [high_then_low, -high_then_low]
    return paths
