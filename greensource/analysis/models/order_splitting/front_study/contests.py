"""The simulated plans of the two schedules, set against each other target by target.

Plans are matched up by their pilot means, and judged on other paths.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from greensource.analysis.models.order_splitting.caveats import Conduct, Win
from greensource.analysis.models.order_splitting.front_study.data import (
    EMISSION_TARGET,
    LEAST_COST,
    LEAST_EMISSIONS,
    TargetVerdict,
)
from greensource.analysis.models.order_splitting.front_study.simulation import SimulatedPlan
from greensource.analysis.models.order_splitting.predicted_verdict import Fronts
from greensource.analysis.models.order_splitting.schedules import (
    NAMES,
    NEITHER,
    OBJECTIVES,
    WINNERS,
    winners,
)
from greensource.analysis.stats import estimates as stats
from greensource.arrays import Array
from greensource.optimize.models.order_splitting.dominance import Stretch, Winner, stretches
from greensource.optimize.models.order_splitting.front import COST, EMISSIONS, SplitPlan
from greensource.optimize.models.order_splitting.instance import (
    DELIVERY,
    SPLITTING,
    DeliverySchedule,
)
from greensource.optimize.pareto import efficient

_Sides: TypeAlias = Mapping[DeliverySchedule, Sequence[SimulatedPlan]]

# Predictions that differ by less than this share are a tie.
_PREDICTED_TIE = 1e-6


class Contest(NamedTuple):
    """The verdict on a target, and the plan of the schedule that is ahead, clearly or not.

    `win` is None unless it is clearly ahead.
    """

    verdict: TargetVerdict
    advised: SplitPlan
    win: Win | None


class Entry(NamedTuple):
    """What one schedule offers for a target.

    Attributes:
        objective: What it is judged in: `COST` or `EMISSIONS`.
        pilot: Its mean on the pilot paths.
        runs: Its figure in each replication that is judged.
        plan: The plan that achieves this, or the nearest that was simulated.
        conduct: That plan's service, and the limits that it breaks.
    """

    objective: int
    pilot: float
    runs: Array
    plan: SplitPlan
    conduct: Conduct

    @classmethod
    def of(cls, simulated: SimulatedPlan, objective: int) -> Entry:
        return cls(
            objective,
            simulated.pilot[objective],
            simulated.runs[objective],
            simulated.plan,
            simulated.conduct,
        )


@dataclass(frozen=True)
class _Pairing:
    """Both schedules' entries for one target, not yet judged."""

    target: str
    emissions: float | None
    splitting: Entry
    delivery: Entry
    predicted_winner: Winner


def contests(simulated: Sequence[SimulatedPlan], fronts: Fronts) -> list[Contest]:
    """Least cost, the emissions of each plan that no other beats, and least emissions."""
    sides = {schedule: _entrants(simulated, schedule) for schedule in NAMES}
    entrants = [each for side in sides.values() for each in side]
    predicted = stretches(fronts[SPLITTING], fronts[DELIVERY])
    unbeaten = efficient(np.array([each.pilot for each in entrants]))
    between_ends = [entrants[index] for index in unbeaten[1:-1]]
    between_ends.sort(key=lambda each: -each.estimates[EMISSIONS].value)
    pairings = [
        _at_least(LEAST_COST, COST, sides, fronts),
        *(_at_emissions_of(each, sides, predicted) for each in between_ends),
        _at_least(LEAST_EMISSIONS, EMISSIONS, sides, fronts),
    ]
    differences = [stats.difference(each.splitting.runs, each.delivery.runs) for each in pairings]
    return list(map(_judged, pairings, differences, winners(differences)))


def _entrants(
    simulated: Sequence[SimulatedPlan], schedule: DeliverySchedule
) -> list[SimulatedPlan]:
    """The schedule's plans that keep the stated limits or, if none does, all of them."""
    own = [each for each in simulated if each.plan.schedule == schedule]
    return [each for each in own if not each.conduct.broken] or own


def _judged(pairing: _Pairing, difference: stats.Estimate, winner: str) -> Contest:
    verdict = TargetVerdict(
        pairing.target,
        pairing.emissions,
        OBJECTIVES[pairing.splitting.objective],
        difference.value,
        difference.half_width,
        winner,
        WINNERS[pairing.predicted_winner],
    )
    ahead = pairing.splitting if difference.value < 0 else pairing.delivery
    behind = pairing.delivery if difference.value < 0 else pairing.splitting
    win = None if winner == NEITHER else Win(winner, ahead.conduct, behind.conduct)
    return Contest(verdict, ahead.plan, win)


def _least(plans: Sequence[SimulatedPlan], objective: int) -> Entry:
    return Entry.of(min(plans, key=lambda each: float(each.pilot[objective])), objective)


def _at_least(target: str, objective: int, sides: _Sides, fronts: Fronts) -> _Pairing:
    """Each schedule's best plan in one objective."""
    splitting = fronts[SPLITTING].points[:, objective].min()
    delivery = fronts[DELIVERY].points[:, objective].min()
    predicted: Winner = "first" if splitting < delivery else "second"
    if math.isclose(splitting, delivery, rel_tol=_PREDICTED_TIE):
        predicted = "tie"
    entries = {schedule: _least(plans, objective) for schedule, plans in sides.items()}
    return _Pairing(target, None, entries[SPLITTING], entries[DELIVERY], predicted)


def _at_emissions_of(own: SimulatedPlan, sides: _Sides, predicted: Sequence[Stretch]) -> _Pairing:
    """One plan, against the best that the other schedule can do with no more emissions."""
    other = DELIVERY if own.plan.schedule == SPLITTING else SPLITTING
    reply = best_reply(own, sides[other])
    entries = {own.plan.schedule: Entry.of(own, reply.objective), other: reply}
    stretch = next(each for each in predicted if own.plan.emissions < each.high)
    emissions = own.estimates[EMISSIONS].value
    return _Pairing(
        EMISSION_TARGET, emissions, entries[SPLITTING], entries[DELIVERY], stretch.winner
    )


def best_reply(own: SimulatedPlan, rivals: Sequence[SimulatedPlan]) -> Entry:
    """What the rivals cost at this plan's emissions; or, if none is so clean, what they emit.

    Between two plans with the same suppliers the cost is interpolated, or else a schedule would
    lose merely for not having been sampled there.
    """
    cap = own.pilot[EMISSIONS]
    options = [Entry.of(rival, COST) for rival in rivals if rival.pilot[EMISSIONS] <= cap]
    if not options:
        return _least(rivals, EMISSIONS)
    for pair in pairwise(rivals):
        clean, dirty = sorted(pair, key=lambda each: float(each.pilot[EMISSIONS]))
        straddles = clean.pilot[EMISSIONS] < cap < dirty.pilot[EMISSIONS]
        if straddles and clean.plan.suppliers == dirty.plan.suppliers:
            options.append(_interpolated(own, clean, dirty))
    return min(options, key=lambda option: option.pilot)


def _interpolated(own: SimulatedPlan, clean: SimulatedPlan, dirty: SimulatedPlan) -> Entry:
    """The cost of the blend of two plans that emits what `own` does."""
    step = dirty.pilot - clean.pilot
    share = (own.pilot[EMISSIONS] - clean.pilot[EMISSIONS]) / step[EMISSIONS]
    cost, emissions = clean.runs + share * (dirty.runs - clean.runs)
    # The blend matches on the pilot paths. What is left over in a run is priced at the slope.
    slope = step[COST] / step[EMISSIONS]
    runs = cost + slope * (own.runs[EMISSIONS] - emissions)
    return Entry(COST, clean.pilot[COST] + share * step[COST], runs, clean.plan, clean.conduct)
