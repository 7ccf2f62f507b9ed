"""Which type of truck carries each shipment, and how many trips it takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from greensource.arrays import SLACK, Array
from greensource.errors import InputError, suggest
from greensource.scenarios.schema.common import Truck


def by_size(fleet: Mapping[str, Truck]) -> list[str]:
    """The types of truck from the smallest up. Of equal sizes, the first listed comes first."""
    return sorted(fleet, key=lambda name: fleet[name].size)


def trips(
    supplier: str, fleet: Mapping[str, Truck], named: Sequence[str], load: Array, shipments: Array
) -> list[Array]:
    """The trips of each type in `by_size`. The shipments of one period count as equally large.

    Args:
        supplier: Whose trucks they are.
        fleet: Its types of truck.
        named: The type that a schedule names for each period, if any. Otherwise it is the smallest
            that holds the load, or else the largest, which then takes several trips.
        load: (replications, periods): the units shipped.
        shipments: Likewise, how many shipments that was.

    Raises:
        InputError: If a named type is not in the fleet.
    """
    for name in named:
        if name and name not in fleet:
            advice = suggest(name, fleet)
            raise InputError(f"trucks: {supplier} has no truck called {name!r}. {advice}")
    if not fleet:
        return []
    names = by_size(fleet)
    sizes = np.array([fleet[name].size for name in names])
    each = load / np.maximum(shipments, 1) * (1 - SLACK)
    kind = np.searchsorted(sizes, np.minimum(each, sizes[-1]))
    if named:
        wanted = np.array([names.index(name) if name else -1 for name in named])
        kind = np.where(wanted >= 0, wanted, kind)
    count = np.ceil(each / sizes[kind]) * shipments
    return [np.where(kind == index, count, 0.0) for index in range(len(names))]
