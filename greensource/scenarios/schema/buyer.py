"""The facts of a scenario: what planners see and the simulator samples."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal, Self, TypeVar

from pydantic import Field, model_validator

from greensource.scenarios.distributions.registry import ZERO, Amount, Demand, Proportion
from greensource.scenarios.fields import (
    ItemName,
    Name,
    Number,
    Signed,
    Table,
    Whole,
)
from greensource.scenarios.schema.ahp_judgments import Hierarchy
from greensource.scenarios.schema.common import MOST_PERIODS, CommonFacts, Rate, Transport
from greensource.scenarios.schema.listed_futures import Listed
from greensource.scenarios.schema.roles import Meaning, Role
from greensource.scenarios.schema.topsis_ratings import Panel

MOST_SCENARIOS = 500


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
    demand: Annotated[Demand, Meaning(Role.DEMAND)]
    initial_stock: Signed = 0.0
    max_stock: Number | None = None
    unmet: Literal["backlog", "lost"] = "backlog"
    leftover: Literal["keep", "discard"] = "keep"
    holding: Rate = Rate()
    backlog: Rate = Rate()
    shortage: Rate = Rate()
    returns: Returns | None = None


class Terms(Table):
    """What a supplier offers for an item."""

    purchase: Rate = Rate()
    freight: Rate = Rate()
    lateness: Rate = Rate()
    rejection: Rate = Rate()
    capacity: Annotated[Amount | None, Meaning(Role.CAPACITY, "shipment")] = None
    min_order: Annotated[Amount, Meaning(Role.MINIMUM_ORDER, "shipment")] = ZERO
    defect_rate: Annotated[Proportion, Meaning(Role.SHARE, "shipment")] = ZERO
    scores: dict[Name, Number] = Field(default_factory=dict)


class Supplier(Terms):
    """Its own terms hold for every item, except where `items` says otherwise."""

    lead_time: Annotated[Amount, Meaning(Role.DURATION, "shipment")] = ZERO
    delay: Annotated[Amount, Meaning(Role.DURATION)] = ZERO
    distance: Number = 0.0
    delivery: Rate = Rate()
    transport: Transport = Transport()
    items: dict[ItemName, Terms] = Field(default_factory=dict)


_T = TypeVar("_T", bound=Table)


def _overlaid(general: _T, specific: _T, kind: type[_T]) -> _T:
    """`general`, with whatever `specific` sets in its place. Quantities keep their identity."""
    values = {key: getattr(general, key) for key in kind.model_fields}
    for key in specific.model_fields_set:
        value = getattr(specific, key)
        values[key] = _overlaid(values[key], value, Rate) if isinstance(value, Rate) else value
    return kind.model_construct(**values)


class Facts(CommonFacts):
    """The facts of a single buyer: what planners see and the simulator samples."""

    kind: ClassVar[str] = "buyer"

    items: Annotated[dict[Name, Item], Field(max_length=200)] = Field(default_factory=dict)
    suppliers: Annotated[dict[Name, Supplier], Field(max_length=500)] = Field(default_factory=dict)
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
        suppliers = [s for s in self.suppliers.values() if isinstance(s, Supplier)]
        present = {
            "returns": any(item.returns for item in self.items.values()),
            "truck types": self.transport.trucks or any(s.transport.trucks for s in suppliers),
            "delays": any(
                s.delay is not ZERO and s.delay.average(self.time.horizon) for s in suppliers
            ),
        }
        return [name for name, found in present.items() if found]

    def terms(self, supplier: str, item: str) -> Terms:
        """The terms on which this supplier sells this item."""
        offer = self.suppliers[supplier]
        return _overlaid(offer, offer.items[item], Terms) if item in offer.items else offer

    def haulage(self, supplier: str) -> Transport:
        """This supplier's transport: the shared table, with its own keys in place."""
        own = self.suppliers[supplier].transport
        return _overlaid(self.transport, own, Transport) if own.model_fields_set else self.transport
