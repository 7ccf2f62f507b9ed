"""Which type of truck carries each shipment, and how many trips it takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from greensource.arrays import Array
from greensource.errors import InputError, suggest
from greensource.scenarios.schema.common import Truck
from greensource.sim.clock import SLACK


def trips(
    supplier: str, fleet: Mapping[str, Truck], named: Sequence[str], load: Array, shipments: Array
) -> dict[str, Array]:
    """By type, (replications, periods). The shipments of one period count as equally large.

    Where no type is named, it is the smallest that holds the load, or else the largest; of equal
    sizes, the first listed. A load beyond the truck's size takes several trips.
    """
    for name in (name for name in named if name and name not in fleet):
        raise InputError(f"trucks: {supplier} has no truck called {name!r}. {suggest(name, fleet)}")
    if not fleet:
        return {}
    names = sorted(fleet, key=lambda name: fleet[name].size)
    sizes = np.array([fleet[name].size for name in names])
    each = load / np.maximum(shipments, 1) * (1 - SLACK)
    kind = np.searchsorted(sizes, np.minimum(each, sizes[-1]))
    if named:
        wanted = np.array([names.index(name) if name else -1 for name in named])
        kind = np.where(wanted >= 0, wanted, kind)
    count = np.ceil(each / sizes[kind]) * shipments
    return {name: count * (kind == place) for place, name in enumerate(names)}
