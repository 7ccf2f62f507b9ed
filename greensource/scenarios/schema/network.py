"""The facts of a network: parts go from suppliers to centres, and products on to zones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from greensource.scenarios.fields import Faults
from greensource.scenarios.file_keys import RowTable
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import NetworkPolicy
from greensource.scenarios.schema.network_checks import layout_faults
from greensource.scenarios.schema.network_layout import (
    ONLY_LEVEL,
    Centre,
    CentreName,
    Lane,
    LevelName,
    Line,
    Market,
    Need,
    NetworkLayout,
    Offer,
    PartName,
    PartSupplier,
    Product,
    ProductName,
    Site,
    ZoneName,
)

__all__ = [
    "NETWORK_TABLES",
    "ONLY_LEVEL",
    "Centre",
    "CentreName",
    "Lane",
    "LevelName",
    "Line",
    "Market",
    "Need",
    "NetworkFacts",
    "Offer",
    "PartName",
    "PartSupplier",
    "Product",
    "ProductName",
    "Site",
    "ZoneName",
    "facts_class",
]

# A scenario with any of these tables is a network.
NETWORK_TABLES = ("levels", "parts", "products", "centres", "zones", "lanes", "files")

SheetName = Literal["suppliers", "offers", "centres", "assembly", "bills", "demand", "lanes"]

_FOR_A_BUYER = "is for a single buyer, and this scenario is a network"


class NetworkFacts(NetworkLayout):
    """The facts of a network: what planners see and the simulator samples."""

    kind: ClassVar[str] = "network"

    # Loading merges these into the layout's tables, so only the JSON Schema sees them.
    files: dict[SheetName, str | RowTable] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _apply_interest(self) -> Self:
        return self.with_interest()

    @classmethod
    def foreign_keys(cls) -> dict[str, str]:
        return {key: _FOR_A_BUYER for key in Facts.model_fields if key not in cls.model_fields}

    def faults(self) -> Faults:
        yield from super().faults()
        for key in sorted(self.transport.model_fields_set - {"per_unit_distance"}):
            yield ["transport", key], f"{_FOR_A_BUYER}; use per_unit_distance or a lane's freight"
        if self.time.ending == "continue":
            yield ["time", "ending"], f'"continue" {_FOR_A_BUYER}'
        if self.files:
            yield ["files"], "is read once, as the scenario is loaded, and cannot change afterwards"
        yield from layout_faults(self)

    def policy_faults(self, policy: object) -> Faults:
        if isinstance(policy, NetworkPolicy):
            yield from policy.faults_in(self)
        else:
            yield [], f'{_FOR_A_BUYER}. Use model = "green-network" or rule = "network"'


def facts_class(tables: Mapping[str, object]) -> type[Facts] | type[NetworkFacts]:
    """The class that reads the facts in these tables."""
    return NetworkFacts if any(key in tables for key in NETWORK_TABLES) else Facts
