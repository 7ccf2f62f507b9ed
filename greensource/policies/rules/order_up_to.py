"""`rule = "order-up-to"`: at each review, raise the inventory position to a level."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, NamedTuple, Self

from pydantic import ValidationInfo, model_validator

from greensource.arrays import SLACK, Array
from greensource.errors import InputError
from greensource.policies.item_state import ItemState
from greensource.policies.rules.buyer_rule import Aim, BuyerRule, Timing
from greensource.policies.rules.by_item import (
    ONLY,
    ByItem,
    Levels,
    amounts_by_offer,
    check_same_items,
    for_item,
    levels_by_item,
    pairs_in,
    per_item,
    triggers_by_item,
)
from greensource.policies.rules.order_terms import OrderTerms, rounded_to_terms
from greensource.scenarios.fields import (
    Flag,
    Positive,
    Shares,
    known,
)
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts

_SharesByItem = Annotated[dict[str, dict[str, float]], per_item(Shares, table=True, shared=True)]


class TopUp(NamedTuple):
    """`level` and `trigger` are by item, and `share` is by offer. `terms` count if it `rounds`."""

    level: Array
    trigger: Array
    share: Array
    rounds: bool
    terms: OrderTerms


class OrderUpTo(BuyerRule):
    """Every `review` periods, raises the position to `level`, if at or below `reorder_point`.

    With `round_to_terms`, each order keeps to its minimum, its capacity and whole packs.
    """

    reads_open_orders: ClassVar[bool] = False
    reads_history: ClassVar[bool] = False

    rule: Literal["order-up-to"] = "order-up-to"
    level: Levels
    shares: _SharesByItem | None = None
    reorder_point: Levels | None = None
    review: Positive = 1.0
    round_to_terms: Flag | None = None

    if TYPE_CHECKING:
        # A caller may leave out the item, which the validators then put in.
        def __init__(
            self,
            *,
            rule: str = ...,
            level: ByItem[float],
            shares: ByItem[Mapping[str, float]] | None = None,
            reorder_point: ByItem[float] | None = None,
            review: float = 1.0,
            round_to_terms: bool | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _shares_are_clear(self, info: ValidationInfo) -> Self:
        if self.shares is None and len(known(info).names.get("suppliers", ())) > 1:
            raise ValueError("needs shares, since there are several suppliers")
        check_same_items(self.level, self.shares or self.level, "shares")
        return self

    def timing(self, facts: Facts, offers: Offers) -> Timing:
        step = facts.time.step
        if self.review < step * (1 - SLACK):
            raise InputError(f"review = {self.review:g} is shorter than time.step = {step:g}.")
        return Timing(every=self.review)

    def _shares(self, facts: Facts) -> dict[str, dict[str, float]]:
        """The shares, which may be left out where there is one supplier."""
        return self.shares or {ONLY: dict.fromkeys(facts.suppliers, 1.0)}

    def aim(self, facts: Facts, item: str) -> Aim:
        return Aim(
            level=for_item(self.level, item),
            shares=for_item(self._shares(facts), item) or {},
            reorder_point=for_item(self.reorder_point or {}, item),
        )

    def pairs(self, facts: Facts) -> Iterable[tuple[str, str]]:
        return pairs_in(self._shares(facts), facts)

    def parameters(self, facts: Facts, offers: Offers) -> TopUp:
        return TopUp(
            level=levels_by_item(self.level, offers),
            trigger=triggers_by_item(self.reorder_point or self.level, offers),
            share=amounts_by_offer(self._shares(facts), offers),
            rounds=bool(self.round_to_terms),
            terms=OrderTerms.if_rounding(self.round_to_terms, facts, offers),
        )

    @staticmethod
    def decide(state: ItemState, parameters: TopUp, orders: Array) -> float:
        """Share the gap between the level and the position among the suppliers."""
        position = state.position
        if position > parameters.trigger[state.item]:
            return 0.0
        level = parameters.level[state.item]
        gap = level - position
        if gap <= SLACK * (1 + abs(level)):
            return 0.0
        for offer in state.offers:
            units = parameters.share[offer] * gap
            if parameters.rounds:
                units = rounded_to_terms(units, parameters.terms, offer, state.period)
            orders[offer] = units
        return 1.0
