"""The facts that a single buyer and a network share: time, rates, transport and carbon."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Protocol, Self, TypeVar, runtime_checkable

import numpy as np
from pydantic import Field, field_validator, model_validator

from greensource.arrays import SLACK, Array
from greensource.data.series.dated_periods import DatedPeriods
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.registry import ZERO, Amount
from greensource.scenarios.fields import (
    Day,
    Faults,
    Flag,
    Fraction,
    Name,
    Positive,
    Table,
    Whole,
)
from greensource.scenarios.schema.correlations import Correlation, correlation_faults
from greensource.scenarios.schema.interest import with_further_interest, with_interest
from greensource.scenarios.schema.outages import Outage
from greensource.scenarios.schema.roles import CARBON_PRICE, Declared, Meaning, Role
from greensource.scenarios.schema.traversal import Inventory, meaning_at, replaced_all

MOST_PERIODS = 100_000
MOST_STEPS = 10_000_000
ARBITRAGE = (
    "the bid (sell_price) is above the offer (price), "
    "so buying to sell again would earn without limit"
)

# Lets a seventh of a period be written as 0.143.
_STEP_TOLERANCE = 0.005
_KEYS_OF_REGIME = {
    "none": (),
    "tax": ("price",),
    "cap-and-trade": ("cap", "price"),
    "penalty": ("cap", "price"),
}


class Time(Table):
    """A period is one time unit. Demand arrives every `step` periods.

    Period 0 begins on the day `start`, if that is stated.
    """

    unit: Name = "period"
    horizon: Annotated[Whole, Field(ge=1, le=MOST_PERIODS)]
    warm_up: Annotated[Whole, Field(le=MOST_PERIODS)] = 0
    step: Annotated[Positive, Field(ge=1 / MOST_STEPS, le=1)] = 1.0
    basis: Literal["total", "rate"] = "total"
    interest: Fraction = 0.0
    ending: Literal["continue", "stop"] | None = None
    start: Day | None = None

    @field_validator("step")
    @classmethod
    def _divides_a_period(cls, step: float) -> float:
        count = round(1 / step)
        if abs(count * step - 1) > _STEP_TOLERANCE:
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

    def on_steps(self, durations: Array) -> Array:
        """Rounded up to whole steps, since goods that come within one miss its demand."""
        return np.asarray(np.ceil(durations * self.steps - SLACK) / self.steps + 0.0)

    @property
    def calendar(self) -> DatedPeriods | None:
        """Dates the periods. There is none without a `start`, or without a calendar's unit."""
        return DatedPeriods.of(self.start, self.unit)

    def date_at(self, time: float) -> datetime.date | None:
        """The day that lies so many periods after `start`, or None if periods have no dates.

        >>> Time(unit="month", horizon=6, start="2024-01-31").date_at(1)
        datetime.date(2024, 2, 29)
        """
        calendar = self.calendar
        return None if calendar is None else calendar.date_at(time)

    def time_of(self, day: datetime.date) -> float | None:
        """The periods from `start` until this day begins, or None if periods have no dates."""
        calendar = self.calendar
        return None if calendar is None else calendar.time_of(day)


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
    """What emissions cost: nothing, a tax, a market in allowances, or a penalty above a cap."""

    regime: Literal["none", "tax", "cap-and-trade", "penalty"] = "none"
    settle: Literal["horizon", "period"] = "horizon"
    cap: Annotated[Amount | None, Meaning(Role.ALLOWANCE)] = None
    tightening: Fraction = 0.0
    price: Annotated[Amount, CARBON_PRICE] = ZERO
    sell_price: Annotated[Amount | None, CARBON_PRICE] = None
    banking: Flag = False

    @model_validator(mode="after")
    def _regime_has_its_terms(self) -> Self:
        given = self.model_fields_set
        if "regime" not in given and given & {"price", "cap"}:
            raise ValueError("needs a regime: tax, cap-and-trade, penalty or none")
        missing = [key for key in _KEYS_OF_REGIME[self.regime] if key not in given]
        if missing:
            raise ValueError(f"the regime {self.regime} needs {' and '.join(missing)}")
        return self

    def allowances(self, cap: Array, horizon: int) -> Array:
        """What each period is granted, given the values of `cap` in each (the last axis).

        A single cap settled at the horizon is for the whole horizon; a list is by period.
        """
        by_period = self.cap is not None and self.cap.stated_by_period
        share = 1 / horizon if self.settle == "horizon" and not by_period else 1.0
        return cap * share * (1 - self.tightening) ** np.arange(horizon)

    def allows_arbitrage(self, horizon: int) -> bool:
        """Whether an allowance is expected to sell for more than it costs in some period."""
        if self.sell_price is None:
            return False
        return bool(np.any(self.sell_price.means(horizon) > self.price.means(horizon)))


_Network = TypeVar("_Network", contravariant=True)


@runtime_checkable
class NetworkPolicy(Protocol[_Network]):
    """A model or rule that is for networks. All others are for a single buyer."""

    def faults_in(self, facts: _Network) -> Faults:
        """What keeps this policy from working in this network."""


class CommonFacts(Table):
    """What every kind of scenario states. `Facts` adds a buyer, and `NetworkFacts` a network."""

    # The name under which simulators, models and studies register for these facts.
    kind: ClassVar[str]

    time: Time
    transport: Transport = Transport()
    carbon: Carbon = Carbon()
    outages: dict[Name, Outage] = Field(default_factory=dict)
    correlations: dict[Name, Correlation] = Field(default_factory=dict)

    @classmethod
    def meaning_of(cls, key: Sequence[str | int]) -> Meaning | None:
        """What a quantity at this key would stand for. None where the schema holds none."""
        return meaning_at(cls, key)

    @classmethod
    def foreign_keys(cls) -> dict[str, str]:
        """The top-level keys that belong to another kind of facts, with the error for each."""
        return {}

    def faults(self) -> Faults:
        """What is wrong across several tables, each of which is sound by itself."""
        if self.correlations:
            yield from correlation_faults(self.correlations, self.quantities())
        if self.carbon.allows_arbitrage(self.time.horizon):
            yield ["carbon", "sell_price"], ARBITRAGE

    def policy_faults(self, policy: object) -> Faults:
        """What keeps this model or rule from working here, by keys of the policy's own table."""
        raise NotImplementedError

    def empty_table_faults(self, *tables: str) -> Faults:
        """A fault for each of these tables of named things that has no entry."""
        for table in tables:
            if not getattr(self, table):
                yield [table], f"needs at least one entry, such as [{table}.NAME]"

    def with_interest(self) -> Self:
        """These facts with every cost grown at the rate `time.interest`."""
        if not self.time.interest:
            return self
        grown = with_interest(self._costs(), self.time.interest, self.time.horizon)
        return self.with_quantities(grown)

    def extended(self, periods: int) -> Self:
        """These facts over more periods. Lists and seasons repeat; trends and interest go on."""
        if not periods:
            return self
        time = self.time
        facts = self.model_copy(
            update={"time": time.model_copy(update={"horizon": time.horizon + periods})}
        )
        if not time.interest:
            return facts
        return facts.with_quantities(with_further_interest(self._costs(), time.interest, periods))

    def _costs(self) -> dict[str, Quantity]:
        stated = self.declared()
        return {key: each.quantity for key, each in stated.items() if each.role is Role.COST}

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
        return dict(Inventory.of(self, defaults).declared)

    def quantities(self, defaults: bool = False) -> dict[str, Quantity]:
        """Every quantity that the scenario states, by dotted key; with `defaults`, the rest too."""
        return dict(Inventory.of(self, defaults).quantities)

    def with_quantities(self, changes: Mapping[str, Quantity]) -> Self:
        """These facts with the quantities at some dotted keys replaced."""
        found = Inventory.of(self, defaults=False).found
        if not changes.keys() <= found.keys():
            found = Inventory.of(self, defaults=True).found
        by_path = {found[key].path: change for key, change in changes.items() if key in found}
        facts: Self = replaced_all(self, by_path)
        return facts
