"""One item of a scenario, read as an order-splitting instance."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from greensource.arrays import Array
from greensource.errors import InfeasibleError
from greensource.optimize.blocks.packs import nearest_packs, rounded_down, rounded_up
from greensource.optimize.models.order_splitting.formulation import evaluate
from greensource.optimize.models.order_splitting.front import COST, Front, SplitPlan
from greensource.optimize.models.order_splitting.instance import (
    SPLITTING,
    Charge,
    DeliverySchedule,
    Distribution,
    Instance,
    Source,
)
from greensource.optimize.models.order_splitting.solve import Algorithm, pareto_front
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Rate

_POISSON = ("poisson", "poisson-process")
_SKEWED = ("gamma", "lognormal", "negative-binomial", "forecast", *_POISSON)
# Demand counts as Poisson while its variance is within this share of its mean.
_POISSON_DISPERSION = 0.05
# Beyond this many units the grid of whole units is slow, and gamma demand is as good.
_MOST_WHOLE_UNITS = 20_000
_LARGEST_WHOLE_ORDER = 5 * _MOST_WHOLE_UNITS
# An order may be this many times the economic quantity plus lead-time demand, so that the limit
# binds only where nothing else does.
_ORDER_HEADROOM = 4
# The smallest order, as a share of the demand in one step of the simulator.
_SMALLEST_ORDER = 0.001
# A load this share above a whole number of trucks is round-off, and needs no further truck.
_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Offer:
    """A supplier's mean terms. Each charge is an array of cost and emissions.

    Attributes:
        lot: What an order must be a multiple of, or 0. The limits are such multiples.
        prices: The purchase cost of a unit, by the order size from which each break holds.
        usable: The share of what it ships that the plan counts on.
        per_unit: The charges for a unit shipped, by activity, at the usual price.
        delivery: The charge for a shipment.
        truck: The charge for each truck of a shipment.
    """

    lead_time: float
    capacity: float
    min_order: float
    lot: float
    prices: dict[float, float]
    usable: float
    truck_size: float
    per_unit: dict[str, Array]
    delivery: Array
    truck: Array

    @property
    def can_ship(self) -> bool:
        return self.capacity * self.usable > 0 and self.min_order <= self.capacity

    @property
    def ships_whole_units(self) -> bool:
        is_whole = self.usable == 1 and self.lot == round(self.lot)
        return is_whole and max(1, math.ceil(self.min_order)) <= self.capacity

    def per_unit_of(self, units: float) -> dict[str, Array]:
        """The charges for a unit of so large an order, by activity."""
        reached = [cost for start, cost in self.prices.items() if units >= start * (1 - _ROUND_OFF)]
        if not reached:
            return self.per_unit
        _, emissions = self.per_unit["purchase"]
        return self.per_unit | {"purchase": np.array([reached[-1], emissions])}

    def nearest(self, units: float) -> float:
        """The nearest order that can be placed."""
        return float(nearest_packs(min(max(units, self.min_order), self.capacity), self.lot))

    def trucks(self, units: float) -> int:
        """The trucks that so many units take."""
        return math.ceil(units / self.truck_size * (1 - _ROUND_OFF))


class Market:
    """What the buyer of one item faces, at its mean over the horizon.

    Instances and plans count usable units; `orders` turns them into what is ordered. Each charge
    is an array of cost and emissions.

    Attributes:
        mean: Mean demand a time unit.
        sd: Its standard deviation.
        offers: The terms of each supplier that can ship.
        wait: How long a unit short is taken to wait. The formulas charge a shortage once, so a
            backlog is charged for this time.
        backlog: The charge for that wait.
        largest: The largest order. It keeps an order finite where holding is free.
        smallest: The smallest order. It keeps an order from vanishing where ordering is free.
        distribution: The law that the formulas take demand to have.

    Raises:
        InfeasibleError: None of `suppliers` can ship a usable unit.
    """

    def __init__(self, facts: Facts, item: str, suppliers: Sequence[str], defects: bool) -> None:
        self.facts = facts
        self.name = item
        self.item = facts.items[item]
        horizon = facts.time.horizon
        self.mean = self.item.demand.average(horizon)
        self.sd = float(np.sqrt(np.mean(self.item.demand.sds(horizon) ** 2)))
        self.holding = self._mean_charge(self.item.holding)
        self.ordering = self._mean_charge(facts.ordering)
        self.shortage = self._mean_charge(self.item.shortage)

        offers = {name: self._offer(name, defects) for name in suppliers}
        self.offers = {name: offer for name, offer in offers.items() if offer.can_ship}
        if not self.offers:
            raise InfeasibleError(
                f"No supplier can ship usable units of {item}: check capacity, min_order and "
                f"defect_rate at {', '.join(suppliers)}."
            )
        self.longest_lead_time = max(offer.lead_time for offer in self.offers.values())

        self.wait = 0.0
        if self.item.unmet == "backlog":
            self.wait = max(facts.time.step, self.longest_lead_time / 2)
        self.backlog = self._mean_charge(self.item.backlog) * self.wait

        self.smallest = _SMALLEST_ORDER * self.mean * facts.time.step
        self.largest = self._largest_order()
        self.distribution = self._distribution()
        if self.distribution == "poisson":
            self.largest = max(1, min(self.largest, _LARGEST_WHOLE_ORDER))

    def _mean_charge(self, rate: Rate) -> Array:
        horizon = self.facts.time.horizon
        return np.array([rate.cost.average(horizon), rate.emissions.average(horizon)])

    def _offer(self, name: str, defects: bool) -> Offer:
        horizon = self.facts.time.horizon
        supplier = self.facts.suppliers[name]
        terms = self.facts.terms(name, self.name)
        haulage = self.facts.haulage(name)
        lot = terms.lot(self.item)
        capacity = math.inf if terms.capacity is None else terms.capacity.average(horizon)
        return Offer(
            lead_time=terms.lead_time.average(horizon),
            capacity=float(rounded_down(capacity, lot)),
            min_order=float(rounded_up(max(terms.min_order.average(horizon), lot), lot)),
            lot=lot,
            prices={step.from_units: step.cost.average(horizon) for step in terms.price_breaks},
            usable=1 - terms.defect_rate.average(horizon) if defects else 1.0,
            truck_size=haulage.truck_size or math.inf,
            per_unit={
                "purchase": self._mean_charge(terms.purchase),
                "freight": self._mean_charge(terms.freight),
                "transport": supplier.distance * self._mean_charge(haulage.per_unit_distance),
            },
            delivery=self._mean_charge(supplier.delivery),
            truck=supplier.distance * self._mean_charge(haulage.per_truck_distance),
        )

    def _largest_order(self) -> float:
        """The demand of the whole horizon, or more if a sensible order could come near that."""
        fixed = self.ordering + sum(offer.delivery + offer.truck for offer in self.offers.values())
        charged = self.holding > 0
        economic = np.sqrt(2 * self.mean * fixed[charged] / self.holding[charged]).max(initial=0)
        sensible = economic + self.mean * self.longest_lead_time + self.sd
        return float(max(self.mean * self.facts.time.horizon, _ORDER_HEADROOM * sensible))

    def _distribution(self) -> Distribution:
        demand = self.item.demand
        is_poisson = (
            demand.distribution in _POISSON
            and demand.scale == 1
            and math.isclose(self.sd**2, self.mean, rel_tol=_POISSON_DISPERSION)
        )
        if is_poisson and self._whole_units_are_workable():
            return "poisson"
        return "gamma" if demand.distribution in _SKEWED else "normal"

    def _whole_units_are_workable(self) -> bool:
        """Whether every supplier ships whole units, and the levels to search are few enough."""
        offers = self.offers.values()
        if not all(offer.ships_whole_units for offer in offers):
            return False
        largest_order = sum(min(offer.capacity, self.largest) for offer in offers)
        if self.mean * self.longest_lead_time + largest_order < _MOST_WHOLE_UNITS:
            return True
        # A holding cost keeps the order near demand, whatever the capacities.
        slow_demand = self.mean * max(1, self.longest_lead_time) < _MOST_WHOLE_UNITS
        return bool(self.holding[COST] > 0 and slow_demand)

    @property
    def part_loads(self) -> bool:
        """Whether the number of trucks that a shipment takes depends on its size."""
        offers = self.offers.values()
        return any(offer.truck.any() and offer.capacity > offer.truck_size for offer in offers)

    @property
    def has_steps(self) -> bool:
        """Whether there are packs or price breaks, of which the solvers know nothing."""
        offers = self.offers.values()
        least_step = 1.0 if self.distribution == "poisson" else 0.0
        return any(offer.prices or offer.lot > least_step for offer in offers)

    def instance(
        self, trucks: Mapping[str, int] | None = None, orders: Mapping[str, float] | None = None
    ) -> Instance:
        """The problem for the solvers.

        Args:
            trucks: If given, only the suppliers named, each sending just that many trucks.
                Otherwise a truck's charge is spread over its load.
            orders: The sizes that set the prices. Otherwise the smallest orders do.
        """
        sizes = {name: offer.min_order for name, offer in self.offers.items()} | dict(orders or {})
        if trucks:
            sources = [self._source(name, count, sizes[name]) for name, count in trucks.items()]
        else:
            sources = [self._source(name, None, sizes[name]) for name in self.offers]
        return Instance(
            self.mean,
            self.sd,
            holding=Charge(*self.holding),
            shortage=Charge(*(self.shortage + self.backlog)),
            ordering=Charge(*self.ordering),
            suppliers=tuple(sources),
            distribution=self.distribution,
        )

    def _source(self, name: str, trucks: int | None, size: float) -> Source:
        """A supplier's terms in usable units, at the price of that size, in so many trucks."""
        offer = self.offers[name]
        per_unit = sum(offer.per_unit_of(size).values(), np.zeros(2))
        per_shipment = offer.delivery
        capacity = min(offer.capacity, max(self.largest / offer.usable, math.ceil(offer.min_order)))
        min_order = max(offer.min_order, min(self.smallest, capacity))
        if trucks is None and offer.capacity <= offer.truck_size:
            trucks = 1
        if offer.truck.any() and trucks is not None:
            trucks = max(trucks, offer.trucks(min_order))
            per_shipment = per_shipment + trucks * offer.truck
            capacity = max(min_order, min(capacity, trucks * offer.truck_size))
            if self.distribution == "poisson":
                capacity = max(capacity, math.ceil(min_order))
        else:
            per_unit = per_unit + offer.truck / offer.truck_size
        return Source(
            name,
            offer.lead_time,
            capacity=capacity * offer.usable,
            per_unit=Charge(*per_unit / offer.usable),
            per_shipment=Charge(*per_shipment),
            min_order=min_order * offer.usable,
        )

    def trucks(self, plan: SplitPlan) -> dict[str, int]:
        """The trucks that each supplier's part takes."""
        return {name: self.offers[name].trucks(units) for name, units in self.orders(plan).items()}

    def repriced(self, plan: SplitPlan) -> SplitPlan:
        """The plan in whole packs, paying for whole trucks and the prices that it reaches."""
        if self.has_steps:
            return self.placing(self.orders(plan), plan.schedule, plan.reorder_point)
        instance = self.instance(self.trucks(plan))
        return evaluate(instance, plan.schedule, plan.reorder_point, plan.quantities)

    def instance_for(self, orders: Mapping[str, float]) -> Instance:
        """The problem with just the suppliers, trucks and prices of these orders."""
        trucks = {name: self.offers[name].trucks(units) for name, units in orders.items()}
        return self.instance(trucks, orders)

    def placing(
        self, orders: Mapping[str, float], schedule: DeliverySchedule, reorder_point: float
    ) -> SplitPlan:
        """The plan that places these orders at this point."""
        usable = {name: units * self.offers[name].usable for name, units in orders.items()}
        return evaluate(self.instance_for(orders), schedule, reorder_point, usable)

    def front(self, schedule: DeliverySchedule, algorithm: Algorithm, seed: int) -> Front:
        """The item's Pareto front, in whole packs and paying for whole trucks."""
        front = pareto_front(self.instance(), schedule, algorithm, seed)
        if self.part_loads or self.has_steps:
            return Front.of(map(self.repriced, front.plans))
        return front

    def orders(self, plan: SplitPlan) -> dict[str, float]:
        """What to order from each supplier, so that the plan's quantities are usable."""
        orders = {}
        for name, units in plan.quantities.items():
            offer = self.offers[name]
            size = min(units / offer.usable, offer.capacity)
            orders[name] = offer.nearest(size) if offer.lot else size
        return orders

    def reorder_point(self, plan: SplitPlan) -> float:
        """The plan's point, raised by the defective units that the position counts as on order."""
        waits = {name: self.offers[name].lead_time for name in plan.suppliers}
        if plan.schedule == SPLITTING:
            waits = dict.fromkeys(waits, max(waits.values()))
        defective_on_order = []
        for name, units in self.orders(plan).items():
            open_orders = self.mean * waits[name] // plan.order_quantity
            defective_on_order.append((units - plan.quantities[name]) * open_orders)
        return plan.reorder_point + sum(defective_on_order)
