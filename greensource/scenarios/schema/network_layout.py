"""What a network consists of: parts and products, the sites that make them, zones and lanes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PlainValidator, TypeAdapter, ValidationInfo

from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.registry import ZERO, Amount, Demand, Proportion
from greensource.scenarios.fields import (
    Name,
    Number,
    Positive,
    Table,
    known,
    name_of,
    not_among,
    number,
)
from greensource.scenarios.schema.common import CommonFacts, Rate
from greensource.scenarios.schema.roles import DEMAND, LEAD_TIME, Meaning, Role

# The greenness level of a network that states none.
ONLY_LEVEL = "standard"

# A part, with the level that a bill insists on, or None where any level will do.
Need = tuple[str, str | None]


def _level(name: str, info: ValidationInfo) -> str:
    stated = known(info).names.get("levels")
    if stated is None:
        return name
    levels = stated or [ONLY_LEVEL]
    if name not in levels:
        raise ValueError(not_among(name, "levels", levels))
    return name


LevelName = Annotated[str, AfterValidator(_level)]
PartName = Annotated[str, name_of("parts")]
ProductName = Annotated[str, name_of("products")]
CentreName = Annotated[str, name_of("centres")]
ZoneName = Annotated[str, name_of("zones")]


@cache
def _by_level() -> TypeAdapter[dict[str, float]]:
    return TypeAdapter(dict[LevelName, Number])


def _usage(value: object, info: ValidationInfo) -> float | dict[str, float]:
    """Units of a part in one product: a number, or a number for each level of the part."""
    if isinstance(value, dict):
        return _by_level().validate_python(value, context=info.context)
    return number(value)


Usage = Annotated[
    float | dict[str, float],
    PlainValidator(_usage, json_schema_input_type=float | dict[str, float]),
]


class Part(Table):
    """A component that suppliers make. `weight` multiplies the rates per unit of distance."""

    weight: Positive = 1.0


class Recipe(Table):
    """Parts in one unit: a number takes any level, and a table insists on those that it names."""

    bill: dict[PartName, Usage] = Field(default_factory=dict)


class Product(Recipe):
    """Its own bill holds at every level, except where `levels` gives another."""

    levels: dict[LevelName, Recipe] = Field(default_factory=dict)
    weight: Positive = 1.0
    leftover: Literal["discard", "keep"] = "discard"
    unsold: Rate = Rate()

    def needs(self, level: str) -> dict[Need, float]:
        """The parts in one unit of this level."""
        needs: dict[Need, float] = {}
        for part, usage in self.levels.get(level, self).bill.items():
            if isinstance(usage, dict):
                needs |= {(part, wanted): units for wanted, units in usage.items()}
            else:
                needs[part, None] = usage
        return {need: units for need, units in needs.items() if units}


class Site(Table):
    """`fixed` is charged for each period open. `capacity` is for everything that it makes."""

    fixed: Rate = Rate()
    capacity: Annotated[Amount | None, Meaning(Role.CAPACITY, "shipment")] = None
    lead_time: Annotated[Amount, LEAD_TIME] = ZERO


class Offer(Table):
    """What a supplier offers for a part at one level."""

    purchase: Rate = Rate()
    capacity: Annotated[Amount | None, Meaning(Role.CAPACITY, "shipment")] = None
    defect_rate: Annotated[Proportion, Meaning(Role.SHARE, "shipment")] = ZERO


class PartSupplier(Site):
    """A site that makes parts, with an offer for each part and level."""

    parts: dict[PartName, dict[LevelName, Offer]] = Field(default_factory=dict)


class Line(Table):
    """What it takes a centre to assemble a product at one level."""

    assembly: Rate = Rate()
    capacity: Annotated[Amount | None, Meaning(Role.CAPACITY, "shipment")] = None


class Centre(Site):
    """A site that assembles products, with a line for each product and level."""

    products: dict[ProductName, dict[LevelName, Line]] = Field(default_factory=dict)


class Market(Table):
    """One product in one zone."""

    demand: Annotated[Demand, DEMAND]
    price: Annotated[Amount, Meaning(Role.PRICE)] = ZERO
    shortage: Rate = Rate()


class Zone(Table):
    """Customers in one place, with a market for each product that they buy."""

    products: dict[ProductName, Market] = Field(default_factory=dict)


class OwnFreight(Table):
    """What is left out here is the lane's."""

    cost: Annotated[Amount | None, Meaning(Role.COST)] = None
    emissions: Annotated[Amount | None, Meaning(Role.EMISSION_FACTOR)] = None


class Cargo(Table):
    """One part or product on a lane."""

    freight: OwnFreight = OwnFreight()


class Lane(Table):
    """Its freight holds for every part or product, except where `items` says otherwise."""

    freight: Rate = Rate()
    distance: Number = 0.0
    lead_time: Annotated[Amount, LEAD_TIME] = ZERO
    items: dict[Name, Cargo] = Field(default_factory=dict)

    def freight_of(self, item: str, side: str) -> Quantity:
        """The "cost" or "emissions" of carrying one unit."""
        own = getattr(self.items[item].freight, side) if item in self.items else None
        rate: Quantity = getattr(self.freight, side) if own is None else own
        return rate


class NetworkLayout(CommonFacts):
    """`levels` gives each greenness level its score. `lanes` is keyed by origin, then end."""

    levels: Annotated[dict[Name, Number], Field(min_length=1, max_length=20)] = Field(
        default_factory=lambda: {ONLY_LEVEL: 1.0}
    )
    parts: dict[Name, Part] = Field(default_factory=dict)
    products: dict[Name, Product] = Field(default_factory=dict)
    suppliers: dict[Name, PartSupplier] = Field(default_factory=dict)
    centres: dict[Name, Centre] = Field(default_factory=dict)
    zones: dict[Name, Zone] = Field(default_factory=dict)
    lanes: dict[Name, dict[Name, Lane]] = Field(default_factory=dict)

    def markets(self) -> Iterator[tuple[str, str, Market]]:
        """Each zone with each product that it buys."""
        for name, zone in self.zones.items():
            for product, market in zone.products.items():
                yield name, product, market
