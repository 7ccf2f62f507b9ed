"""Plans and Pareto fronts: which points are efficient, how fronts compare, and hypervolume."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

import numpy as np

from greensource.optimize.models.order_splitting.instance import DeliverySchedule
from greensource.optimize.models.order_splitting.lead_time_demand import Array

Status = Literal["proven", "heuristic"]
Winner = Literal["first", "second", "tie"]
Verdict = Literal["first", "second", "tie", "neither"]

# Fronts closer than this share of cost and emissions count as the same.
TIE = 3e-5


@dataclass(frozen=True)
class SplitPlan:
    """A reorder point and a split of the order, with the formulas' figures a time unit."""

    schedule: DeliverySchedule
    reorder_point: float
    quantities: Mapping[str, float]
    cost: float
    emissions: float
    net_stock: float
    units_short: float

    @property
    def suppliers(self) -> tuple[str, ...]:
        return tuple(self.quantities)

    @property
    def order_quantity(self) -> float:
        return sum(self.quantities.values())


@dataclass(frozen=True)
class Front:
    """Efficient plans from the cheapest to the cleanest.

    `gap`, where a bound is known, is the largest share by which any plan could beat every one
    of these in cost or emissions.
    """

    plans: tuple[SplitPlan, ...]
    status: Status = "heuristic"
    gap: float | None = None

    @classmethod
    def of(cls, plans: Iterable[SplitPlan]) -> Front:
        """The efficient ones among `plans` (appendix A.3)."""
        given = list(plans)
        return cls(tuple(given[i] for i in efficient(cls(tuple(given)).points)))

    @property
    def points(self) -> Array:
        return np.array([(plan.cost, plan.emissions) for plan in self.plans]).reshape(-1, 2)

    @property
    def supplier_sets(self) -> tuple[tuple[str, ...], ...]:
        return tuple(dict.fromkeys(plan.suppliers for plan in self.plans))

    def least_cost(self, caps: Array) -> Array:
        """The least cost with emissions at most each cap; infinite where none is that clean.

        Neighbours with the same suppliers are joined by a line, so that two samplings of one
        curve do not seem to cross.
        """
        least = np.full(len(caps), np.inf)
        for _, run in groupby(self.plans, key=lambda plan: plan.suppliers):
            cost, emissions = Front(tuple(run)).points[::-1].T
            reach = emissions[0] - 1e-9 * abs(emissions[0])
            along = np.where(caps >= reach, np.interp(caps, emissions, cost), np.inf)
            least = np.minimum(least, along)
        return least


@dataclass(frozen=True)
class Stretch:
    """A range of emission caps over which one front is the cheaper, or neither is."""

    winner: Winner
    low: float
    high: float


def efficient(points: Array) -> Array:
    """Indices of the points that no other matches or beats in both columns, cheapest first."""
    order = np.lexsort((points[:, 1], points[:, 0]))
    second = points[order, 1]
    return np.asarray(order[second < np.r_[np.inf, np.minimum.accumulate(second)[:-1]]])


def combined(fronts: Sequence[Front], most: int = 2000) -> tuple[Array, Array]:
    """The efficient sums of one plan from each front, thinned to `most`, and which plans."""
    points, choices = np.zeros((1, 2)), np.zeros((1, 0), int)
    for front in fronts:
        sums = (points[:, None] + front.points).reshape(-1, 2)
        keep = efficient(sums)
        keep = keep[np.linspace(0, len(keep) - 1, min(most, len(keep))).round().astype(int)]
        earlier, own = np.divmod(keep, len(front.plans))
        points, choices = sums[keep], np.column_stack([choices[earlier], own])
    return points, choices


def hypervolume(points: Array, reference: Array) -> float:
    """The area that `points` dominate below the `reference` point."""
    inside = points[(points < reference).all(axis=1)]
    if not len(inside):
        return 0.0
    cost, emissions = inside[efficient(inside)].T
    return float(np.diff(np.r_[cost, reference[0]]) @ (reference[1] - emissions))


def hypervolume_share(points: Array, benchmark: Array) -> float:
    """Hypervolume as a share of the benchmark's, from a tenth of its range beyond its worst."""
    worst = benchmark.max(axis=0)
    reference = worst + np.maximum(0.1 * np.ptp(benchmark, axis=0), 1e-6 * abs(worst))
    return hypervolume(points, reference) / hypervolume(benchmark, reference)


def beaten(front: Front, rival: Front) -> Array:
    """Which plans of `front` the rival beats."""
    return _beaten(front.points, rival)


def dominance(first: Front, second: Front) -> Verdict:
    """Whether one front beats every plan of the other (definition 2), they tie, or neither."""
    lost = beaten(first, second), beaten(second, first)
    if lost[1].all():
        return "first"
    if lost[0].all():
        return "second"
    return "neither" if lost[0].any() or lost[1].any() else "tie"


def stretches(first: Front, second: Front) -> tuple[Stretch, ...]:
    """Which front is cheaper under each emission cap, from the tightest cap to the loosest."""
    lows = np.unique(np.r_[first.points[:, 1], second.points[:, 1]])
    caps = np.r_[(lows[1:] + lows[:-1]) / 2, 2 * abs(lows[-1]) + 1]
    lost = [
        _beaten(np.c_[front.least_cost(caps), caps], rival)
        for front, rival in ((first, second), (second, first))
    ]
    cheaper = first.least_cost(caps) < second.least_cost(caps)
    winners: list[Winner] = [
        "first" if ahead and second_lost else "second" if first_lost and not ahead else "tie"
        for ahead, first_lost, second_lost in zip(cheaper, *lost, strict=True)
    ]
    found: list[Stretch] = []
    for winner, low in zip(winners, lows.tolist(), strict=True):
        # A tie no wider than the margin is only where one front takes over from the other.
        if (
            found
            and found[-1].winner == "tie" != winner
            and low < found[-1].low + 3 * TIE * abs(low)
        ):
            low = found.pop().low
        if found:
            found[-1] = replace(found[-1], high=np.inf if found[-1].winner == winner else low)
        if not found or found[-1].winner != winner:
            found.append(Stretch(winner, low, np.inf))
    return tuple(found)


def _beaten(points: Array, rival: Front) -> Array:
    # The margin is asked of both objectives: where a front is steep or flat, a chord's small
    # error in one looks large in the other.
    cost, emissions = (points * (1 - TIE * np.sign(points))).T
    return np.asarray(rival.least_cost(emissions) < cost)
