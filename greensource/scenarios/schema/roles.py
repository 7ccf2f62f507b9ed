"""What a quantity stands for, and when it is drawn. Each field of the schema declares both."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import Literal

from greensource.scenarios.distributions.quantity import Quantity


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

    A quantity that belongs to a shipment is drawn afresh at every step. Any other is drawn once
    a period.
    """

    role: Role
    drawn: Literal["period", "shipment"] = "period"


@dataclass(frozen=True)
class Declared:
    """A quantity of a scenario, with its place and its meaning.

    `path` is the key in parts, such as ("suppliers", "near", "lead_time").
    """

    path: tuple[str | int, ...]
    quantity: Quantity
    role: Role
    drawn: Literal["period", "shipment"]
