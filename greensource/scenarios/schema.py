"""The facts of a scenario: what planners see and the simulator samples."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, field_validator, model_validator

from greensource.scenarios.fields import (
    Array,
    Flag,
    Fraction,
    ItemName,
    Name,
    Number,
    Positive,
    Signed,
    Table,
    Whole,
    dotted,
)
from greensource.scenarios.hazards import Correlation, Outage
from greensource.scenarios.interest import with_interest
from greensource.scenarios.judgments import Hierarchy
from greensource.scenarios.laws import ZERO, Amount, Demand, Proportion
from greensource.scenarios.listed import Listed
from greensource.scenarios.quantity import Quantity
from greensource.scenarios.ratings import Panel
from greensource.scenarios.tree import replaced, walk

MOST_PERIODS = 100_000
MOST_STEPS = 10_000_000
MOST_SCENARIOS = 500


class Time(Table):
    """A period is one time unit. Demand arrives every `step` periods."""

    unit: Name = "period"
    horizon: Annotated[Whole, Field(ge=1, le=MOST_PERIODS)]
    warm_up: Annotated[Whole, Field(le=MOST_PERIODS)] = 0
    step: Annotated[Positive, Field(ge=1 / MOST_STEPS, le=1)] = 1.0
    basis: Literal["total", "rate"] = "total"
    interest: Fraction = 0.0

    @field_validator("step")
    @classmethod
    def _divides_a_period(cls, step: float) -> float:
        count = round(1 / step)
        if abs(count * step - 1) > 0.005:
            raise ValueError(f"must divide a period evenly, as {1 / count:.6g} does")
        return 1 / count

    @model_validator(mode="after")
    def _is_not_too_fine(self) -> Self:
        if self.periods * self.steps > MOST_STEPS:
            raise ValueError(
                f"has {self.periods * self.steps:,} steps a run; the limit is {MOST_STEPS:,}"
            )
        return self

    @property
    def steps(self) -> int:
        """Steps in a period."""
        return round(1 / self.step)

    @property
    def periods(self) -> int:
        """Periods simulated, the warm-up included."""
        return self.warm_up + self.horizon

    @property
    def divisor(self) -> int:
        """What a total over the horizon is divided by when it is reported."""
        return self.horizon if self.basis == "rate" else 1


class Rate(Table):
    """What one unit of an activity costs and emits."""

    cost: Amount = ZERO
    emissions: Amount = ZERO


class Returns(Table):
    """Shares of an item that come back. All are taken apart; the usable share is sold again.

    They follow the sales of `lag` periods before, or else come with each purchase.
    """

    rejected: Proportion = ZERO
    rejected_usable: Proportion = ZERO
    collected: Proportion = ZERO
    collected_usable: Proportion = ZERO
    follow: Literal["sales", "purchases"] = "sales"
    lag: Annotated[Whole, Field(ge=1, le=MOST_PERIODS)] = 1
    disassembly: Rate = Rate()
    remanufacturing: Rate = Rate()
    disposal: Rate = Rate()


class Item(Table):
    demand: Demand
    initial_stock: Signed = 0.0
    max_stock: Number | None = None
    unmet: Literal["backlog", "lost"] = "backlog"
    leftover: Literal["keep", "discard"] = "keep"
    holding: Rate = Rate()
    backlog: Rate = Rate()
    shortage: Rate = Rate()
    returns: Returns | None = None


class Truck(Table):
    """A type of truck. The buyer pays for any, but answers for the emissions of its own only."""

    size: Positive
    owner: Literal["buyer", "supplier"] = "buyer"
    per_trip: Rate = Rate()
    per_distance: Rate = Rate()


class Transport(Table):
    """With `delays = "fine-only"`, a supplier's delay is charged but its goods come on time."""

    truck_size: Positive | None = None
    trucks: Annotated[dict[Name, Truck], Field(max_length=20)] = Field(default_factory=dict)
    delays: Literal["real", "fine-only"] = "real"
    per_unit_distance: Rate = Rate()
    per_truck_distance: Rate = Rate()


class Terms(Table):
    """What a supplier offers for an item."""

    purchase: Rate = Rate()
    freight: Rate = Rate()
    lateness: Rate = Rate()
    rejection: Rate = Rate()
    capacity: Amount | None = None
    min_order: Amount = ZERO
    defect_rate: Proportion = ZERO
    scores: dict[Name, Number] = Field(default_factory=dict)


class Supplier(Terms):
    """Its own terms hold for every item, except where `items` says otherwise."""

    lead_time: Amount = ZERO
    delay: Amount = ZERO
    distance: Number = 0.0
    delivery: Rate = Rate()
    transport: Transport = Transport()
    items: dict[ItemName, Terms] = Field(default_factory=dict)


class Carbon(Table):
    regime: Literal["none", "tax", "cap-and-trade", "penalty"] = "none"
    settle: Literal["horizon", "period"] = "horizon"
    cap: Amount | None = None
    tightening: Fraction = 0.0
    price: Amount = ZERO
    sell_price: Amount | None = None
    banking: Flag = False

    @model_validator(mode="after")
    def _regime_has_its_terms(self) -> Self:
        given = self.model_fields_set
        if "regime" not in given and given & {"price", "cap"}:
            raise ValueError("needs a regime: tax, cap-and-trade, penalty or none")
        needed = {"none": [], "tax": ["price"]}.get(self.regime, ["cap", "price"])
        if missing := [key for key in needed if key not in given]:
            raise ValueError(f"the regime {self.regime} needs {' and '.join(missing)}")
        return self

    def allowances(self, cap: Array, horizon: int) -> Array:
        """What each period is granted, given the values of `cap` in each (the last axis).

        A single cap settled at the horizon is for the whole horizon; a list is by period.
        """
        listed = isinstance(getattr(self.cap, "mean", None), tuple)
        share = 1 / horizon if self.settle == "horizon" and not listed else 1.0
        return cap * share * (1 - self.tightening) ** np.arange(horizon)


_T = TypeVar("_T", bound=Table)


def _overlaid(general: _T, specific: _T, kind: type[_T]) -> _T:
    """`general`, with whatever `specific` sets in its place. Quantities keep their identity."""
    values = {key: getattr(general, key) for key in kind.model_fields}
    for key in specific.model_fields_set:
        value = getattr(specific, key)
        values[key] = _overlaid(values[key], value, Rate) if isinstance(value, Rate) else value
    return kind.model_construct(**values)


class Facts(Table):
    time: Time
    items: Annotated[dict[Name, Item], Field(max_length=200)] = Field(default_factory=dict)
    suppliers: Annotated[dict[Name, Supplier], Field(max_length=500)] = Field(default_factory=dict)
    ordering: Rate = Rate()
    transport: Transport = Transport()
    carbon: Carbon = Carbon()
    outages: dict[Name, Outage] = Field(default_factory=dict)
    correlations: dict[Name, Correlation] = Field(default_factory=dict)
    ahp: Hierarchy | None = None
    topsis: Panel | None = None
    scenarios: Annotated[dict[Name, Listed], Field(max_length=MOST_SCENARIOS)] = Field(
        default_factory=dict
    )
    replay: Name | None = None

    @model_validator(mode="after")
    def _apply_interest_and_replay(self) -> Self:
        facts, time = self, self.time
        if time.interest:
            grown = with_interest(facts.quantities(), time.interest, time.horizon)
            facts = facts.with_quantities(grown)
        return facts.listed(facts.replay) if facts.replay in facts.scenarios else facts

    def unlisted(self) -> Self:
        """These facts without their listed scenarios."""
        return self.model_copy(update={"scenarios": {}, "replay": None})

    def fixed(self, constants: Mapping[str, Quantity]) -> Self:
        """One future: these facts with constants in the place of all that is drawn."""
        return self.unlisted().with_quantities(constants).model_copy(update={"correlations": {}})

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

    def quantities(self, defaults: bool = False) -> dict[str, Quantity]:
        """Every quantity that the scenario states, by dotted key; with `defaults`, the rest too."""
        return {dotted(key): quantity for key, quantity in walk((), self, defaults)}

    def with_quantities(self, changes: Mapping[str, Quantity]) -> Self:
        """These facts with the quantities at some dotted keys replaced."""
        facts = self
        for key, _ in walk((), self, True):
            if (quantity := changes.get(dotted(key))) is not None:
                facts = replaced(facts, key, quantity)
        return facts
