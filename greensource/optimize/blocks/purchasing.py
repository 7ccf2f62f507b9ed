"""The buying side of a multi-period model: what orders cost and emit, and what limits them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from greensource.arrays import Array, Ints
from greensource.errors import InputError, Notice
from greensource.optimize.model import ScheduleOptions
from greensource.policies.rules.buyer import ONLY, Schedule
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Rate

MOST_PERIODS, MOST_ORDERS = 2000, 50_000

# Gives a quantity's value in each period: its mean, its worst case or one sampled path.
Reader = Callable[[Quantity], Array]


@dataclass(frozen=True)
class Tariff:
    """The cost, or the emissions, of each activity. Axes: item, supplier, period."""

    purchase: Array
    freight: Array
    carriage: Array
    delivery: Array
    truck: Array
    ordering: Array

    @classmethod
    def of(cls, facts: Facts, suppliers: Sequence[str], side: str, read: Reader) -> Tariff:
        def rate(activity: Rate) -> Array:
            return read(getattr(activity, side))

        terms = [[facts.terms(s, item) for s in suppliers] for item in facts.items]
        trips = [(facts.suppliers[s].distance, facts.haulage(s)) for s in suppliers]
        return cls(
            np.array([[rate(offer.purchase) for offer in row] for row in terms]),
            np.array([[rate(offer.freight) for offer in row] for row in terms]),
            np.array([distance * rate(way.per_unit_distance) for distance, way in trips]),
            np.array([rate(facts.suppliers[s].delivery) for s in suppliers]),
            np.array([distance * rate(way.per_truck_distance) for distance, way in trips]),
            rate(facts.ordering),
        )

    def parts(self, orders: Any, sent: Any, trucks: Any, placed: Any) -> dict[str, Any]:
        """Each component by period, for arrays of numbers or of Pyomo variables."""
        return {
            "purchase": (self.purchase * orders).sum(axis=(0, 1)),
            "freight": (self.freight * orders).sum(axis=(0, 1)),
            "transport": (self.carriage * orders.sum(axis=0) + self.truck * trucks).sum(axis=0),
            "delivery": (self.delivery * sent).sum(axis=0),
            "ordering": self.ordering * placed,
        }


@dataclass(frozen=True)
class Supply:
    """The suppliers as one planner sees them. Axes: item, supplier, period."""

    items: list[str]
    suppliers: list[str]
    cost: Tariff
    emissions: Tariff
    capacity: Array
    min_order: Array
    usable: Array
    lead_time: Array
    truck_size: Array

    @classmethod
    def of(
        cls,
        facts: Facts,
        suppliers: list[str],
        options: ScheduleOptions,
        read: Reader,
        read_emissions: Reader | None = None,
    ) -> Supply:
        horizon = facts.time.horizon
        if horizon > MOST_PERIODS or len(facts.items) * len(suppliers) * horizon > MOST_ORDERS:
            raise InputError(
                f"{len(facts.items)} items x {len(suppliers)} suppliers x {horizon:,} periods is "
                f"too large to plan: the limits are {MOST_PERIODS:,} periods, "
                f"and {MOST_ORDERS:,} in all."
            )

        def table(key: str) -> Array:
            stated = [[getattr(facts.terms(s, i), key) for s in suppliers] for i in facts.items]
            unlimited = np.full(horizon, np.inf)
            return np.array([[unlimited if q is None else read(q) for q in row] for row in stated])

        lead_time = np.array([read(facts.suppliers[s].lead_time) for s in suppliers])
        return cls(
            list(facts.items),
            suppliers,
            Tariff.of(facts, suppliers, "cost", read),
            Tariff.of(facts, suppliers, "emissions", read_emissions or read),
            table("capacity"),
            table("min_order"),
            1 - np.minimum(1, table("defect_rate")) * options.use_defect_rates,
            lead_time * options.use_lead_times,
            np.array([facts.haulage(s).truck_size or np.inf for s in suppliers]),
        )

    @property
    def due(self) -> Ints:
        """(supplier, period): the first period whose demand an order can serve."""
        horizon = self.lead_time.shape[1]
        lag = np.ceil(np.minimum(self.lead_time, horizon) - 1e-9)
        return np.asarray(np.arange(horizon) + lag, dtype=np.int64)

    @property
    def warnings(self) -> list[Notice]:
        message = "Lead times are rounded up to whole periods, so the stock is predicted roughly."
        return [Notice("rounded-lead-times", message)] if np.any(self.lead_time % 1 > 1e-9) else []

    def arrivals(self, orders: Any) -> Any:
        """(item, period): usable units that arrive in time for each period's demand."""
        arriving = np.zeros((orders.shape[0], orders.shape[2]), dtype=orders.dtype)
        for (supplier, period), due in np.ndenumerate(self.due):
            if due < orders.shape[2]:
                arriving[:, due] += self.usable[:, supplier, period] * orders[:, supplier, period]
        return arriving

    def counts(self, orders: Array) -> tuple[Array, Array, Array, Array]:
        """The orders, with the shipments, trucks and replenishments that they take."""
        load = orders.sum(axis=0)
        sent = (load > 0).astype(float)
        trucks = np.ceil(load / self.truck_size[:, None] - 1e-9).clip(min=0)
        return orders, sent, trucks, sent.max(axis=0)

    def schedule(self, orders: Array) -> Schedule:
        table = {
            item if len(self.items) > 1 else ONLY: {
                supplier: tuple(units.tolist())
                for supplier, units in zip(self.suppliers, rows, strict=True)
            }
            for item, rows in zip(self.items, orders, strict=True)
        }
        return Schedule.model_construct(orders=table)


def variables(block: Any, name: str, shape: tuple[int, ...], within: Any) -> Any:
    """New variables on the block, as an array that NumPy can do algebra with."""
    component = pyo.Var(*map(range, shape), within=within)
    block.add_component(name, component)
    array = np.empty(len(component), dtype=object)
    for place, variable in enumerate(component.values()):
        array[place] = variable
    return array.reshape(shape)


def constrain(block: Any, name: str, small: Any, large: Any, equal: bool = False) -> Any:
    """A named constraint `small <= large` for each element of two arrays."""
    rows = pyo.ConstraintList()
    block.add_component(name, rows)
    pairs = np.broadcast(np.asarray(small, dtype=object), np.asarray(large, dtype=object))
    for left, right in pairs:
        row = left == right if equal else left <= right
        if row is not True:
            rows.add(row)
    return rows


class Purchases:
    """Order variables on a Pyomo block, with start-ups, shipments, trucks and minimum orders.

    `needed` (item, period) is the most that an order placed then could be of use for.
    """

    def __init__(
        self, block: Any, supply: Supply, needed: Array, shares: Mapping[str, float] | None = None
    ) -> None:
        self.supply = supply
        items, suppliers, periods = shape = supply.capacity.shape
        usable = np.where(supply.usable > 0, supply.usable, 1).min(axis=1)
        most = (needed / usable)[:, None]
        if shares is None:
            self.orders = variables(block, "order", shape, pyo.NonNegativeReals)
            largest = np.minimum(supply.capacity, np.maximum(most, supply.min_order))
        else:
            split = np.array([shares.get(name, 0.0) for name in supply.suppliers])[:, None]
            total = variables(block, "order", (items, 1, periods), pyo.NonNegativeReals)
            self.orders = split * total
            least = (supply.min_order / np.where(split > 0, split, np.inf)).max(
                axis=1, keepdims=True
            )
            # Parts that come too late or spoilt must be made up for by the others.
            late = 1 / split[split > 0].min() if np.ptp(supply.due, axis=0).any() else 1
            largest = np.minimum(supply.capacity, split * np.maximum(most * late, least))
        self.largest: Array = largest

        placed = variables(block, "placed", (periods,), pyo.Binary)
        sent = np.broadcast_to(placed, (suppliers, periods))
        if shares is not None:
            sent = np.where(split > 0, sent, 0)
        elif supply.cost.delivery.any() or supply.emissions.delivery.any():
            sent = variables(block, "sent", (suppliers, periods), pyo.Binary)
            constrain(block, "sent_when_placed", sent, placed)
        chosen = sent
        if supply.min_order.any():
            chosen = variables(block, "chosen", shape, pyo.Binary)
            constrain(block, "chosen_when_sent", chosen, sent)
            constrain(block, "minimum_order", supply.min_order * chosen, self.orders)
        live = np.broadcast_to(split > 0, shape) if shares is not None else np.full(shape, True)
        constrain(block, "capacity", self.orders[live], (largest * chosen)[live])

        trucks = np.zeros((suppliers, periods), dtype=object)
        charged = (supply.cost.truck + supply.emissions.truck).any(axis=1)
        if charged.any():
            trucks[charged] = variables(
                block, "trucks", (int(charged.sum()), periods), pyo.NonNegativeIntegers
            )
            room = supply.truck_size[charged, None] * trucks[charged]
            constrain(block, "whole_trucks", self.orders.sum(axis=0)[charged], room)
        self.decisions = (self.orders, sent, trucks, placed)
        self._chosen, self._trucks, self._charged = chosen, trucks, charged

    def solution(self) -> Array:
        """The orders, cleared of the solver's rounding noise so that no switch or truck tips."""
        value = np.vectorize(pyo.value, otypes=[float])
        orders = np.clip(value(self.orders).round(8), 0, self.largest) * value(self._chosen)
        orders = np.where(orders > 1e-7, np.maximum(orders, self.supply.min_order), 0.0)
        if (charged := self._charged).any():
            room = self.supply.truck_size[charged, None] * value(self._trucks[charged])
            load = orders.sum(axis=0)[charged]
            orders[:, charged] *= np.where(load > room, room / np.maximum(load, 1e-300), 1.0)
        return orders
