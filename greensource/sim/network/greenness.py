"""Which greenness levels the customers of a network took."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array
from greensource.sim.network.flows import Flows
from greensource.sim.network.layout import Layout
from greensource.sim.network.paths import Paths


def _arrivals(layout: Layout, flows: Flows, level: str) -> Array:
    """By market: the products of a level that reached the shelves."""
    arrived = np.zeros(flows.unmet.shape)
    for delivery, route in enumerate(layout.deliveries):
        if route.level == level:
            arrived[layout.market_of[delivery]] += flows.shelved[delivery]
    return arrived


def _taken(layout: Layout, arrived: Array, sales: Array) -> Array:
    """As much of these sales as the arrivals, and what is kept of earlier ones, can make up."""
    if not layout.keeps.any():
        return np.minimum(arrived, sales)
    keeps = layout.keeps[:, None]
    taken = np.empty(arrived.shape)
    stock = np.zeros(arrived[:, 0].shape)
    for period in range(arrived.shape[1]):
        stock += arrived[:, period]
        stock -= np.minimum(stock, sales[:, period], out=taken[:, period])
        stock *= keeps
    return taken


def scores_sold(paths: Paths, flows: Flows) -> Array:
    """(markets, periods, replications): the levels' scores of all that customers took.

    One price holds for every level, so customers take the greenest first.
    """
    layout = paths.layout
    levels = layout.facts.levels
    made = {route.level for route in layout.deliveries}
    unassigned = paths.demands - flows.unmet
    scores = np.zeros(unassigned.shape)
    for level in sorted(levels, key=levels.__getitem__, reverse=True):
        if level in made:
            taken = _taken(layout, _arrivals(layout, flows, level), unassigned)
            unassigned -= taken
            scores += levels[level] * taken
    return scores
