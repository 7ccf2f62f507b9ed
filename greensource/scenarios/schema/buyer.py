"""The facts of a single buyer, who stocks items and orders them from suppliers."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from greensource.errors import InputError
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.registry import ZERO, Amount, Demand, Proportion
from greensource.scenarios.distributions.unbounded import PoissonProcess
from greensource.scenarios.fields import (
    Faults,
    Flag,
    ItemName,
    Name,
    Number,
    Positive,
    Signed,
    Table,
    Whole,
    dotted,
    not_among,
    sums_to_one,
)
from greensource.scenarios.overrides import split_key
from greensource.scenarios.schema.ahp_judgments import Hierarchy
from greensource.scenarios.schema.common import (
    ARBITRAGE,
    MOST_PERIODS,
    MOST_STEPS,
    CommonFacts,
    NetworkPolicy,
    Rate,
    Transport,
)
from greensource.scenarios.schema.limits import MOST_SCENARIOS
from greensource.scenarios.schema.listed_futures import Listed
from greensource.scenarios.schema.purchasing import OpenOrder, PriceBreaks
from greensource.scenarios.schema.roles import DEMAND, LEAD_TIME, Meaning, PerPeriod, Role
from greensource.scenarios.schema.topsis_ratings import Panel


class Returns(Table):
    """Shares of an item that come back. All are taken apart; the usable share is sold again.

    They follow the sales of `lag` periods before, or else come with each purchase.
    """

    rejected: Annotated[Proportion, Meaning(Role.SHARE)] = ZERO
    rejected_usable: Annotated[Proportion, Meaning(Role.SHARE)] = ZERO
    collected: Annotated[Proportion, Meaning(Role.SHARE)] = ZERO
    collected_usable: Annotated[Proportion, Meaning(Role.SHARE)] = ZERO
    follow: Literal["sales", "purchases"] = "sales"
    lag: Annotated[Whole, Field(ge=1, le=MOST_PERIODS)] = 1
    disassembly: Rate = Rate()
    remanufacturing: Rate = Rate()
    disposal: Rate = Rate()


class Item(Table):
    """A stocked item: its demand, and what it costs to hold it or to run short."""

    demand: Annotated[Demand, DEMAND]
    initial_stock: Signed = 0.0
    max_stock: Number | None = None
    unmet: Literal["backlog", "lost"] = "backlog"
    leftover: Literal["keep", "discard"] = "keep"
    holding: Annotated[Rate, PerPeriod()] = Rate()
    backlog: Annotated[Rate, PerPeriod()] = Rate()
    shortage: Rate = Rate()
    returns: Returns | None = None
    closing_value: Number | None = None
    open_orders: tuple[OpenOrder, ...] = ()
    whole_units: Flag = False
    shelf_life: Annotated[Whole, Field(ge=1, le=MOST_PERIODS)] | None = None
    group: Name | None = None

    @property
    def life(self) -> int:
        """The shelf life where it has any effect, or else 0. Leftovers may be discarded anyway."""
        return self.shelf_life if self.shelf_life and self.leftover == "keep" else 0


class Terms(Table):
    """What a supplier offers for an item."""

    purchase: Rate = Rate()
    freight: Rate = Rate()
    lateness: Annotated[Rate, PerPeriod()] = Rate()
    rejection: Rate = Rate()
    capacity: Annotated[Amount | None, Meaning(Role.CAPACITY, "shipment")] = None
    min_order: Annotated[Amount, Meaning(Role.MINIMUM_ORDER, "shipment")] = ZERO
    defect_rate: Annotated[Proportion, Meaning(Role.SHARE, "shipment")] = ZERO
    scores: dict[Name, Number] = Field(default_factory=dict)
    lead_time: Annotated[Amount, LEAD_TIME] = ZERO
    pack_size: Positive | None = None
    price_breaks: PriceBreaks = ()

    def lot(self, item: Item) -> float:
        """What an order of this item must be a multiple of, or 0 where any amount will do."""
        return self.pack_size or (1.0 if item.whole_units else 0.0)


class Supplier(Terms):
    """Its own terms hold for every item, except where `items` says otherwise.

    With `sells = "listed"`, it sells only the items that `items` names.
    """

    sells: Literal["all", "listed"] = "all"
    delay: Annotated[Amount, Meaning(Role.DURATION)] = ZERO
    distance: Number = 0.0
    delivery: Rate = Rate()
    transport: Transport = Transport()
    items: dict[ItemName, Terms] = Field(default_factory=dict)


_NOT_SOLD = Terms.model_construct(capacity=ZERO)

_T = TypeVar("_T", bound=Table)


def _overlaid(general: _T, specific: _T, kind: type[_T]) -> _T:
    """`general`, with whatever `specific` sets in its place. Quantities keep their identity."""
    values = {key: general.__dict__[key] for key in kind.__pydantic_fields__}
    for key in specific.model_fields_set:
        value = specific.__dict__[key]
        values[key] = _overlaid(values[key], value, Rate) if isinstance(value, Rate) else value
    # Copying a table is several times quicker than constructing one.
    return specific.model_copy(update=values)


class Facts(CommonFacts):
    """The facts of a single buyer: what planners see and the simulator samples."""

    kind: ClassVar[str] = "buyer"

    items: dict[Name, Item] = Field(default_factory=dict)
    suppliers: dict[Name, Supplier] = Field(default_factory=dict)
    ordering: Rate = Rate()
    ahp: Hierarchy | None = None
    topsis: Panel | None = None
    scenarios: Annotated[dict[Name, Listed], Field(max_length=MOST_SCENARIOS)] = Field(
        default_factory=dict
    )
    replay: Name | None = None

    @model_validator(mode="after")
    def _apply_interest_and_replay(self) -> Self:
        facts = self.with_interest()
        return facts.listed(facts.replay) if facts.replay in facts.scenarios else facts

    @classmethod
    def meaning_of(cls, key: Sequence[str | int]) -> Meaning | None:
        match key:
            case ["scenarios", _, "values", str(quoted_key)]:
                with suppress(InputError):  # a key that is none is reported with the faults
                    return super().meaning_of(split_key(quoted_key))
            case ["scenarios", _, "values", *replaced_key]:
                return super().meaning_of(replaced_key)
        return super().meaning_of(key)

    def _costs(self) -> dict[str, Quantity]:
        """The stated costs, and the values that listed scenarios put in their place."""
        costs = super()._costs()
        stand_ins = {}
        for name, listed in self.scenarios.items():
            for key, value in listed.values.items():
                if key in costs:
                    stand_ins[dotted(["scenarios", name, "values", key])] = value
        return costs | stand_ins

    def unlisted(self) -> Self:
        """These facts without their listed scenarios."""
        return self.model_copy(update={"scenarios": {}, "replay": None})

    def listed(self, name: str) -> Self:
        """The facts in one of the listed scenarios."""
        stated = self.unlisted().quantities()
        return self.fixed(self.scenarios[name].paths(stated, self.time.horizon))

    @property
    def loop_features(self) -> list[str]:
        """Those facts present that only the closed-loop model plans for."""
        suppliers = self.suppliers.values()
        delays = [each.delay for each in suppliers if each.delay is not ZERO]
        transports = [self.transport, *(each.transport for each in suppliers)]
        present = {
            "returns": any(item.returns for item in self.items.values()),
            "truck types": any(transport.trucks for transport in transports),
            "delays": any(delay.average(self.time.horizon) for delay in delays),
        }
        return [name for name, found in present.items() if found]

    def terms(self, supplier: str, item: str) -> Terms:
        """The terms on which this supplier sells this item."""
        offer = self.suppliers[supplier]
        if item in offer.items:
            return _overlaid(offer, offer.items[item], Terms)
        return offer if offer.sells == "all" else _overlaid(offer, _NOT_SOLD, Terms)

    @property
    def has_lots(self) -> bool:
        """Whether any order must be a multiple of a pack, or a whole number."""
        if any(item.whole_units for item in self.items.values()):
            return True
        return any(
            terms.pack_size
            for supplier in self.suppliers.values()
            for terms in (supplier, *supplier.items.values())
        )

    def haulage(self, supplier: str) -> Transport:
        """This supplier's transport: the shared table, with its own keys in place."""
        own = self.suppliers[supplier].transport
        return _overlaid(self.transport, own, Transport) if own.model_fields_set else self.transport

    def policy_faults(self, policy: object) -> Faults:
        if isinstance(policy, NetworkPolicy):
            yield [], "is for a network, and this scenario has no products, centres or zones"

    def faults(self) -> Faults:
        yield from self.empty_table_faults("items", "suppliers")
        yield from self._arrival_faults()
        yield from self._truck_faults()
        yield from super().faults()
        # A replay that is found has been applied, and is gone by now.
        if self.replay is not None:
            yield ["replay"], not_among(self.replay, "scenarios", self.scenarios)
        if self.scenarios:
            yield from self._listed_faults()

    def _arrival_faults(self) -> Faults:
        time = self.time
        for name, item in self.items.items():
            if not isinstance(item.demand, PoissonProcess):
                continue
            arrivals = item.demand.arrival_rates(np.arange(-time.warm_up, time.horizon)).sum()
            if arrivals > MOST_STEPS:
                message = (
                    f"has {arrivals:,.0f} arrivals a replication; the limit is {MOST_STEPS:,}. "
                    "Use poisson, which draws whole steps"
                )
                yield ["items", name, "demand"], message

    def _truck_faults(self) -> Faults:
        horizon = self.time.horizon
        for name in self.suppliers:
            haulage = self.haulage(name)
            rate = haulage.per_truck_distance
            charged = rate.cost.average(horizon) or rate.emissions.average(horizon)
            if charged and haulage.truck_size is None:
                yield ["transport", "truck_size"], "is required to charge per_truck_distance"
            if haulage.trucks and haulage.truck_size is not None:
                yield ["suppliers", name, "transport"], "has both truck_size and trucks: give one"

    def _listed_faults(self) -> Faults:
        try:
            sums_to_one({name: listed.probability for name, listed in self.scenarios.items()})
        except ValueError as fault:
            yield ["scenarios"], f"the probabilities {fault}"
        horizon = self.time.horizon
        stated = self.unlisted().quantities()
        roles = {key: each.role for key, each in self.declared().items()}
        already_reported = self.carbon.allows_arbitrage(horizon)
        for name, listed in self.scenarios.items():
            yield from listed.unknown_key_faults(name, stated)
            paths = listed.paths(stated, horizon)
            for key, path in paths.items():
                if roles[key] is Role.SHARE and path.means(horizon).max() > 1:
                    yield ["scenarios", name], f"{key} is a fraction, and must not exceed 1"
            prices = {key: path for key, path in paths.items() if roles[key] is Role.PRICE}
            if already_reported or not prices:
                continue
            if self.fixed(prices).carbon.allows_arbitrage(horizon):
                yield ["scenarios", name], ARBITRAGE
