"""`rule = "standing-order"`: the same order in every period."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, NamedTuple

from greensource.arrays import Array
from greensource.policies.item_state import ItemState
from greensource.policies.rules.buyer_rule import BuyerRule
from greensource.policies.rules.by_item import (
    ByItem,
    amounts_by_offer,
    pairs_in,
    per_item,
)
from greensource.scenarios.fields import (
    Number,
    SupplierName,
)
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts


class Quantities(NamedTuple):
    """`units` is by offer."""

    units: Array


class StandingOrder(BuyerRule):
    """The same order as each period starts."""

    reads_open_orders: ClassVar[bool] = False
    reads_history: ClassVar[bool] = False

    rule: Literal["standing-order"] = "standing-order"
    quantities: Annotated[
        dict[str, dict[str, float]], per_item(dict[SupplierName, Number], table=True)
    ]

    if TYPE_CHECKING:
        # A caller may leave out the item, which the validators then put in.
        def __init__(self, *, rule: str = ..., quantities: ByItem[Mapping[str, float]]) -> None: ...

    def pairs(self, facts: Facts) -> Iterable[tuple[str, str]]:
        return pairs_in(self.quantities, facts)

    def parameters(self, facts: Facts, offers: Offers) -> Quantities:
        return Quantities(amounts_by_offer(self.quantities, offers))

    @staticmethod
    def decide(state: ItemState, parameters: Quantities, orders: Array) -> float:
        """Order the quantities, whatever the stock."""
        for offer in state.offers:
            orders[offer] = parameters.units[offer]
        return 1.0
