"""Simulating a policy's variants: on one set of paths to choose, and on another to judge."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.probing import rare_event_notices, weigh_cases
from greensource.analysis.execution.search import Metrics, Point, Resolution, Score, Tuning, search
from greensource.analysis.stats.breaches import Breach, breaches
from greensource.analysis.studies.tune.goal import Goal
from greensource.analysis.studies.tune.variants import Variants
from greensource.errors import Notice
from greensource.policies.metrics import KEY_METRICS
from greensource.policies.plan import Plan
from greensource.scenarios.sampling.rare_events import is_random
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.roles import Role

# Values on the curve, and on the search's first line, whose plans the curve uses again.
CURVE_POINTS = 13
# A limit that may be missed by chance is kept with so many standard errors to spare, so that it
# is kept on fresh paths too.
_SPARE_ERRORS = 3
_METRICS = (*KEY_METRICS, "replenishments")


class Judged(NamedTuple):
    """A variant on the fresh paths, with the value of each key and every limit that it broke.

    Its figures are `exact` where nothing in the world is random.
    """

    values: dict[str, float]
    plan: Plan
    metrics: Metrics
    breaches: list[Breach]
    exact: bool

    @property
    def is_allowed(self) -> bool:
        return not any(breach.rules_out for breach in self.breaches)


@dataclass(frozen=True)
class Trials:
    """What to tune and for what, and the world and the paths on which it is tried."""

    variants: Variants
    goal: Goal
    world: str
    replications: int
    seed: int

    @property
    def planned(self) -> CommonFacts:
        return self.variants.scenario.facts

    @property
    def _met(self) -> CommonFacts:
        return self.variants.scenario.worlds[self.world]

    def rare_events(self, plans: Sequence[Plan]) -> list[Notice]:
        """Any warning that the paths see a rare event too seldom for these plans."""
        case = Case(self._met, self.planned, {str(index): each for index, each in enumerate(plans)})
        evidence = weigh_cases([case], self.replications, self.seed, self.variants.backend)
        return rare_event_notices(evidence, self.replications)

    def best_point(self, ending: str | None) -> Point:
        """The best point that keeps the stated limits or, if none does, the best of all."""
        variants = self.variants

        def score(_: Point, metrics: Metrics) -> Score:
            return (0.0 if self._keeps_limits(metrics) else 1.0, *self.goal.score(metrics, ending))

        sweeps = 2 if len(variants.ranges) > 1 else 1
        tuning = Tuning(
            variants.policy,
            world=self._met,
            planned=self.planned,
            parameters=[each.positions for each in variants.ranges],
            resolution=Resolution(CURVE_POINTS, points=9, refinements=3, sweeps=sweeps),
            plans_at=variants.plans_at,
            score=score,
        )
        [tuned] = search([tuning], _METRICS, self.replications, self.seed, variants.backend)
        return tuned.point

    def _keeps_limits(self, metrics: Metrics) -> bool:
        if self._has_minimum_orders and not metrics["replenishments"].any():
            # Never ordering is no way to keep a minimum order.
            return False
        for breach in breaches(metrics, self.planned, self._met):
            tolerated = breach.limit.tolerated
            error = math.sqrt(tolerated * (1 - tolerated) / self.replications)
            if breach.share > tolerated - _SPARE_ERRORS * error:
                return False
        return True

    @cached_property
    def _has_minimum_orders(self) -> bool:
        declared = self.planned.declared().values()
        horizon = self.planned.time.horizon
        minima = [each.quantity for each in declared if each.role is Role.MINIMUM_ORDER]
        return any(minimum.average(horizon) for minimum in minima)

    def judged(self, points: Sequence[Point]) -> dict[Point, Judged]:
        """Those of these points that have a plan, on the fresh paths."""
        variants = self.variants
        plans = variants.feasible(points)
        cases = [Case(self._met, self.planned, {variants.policy: plan}) for plan in plans.values()]
        outcomes = evaluate(cases, self.replications, self.seed, variants.backend, metrics=_METRICS)
        exact = not is_random(self._met)
        found = {}
        for (point, plan), outcome in zip(plans.items(), outcomes, strict=True):
            metrics = outcome[variants.policy].metrics
            values = variants.values(point) if point else {}
            broken = breaches(metrics, self.planned, self._met)
            found[point] = Judged(values, plan, metrics, broken, exact)
        return found
