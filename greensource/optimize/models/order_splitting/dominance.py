"""Two fronts set against each other: which dominates, or where they cross."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from greensource.arrays import Array, Flags
from greensource.optimize.models.order_splitting.front import EMISSIONS, Front

Winner = Literal["first", "second", "tie"]
Verdict = Literal["first", "second", "tie", "neither"]

# Fronts closer than this share of cost and emissions count as the same.
TIE = 3e-5
# A tie no wider than this share of emissions is only where one front takes over from the other.
_HANDOVER = 3 * TIE


@dataclass(frozen=True)
class Stretch:
    """A range of emission caps over which one front is the cheaper, or neither is."""

    winner: Winner
    low: float
    high: float


def beaten(points: Array, rival: Front) -> Flags:
    """Which of these points, rows of cost and emissions, the rival front beats."""
    # The margin is asked of both objectives: where a front is steep or flat, a chord's small
    # error in one looks large in the other.
    cost, emissions = (points * (1 - TIE * np.sign(points))).T
    return np.asarray(rival.least_cost(emissions) < cost)


def dominance(first: Front, second: Front) -> Verdict:
    """Whether one front beats every plan of the other (definition 2), they tie, or neither."""
    first_lost = beaten(first.points, second)
    second_lost = beaten(second.points, first)
    if second_lost.all():
        return "first"
    if first_lost.all():
        return "second"
    return "neither" if first_lost.any() or second_lost.any() else "tie"


def stretches(first: Front, second: Front) -> tuple[Stretch, ...]:
    """Which front is cheaper under each emission cap, from the tightest cap to the loosest."""
    # The winner is judged midway between the plans' emissions, and once beyond them all.
    edges = np.unique(np.r_[first.points[:, EMISSIONS], second.points[:, EMISSIONS]])
    caps = np.r_[(edges[1:] + edges[:-1]) / 2, 2 * abs(edges[-1]) + 1]
    found: list[Stretch] = []
    for winner, low in zip(_winners(first, second, caps), edges.tolist(), strict=True):
        if found and winner != "tie" and _is_handover(found[-1], low):
            low = found.pop().low
        if found and found[-1].winner == winner:
            found[-1] = replace(found[-1], high=np.inf)
            continue
        if found:
            found[-1] = replace(found[-1], high=low)
        found.append(Stretch(winner, low, np.inf))
    return tuple(found)


def _winners(first: Front, second: Front, caps: Array) -> list[Winner]:
    """Which front is clearly the cheaper under each cap."""
    first_cost = first.least_cost(caps)
    second_cost = second.least_cost(caps)
    first_cheaper = first_cost < second_cost
    first_wins = first_cheaper & beaten(np.c_[second_cost, caps], first)
    second_wins = ~first_cheaper & beaten(np.c_[first_cost, caps], second)
    winners: list[Winner] = np.select(
        [first_wins, second_wins], ["first", "second"], default="tie"
    ).tolist()
    return winners


def _is_handover(stretch: Stretch, end: float) -> bool:
    return stretch.winner == "tie" and end < stretch.low + _HANDOVER * abs(end)
