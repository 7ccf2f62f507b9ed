"""What the solvers return: a plan with its predicted figures, and a Pareto front of plans."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.optimize.models.order_splitting.instance import DeliverySchedule
from greensource.optimize.pareto import efficient

Status = Literal["proven", "heuristic"]

# The two objectives, as columns of an array of figures.
COST = 0
EMISSIONS = 1

# A plan meets a cap that lies this share below its emissions: that much is round-off.
_ROUND_OFF = 1e-9
# The most combinations carried from one item to the next, which would otherwise multiply.
_MOST_COMBINATIONS = 2000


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
        given = tuple(plans)
        return cls(tuple(given[index] for index in efficient(cls(given).points)))

    @property
    def points(self) -> Array:
        """Cost and emissions, a row for each plan."""
        return np.array([(plan.cost, plan.emissions) for plan in self.plans]).reshape(-1, 2)

    @property
    def supplier_sets(self) -> tuple[tuple[str, ...], ...]:
        """The distinct sets of suppliers that the plans use, in their order."""
        return tuple(dict.fromkeys(plan.suppliers for plan in self.plans))

    def segments(self) -> list[Front]:
        """The front cut wherever its suppliers change. Each piece samples one smooth curve."""
        return [Front(tuple(run)) for _, run in groupby(self.plans, lambda plan: plan.suppliers)]

    def least_cost(self, caps: Array) -> Array:
        """The least cost with emissions at most each cap; infinite where none is that clean.

        Neighbours with the same suppliers are joined by a line, so that two samplings of one
        curve do not seem to cross.
        """
        least = np.full(len(caps), np.inf)
        for segment in self.segments():
            cost, emissions = segment.points[::-1].T
            tightest_cap = emissions[0] - _ROUND_OFF * abs(emissions[0])
            along = np.where(caps >= tightest_cap, np.interp(caps, emissions, cost), np.inf)
            least = np.minimum(least, along)
        return least


class Combinations(NamedTuple):
    """Ways to take one plan from each of several fronts, a row for each way."""

    points: Array  # total cost and emissions
    choices: Ints  # the index of the plan taken from each front


def combined(fronts: Sequence[Front]) -> Combinations:
    """The efficient sums of one plan from each front, thinned evenly if they are very many."""
    points: Array = np.zeros((1, 2))
    choices: Ints = np.zeros((1, 0), int)
    for front in fronts:
        sums = (points[:, None] + front.points).reshape(-1, 2)
        kept = efficient(sums)
        evenly = np.linspace(0, len(kept) - 1, min(_MOST_COMBINATIONS, len(kept)))
        kept = kept[evenly.round().astype(int)]
        earlier, own = np.divmod(kept, len(front.plans))
        points = sums[kept]
        choices = np.column_stack([choices[earlier], own])
    return Combinations(points, choices)
