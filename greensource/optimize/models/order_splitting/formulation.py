"""Expected cost and emissions a time unit, equations (1) to (6), for many plans at once.

An order of Q units is placed whenever the inventory position falls to R, so there are lambda / Q
cycles a time unit. Cost and emissions have the same form, each with its own charges:

    (lambda / Q) * (units bought + shipments + the order + units short, each at its charge)
    + holding charge * mean net stock

The solvers hold plans as rows of an array: the reorder point, then a quantity for each supplier
from the fastest to the slowest, zero if it is not used. `weights` has a row of two numbers for
each plan, which price its cost and its emissions.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.errors import InputError, suggest
from greensource.optimize.models.order_splitting.front import SplitPlan
from greensource.optimize.models.order_splitting.instance import (
    SCHEDULES,
    SPLITTING,
    DeliverySchedule,
    Instance,
)
from greensource.optimize.models.order_splitting.lead_time_demand import LeadTimeDemand

# The columns of a plan's row.
POINT = 0
QUANTITIES = slice(1, None)

# Keeps a divisor above zero, and is far below any figure of a real problem.
TINY = 1e-100
# A weighted shortage charge no larger than this is none. It is far below `TINY`, so that a tiny
# holding charge still outweighs it.
FREE_SHORTAGE = 1e-200

# A supplier in use ships at least this share of its capacity or of demand: a trace, so that a
# plan's quantities tell its suppliers.
_TRACE = 1e-7
# A supplier that ships no more than this many traces is idle.
_IDLE_TRACES = 10
# Dropping an idle supplier is no worse if neither objective rises by more than this share.
_NO_WORSE = 1e-6
# A shipment this share short of full is full but for round-off.
_ROUND_OFF = 1e-10


def in_use(rows: Array) -> Flags:
    """Which suppliers each plan uses."""
    return rows[:, QUANTITIES] > 0


def order_quantity(rows: Array) -> Array:
    """Each plan's Q: the sum of its parts."""
    return np.asarray(rows[:, QUANTITIES].sum(axis=1))


def slowest(used: Flags) -> Ints:
    """The index of the slowest supplier in each set."""
    return np.asarray(used.shape[1] - 1 - used[:, ::-1].argmax(axis=1))


@dataclass(frozen=True)
class Terms:
    """The parts of the formulas, a row for each plan and a column for each supplier."""

    total: Array  # Q
    levels: Array  # the reorder point plus what has arrived before each supplier's part
    counted: Flags  # whether a shortage is counted just before that part arrives
    tails: Array  # the chance of that shortage
    waits: Array  # how long that part takes to arrive
    short: Array  # units short a cycle
    stock: Array  # mean net stock
    values: Array  # cost and emissions


class Limits(NamedTuple):
    """The lowest and highest value of each variable of each plan."""

    low: Array
    high: Array


class Formulas:
    """One instance under one schedule, as arrays over suppliers from fastest to slowest.

    Each charge has cost and emissions on its last axis.

    Attributes:
        arrive_together: Whether the schedule is sequential splitting.
        rate: Mean demand a time unit.
        highest_point: The highest reorder point worth considering.
        capacity: The most that each supplier ships.
        min_order: The least that it ships if it is used, which is never quite zero.
    """

    def __init__(self, instance: Instance, schedule: DeliverySchedule) -> None:
        if schedule not in SCHEDULES:
            raise InputError(f"Unknown schedule {schedule!r}. {suggest(schedule, SCHEDULES)}")
        self.instance = instance
        self.schedule = schedule
        self.arrive_together = schedule == SPLITTING
        self.rate = instance.demand_mean
        self.holding: Array = np.array(instance.holding, dtype=float)
        self.shortage: Array = np.array(instance.shortage, dtype=float)
        self.ordering: Array = np.array(instance.ordering, dtype=float)

        sources = sorted(instance.suppliers, key=lambda source: source.lead_time)
        self.names = [source.name for source in sources]
        self.lead_times: Array = np.array([source.lead_time for source in sources], dtype=float)
        self.per_unit: Array = np.array([source.per_unit for source in sources], dtype=float)
        self.per_shipment: Array = np.array([each.per_shipment for each in sources], dtype=float)
        self.capacity: Array = np.array([source.capacity for source in sources], dtype=float)
        self._trace = _TRACE * np.minimum(self.capacity, self.rate)
        self.min_order: Array = np.maximum([source.min_order for source in sources], self._trace)
        if instance.whole_units:
            self.min_order = np.ceil(self.min_order)
            self.capacity = np.floor(self.capacity)
        self._first_as_fast = np.searchsorted(self.lead_times, self.lead_times)

        self.demand = LeadTimeDemand(instance, self.lead_times)
        self.highest_point = float(self.demand.level_exceeded(0.0).max())

    def terms(self, rows: Array) -> Terms:
        """Cost and emissions of these plans, with the terms that they are made of.

        Under sequential splitting, equations (1) to (3), the whole order arrives after the longest
        lead time, and only R guards against a shortage. Under sequential delivery, (4) to (6), a
        shortage can precede each part, and is guarded against by R and the parts before it.
        """
        point = rows[:, POINT, None]
        quantities = rows[:, QUANTITIES]
        used = quantities > 0
        total = quantities.sum(axis=1)
        if self.arrive_together:
            last = slowest(used)[:, None]
            counted = np.arange(used.shape[1]) == last
            levels = np.broadcast_to(point, used.shape)
            waits = self.lead_times[last]
        else:
            # Parts with equal lead times are one delivery; (4) would count its shortage twice.
            parts_before = used.cumsum(axis=1) - used
            counted = used & (parts_before == parts_before[:, self._first_as_fast])
            levels = point + np.maximum(quantities.cumsum(axis=1) - quantities, 0)
            waits = self.lead_times
        losses, tails = self.demand.loss_and_tail(levels)
        short = np.where(counted, losses, 0.0).sum(axis=1)

        on_order = self.rate * (waits * quantities).sum(axis=1) / total
        stock = rows[:, POINT] - on_order + total / 2
        if self.instance.whole_units:
            stock = stock + 0.5  # the position is uniform on R + 1, ..., R + Q

        a_cycle = quantities @ self.per_unit + used @ self.per_shipment + self.ordering
        a_cycle = a_cycle + short[:, None] * self.shortage
        values = self.rate * a_cycle / total[:, None] + stock[:, None] * self.holding
        tails = np.where(counted, tails, 0.0)
        return Terms(total, levels, counted, tails, waits, short, stock, values)

    def values(self, rows: Array) -> Array:
        """Cost and emissions a time unit, a row for each plan."""
        return self.terms(rows).values

    def gradients(self, terms: Terms) -> Array:
        """Slopes of cost and emissions: an array indexed by plan, variable and objective."""
        total = terms.total[:, None]
        point = terms.levels[:, :1]  # nothing arrives before the fastest part
        stock = point + total - self.rate * terms.waits
        if self.instance.whole_units:
            stock = stock + 0.5
        shortage_saved = self.rate * self._relieved(terms.tails)[:, :, None] * self.shortage
        slopes = -shortage_saved
        slopes[:, POINT] += total * self.holding
        slopes[:, QUANTITIES] += self.rate * self.per_unit + stock[:, :, None] * self.holding
        slopes[:, QUANTITIES] -= terms.values[:, None]
        return np.asarray(slopes / total[:, :, None])

    def curvatures(self, terms: Terms, weights: Array) -> Array:
        """Hessians of the weighted objective, exact wherever its slope vanishes."""
        densities = np.where(terms.counted, self.demand.density(terms.levels), 0.0)
        of_shortage = self.rate * (weights @ self.shortage)[:, None] * self._relieved(densities)
        holding = weights @ self.holding
        # Two variables both relieve the shortages that the later of them relieves.
        variables = np.arange(of_shortage.shape[1])
        hessians = of_shortage[:, np.maximum.outer(variables, variables)] + holding[:, None, None]
        hessians[:, POINT, POINT] = of_shortage[:, POINT]
        return np.asarray(hessians / terms.total[:, None, None])

    def _relieved(self, by_supplier: Array) -> Array:
        """For each variable, the sum over the shortages that raising it would relieve."""
        sums = np.zeros((len(by_supplier), by_supplier.shape[1] + 1))
        if self.arrive_together:
            sums[:, POINT] = by_supplier.sum(axis=1)
        else:
            # R relieves them all, and a part relieves those of the slower suppliers.
            sums[:, :-1] = by_supplier[:, ::-1].cumsum(axis=1)[:, ::-1]
        return sums

    def with_best_point(self, quantities: Array, weights: Array) -> Array:
        """Plans with these quantities, and the best reorder point if they all arrive at once.

        That is the point at which the chance of a shortage is h Q / (p lambda).
        """
        holding = (weights @ self.holding) * quantities.sum(axis=1)
        shortage = np.maximum(self.rate * (weights @ self.shortage), FREE_SHORTAGE)
        chance = np.where(shortage > FREE_SHORTAGE, holding / shortage, 1.0)
        demand = LeadTimeDemand(self.instance, self.lead_times[slowest(quantities > 0)])
        return np.column_stack([demand.level_exceeded(chance), quantities])

    def share_out(self, used: Flags, total: Array, weights: Array) -> Array:
        """Quantities that share `total` among the suppliers in use, the cheapest a unit first."""
        lowest = np.where(used, self.min_order, 0.0)
        highest = np.where(used, self.capacity, 0.0)
        by_price = np.argsort(weights @ self.per_unit.T, axis=1, kind="stable")
        room = np.take_along_axis(highest - lowest, by_price, axis=1)
        room_at_cheaper = room.cumsum(axis=1) - room
        unplaced = (total - lowest.sum(axis=1))[:, None] - room_at_cheaper
        extra = np.empty_like(room)
        np.put_along_axis(extra, by_price, np.clip(unplaced, 0, room), axis=1)
        full = extra >= highest - lowest - self._trace
        return np.where(full, highest, lowest + extra)

    def limits(self, used: Flags) -> Limits:
        """The range of each variable, for plans with these suppliers."""
        count = len(used)
        low = [np.zeros(count), np.where(used, self.min_order, 0.0)]
        high = [np.full(count, self.highest_point), np.where(used, self.capacity, 0.0)]
        return Limits(np.column_stack(low), np.column_stack(high))

    def feasible(self, rows: Array, used: Flags) -> Array:
        """The nearest plans that use just these suppliers and keep to their limits."""
        if self.instance.whole_units:
            rows = np.round(rows)
        low, high = self.limits(used)
        return np.where(rows > high * (1 - _ROUND_OFF), high, np.maximum(rows, low))

    def without_idle(self, rows: Array) -> Array:
        """Drop suppliers that ship a mere trace, where that is no worse (property 3)."""
        idle = rows[:, QUANTITIES] <= _IDLE_TRACES * self._trace
        idle[idle.all(axis=1)] = False  # somebody has to ship
        lean = rows.copy()
        lean[:, QUANTITIES][idle] = 0
        before = self.values(rows)
        no_worse = self.values(lean) <= before + _NO_WORSE * abs(before)
        return np.where(no_worse.all(axis=1, keepdims=True), lean, rows)

    def plans(self, rows: Array) -> list[SplitPlan]:
        """The rows as plans with their figures, the suppliers in the instance's own order."""
        terms = self.terms(rows)
        column_of = {name: column for column, name in enumerate(self.names, QUANTITIES.start)}
        columns = [(source.name, column_of[source.name]) for source in self.instance.suppliers]
        units_short = self.rate * terms.short / terms.total
        figures = np.column_stack([terms.values, terms.stock, units_short]).tolist()
        plans = []
        for row, (cost, emissions, stock, short) in zip(rows.tolist(), figures, strict=True):
            quantities = {name: row[column] for name, column in columns if row[column]}
            plans.append(
                SplitPlan(self.schedule, row[POINT], quantities, cost, emissions, stock, short)
            )
        return plans

    def row(self, reorder_point: float, quantities: Mapping[str, float]) -> Array:
        """One plan as a row."""
        return np.array([reorder_point, *(quantities.get(name, 0.0) for name in self.names)], float)


def evaluate(
    instance: Instance,
    schedule: DeliverySchedule,
    reorder_point: float,
    quantities: Mapping[str, float],
) -> SplitPlan:
    """What the formulas predict for this reorder point and these quantities, by supplier.

    Raises:
        InputError: A supplier is unknown, a figure is negative, or nothing is ordered.
    """
    formulas = Formulas(instance, schedule)
    for name in quantities:
        if name not in formulas.names:
            raise InputError(f"Unknown supplier {name!r}. {suggest(name, formulas.names)}")
    row = formulas.row(reorder_point, quantities)
    if not (np.isfinite(row).all() and row.min() >= 0 and row[QUANTITIES].any()):
        raise InputError("A plan needs a reorder point of zero or more and a positive quantity.")
    [plan] = formulas.plans(row[None])
    return plan
