"""One item of a scenario, read as an order-splitting instance."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from greensource.arrays import Array
from greensource.errors import InfeasibleError
from greensource.optimize.models.order_splitting.formulation import evaluate
from greensource.optimize.models.order_splitting.front import Front, SplitPlan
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

_SKEWED = ("gamma", "lognormal", "negative-binomial", "poisson", "poisson-process")
# Beyond this many units the grid of whole units is slow, and gamma demand is as good.
_MOST_WHOLE_UNITS = 20_000


@dataclass(frozen=True)
class Offer:
    """A supplier's mean terms. Each charge is an array of cost and emissions."""

    lead_time: float
    capacity: float
    min_order: float
    usable: float
    truck_size: float
    per_unit: dict[str, Array]
    delivery: Array
    truck: Array

    def trucks(self, units: float) -> int:
        return math.ceil(units / self.truck_size * (1 - 1e-9))


class Market:
    """What the buyer of one item faces, at its mean over the horizon.

    Instances and plans count usable units; `orders` turns them into what is ordered.
    """

    def __init__(self, facts: Facts, item: str, suppliers: Sequence[str], defects: bool) -> None:
        self.facts, self.name, self.item = facts, item, facts.items[item]
        horizon = facts.time.horizon
        self.mean = self.item.demand.average(horizon)
        self.sd = float(np.sqrt(np.mean(self.item.demand.sds(horizon) ** 2)))
        self.holding, self.ordering = self._mean(self.item.holding), self._mean(facts.ordering)
        self.shortage = self._mean(self.item.shortage)
        offers = {name: self._offer(name, defects) for name in suppliers}
        self.offers = {
            name: offer
            for name, offer in offers.items()
            if offer.capacity * offer.usable > 0 and offer.min_order <= offer.capacity
        }
        if not self.offers:
            raise InfeasibleError(
                f"No supplier can ship usable units of {item}: check capacity, min_order and "
                f"defect_rate at {', '.join(suppliers)}."
            )
        longest = max(offer.lead_time for offer in self.offers.values())
        # The formulas charge a shortage once, so a backlog is charged for an assumed wait.
        self.wait = max(facts.time.step, longest / 2) * (self.item.unmet == "backlog")
        self.backlog = self._mean(self.item.backlog) * self.wait
        # Where holding or ordering is free, these keep the order from growing or shrinking forever.
        fixed = self.ordering + sum(o.delivery + o.truck for o in self.offers.values())
        held = self.holding > 0
        economic = np.sqrt(2 * self.mean * fixed[held] / self.holding[held]).max(initial=0)
        self.largest = max(self.mean * horizon, 4 * (economic + self.mean * longest + self.sd))
        self.smallest = 0.001 * self.mean * facts.time.step
        self.distribution = self._distribution(longest)

    def _mean(self, rate: Rate) -> Array:
        horizon = self.facts.time.horizon
        return np.array([rate.cost.average(horizon), rate.emissions.average(horizon)])

    def _offer(self, name: str, defects: bool) -> Offer:
        horizon, supplier = self.facts.time.horizon, self.facts.suppliers[name]
        terms, haulage = self.facts.terms(name, self.name), self.facts.haulage(name)
        return Offer(
            supplier.lead_time.average(horizon),
            math.inf if terms.capacity is None else terms.capacity.average(horizon),
            terms.min_order.average(horizon),
            1 - terms.defect_rate.average(horizon) * defects,
            haulage.truck_size or math.inf,
            {
                "purchase": self._mean(terms.purchase),
                "freight": self._mean(terms.freight),
                "transport": supplier.distance * self._mean(haulage.per_unit_distance),
            },
            self._mean(supplier.delivery),
            supplier.distance * self._mean(haulage.per_truck_distance),
        )

    def _distribution(self, longest: float) -> Distribution:
        demand, offers = self.item.demand, self.offers.values()
        counts = demand.distribution in ("poisson", "poisson-process") and demand.scale == 1
        reach = self.mean * longest + sum(min(offer.capacity, self.largest) for offer in offers)
        small = reach < _MOST_WHOLE_UNITS or (
            self.holding[0] > 0 and self.mean * max(1, longest) < _MOST_WHOLE_UNITS
        )
        whole = all(
            offer.usable == 1 and max(1, math.ceil(offer.min_order)) <= offer.capacity
            for offer in offers
        )
        if counts and small and whole and math.isclose(self.sd**2, self.mean, rel_tol=0.05):
            self.largest = max(1, min(self.largest, 5 * _MOST_WHOLE_UNITS))
            return "poisson"
        return "gamma" if demand.distribution in _SKEWED else "normal"

    @property
    def part_loads(self) -> bool:
        """Whether the number of trucks that a shipment takes depends on its size."""
        return any(o.truck.any() and o.capacity > o.truck_size for o in self.offers.values())

    def instance(self, trucks: Mapping[str, int] | None = None) -> Instance:
        """With `trucks`, only the suppliers named, each sending just that many.

        Otherwise a truck's charge is spread over its load.
        """
        sources = []
        for name in trucks or self.offers:
            offer = self.offers[name]
            unit, shipment = sum(offer.per_unit.values(), np.zeros(2)), offer.delivery
            most = min(offer.capacity, max(self.largest / offer.usable, math.ceil(offer.min_order)))
            least = max(offer.min_order, min(self.smallest, most))
            if offer.truck.any() and (trucks or offer.capacity <= offer.truck_size):
                count = max(trucks[name] if trucks else 1, offer.trucks(least))
                shipment = shipment + count * offer.truck
                most = max(least, min(most, count * offer.truck_size))
                if self.distribution == "poisson":
                    most = max(most, math.ceil(least))
            else:
                unit = unit + offer.truck / offer.truck_size
            limits = most * offer.usable, least * offer.usable
            charges = Charge(*unit / offer.usable), Charge(*shipment)
            sources.append(Source(name, offer.lead_time, limits[0], *charges, limits[1]))
        buyer = (Charge(*c) for c in (self.holding, self.shortage + self.backlog, self.ordering))
        holding, shortage, ordering = buyer
        return Instance(
            self.mean, self.sd, holding, shortage, ordering, tuple(sources), self.distribution
        )

    def trucks(self, plan: SplitPlan) -> dict[str, int]:
        return {name: self.offers[name].trucks(units) for name, units in self.orders(plan).items()}

    def repriced(self, plan: SplitPlan) -> SplitPlan:
        """The same plan, paying for whole trucks."""
        instance = self.instance(self.trucks(plan))
        return evaluate(instance, plan.schedule, plan.reorder_point, plan.quantities)

    def front(self, schedule: DeliverySchedule, algorithm: Algorithm, seed: int) -> Front:
        front = pareto_front(self.instance(), schedule, algorithm, seed)
        return Front.of(map(self.repriced, front.plans)) if self.part_loads else front

    def orders(self, plan: SplitPlan) -> dict[str, float]:
        return {
            name: min(units / self.offers[name].usable, self.offers[name].capacity)
            for name, units in plan.quantities.items()
        }

    def reorder_point(self, plan: SplitPlan) -> float:
        """The plan's point, raised by the defective units that the position counts as on order."""
        waits = {name: self.offers[name].lead_time for name in plan.suppliers}
        if plan.schedule == SPLITTING:
            waits = dict.fromkeys(waits, max(waits.values()))
        return plan.reorder_point + sum(
            (units - plan.quantities[name]) * (self.mean * waits[name] // plan.order_quantity)
            for name, units in self.orders(plan).items()
        )

    def forecast(self, plan: SplitPlan) -> dict[str, float]:
        """The plan's figures a time unit, under the simulator's names, before any carbon price."""
        cycles, orders = self.mean / plan.order_quantity, self.orders(plan)
        parts = dict.fromkeys(("purchase", "freight", "transport", "delivery"), np.zeros(2))
        for name, units in orders.items():
            offer = self.offers[name]
            shipment = {part: rate * units for part, rate in offer.per_unit.items()}
            shipment["transport"] = shipment["transport"] + offer.truck * offer.trucks(units)
            for part, charge in (shipment | {"delivery": offer.delivery}).items():
                parts[part] = parts[part] + cycles * charge
        parts["ordering"] = cycles * self.ordering
        parts["holding"] = plan.net_stock * self.holding
        parts["backlog"] = plan.units_short * self.backlog
        parts["shortage"] = plan.units_short * self.shortage
        values = {"units_short": plan.units_short, "replenishments": cycles}
        values |= {"demand": self.mean, "shipments": cycles * len(orders)}
        for side, name in enumerate(("cost", "emissions")):
            values[name] = float(sum(part[side] for part in parts.values()))
            values |= {f"{part}_{name}": float(charge[side]) for part, charge in parts.items()}
        return values
