"""`rule = "reorder-point"`: order a batch whenever the inventory position falls to a point."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from greensource.arrays import Array
from greensource.errors import Notice
from greensource.policies.item_state import ItemState
from greensource.policies.rules.buyer_rule import Aim, BuyerRule, Timing
from greensource.policies.rules.by_item import (
    ByItem,
    Levels,
    amounts_by_offer,
    check_same_items,
    for_item,
    pairs_in,
    per_item,
    triggers_by_item,
)
from greensource.policies.rules.order_terms import OrderTerms, rounded_to_terms
from greensource.scenarios.distributions.unbounded import PoissonProcess
from greensource.scenarios.fields import (
    Flag,
    Number,
    SupplierName,
)
from greensource.scenarios.offers import Offers, averages
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import CommonFacts

# A step of this many standard deviations moves the safety stock enough to matter.
_COARSE_STEP = 0.2


def _orders_something(quantities: dict[str, float]) -> dict[str, float]:
    if sum(quantities.values()) <= 0:
        raise ValueError("must add up to more than 0")
    return quantities


_Batch = Annotated[dict[SupplierName, Number], AfterValidator(_orders_something)]


class Batches(NamedTuple):
    """`trigger` is by item, and `part` is each offer's units of a batch."""

    trigger: Array
    part: Array
    rounds: bool
    terms: OrderTerms


class ReorderPoint(BuyerRule):
    """Orders a batch whenever the inventory position is at or below the point.

    With `round_to_terms`, each part of a batch keeps to its minimum, its capacity and whole packs.
    """

    reads_open_orders: ClassVar[bool] = False
    reads_history: ClassVar[bool] = False

    rule: Literal["reorder-point"] = "reorder-point"
    reorder_point: Levels
    quantities: Annotated[dict[str, dict[str, float]], per_item(_Batch, table=True)]
    schedule: Literal["sequential-delivery", "sequential-splitting"] = "sequential-delivery"
    round_to_terms: Flag | None = None

    if TYPE_CHECKING:
        # A caller may leave out the item, which the validators then put in.
        def __init__(
            self,
            *,
            rule: str = ...,
            reorder_point: ByItem[float],
            quantities: ByItem[Mapping[str, float]],
            schedule: str = ...,
            round_to_terms: bool | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _items_agree(self) -> Self:
        check_same_items(self.reorder_point, self.quantities, "quantities")
        return self

    def timing(self, facts: Facts, offers: Offers) -> Timing:
        if self.schedule == "sequential-delivery":
            return Timing(every=None)
        lead_times = averages((each.lead_time for each in offers.terms(facts)), facts.time.horizon)
        used = amounts_by_offer(self.quantities, offers) > 0
        return Timing(every=None, stagger=np.where(used, lead_times, 0.0))

    def aim(self, facts: Facts, item: str) -> Aim:
        return Aim(
            reorder_point=for_item(self.reorder_point, item),
            units=for_item(self.quantities, item) or {},
        )

    def cautions(self, facts: CommonFacts) -> list[Notice]:
        assert isinstance(facts, Facts)
        coarse = [item for item in facts.items if self._steps_are_coarse(facts, item)]
        if not coarse:
            return []
        who = coarse[0] if len(coarse) == 1 else f"{coarse[0]} and {len(coarse) - 1:,} more"
        message = (
            f"Demand for {who} comes, and the point is checked, only every "
            f"{facts.time.step:g} of a period. That is not continuous review, so shortages differ "
            "from its formulas. A smaller time.step comes closer."
        )
        return [Notice("ignores-review-period", message)]

    def _steps_are_coarse(self, facts: Facts, item: str) -> bool:
        """Whether a step's demand is large beside the spread of demand in a lead time."""
        time = facts.time
        demand = facts.items[item].demand
        parts = for_item(self.quantities, item)
        if not parts or isinstance(demand, PoissonProcess):
            return False
        lead_time = max(facts.terms(name, item).lead_time.average(time.horizon) for name in parts)
        spread = demand.sds(time.horizon).mean() * math.sqrt(lead_time)
        return bool(demand.average(time.horizon) * time.step > _COARSE_STEP * spread)

    def pairs(self, facts: Facts) -> Iterable[tuple[str, str]]:
        return pairs_in(self.quantities, facts)

    def parameters(self, facts: Facts, offers: Offers) -> Batches:
        terms = OrderTerms.if_rounding(self.round_to_terms, facts, offers)
        if self.round_to_terms and (lead_times := self.timing(facts, offers).stagger) is not None:
            slowest = np.zeros(len(offers.items))
            np.maximum.at(slowest, offers.item, lead_times)
            terms = terms.held_back(slowest[offers.item] - lead_times)
        return Batches(
            trigger=triggers_by_item(self.reorder_point, offers),
            part=amounts_by_offer(self.quantities, offers),
            rounds=bool(self.round_to_terms),
            terms=terms,
        )

    @staticmethod
    def decide(state: ItemState, parameters: Batches, orders: Array) -> float:
        """Order as many batches as lift the position above the point."""
        trigger = parameters.trigger[state.item]
        position = state.position
        if position > trigger:
            return 0.0
        size = 0.0
        for offer in state.offers:
            units = parameters.part[offer]
            if parameters.rounds:
                units = rounded_to_terms(units, parameters.terms, offer, state.period)
            orders[offer] = units
            size += units
        if not size:
            return 0.0
        return float(np.floor((trigger - position) / size)) + 1.0
