"""The rule for a network: which sites are open, and what flows between them in each period."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field

from greensource.policies.rules.base import Rule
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
    """Each flow of a table that is keyed by origin, end, item and level."""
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
        """The flows that this network cannot carry, each with its key and the reason."""
        for route, _ in flows_of(self.purchases):
            yield from _purchase_faults(route, facts)
        for route, _ in flows_of(self.deliveries):
            yield from _delivery_faults(route, facts)


def _purchase_faults(route: Route, facts: NetworkFacts) -> Faults:
    supplier, centre, part, level = route
    if centre not in facts.lanes.get(supplier, ()):
        yield ["purchases", supplier, centre], f"there is no lane from {supplier} to {centre}"
    elif level not in facts.suppliers[supplier].parts.get(part, ()):
        yield ["purchases", *route], f"{supplier} does not offer this"


def _delivery_faults(route: Route, facts: NetworkFacts) -> Faults:
    centre, zone, product, level = route
    if zone not in facts.lanes.get(centre, ()):
        yield ["deliveries", centre, zone], f"there is no lane from {centre} to {zone}"
    elif level not in facts.centres[centre].products.get(product, ()):
        yield ["deliveries", *route], f"{centre} does not assemble this"
    elif product not in facts.zones[zone].products:
        yield ["deliveries", centre, zone, product], f"{zone} has no demand for {product}"
