"""`rule = "standing-order"`: the same order in every period."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, NamedTuple

from greensource.arrays import Array
from greensource.policies.item_state import ItemState
from greensource.policies.rules.buyer_rule import Aim, BuyerRule
from greensource.policies.rules.by_item import (
    ByItem,
    amounts_by_offer,
    for_item,
    pairs_in,
    per_item,
)
from greensource.policies.rules.order_terms import OrderTerms, rounded_to_terms
from greensource.scenarios.fields import (
    Flag,
    Number,
    SupplierName,
)
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts


class Quantities(NamedTuple):
    """`units` is by offer. `terms` count if it `rounds`."""

    units: Array
    rounds: bool
    terms: OrderTerms


class StandingOrder(BuyerRule):
    """The same order as each period starts.

    With `round_to_terms`, each order keeps to its minimum, its capacity and whole packs.
    """

    reads_open_orders: ClassVar[bool] = False
    reads_history: ClassVar[bool] = False

    rule: Literal["standing-order"] = "standing-order"
    quantities: Annotated[
        dict[str, dict[str, float]], per_item(dict[SupplierName, Number], table=True)
    ]
    round_to_terms: Flag | None = None

    if TYPE_CHECKING:
        # A caller may leave out the item, which the validators then put in.
        def __init__(
            self,
            *,
            rule: str = ...,
            quantities: ByItem[Mapping[str, float]],
            round_to_terms: bool | None = None,
        ) -> None: ...

    def aim(self, facts: Facts, item: str) -> Aim:
        return Aim(units=for_item(self.quantities, item) or {})

    def pairs(self, facts: Facts) -> Iterable[tuple[str, str]]:
        return pairs_in(self.quantities, facts)

    def parameters(self, facts: Facts, offers: Offers) -> Quantities:
        return Quantities(
            units=amounts_by_offer(self.quantities, offers),
            rounds=bool(self.round_to_terms),
            terms=OrderTerms.if_rounding(self.round_to_terms, facts, offers),
        )

    @staticmethod
    def decide(state: ItemState, parameters: Quantities, orders: Array) -> float:
        """Order the quantities, whatever the stock."""
        for offer in state.offers:
            units = parameters.units[offer]
            if parameters.rounds:
                units = rounded_to_terms(units, parameters.terms, offer, state.period)
            orders[offer] = units
        return 1.0
