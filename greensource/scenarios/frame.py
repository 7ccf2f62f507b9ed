"""The keys of a scenario file that are not facts: its name, policies, worlds and simulation."""

from __future__ import annotations

from typing import Annotated

from pydantic import AfterValidator, Field

from greensource.scenarios.fields import Flag, Name, Table, Whole, name_of
from greensource.scenarios.file_keys import ItemTable, OrderTable, SupplierTable
from greensource.scenarios.overrides import Tables

FORMAT = 1
MOST_REPLICATIONS = 100_000_000
MOST_POLICIES = 100
MOST_WORLDS = 100


def _readable(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this release reads format {FORMAT}; a later format needs an upgrade")
    return version


# The world in which the facts are just as planners see them.
BASE = "base"


class Simulation(Table):
    """How a run is made, where its caller does not say. Differences are taken from `baseline`."""

    replications: Annotated[Whole, Field(ge=1, le=MOST_REPLICATIONS)] = 1000
    seed: Annotated[int, Field(strict=True, ge=0)] = 1
    baseline: Annotated[str, name_of("policies")] | None = None
    regret: Flag = False


class Frame(Table):
    """The keys of a scenario file that are not facts."""

    format: Annotated[Whole, AfterValidator(_readable)]
    name: Name = "scenario"
    description: str = ""
    currency: Name | None = None
    emissions_unit: Name | None = None
    policies: Annotated[dict[Name, Tables], Field(max_length=MOST_POLICIES)] = Field(
        default_factory=dict
    )
    worlds: Annotated[dict[Name, Tables], Field(max_length=MOST_WORLDS)] = Field(
        default_factory=dict
    )
    simulation: Simulation = Simulation()
    supplier_table: SupplierTable | None = None
    item_table: ItemTable | None = None
    order_table: OrderTable | None = None
    item_defaults: Tables = Field(default_factory=dict)
