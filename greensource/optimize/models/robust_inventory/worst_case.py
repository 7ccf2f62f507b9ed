"""The demand path in a box and nested balls that costs a given plan the most."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.inventory import Stocking


def farthest(weights: Array, room: Array) -> Array:
    """The z with the largest weights @ z, given |z| <= 1 and sum(z[: t + 1] ** 2) <= room[t]."""
    sizes, z, start = np.abs(weights), np.zeros(len(weights)), 0
    while start < len(z) and (rest := sizes[start:]).any():
        # z = min(1, k * weight) with one k as far as the first ball that it fills, then a larger.
        left = np.maximum(room[start:] - np.square(z).sum(), 0)
        low, high = 0.0, 1 / rest[rest > 0].min()
        for _ in range(100):
            k = (low + high) / 2
            low, high = (
                (k, high) if np.all(np.cumsum(np.minimum(1, k * rest) ** 2) <= left) else (low, k)
            )
        step = np.minimum(1, low * rest)
        full = np.flatnonzero(np.cumsum(step**2) >= left - 1e-9)
        count = full[-1] + 1 if len(full) else len(rest)
        z[start : start + count] = step[:count]
        start += count
    return np.asarray(np.sign(weights) * z)


def worst_demand(stock: Stocking, arrivals: Array, radii: Array) -> Array:
    """Cost is convex in demand, so this climbs from several corners and keeps the highest."""
    horizon, law = len(radii), stock.item.demand
    shifts = law.factor_shifts(horizon)
    reach, room = shifts.sum(axis=1), radii**2 / shifts.shape[1]

    def cost(z: Array) -> float:
        path = replace(stock, demand=stock.demand + reach * z, margin=np.zeros(horizon))
        return float(path.charge(path.outlook(arrivals), "cost").sum())

    def corner(slopes: Array) -> Array:
        own = np.minimum(1, np.sqrt(room))
        if law.draw == "once":
            return np.full(horizon, np.sign(slopes.sum()) * own.min())
        return np.sign(slopes) * own if stock.item.leftover == "discard" else farthest(slopes, room)

    def climb(z: Array) -> Array:
        for _ in range(20):
            here = cost(z)
            slopes = np.array([cost(z + nudge) - here for nudge in 1e-4 * np.eye(horizon)])
            higher = corner(np.where(np.abs(slopes) > 1e-12 * abs(here), slopes, 0))
            if cost(higher) <= here * (1 + 1e-9):
                break
            z = higher
        return z

    turns = np.unique(np.linspace(0, horizon, 5).astype(int))
    starts = [
        sign * np.where(np.arange(horizon) < turn, 1.0, -1.0) for turn in turns for sign in (1, -1)
    ]
    worst = max((climb(corner(start * reach)) for start in starts), key=cost)
    return np.asarray(np.maximum(stock.demand + reach * worst, 0))
