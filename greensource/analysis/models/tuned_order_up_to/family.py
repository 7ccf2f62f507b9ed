"""The order-up-to rules that share their orders in one way, and differ in their levels."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from greensource.analysis.execution.search import Parameter, Point
from greensource.analysis.execution.tuning.charges import money, shipment_charge
from greensource.analysis.models.tuned_order_up_to.splits import Split
from greensource.policies.rules import ONLY, OrderUpTo
from greensource.scenarios.schema.buyer import Facts, Terms

_Value = TypeVar("_Value")

# A busy period's demand is this many standard deviations above its mean.
_BUSY_SDS = 2
# A search widens to this many times its first range. Only a cost that falls without end gets there.
_FARTHEST = 10_000


class Choice(NamedTuple):
    """One item's part of a rule.

    Attributes:
        shares: Each supplier's share of its orders.
        level: What its position is raised to.
        reorder_point: None if it is ordered at every review.
        rounds: Whether its suppliers have terms that orders must be rounded to.
        is_endless: Whether the level has run as far as the search may go.
    """

    shares: dict[str, float]
    level: float
    reorder_point: float | None
    rounds: bool
    is_endless: bool

    @property
    def trigger(self) -> float:
        """The position at or below which the item is ordered."""
        return self.level if self.reorder_point is None else self.reorder_point


def rule_of(choices: Mapping[str, Choice], review: int = 1) -> OrderUpTo:
    """The rule that makes these choices, by item."""
    reorder_points = None
    if any(each.reorder_point is not None for each in choices.values()):
        reorder_points = _by_item({item: each.trigger for item, each in choices.items()})
    split = {item: each.shares for item, each in choices.items()}
    first, *others = split.values()
    return OrderUpTo.model_construct(
        level=_by_item({item: each.level for item, each in choices.items()}),
        shares={ONLY: first} if all(shares == first for shares in others) else split,
        reorder_point=reorder_points,
        review=float(review),
        round_to_terms=any(each.rounds for each in choices.values()) or None,
    )


def _by_item(values: Mapping[str, _Value]) -> dict[str, _Value]:
    return dict(values) if len(values) > 1 else {ONLY: next(iter(values.values()))}


@dataclass(frozen=True, eq=False)
class Family:
    """A point has each item's reorder point, if orders are best bunched, and then each one's level.

    Reorder points come first, since the best one depends little on the level.

    Attributes:
        facts: The planner's.
        split: The items, and who supplies them.
        batches: By item, the least that its level is above its reorder point; None for no such gap.
        review: The periods between orders.
        pays_charges: Whether these items alone pay for their orders, deliveries and trucks.
        is_whole: Whether to try whole numbers only.
    """

    facts: Facts
    split: Split
    batches: Mapping[str, float] | None = None
    review: int = 1
    pays_charges: bool = True
    is_whole: bool = False

    @cached_property
    def has_reorder_points(self) -> bool:
        """Whether an order has a fixed charge, a minimum size, or a price break to reach."""
        return any(self._least_lot(item) or self._order_charge(item) for item in self.split)

    @cached_property
    def parameters(self) -> list[Parameter]:
        """Where to begin the search for each entry of a point."""
        points = map(self._reorder_point, self.split) if self.has_reorder_points else ()
        return [*points, *self._levels.values()]

    def settled(self, point: Point) -> Point:
        """The point with its levels and reorder points in order. Many settle on the same one."""
        if not self.has_reorder_points:
            return point
        count = len(self.split)
        points = point[:count]
        levels = point[count:]
        if self.batches:
            levels = tuple(
                max(level, at + self.batches[item]) if item in self.batches else level
                for item, at, level in zip(self.split, points, levels, strict=True)
            )
        return (*map(min, points, levels), *levels)

    def choices(self, point: Point) -> dict[str, Choice]:
        """What a point means for each item."""
        point = self.settled(point)
        levels = point[-len(self.split) :]
        return {
            item: Choice(
                shares=shares,
                level=levels[index],
                reorder_point=point[index] if self.has_reorder_points else None,
                rounds=self._rounds,
                is_endless=0 < self._levels[item].ceiling <= levels[index],
            )
            for index, (item, shares) in enumerate(self.split.items())
        }

    def with_price_breaks(self) -> Iterator[Family]:
        """This family, and those in which each order reaches its first break, its second, ..."""
        yield self
        gaps = {item: self._gaps_for_breaks(item) for item in self.split}
        for rank in range(max(map(len, gaps.values()))):
            batches = {item: own[min(rank, len(own) - 1)] for item, own in gaps.items() if own}
            yield replace(self, batches=batches)

    def longer_lots(self, point: Point) -> list[Parameter] | None:
        """A search for lots that last several periods, if this point has shorter ones than may pay.

        Ordering in every period is a dip in cost of its own, which can hide a deeper one.
        """
        if not self.has_reorder_points:
            return None
        floors = {}
        for item, choice in self.choices(point).items():
            lot = self._lot(item)
            floor = self._cover(item) + lot / 2
            if lot > self._demand(item) and choice.level < floor:
                floors[item] = floor
        if not floors:
            return None
        raised = [replace(each, floor=floors.get(item, 0.0)) for item, each in self._levels.items()]
        return [*self.parameters[: -len(raised)], *raised]

    @property
    def _horizon(self) -> int:
        return self.facts.time.horizon

    @cached_property
    def _terms(self) -> dict[str, Sequence[Terms]]:
        return {
            item: [self.facts.terms(name, item) for name in shares]
            for item, shares in self.split.items()
        }

    @cached_property
    def _rounds(self) -> bool:
        return any(
            each.capacity is not None
            or each.lot(self.facts.items[item])
            or each.min_order.average(self._horizon)
            for item, terms in self._terms.items()
            for each in terms
        )

    def _gaps_for_breaks(self, item: str) -> list[float]:
        """For each price break of a sole supplier, the least gap whose order reaches it."""
        terms, *others = self._terms[item]
        if others or not terms.price_breaks:
            return []
        lot = terms.lot(self.facts.items[item])
        capacity = terms.capacity.means(self._horizon).max() if terms.capacity else math.inf
        sizes = [each.from_units for each in terms.price_breaks if each.from_units <= capacity]
        if lot <= 1:
            return sizes
        # One unit more than a pack too few is rounded up to enough.
        return [(math.ceil(size / lot) - 1) * lot + 1 for size in sizes]

    def _demand(self, item: str) -> float:
        return self.facts.items[item].demand.average(self._horizon)

    def _order_charge(self, item: str) -> float:
        """What the smallest order of this item costs, apart from its units."""
        if not self.pays_charges:
            return 0.0
        shipments = sum(shipment_charge(self.facts, name) for name in self.split[item])
        return money(self.facts, self.facts.ordering) + shipments

    def _cover(self, item: str) -> float:
        """What busy periods take until the next order is in."""
        lead_time = max(each.lead_time.average(self._horizon) for each in self._terms[item])
        demand = self.facts.items[item].demand
        busy = (demand.means(self._horizon) + _BUSY_SDS * demand.sds(self._horizon)).max()
        return float((self.review + lead_time) * busy)

    def _least_lot(self, item: str) -> float:
        minima = sum(each.min_order.average(self._horizon) for each in self._terms[item])
        return max(minima, (self.batches or {}).get(item, 0.0))

    def _lot(self, item: str) -> float:
        """The economic order quantity, within the horizon's demand, or else the least allowed."""
        charge = self._order_charge(item)
        if not charge:
            return self._least_lot(item)
        demand = self._demand(item)
        holding = money(self.facts, self.facts.items[item].holding)
        economic = math.sqrt(2 * charge * demand / holding) if holding else math.inf
        return max(min(economic, demand * self._horizon), self._least_lot(item))

    def _around(self, middle: float, floor: float) -> Parameter:
        if self.is_whole:
            return Parameter(0.0, 2.0 * math.ceil(middle), floor, decimals=0, widens=True)
        return Parameter(0.0, 2 * middle, floor, widens=True)

    @cached_property
    def _levels(self) -> dict[str, Parameter]:
        levels = {}
        for item in self.split:
            level = self._around(self._cover(item) + self._lot(item), floor=0.0)
            levels[item] = replace(level, ceiling=_FARTHEST * level.high)
        return levels

    def _reorder_point(self, item: str) -> Parameter:
        """It may be negative where demand waits: an order is then placed once enough is owed."""
        floor = 0.0 if self.facts.items[item].unmet == "lost" else -math.inf
        return self._around(self._cover(item), floor)
