"""The order-up-to rules that share their orders in one way, and differ in their levels."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from greensource.analysis.execution.search import Parameter, Point
from greensource.analysis.models.tuned_order_up_to.splits import Split
from greensource.policies.rules import ONLY, OrderUpTo
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Rate

_Value = TypeVar("_Value")

# A busy period's demand is this many standard deviations above its mean.
_BUSY_SDS = 2
# A search widens to this many times its first range. Only a cost that falls without end gets there.
_FARTHEST = 10_000


class Family:
    """A point has each item's reorder point, if orders are best bunched, and then each one's level.

    Reorder points come first, since the best one depends little on the level.

    Attributes:
        has_reorder_points: Whether an order has a fixed charge or a minimum size.
        parameters: Where to begin the search for each entry of a point.
    """

    def __init__(self, facts: Facts, split: Split) -> None:
        self._facts = facts
        self._split = split
        self._horizon = facts.time.horizon
        terms = [facts.terms(name, item) for item, shares in split.items() for name in shares]
        has_minimum = any(each.min_order.average(self._horizon) for each in terms)
        self._has_limits = has_minimum or any(each.capacity is not None for each in terms)
        self.has_reorder_points = has_minimum or any(map(self._order_charge, split))
        points = [self._reorder_point(item) for item in split] if self.has_reorder_points else []
        self.parameters = [*points, *map(self._level, split)]

    def _levels_at(self, point: Point) -> dict[str, float]:
        return dict(zip(self._split, point[-len(self._split) :], strict=True))

    def rule_at(self, point: Point) -> OrderUpTo:
        levels = self._levels_at(point)
        reorder_points = None
        if self.has_reorder_points:
            tried = zip(self._split, point, strict=False)
            reorder_points = self._by_item({item: min(at, levels[item]) for item, at in tried})
        first, *others = self._split.values()
        is_shared = all(shares == first for shares in others)
        return OrderUpTo.model_construct(
            level=self._by_item(levels),
            shares={ONLY: first} if is_shared else self._split,
            reorder_point=reorder_points,
            round_to_terms=True if self._has_limits else None,
        )

    def longer_lots(self, point: Point) -> list[Parameter] | None:
        """A search for lots that last several periods, if this point has shorter ones than may pay.

        Ordering in every period is a dip in cost of its own, which can hide a deeper one.
        """
        levels = self._levels_at(point)
        floors = {}
        for item, level in levels.items():
            lot = self._lot(item)
            floor = self._cover(item) + lot / 2
            if lot > self._facts.items[item].demand.average(self._horizon) and level < floor:
                floors[item] = floor
        if not floors:
            return None
        raised = [replace(self._level(item), floor=floors.get(item, 0.0)) for item in levels]
        return [*self.parameters[: -len(levels)], *raised]

    def without_end(self, point: Point) -> list[str]:
        """The items whose level has run as far as the search may go."""
        levels = self._levels_at(point)
        return [item for item, level in levels.items() if 0 < self._level(item).ceiling <= level]

    def _by_item(self, values: Mapping[str, _Value]) -> dict[str, _Value]:
        return dict(values) if len(values) > 1 else {ONLY: next(iter(values.values()))}

    def _money(self, rate: Rate) -> float:
        """The rate's mean cost, with its emissions at the carbon price."""
        carbon = self._facts.carbon
        price = 0.0 if carbon.regime == "none" else carbon.price.average(self._horizon)
        return rate.cost.average(self._horizon) + price * rate.emissions.average(self._horizon)

    def _order_charge(self, item: str) -> float:
        """What the smallest order of this item costs, apart from its units."""
        facts = self._facts
        charge = self._money(facts.ordering)
        for name in self._split[item]:
            supplier = facts.suppliers[name]
            haulage = facts.haulage(name)
            trips = [
                self._money(truck.per_trip) + supplier.distance * self._money(truck.per_distance)
                for truck in haulage.trucks.values()
            ]
            charge += self._money(supplier.delivery) + max(trips, default=0.0)
            charge += supplier.distance * self._money(haulage.per_truck_distance)
        return charge

    def _cover(self, item: str) -> float:
        """What busy periods take until the next order is in."""
        suppliers = [self._facts.suppliers[name] for name in self._split[item]]
        periods = 1 + max(each.lead_time.average(self._horizon) for each in suppliers)
        demand = self._facts.items[item].demand
        busy = (demand.means(self._horizon) + _BUSY_SDS * demand.sds(self._horizon)).max()
        return float(periods * busy)

    def _lot(self, item: str) -> float:
        """The economic order quantity, within the horizon's demand, or else the minimum orders."""
        stocked = self._facts.items[item]
        demand = stocked.demand.average(self._horizon)
        charge = self._order_charge(item)
        holding = self._money(stocked.holding)
        economic = 0.0
        if charge:
            economic = math.sqrt(2 * charge * demand / holding) if holding else math.inf
        minima = [self._facts.terms(name, item).min_order for name in self._split[item]]
        least = sum(each.average(self._horizon) for each in minima)
        return max(min(economic, demand * self._horizon), least)

    def _level(self, item: str) -> Parameter:
        high = 2 * (self._cover(item) + self._lot(item))
        return Parameter(0.0, high, floor=0.0, ceiling=_FARTHEST * high, widens=True)

    def _reorder_point(self, item: str) -> Parameter:
        """It may be negative where demand waits: an order is then placed once enough is owed."""
        high = 2 * self._cover(item)
        floor = 0.0 if self._facts.items[item].unmet == "lost" else -math.inf
        return Parameter(0.0, high, floor=floor, widens=True)
