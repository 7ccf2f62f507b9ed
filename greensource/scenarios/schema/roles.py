"""What a quantity stands for, and when it is drawn. Each field of the schema declares both."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Literal

from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import Key

if TYPE_CHECKING:
    from greensource.data.series.history import Topic


class Role(Enum):
    """What a quantity measures. Code that treats costs alike asks for this, never for the key."""

    DEMAND = "demand"
    COST = "cost"  # money paid for a unit of some activity
    PRICE = "price"  # of an allowance, or of a product that is sold
    EMISSION_FACTOR = "emission factor"
    DURATION = "duration"
    SHARE = "share"  # a fraction between 0 and 1
    CAPACITY = "capacity"
    MINIMUM_ORDER = "minimum order"
    ALLOWANCE = "allowance"


@dataclass(frozen=True)
class Meaning:
    """Marks a field of the schema, as in `Annotated[Amount, Meaning(Role.COST)]`.

    Attributes:
        role: What the quantity measures.
        drawn: A quantity that belongs to a shipment is drawn afresh at every step. Any other is
            drawn once a period.
        topic: What a data file is taken to hold, where the quantity points at one.
        per_period: Whether it is charged for each period that passes. See `PerPeriod`.
    """

    role: Role
    drawn: Literal["period", "shipment"] = "period"
    topic: Topic = "values"
    per_period: bool = False


@dataclass(frozen=True)
class PerPeriod:
    """Marks a `Rate` that accrues with time, such as holding, and so changes with its unit."""


DEMAND = Meaning(Role.DEMAND, topic="demand")
LEAD_TIME = Meaning(Role.DURATION, "shipment", topic="lead-times")
CARBON_PRICE = Meaning(Role.PRICE, topic="prices")


@dataclass(frozen=True)
class Declared:
    """A quantity of a scenario, with its place and its meaning.

    `path` is the key in parts, such as ("suppliers", "near", "lead_time").
    """

    path: Key
    quantity: Quantity
    role: Role
    drawn: Literal["period", "shipment"]
