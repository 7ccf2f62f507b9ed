"""Expected cost and emissions a time unit, equations (1) to (6), for many plans at once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from greensource.errors import InputError, suggest
from greensource.optimize.models.order_splitting.front import SplitPlan
from greensource.optimize.models.order_splitting.instance import (
    SCHEDULES,
    SPLITTING,
    DeliverySchedule,
    Instance,
)
from greensource.optimize.models.order_splitting.lead_time_demand import Array, LeadTimeDemand


@dataclass(frozen=True)
class Terms:
    """The parts of the formulas, a row for each plan and a column for each supplier."""

    total: Array  # Q
    levels: Array  # the reorder point plus what has arrived before each supplier's part
    counted: Array  # whether a shortage is counted just before that part arrives
    tails: Array  # the chance of that shortage
    waits: Array  # how long that part takes to arrive
    short: Array  # units short a cycle
    stock: Array  # mean net stock
    values: Array  # cost and emissions


class Formulas:
    """One instance under one schedule, with the suppliers sorted from fastest to slowest.

    A plan is a row: the reorder point, then a quantity for each supplier, zero if it is not
    used. `weights` has a row of two numbers for each plan, which price cost and emissions.
    """

    def __init__(self, instance: Instance, schedule: DeliverySchedule) -> None:
        if schedule not in SCHEDULES:
            raise InputError(f"Unknown schedule {schedule!r}. {suggest(schedule, SCHEDULES)}")
        self.instance, self.schedule = instance, schedule
        self.together = schedule == SPLITTING
        sources = sorted(instance.suppliers, key=lambda source: source.lead_time)
        self.names = [source.name for source in sources]
        self.rate = instance.demand_mean
        self.lead_times = np.array([source.lead_time for source in sources], dtype=float)
        self.per_unit = np.array([source.per_unit for source in sources], dtype=float)
        self.per_shipment = np.array([source.per_shipment for source in sources], dtype=float)
        self.holding = np.array(instance.holding, dtype=float)
        self.shortage = np.array(instance.shortage, dtype=float)
        self.ordering = np.array(instance.ordering, dtype=float)
        self.demand = LeadTimeDemand(instance, self.lead_times)
        self.highest_point = float(self.demand.level_exceeded(0.0).max())
        self.most = np.array([source.capacity for source in sources], dtype=float)
        # A supplier in use ships something, so that a plan's quantities tell its suppliers.
        self.trace = 1e-7 * np.minimum(self.most, self.rate)
        self.least = np.maximum([source.min_order for source in sources], self.trace)
        if instance.whole_units:
            self.least, self.most = np.ceil(self.least), np.floor(self.most)
        self._first_of_tie = np.searchsorted(self.lead_times, self.lead_times)

    def terms(self, rows: Array) -> Terms:
        point, quantities = rows[:, :1], rows[:, 1:]
        used = quantities > 0
        total = quantities.sum(axis=1)
        if self.together:
            slowest = self.slowest(used)[:, None]
            counted = np.arange(used.shape[1]) == slowest
            levels = np.broadcast_to(point, used.shape)
            waits = self.lead_times[slowest]
        else:
            # Parts with equal lead times are one delivery; (4) would count its shortage twice.
            earlier = used.cumsum(axis=1) - used
            counted = used & (earlier == earlier[:, self._first_of_tie])
            levels = point + np.maximum(quantities.cumsum(axis=1) - quantities, 0)
            waits = self.lead_times
        losses, tails = self.demand.loss_and_tail(levels)
        short = (losses * counted).sum(axis=1)
        stock = rows[:, 0] - self.rate * (waits * quantities).sum(axis=1) / total + total / 2
        if self.instance.whole_units:
            stock = stock + 0.5  # the position is uniform on R + 1, ..., R + Q
        cycle = quantities @ self.per_unit + used @ self.per_shipment + self.ordering
        cycle = cycle + short[:, None] * self.shortage
        values = self.rate * cycle / total[:, None] + stock[:, None] * self.holding
        return Terms(total, levels, counted, tails * counted, waits, short, stock, values)

    def values(self, rows: Array) -> Array:
        return self.terms(rows).values

    def gradients(self, terms: Terms) -> Array:
        """Slopes of cost and emissions: an array indexed by plan, variable and objective."""
        total = terms.total[:, None]
        relief = self.rate * self._affected(terms.tails)[:, :, None] * self.shortage
        stock = terms.levels[:, :1] + total - self.rate * terms.waits
        stock = stock + 0.5 * self.instance.whole_units
        slopes = -relief
        slopes[:, 0] += total * self.holding
        slopes[:, 1:] += self.rate * self.per_unit + stock[:, :, None] * self.holding
        slopes[:, 1:] -= terms.values[:, None]
        return np.asarray(slopes / total[:, :, None])

    def curvatures(self, terms: Terms, weights: Array) -> Array:
        """Hessians of the weighted objective, exact wherever its slope vanishes."""
        bend = self._affected(self.demand.density(terms.levels) * terms.counted)
        bend = self.rate * (weights @ self.shortage)[:, None] * bend
        holding = weights @ self.holding
        index = np.arange(bend.shape[1])
        hessians = bend[:, np.maximum.outer(index, index)] + holding[:, None, None]
        hessians[:, 0, 0] = bend[:, 0]
        return np.asarray(hessians / terms.total[:, None, None])

    def _affected(self, by_supplier: Array) -> Array:
        """For each variable, the sum over the shortages that raising it would relieve."""
        sums = np.zeros((len(by_supplier), by_supplier.shape[1] + 1))
        if self.together:
            sums[:, 0] = by_supplier.sum(axis=1)
        else:
            sums[:, :-1] = by_supplier[:, ::-1].cumsum(axis=1)[:, ::-1]
        return sums

    def slowest(self, used: Array) -> Array:
        return np.asarray(used.shape[1] - 1 - used[:, ::-1].argmax(axis=1))

    def best_point(self, lead_times: Array, total: Array, weights: Array) -> Array:
        """The best reorder point when the whole order arrives at once: P(short) = hQ / (p lambda).

        The arguments broadcast, with cost and emissions on the last axis of `weights`.
        """
        relief = np.maximum(self.rate * (weights @ self.shortage), 1e-200)
        chance = np.where(relief > 1e-200, (weights @ self.holding) * total / relief, 1.0)
        return LeadTimeDemand(self.instance, lead_times).level_exceeded(chance)

    def with_best_point(self, quantities: Array, weights: Array) -> Array:
        """Plans with these quantities and `best_point` for the slowest of their suppliers."""
        lead_times = self.lead_times[self.slowest(quantities > 0)]
        point = self.best_point(lead_times, quantities.sum(axis=1), weights)
        return np.column_stack([point, quantities])

    def fill(self, used: Array, total: Array, weights: Array) -> Array:
        """Share `total` among the suppliers in use, the cheapest a unit first."""
        order = np.argsort(weights @ self.per_unit.T, axis=1, kind="stable")
        least = used * self.least
        room = np.take_along_axis(used * self.most - least, order, axis=1)
        left = (total - least.sum(axis=1))[:, None] - (room.cumsum(axis=1) - room)
        extra = np.empty_like(room)
        np.put_along_axis(extra, order, np.clip(left, 0, room), axis=1)
        full = extra >= used * self.most - least - self.trace
        return np.asarray(np.where(full, used * self.most, least + extra))

    def limits(self, used: Array) -> tuple[Array, Array]:
        """The lowest and highest value of each variable, for plans with these suppliers."""
        ones = np.ones(len(used))
        low = np.column_stack([0 * ones, used * self.least])
        return low, np.column_stack([self.highest_point * ones, used * self.most])

    def feasible(self, rows: Array, used: Array) -> Array:
        """The nearest plans that use just these suppliers and keep to their limits."""
        rows = np.round(rows) if self.instance.whole_units else rows
        low, high = self.limits(used)
        # Round-off must not leave a full shipment a hair short.
        return np.where(rows > high * (1 - 1e-10), high, np.maximum(rows, low))

    def without_idle(self, rows: Array) -> Array:
        """Drop suppliers that ship a mere trace, where that is no worse (property 3)."""
        lean = rows.copy()
        lean[:, 1:][rows[:, 1:] <= 10 * self.trace] = 0
        empty = ~lean[:, 1:].any(axis=1)
        lean[empty] = rows[empty]
        before = self.values(rows)
        no_worse = (self.values(lean) <= before + 1e-6 * abs(before)).all(axis=1, keepdims=True)
        return np.where(no_worse, lean, rows)

    def plans(self, rows: Array) -> list[SplitPlan]:
        terms = self.terms(rows)
        columns = {s.name: 1 + self.names.index(s.name) for s in self.instance.suppliers}
        short = self.rate * terms.short / terms.total
        figures = np.column_stack([terms.values, terms.stock, short]).tolist()
        return [
            SplitPlan(
                self.schedule, row[0], {n: row[i] for n, i in columns.items() if row[i]}, *rest
            )
            for row, rest in zip(rows.tolist(), figures, strict=True)
        ]

    def row(self, reorder_point: float, quantities: Mapping[str, float]) -> Array:
        return np.array([reorder_point, *(quantities.get(name, 0.0) for name in self.names)], float)


def evaluate(
    instance: Instance,
    schedule: DeliverySchedule,
    reorder_point: float,
    quantities: Mapping[str, float],
) -> SplitPlan:
    """What the formulas predict for this reorder point and these quantities."""
    formulas = Formulas(instance, schedule)
    for name in quantities.keys() - set(formulas.names):
        raise InputError(f"Unknown supplier {name!r}. {suggest(name, formulas.names)}")
    row = formulas.row(reorder_point, quantities)
    if not (np.isfinite(row).all() and row.min() >= 0 and row[1:].any()):
        raise InputError("A plan needs a reorder point of zero or more and a positive quantity.")
    return formulas.plans(row[None])[0]
