"""The rule for a network: which sites are open, and what flows between them in each period."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field

from greensource.policies.rules.buyer import Rule
from greensource.scenarios.fields import ByPeriod, SupplierName, Whole, distinct
from greensource.scenarios.schema.network import (
    CentreName,
    LevelName,
    NetworkFacts,
    PartName,
    ProductName,
    ZoneName,
)
from greensource.scenarios.schema.network_checks import Faults

MOST_ADVANCE = 1000

Units = float | tuple[float, ...]
FlowTable = dict[str, dict[str, dict[str, dict[str, Units]]]]
_ByLevel = dict[LevelName, ByPeriod]


class Route(NamedTuple):
    """A part from a supplier to a centre, or a product from a centre to a zone."""

    origin: str
    end: str
    item: str
    level: str


def flows_of(table: FlowTable) -> Iterator[tuple[Route, Units]]:
    for origin, ends in table.items():
        for end, items in ends.items():
            for item, levels in items.items():
                for level, units in levels.items():
                    yield Route(origin, end, item, level), units


class NetworkRule(Rule):
    """Each period's purchases are ordered `advance` periods before it starts.

    A site is open if it has a flow, or is listed in `suppliers` or `centres`.
    """

    rule: Literal["network"] = "network"
    suppliers: Annotated[tuple[SupplierName, ...], AfterValidator(distinct)] = ()
    centres: Annotated[tuple[CentreName, ...], AfterValidator(distinct)] = ()
    advance: Annotated[Whole, Field(le=MOST_ADVANCE)] = 0
    purchases: dict[SupplierName, dict[CentreName, dict[PartName, _ByLevel]]]
    deliveries: dict[CentreName, dict[ZoneName, dict[ProductName, _ByLevel]]]

    def open_sites(self) -> tuple[list[str], list[str]]:
        """The open suppliers, and the open centres."""
        supplied = [centre for ends in self.purchases.values() for centre in ends]
        return (
            list(dict.fromkeys([*self.suppliers, *self.purchases])),
            list(dict.fromkeys([*self.centres, *self.deliveries, *supplied])),
        )

    def faults_in(self, facts: NetworkFacts) -> Faults:
        for key, table in (("purchases", self.purchases), ("deliveries", self.deliveries)):
            for (origin, end, item, level), _ in flows_of(table):
                if end not in facts.lanes.get(origin, ()):
                    yield [key, origin, end], f"there is no lane from {origin} to {end}"
                elif key == "purchases":
                    if level not in facts.suppliers[origin].parts.get(item, ()):
                        yield [key, origin, end, item, level], f"{origin} does not offer this"
                elif level not in facts.centres[origin].products.get(item, ()):
                    yield [key, origin, end, item, level], f"{origin} does not assemble this"
                elif item not in facts.zones[end].products:
                    yield [key, origin, end, item], f"{end} has no demand for {item}"
