"""The suppliers as a planner sees them: arrays of what orders cost, emit and bring."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.errors import InputError
from greensource.optimize.blocks.deliveries import (
    ROUNDING,
    Deliveries,
    Receipt,
    receipts_of,
    under_way,
)
from greensource.optimize.model import ScheduleOptions
from greensource.optimize.solver.expressions import Expressions
from greensource.optimize.supplier_terms import count_listed, is_listed, terms_in_force
from greensource.policies.rules import ONLY, Schedule
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts, Terms
from greensource.scenarios.schema.common import Rate
from greensource.scenarios.schema.purchasing import PriceBreak

# Larger programmes take minutes merely to build.
MOST_PERIODS = 2000
MOST_ORDERS = 50_000
# An offer that does not exist has no variables, but still a place in each array.
_MOST_PLACES = 2_000_000

# Every activity has these two sides, and both are added up in the same way.
SIDES = ("cost", "emissions")

# Gives a quantity's value in each period: its mean, its worst case or one sampled path.
Reader: TypeAlias = Callable[[Quantity], Array]


def at_means(facts: Facts) -> Reader:
    """The reader that gives each quantity's mean in each period of the horizon."""
    horizon = facts.time.horizon
    return lambda quantity: quantity.means(horizon)


def by_offer(facts: Facts, suppliers: Sequence[str], read: Callable[[Terms], Array]) -> Array:
    """(item, supplier, period): what `read` makes of each supplier's terms for each item."""

    def for_item(item: str) -> list[Array]:
        return [read(facts.terms(supplier, item)) for supplier in suppliers]

    return np.array([for_item(item) for item in facts.items])


def lots_of(facts: Facts, suppliers: Sequence[str]) -> Array:
    """(item, supplier, 1): what an order must be a multiple of, or 0 where any amount will do."""
    lots = [
        [facts.terms(supplier, name).lot(item) for supplier in suppliers]
        for name, item in facts.items.items()
    ]
    return np.array(lots)[..., None]


def _by_break(
    facts: Facts, suppliers: Sequence[str], read: Callable[[Terms, PriceBreak], Array], pad: Array
) -> Array:
    """(break, item, supplier, period), with `pad` where an offer has fewer breaks than others."""
    offers = (each for name in suppliers for each in terms_in_force(facts, name))
    most = max((len(offer.price_breaks) for offer in offers), default=0)
    if not most:
        return np.zeros((0, len(facts.items), len(suppliers), len(pad)))

    def padded(offer: Terms) -> Array:
        own = [read(offer, step) for step in offer.price_breaks[:most]]
        return np.array(own + [pad] * (most - len(own)))

    return np.moveaxis(by_offer(facts, suppliers, padded), 2, 0)


class Counts(NamedTuple):
    """Everything about buying that is charged for, as numbers or as variables.

    Attributes:
        orders: Units, by item, supplier and period.
        shipments: By supplier and period.
        trucks: By supplier and period.
        replenishments: By period. One covers the orders placed with all suppliers together.
        at_break: The units that pay each price break's price, by break, item, supplier and period.
    """

    orders: Expressions
    shipments: Expressions
    trucks: Expressions
    replenishments: Expressions
    at_break: Expressions


@dataclass(frozen=True)
class Tariff:
    """The cost, or the emissions, of each activity in buying.

    Attributes:
        purchase: For a unit, by item, supplier and period.
        freight: Likewise.
        at_break: What each price break adds to `purchase`, by break, item, supplier and period.
        carriage: For a unit over the supplier's distance, by supplier and period.
        delivery: For a shipment, by supplier and period.
        truck: For a truck over the supplier's distance, by supplier and period.
        ordering: For a replenishment, by period.
    """

    purchase: Array
    freight: Array
    at_break: Array
    carriage: Array
    delivery: Array
    truck: Array
    ordering: Array

    @classmethod
    def of(cls, facts: Facts, suppliers: Sequence[str], side: str, read: Reader) -> Tariff:
        """The tariff of one of the `SIDES`, with each rate as `read` gives it."""

        def rate(activity: Rate) -> Array:
            return read(getattr(activity, side))

        def change_of_price(offer: Terms, step: PriceBreak) -> Array:
            return read(step.cost) - rate(offer.purchase) if side == "cost" else no_change

        no_change = np.zeros_like(rate(facts.ordering))
        trips = [(facts.suppliers[name].distance, facts.haulage(name)) for name in suppliers]
        return cls(
            purchase=by_offer(facts, suppliers, lambda offer: rate(offer.purchase)),
            freight=by_offer(facts, suppliers, lambda offer: rate(offer.freight)),
            at_break=_by_break(facts, suppliers, change_of_price, no_change),
            carriage=np.array([distance * rate(way.per_unit_distance) for distance, way in trips]),
            delivery=np.array([rate(facts.suppliers[name].delivery) for name in suppliers]),
            truck=np.array([distance * rate(way.per_truck_distance) for distance, way in trips]),
            ordering=rate(facts.ordering),
        )

    def first(self, periods: int) -> Tariff:
        """The same tariff over its first so many periods."""
        return Tariff(**{activity: rate[..., :periods] for activity, rate in vars(self).items()})

    @property
    def per_unit(self) -> Array:
        """(item, supplier, period): what a unit adds at the usual price, trucks apart."""
        return self.purchase + self.freight + self.carriage

    def parts(self, counts: Counts) -> dict[str, Expressions]:
        """What each activity comes to in each period."""
        orders = counts.orders
        transport = self.carriage * orders.sum(axis=0) + self.truck * counts.trucks
        purchase = (self.purchase * orders).sum(axis=(0, 1))
        if len(self.at_break):
            purchase = purchase + (self.at_break * counts.at_break).sum(axis=(0, 1, 2))
        return {
            "purchase": purchase,
            "freight": (self.freight * orders).sum(axis=(0, 1)),
            "transport": transport.sum(axis=0),
            "delivery": (self.delivery * counts.shipments).sum(axis=0),
            "ordering": self.ordering * counts.replenishments,
        }

    def total(self, counts: Counts) -> Expressions:
        """What all the activities come to in each period."""
        return sum(self.parts(counts).values())


@dataclass(frozen=True)
class Supply:
    """The suppliers as one planner sees them.

    Attributes:
        listed: By item and supplier, whether there is an offer at all.
        capacity: By item, supplier and period; infinite where there is no limit.
        min_order: By item, supplier and period.
        usable: The share of an order that is not defective, by item, supplier and period.
        lead_time: By item, supplier and period.
        lot: What an order must be a multiple of, or 0: by item and supplier, with one period.
        break_from: The units from which each price break holds, by break, item and supplier,
            with one period. It is infinite where an offer has no such break.
        truck_size: By supplier; infinite where goods do not go by the truck.
        receipts: By item, the goods that are already on their way.
    """

    items: list[str]
    suppliers: list[str]
    cost: Tariff
    emissions: Tariff
    listed: Flags
    capacity: Array
    min_order: Array
    usable: Array
    lead_time: Array
    lot: Array
    break_from: Array
    truck_size: Array
    receipts: Sequence[Sequence[Receipt]]

    @classmethod
    def of(
        cls,
        facts: Facts,
        suppliers: list[str],
        options: ScheduleOptions,
        read: Reader,
        read_emissions: Reader | None = None,
    ) -> Supply:
        """Read the terms of these suppliers.

        Args:
            facts: The planner's facts.
            suppliers: Those that may be used.
            options: Whether lead times and defects count.
            read: Gives each quantity's values.
            read_emissions: Gives those of the emission factors, if they are read differently.

        Raises:
            InputError: There are too many periods or orders to plan.
        """
        _refuse_if_too_large(facts, suppliers)
        unlimited = np.full(facts.time.horizon, np.inf)

        def capacity(offer: Terms) -> Array:
            return unlimited if offer.capacity is None else read(offer.capacity)

        defective = by_offer(facts, suppliers, lambda offer: np.minimum(1, read(offer.defect_rate)))
        lead_time = by_offer(facts, suppliers, lambda offer: read(offer.lead_time))
        sellers = [facts.suppliers[name] for name in suppliers]
        listed = np.array([[is_listed(each, item) for each in sellers] for item in facts.items])
        return cls(
            items=list(facts.items),
            suppliers=suppliers,
            cost=Tariff.of(facts, suppliers, "cost", read),
            emissions=Tariff.of(facts, suppliers, "emissions", read_emissions or read),
            listed=listed,
            capacity=by_offer(facts, suppliers, capacity),
            min_order=by_offer(facts, suppliers, lambda offer: read(offer.min_order)),
            usable=1 - defective if options.use_defect_rates else np.ones_like(defective),
            lead_time=lead_time if options.use_lead_times else np.zeros_like(lead_time),
            lot=np.where(listed[..., None], lots_of(facts, suppliers), 0.0),
            break_from=_by_break(
                facts, suppliers, lambda _, step: np.array([step.from_units]), np.array([np.inf])
            ),
            truck_size=np.array([facts.haulage(name).truck_size or np.inf for name in suppliers]),
            receipts=[receipts_of(item, read, facts.time.warm_up) for item in facts.items.values()],
        )

    @property
    def periods(self) -> int:
        return int(self.lead_time.shape[-1])

    def first(self, periods: int) -> Supply:
        """The same supply over its first so many periods."""
        return replace(
            self,
            cost=self.cost.first(periods),
            emissions=self.emissions.first(periods),
            capacity=self.capacity[..., :periods],
            min_order=self.min_order[..., :periods],
            usable=self.usable[..., :periods],
            lead_time=self.lead_time[..., :periods],
        )

    def as_of(self, now: Facts) -> Supply:
        """The same supply within a run, with the goods that are on their way `now`."""
        return replace(self, receipts=[under_way(item).receipts for item in now.items.values()])

    def tariff(self, side: str) -> Tariff:
        """The tariff of one of the `SIDES`."""
        return self.cost if side == "cost" else self.emissions

    @property
    def charges_trucks(self) -> Flags:
        """By supplier: whether a truck costs or emits anything."""
        return np.asarray((self.cost.truck + self.emissions.truck).any(axis=1))

    @property
    def due(self) -> Ints:
        """(item, supplier, period): the first period whose demand an order can serve."""
        horizon = self.periods
        lag = np.ceil(np.minimum(self.lead_time, horizon) - ROUNDING)
        return np.asarray(np.arange(horizon) + lag, dtype=np.int64)

    @property
    def on_offer(self) -> Flags:
        """(item, supplier, period): the orders for which there is an offer."""
        return np.broadcast_to(self.listed[..., None], self.capacity.shape)

    @property
    def has_steps(self) -> bool:
        """Whether any order comes in packs, or has a price break."""
        return bool(self.lot.any() or len(self.break_from))

    @property
    def last_break(self) -> Array:
        """(item, supplier, period): the highest price break within the capacity, or 0."""
        starts = np.where(np.isfinite(self.break_from), self.break_from, 0)
        return np.asarray(np.where(starts <= self.capacity, starts, 0).max(axis=0, initial=0))

    @property
    def best_discount(self) -> Array:
        """(item, supplier, period): the most that a price break takes off the cost of a unit."""
        changes = np.where(self.break_from <= self.capacity, self.cost.at_break, 0)
        return np.asarray(-changes.min(axis=0, initial=0))

    @property
    def on_the_way(self) -> Array:
        """By item, all the units of its receipts."""
        return np.array([sum(receipt.units for receipt in own) for own in self.receipts], float)

    def bought(self, orders: Expressions) -> Expressions:
        """(item, period): the usable units that each period's orders bring, whenever they come."""
        return (self.usable * orders).sum(axis=1)

    def least_cost(self, per_unit: Array, usable: Array) -> Array:
        """By item, the least for a usable unit, given what a unit ordered costs and yields."""
        on_sale = (self.capacity > 0) & (usable > 0)
        costs = np.where(on_sale, per_unit / np.where(on_sale, usable, 1), np.inf)
        return np.asarray(costs.min(axis=(1, 2)))

    def deliveries(self, orders: Expressions) -> list[Deliveries]:
        """By item, what these orders and the receipts bring, each at its own time."""
        arrival = np.arange(self.periods) + self.lead_time
        nothing = np.zeros(self.periods, dtype=orders.dtype)
        found = []
        for item, sellers in enumerate(self.listed):
            units = self.usable[item, sellers] * orders[item, sellers]
            ordered = zip(
                units.ravel().tolist(), arrival[item, sellers].ravel().tolist(), strict=True
            )
            found.append(Deliveries.of([*ordered, *self.receipts[item]], nothing))
        return found

    def arrivals(self, orders: Expressions) -> Expressions:
        """(item, period): usable units that arrive in time for each period's demand."""
        return np.array([each.by_next_demand for each in self.deliveries(orders)])

    def counts(self, orders: Array) -> Counts:
        """The orders, with the shipments, trucks, replenishments and prices that they take."""
        load = orders.sum(axis=0)
        shipments = np.where(load > 0, 1.0, 0.0)
        trucks = np.ceil(load / self.truck_size[:, None] - ROUNDING).clip(min=0)
        reached = orders >= self.break_from * (1 - ROUNDING)
        # An order pays the price of the last break that it reaches.
        is_last = reached & (reached.cumsum(axis=0) == reached.sum(axis=0))
        at_break = np.where(is_last, orders, 0.0)
        return Counts(orders, shipments, trucks, shipments.max(axis=0), at_break)

    def item_key(self, item: str) -> str:
        """What a rule files this item under. A lone item goes unnamed."""
        return item if len(self.items) > 1 else ONLY

    def schedule(self, orders: Array) -> Schedule:
        """The rule that places these orders."""
        table = {}
        for item, sellers, rows in zip(self.items, self.listed, orders, strict=True):
            # An item that none of them sells keeps its empty rows, which say whom the plan asked.
            shown = np.flatnonzero(sellers) if sellers.any() else range(len(sellers))
            table[self.item_key(item)] = {
                self.suppliers[index]: tuple(rows[index].tolist()) for index in shown
            }
        return Schedule.model_construct(orders=table)


def _refuse_if_too_large(facts: Facts, suppliers: Sequence[str]) -> None:
    horizon = facts.time.horizon
    orders = sum(count_listed(facts, name) for name in suppliers) * horizon
    places = len(facts.items) * len(suppliers) * horizon
    if horizon > MOST_PERIODS or orders > MOST_ORDERS or places > _MOST_PLACES:
        raise InputError(
            f"{len(facts.items)} items x {len(suppliers)} suppliers x {horizon:,} periods is "
            f"too large to plan: the limits are {MOST_PERIODS:,} periods, "
            f"and {MOST_ORDERS:,} in all."
        )
