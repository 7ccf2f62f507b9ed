"""A built-in rule as plain arrays, which is how both engines take it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.errors import InputError
from greensource.policies.rules.buyer import (
    OrderUpTo,
    ReorderPoint,
    Rule,
    Schedule,
    StandingOrder,
    for_item,
)
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.clock import SLACK, Clock

FIXED, TOP_UP, BATCHES = 0, 1, 2


class Instructions(NamedTuple):
    """`amounts` (item, supplier, period) holds orders, shares or a batch, according to `kind`."""

    kind: int
    amounts: Array
    level: Array  # by item: what TOP_UP raises the position to
    trigger: Array  # by item: the position at or below which to order
    delay: Ints  # by item and supplier: ticks from deciding a batch to releasing this part
    review: int  # ticks between the orders of FIXED and TOP_UP


def _amounts(table: dict[str, Any], facts: Facts, periods: int) -> Array:
    amounts = np.zeros((len(facts.items), len(facts.suppliers), periods))
    for rows, item in zip(amounts, facts.items, strict=True):
        for row, supplier in zip(rows, facts.suppliers, strict=True):
            row[:] = (for_item(table, item) or {}).get(supplier, 0.0)
    return amounts


def _levels(table: dict[str, float], facts: Facts) -> Array:
    levels = [for_item(table, item) for item in facts.items]
    return np.array([-np.inf if level is None else level for level in levels], dtype=float)


def _with_slack(levels: Array) -> Array:
    return np.asarray(levels + SLACK * (1 + np.abs(np.nan_to_num(levels, neginf=0))))


def instructions(rule: Rule, planned: Facts) -> Instructions:
    """`planned` holds what the buyer believes, which decides how releases are staggered."""
    clock, time = Clock(planned.time), planned.time
    never = np.full(len(planned.items), -np.inf)
    at_once = np.zeros((len(planned.items), len(planned.suppliers)), dtype=np.int64)
    if isinstance(rule, Schedule):
        orders = _amounts(rule.orders, planned, time.horizon)
        orders = orders[:, :, np.arange(-time.warm_up, time.horizon) % time.horizon]
        return Instructions(
            FIXED, np.ascontiguousarray(orders), never, never, at_once, clock.period
        )
    if isinstance(rule, StandingOrder):
        orders = _amounts(rule.quantities, planned, 1)
        return Instructions(FIXED, orders, never, never, at_once, clock.period)
    if isinstance(rule, OrderUpTo):
        shares = _amounts(rule.shares, planned, 1) if rule.shares else np.ones((*at_once.shape, 1))
        level = _levels(rule.level, planned)
        trigger = _with_slack(_levels(rule.reorder_point or rule.level, planned))
        if rule.review < time.step * (1 - SLACK):
            raise InputError(f"review = {rule.review:g} is shorter than time.step = {time.step:g}.")
        return Instructions(TOP_UP, shares, level, trigger, at_once, int(clock.ticks(rule.review)))
    if isinstance(rule, ReorderPoint):
        batch, delay = _amounts(rule.quantities, planned, 1), at_once
        if rule.schedule == "sequential-splitting":
            means = [s.lead_time.average(time.horizon) for s in planned.suppliers.values()]
            lead = clock.ticks(means) * (batch[:, :, 0] > 0)
            delay = lead.max(axis=1, keepdims=True) - lead
        trigger = _with_slack(_levels(rule.reorder_point, planned))
        return Instructions(BATCHES, batch, never, trigger, delay, clock.end)
    raise InputError(f"The rule {rule.rule} cannot be run for a single buyer.")
