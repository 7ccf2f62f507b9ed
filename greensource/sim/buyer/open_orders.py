"""The open orders of a paused run, as arrays. Import it late: Numba takes a while to load."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from greensource.arrays import Array, Ints
from greensource.scenarios.randomness.kernels import compiled
from greensource.sim.buyer.batch_state import OpenOrders
from greensource.sim.buyer.kernel.fields import Workspace


@compiled()
def _list(
    shelves: NDArray[np.void], queues: NDArray[np.void], units: Array, offers: Ints, placed: Ints
) -> None:
    """Sort each queue into the three arrays by insertion, which suits orders that seldom cross."""
    for shelf in range(len(shelves)):
        head = shelves[shelf].head
        for count in range(shelves[shelf].tail - head):
            order = queues[shelf, head + count]
            rank = (order.placed, order.offer)
            slot = count
            while slot > 0 and (placed[shelf, slot - 1], offers[shelf, slot - 1]) > rank:
                units[shelf, slot] = units[shelf, slot - 1]
                offers[shelf, slot] = offers[shelf, slot - 1]
                placed[shelf, slot] = placed[shelf, slot - 1]
                slot -= 1
            units[shelf, slot] = order.units
            offers[shelf, slot] = order.offer
            placed[shelf, slot] = order.placed


def oldest_first(workspace: Workspace, slots: int) -> OpenOrders:
    """In so many slots, which must hold them all. The queues' own order would tell the future."""
    shelves = workspace.shelves
    found = OpenOrders.none((*shelves.shape, slots))
    queues = workspace.queues.reshape(shelves.size, workspace.queues.shape[2])
    _list(shelves.ravel(), queues, *(each.reshape(shelves.size, slots) for each in found))
    return found
