"""`rule = "schedule"`: orders that are fixed in advance for each period."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, NamedTuple, TypeVar

import numpy as np
from pydantic import AfterValidator, ValidationInfo

from greensource.arrays import Array
from greensource.policies.item_state import ItemState
from greensource.policies.rules.buyer_rule import BuyerRule
from greensource.policies.rules.by_item import (
    ByItem,
    amounts_by_offer,
    pairs_in,
    per_item,
)
from greensource.policies.rules.order_terms import OrderTerms, rounded_to_terms
from greensource.scenarios.fields import (
    Flag,
    PeriodList,
    Signed,
    SupplierName,
    known,
)
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts

_Entry = TypeVar("_Entry")


def _one_a_period(values: tuple[_Entry, ...], info: ValidationInfo) -> tuple[_Entry, ...]:
    horizon = known(info).horizon
    if horizon not in (None, len(values)):
        raise ValueError(f"has {len(values)} values, but time.horizon is {horizon}")
    return values


_Trucks = Annotated[tuple[str, ...], AfterValidator(_one_a_period)]


class Timetable(NamedTuple):
    """`units` is by offer and period, and begins with the `warm_up` periods."""

    units: Array
    warm_up: int
    rounds: bool
    terms: OrderTerms


class Schedule(BuyerRule):
    """Fixed orders, placed as each period starts.

    `trucks` names the type that carries each supplier's load in each period; "" takes the
    smallest that holds it. `trades` are allowances to buy in each period, or to sell if negative.
    With `round_to_terms`, each order keeps to its minimum, its capacity and whole packs.
    """

    reads_open_orders: ClassVar[bool] = False
    reads_history: ClassVar[bool] = False

    rule: Literal["schedule"] = "schedule"
    orders: Annotated[
        dict[str, dict[str, tuple[float, ...]]],
        per_item(dict[SupplierName, PeriodList], table=True),
    ]
    trucks: dict[SupplierName, _Trucks] | None = None
    trades: Annotated[tuple[Signed, ...], AfterValidator(_one_a_period)] | None = None
    round_to_terms: Flag | None = None

    if TYPE_CHECKING:
        # A caller may leave out the item, which the validators then put in.
        def __init__(
            self,
            *,
            rule: str = ...,
            orders: ByItem[Mapping[str, Sequence[float]]],
            trucks: Mapping[str, Sequence[str]] | None = None,
            trades: Sequence[float] | None = None,
            round_to_terms: bool | None = None,
        ) -> None: ...

    def pairs(self, facts: Facts) -> Iterable[tuple[str, str]]:
        return pairs_in(self.orders, facts)

    def parameters(self, facts: Facts, offers: Offers) -> Timetable:
        time = facts.time
        units = amounts_by_offer(self.orders, offers, time.horizon)
        # The schedule repeats, so a warm-up plays its end.
        periods = np.arange(-time.warm_up, time.horizon) % time.horizon
        return Timetable(
            units=np.ascontiguousarray(units[:, periods]),
            warm_up=time.warm_up,
            rounds=bool(self.round_to_terms),
            terms=OrderTerms.if_rounding(self.round_to_terms, facts, offers),
        )

    @staticmethod
    def decide(state: ItemState, parameters: Timetable, orders: Array) -> float:
        """Order what the timetable has for this period."""
        column = parameters.warm_up + state.period
        for offer in state.offers:
            units = parameters.units[offer, column]
            if parameters.rounds:
                units = rounded_to_terms(units, parameters.terms, offer, state.period)
            orders[offer] = units
        return 1.0
