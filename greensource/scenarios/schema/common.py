"""The facts that a single buyer and a network share: time, rates, transport and carbon."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from greensource.arrays import Array
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.registry import ZERO, Amount
from greensource.scenarios.fields import (
    Flag,
    Fraction,
    Name,
    Positive,
    Table,
    Whole,
    dotted,
)
from greensource.scenarios.schema.interest import with_interest
from greensource.scenarios.schema.outages import Correlation, Outage
from greensource.scenarios.schema.roles import Declared, Meaning, Role
from greensource.scenarios.schema.traversal import declared, replaced, walk

MOST_PERIODS = 100_000
MOST_STEPS = 10_000_000

# Quantities are listed with these tables first, since users meet them first.
_LEADING_TABLES = ("items", "suppliers", "ordering")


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

    cost: Annotated[Amount, Meaning(Role.COST)] = ZERO
    emissions: Annotated[Amount, Meaning(Role.EMISSION_FACTOR)] = ZERO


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


class Carbon(Table):
    regime: Literal["none", "tax", "cap-and-trade", "penalty"] = "none"
    settle: Literal["horizon", "period"] = "horizon"
    cap: Annotated[Amount | None, Meaning(Role.ALLOWANCE)] = None
    tightening: Fraction = 0.0
    price: Annotated[Amount, Meaning(Role.PRICE)] = ZERO
    sell_price: Annotated[Amount | None, Meaning(Role.PRICE)] = None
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


class CommonFacts(Table):
    """What every kind of scenario states. `Facts` adds a buyer, and `NetworkFacts` a network."""

    # The name under which simulators, models and studies register for these facts.
    kind: ClassVar[str]

    time: Time
    transport: Transport = Transport()
    carbon: Carbon = Carbon()
    outages: dict[Name, Outage] = Field(default_factory=dict)
    correlations: dict[Name, Correlation] = Field(default_factory=dict)

    def with_interest(self) -> Self:
        """These facts with every cost grown at the rate `time.interest`."""
        if not self.time.interest:
            return self
        grown = with_interest(self.quantities(), self.time.interest, self.time.horizon)
        return self.with_quantities(grown)

    def unlisted(self) -> Self:
        """These facts without their listed scenarios, if they can have any."""
        return self

    def fixed(self, constants: Mapping[str, Quantity]) -> Self:
        """One future: these facts with constants in the place of all that is drawn."""
        return self.unlisted().with_quantities(constants).model_copy(update={"correlations": {}})

    def declared(self, defaults: bool = False) -> dict[str, Declared]:
        """Every quantity that the facts state, with its role, by dotted key.

        With `defaults`, those left at their default are given too. The values of listed
        scenarios are left out, since they only stand in for other quantities.
        """
        found = sorted(declared(self, defaults), key=lambda each: _table_rank(each.path))
        return {dotted(each.path): each for each in found}

    def quantities(self, defaults: bool = False) -> dict[str, Quantity]:
        """Every quantity that the scenario states, by dotted key; with `defaults`, the rest too."""
        found = sorted(walk((), self, defaults), key=lambda pair: _table_rank(pair[0]))
        return {dotted(path): quantity for path, quantity in found}

    def with_quantities(self, changes: Mapping[str, Quantity]) -> Self:
        """These facts with the quantities at some dotted keys replaced."""
        facts = self
        for key, _ in walk((), self, True):
            if (quantity := changes.get(dotted(key))) is not None:
                facts = replaced(facts, key, quantity)
        return facts


def _table_rank(path: tuple[str | int, ...]) -> int:
    return 0 if path[0] in _LEADING_TABLES else 1
