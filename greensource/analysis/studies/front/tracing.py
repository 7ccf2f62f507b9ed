"""Plans under ever tighter limits, each brought to the service of the plan without one.

Everything here is tried on tuning paths, so the plans are still to be judged on others.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, Job, simulate
from greensource.analysis.execution.planning import plan_policy
from greensource.analysis.stats.ratios import for_mean
from greensource.analysis.studies.front.levers import Attempt, Lever, Service
from greensource.errors import EmissionLimitError, InfeasibleError
from greensource.policies.metrics import METRICS, as_judged
from greensource.policies.plan import Plan
from greensource.scenarios.randomness.streams import TUNING
from greensource.scenarios.schema.buyer import Facts

# Plans are made at most so often to bring one point's service into line.
_MOST_ATTEMPTS = 7
# The least emissions are hard to find again, so a limit leaves these shares of the way to them.
_SLACKS = (0.002, 0.02, 0.1)
# A model that does not say how little it can emit is asked at so many limits.
_HALVINGS = 7
# Two plans whose emissions differ by less than this share of the first plan's are one point.
_SAME_EMISSIONS = 0.0005
# A cut may be passed by this share of emissions.
_CLOSE_TO_CUT = 0.003
# Each try aims at another place in that margin, since a search may fail at one limit by chance.
_AIMS = (0.35, 0.65, 0.2, 0.8, 0.5)
# A plan that costs more than another for its limit, and emits this share less, missed that limit.
_FAR_BELOW_LIMIT = 0.02
# The limit at which service gives way is found to within this share of emissions.
_CLOSE_TO_DEEPEST = 0.01
# Over this share of the usual step, the cost of a tonne is mostly the luck of the two searches.
_TOO_SHORT_A_STEP = 0.4


class Point(NamedTuple):
    """A plan, with the limit that it was made for and its means on the tuning paths."""

    plan: Plan
    limit: float | None
    cost: float
    emissions: float
    fill_rate: float


@dataclass(frozen=True)
class Bench:
    """Plans a lever's model, and tries the plan.

    Attributes:
        compute: For the items of a portfolio, and the engine.
    """

    lever: Lever
    facts: Facts
    seed: int
    replications: int
    compute: Compute

    def point(self, limit: float | None, setting: float) -> Point:
        name = self.lever.name
        plan = plan_policy(name, self.lever.policy(limit, setting), self.facts, self.compute)
        case = Case(self.facts, self.facts, {name: Plan(plan.rule)})
        job = Job.of(case, self.compute, self.seed, TUNING)
        metrics = simulate(job, 0, self.replications).outcomes[name].metrics
        ending = self.facts.time.ending
        return Point(
            plan,
            limit,
            cost=float(metrics[as_judged("cost", ending).name].mean()),
            emissions=float(metrics[as_judged("emissions", ending).name].mean()),
            fill_rate=float(for_mean(METRICS["fill_rate"], metrics).mean()),
        )


@dataclass(frozen=True)
class Tracer:
    """Finds the points of a front, given the `free` one that has no limit."""

    bench: Bench
    free: Point

    @property
    def _service(self) -> Service:
        return Service(self.free.fill_rate)

    @property
    def _loosest(self) -> float:
        """The limit that the free plan just keeps. A robust model counts more than it emits."""
        predicted = self.free.plan.prediction.values
        judged = as_judged("emissions", self.bench.facts.time.ending).name
        return predicted.get(judged, predicted.get("emissions", self.free.emissions))

    def _limit_of(self, point: Point) -> float:
        return self._loosest if point.limit is None else point.limit

    def _serves(self, point: Point) -> bool:
        return self._service.is_kept_by(point.fill_rate)

    def _within_reach(self, limit: float, setting: float) -> Point | None:
        """The plan for this limit or, if that cannot be met, for the tightest one that can."""
        for slack in (*_SLACKS, None):
            try:
                return self.bench.point(limit, setting)
            except InfeasibleError as error:
                cause = error.__cause__
                if not isinstance(cause, EmissionLimitError) or cause.least is None:
                    return self._by_halving(limit, setting)
                least = max(cause.least, limit)
                if slack is None or least >= self._loosest * (1 - _SAME_EMISSIONS):
                    break
                limit = least + slack * (self._loosest - least)
        return None

    def _by_halving(self, too_tight: float, setting: float) -> Point | None:
        try:
            found = self.bench.point(self._loosest, setting)
        except InfeasibleError:
            # Then the setting is at fault, and not the limit.
            return None
        loose_enough = self._loosest
        for _ in range(_HALVINGS):
            limit = (too_tight + loose_enough) / 2
            try:
                found = self.bench.point(limit, setting)
                loose_enough = limit
            except InfeasibleError:
                too_tight = limit
        return found

    def at(self, limit: float) -> Point | None:
        """The plan for a limit whose service comes nearest to the free plan's, from above."""
        lever = self.bench.lever
        service = self._service
        setting: float | None = lever.first_setting(service, len(self.bench.facts.items))
        points: list[Point] = []
        attempts: list[Attempt] = []
        while setting is not None and len(attempts) < _MOST_ATTEMPTS:
            point = self._within_reach(limit, setting)
            if point is None:
                can_ask_less = not points and setting != lever.own_setting
                setting = lever.own_setting if can_ask_less else None
                continue
            if not points and point.limit is not None:
                # Better service will hardly allow a limit that was out of reach already.
                limit = point.limit
            points.append(point)
            attempts.append(Attempt(setting, point.fill_rate))
            if abs(point.fill_rate - service.fill_rate) <= service.tolerance / 2:
                break
            setting = lever.next_setting(attempts, service)

        return self.best_of(points)

    def best_of(self, points: Sequence[Point]) -> Point | None:
        """Of plans for one limit, the nearest in service that does not cut far more than needed."""
        room = _FAR_BELOW_LIMIT * self.free.emissions

        def distance(point: Point) -> tuple[bool, bool, float]:
            overshoots = any(
                other.cost < point.cost and other.emissions > point.emissions + room
                for other in filter(self._serves, points)
            )
            return not self._serves(point), overshoots, abs(point.fill_rate - self.free.fill_rate)

        return min(points, key=distance, default=None)

    def front(self, count: int, backend: Backend) -> list[Point]:
        """Up to `count` points under evenly spaced limits, from the free plan to the cleanest.

        Where service gives way between two of them, the last point that keeps it is added.
        """
        cleanest = backend.call_here(self.at, 0.0)
        if cleanest is None or cleanest.limit is None:
            return [self.free]
        limits = np.linspace(self._loosest, cleanest.limit, count)[1:-1]
        alone = replace(self.bench.compute, workers=1, scheduler=None)
        on_a_worker = replace(self, bench=replace(self.bench, compute=alone))
        between = backend.map(Tracer.at, [(on_a_worker, float(limit)) for limit in limits])
        points = [point for point in (*between, cleanest) if point]
        deepest = self._deepest_serving(points)
        return self._distinct([*points, deepest] if deepest else points)

    def _deepest_serving(self, points: Sequence[Point]) -> Point | None:
        """A plan that keeps service under a tighter limit than any of these that do."""
        kept = min(self._limit_of(each) for each in (self.free, *points) if self._serves(each))
        lost = max((limit for limit in map(self._limit_of, points) if limit < kept), default=kept)
        deepest = None
        while kept - lost > _CLOSE_TO_DEEPEST * self.free.emissions:
            limit = (kept + lost) / 2
            point = self.at(limit)
            if point is not None and self._serves(point):
                deepest = point
                kept = limit
            else:
                lost = limit
        return deepest

    def _distinct(self, points: Sequence[Point]) -> list[Point]:
        """The free plan, then ever cleaner ones. Of two that emit alike, the cheaper stays."""
        step = _SAME_EMISSIONS * self.free.emissions
        chosen = [self.free]
        for point in sorted(points, key=attrgetter("cost")):
            is_new = all(abs(point.emissions - other.emissions) > step for other in chosen)
            if is_new and point.emissions < self.free.emissions:
                chosen.append(point)
        return sorted(chosen, key=attrgetter("emissions"), reverse=True)

    def _limit_for(self, emissions: float, points: Sequence[Point]) -> float:
        """The limit that should give these emissions, going by the points on either side.

        A point that emits less than one under a tighter limit is a search's bad luck, and no guide.
        """
        guides: list[Point] = []
        for point in sorted(points, key=self._limit_of):
            if not guides or point.emissions >= guides[-1].emissions:
                guides.append(point)
        emitted = [point.emissions for point in guides]
        return float(np.interp(emissions, emitted, [self._limit_of(point) for point in guides]))

    def for_cut(self, cut: float, front: Sequence[Point]) -> Point | None:
        """The cheapest plan found that emits this share less at no worse service, if any does."""
        most = (1 - cut) * self.free.emissions
        margin = _CLOSE_TO_CUT * self.free.emissions
        serving = [point for point in front if self._serves(point)]
        if all(point.emissions > most for point in serving):
            return None
        for aim in _AIMS:
            if any(most - margin <= point.emissions <= most for point in serving):
                break
            point = self.at(self._limit_for(most - aim * margin, serving))
            if point is not None and self._serves(point):
                serving.append(point)
        return min((point for point in serving if point.emissions <= most), key=attrgetter("cost"))


def with_point(front: Sequence[Point], added: Point) -> list[Point]:
    """The front with a further point, which takes the place of an inner one that is too near."""
    if any(point is added for point in front):
        return list(front)
    free, *inner, cleanest = front
    near = _TOO_SHORT_A_STEP * (free.emissions - cleanest.emissions) / (len(front) - 1)
    apart = [point for point in inner if abs(point.emissions - added.emissions) > near]
    return sorted([free, *apart, added, cleanest], key=attrgetter("emissions"), reverse=True)
