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
from greensource.scenarios.fields import (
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


class Schedule(BuyerRule):
    """Fixed orders, placed as each period starts.

    `trucks` names the type that carries each supplier's load in each period; "" takes the
    smallest that holds it. `trades` are allowances to buy in each period, or to sell if negative.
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

    if TYPE_CHECKING:
        # A caller may leave out the item, which the validators then put in.
        def __init__(
            self,
            *,
            rule: str = ...,
            orders: ByItem[Mapping[str, Sequence[float]]],
            trucks: Mapping[str, Sequence[str]] | None = None,
            trades: Sequence[float] | None = None,
        ) -> None: ...

    def pairs(self, facts: Facts) -> Iterable[tuple[str, str]]:
        return pairs_in(self.orders, facts)

    def parameters(self, facts: Facts, offers: Offers) -> Timetable:
        time = facts.time
        units = amounts_by_offer(self.orders, offers, time.horizon)
        # The schedule repeats, so a warm-up plays its end.
        periods = np.arange(-time.warm_up, time.horizon) % time.horizon
        return Timetable(np.ascontiguousarray(units[:, periods]), time.warm_up)

    @staticmethod
    def decide(state: ItemState, parameters: Timetable, orders: Array) -> float:
        """Order what the timetable has for this period."""
        column = parameters.warm_up + state.period
        for offer in state.offers:
            orders[offer] = parameters.units[offer, column]
        return 1.0
