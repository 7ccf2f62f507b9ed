"""Re-tuning a reorder point by simulation, with the suppliers and quantities left as planned."""

from __future__ import annotations

from collections.abc import Sequence

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case
from greensource.analysis.execution.search import (
    Metrics,
    Parameter,
    Point,
    Resolution,
    Score,
    Tuning,
    search,
)
from greensource.analysis.stats.breaches import STORE
from greensource.policies.plan import Plan
from greensource.policies.rules import ReorderPoint

# A shift is a whole number of steps, each a ninth of the scale. The first line reaches two scales
# either way, a scale apart; two refinements by three bring that down to one step.
_STEP = 1 / 9
_SHIFT = Parameter(-18, 18, decimals=0, widens=True)
_RESOLUTION = Resolution(first_points=5, points=7, refinements=2)


def retune(
    cases: Sequence[Case],
    scales: Sequence[float],
    metric: str,
    replications: int,
    seed: int,
    backend: Backend,
) -> list[dict[str, Plan]]:
    """Each case's plans with the reorder point that minimises `metric` on the tuning paths.

    A point that overfills the store less often comes first.

    Args:
        cases: Plans whose rules are `ReorderPoint`, with the facts to simulate.
        scales: For each case, roughly how far its points may be out.
        metric: What to minimise.
        replications: The tuning paths.
        seed: Their seed.
        backend: Where to simulate.
    """
    tunings = [
        _tuning(case, name, scale, metric)
        for case, scale in zip(cases, scales, strict=True)
        for name in case.plans
    ]
    found = iter(search(tunings, [metric, STORE.metric], replications, seed, backend))
    return [{name: next(found).plan for name in case.plans} for case in cases]


def reorder_points(plan: Plan) -> dict[str, float]:
    """The plan's reorder point for each item."""
    assert isinstance(plan.rule, ReorderPoint)
    return plan.rule.reorder_point


def _tuning(case: Case, name: str, scale: float, metric: str) -> Tuning:
    def plans_at(points: Sequence[Point]) -> list[Plan]:
        return [_shifted(case.plans[name], steps * _STEP * scale) for (steps,) in points]

    def score(point: Point, metrics: Metrics) -> Score:
        """Of points that do equally well, the nearest to the plan's own is the best."""
        [steps] = point
        return float(metrics[STORE.metric].mean()), float(metrics[metric].mean()), abs(steps)

    return Tuning(name, case.world, case.planned, [_SHIFT], _RESOLUTION, plans_at, score)


def _shifted(plan: Plan, by: float) -> Plan:
    points = {item: point + by for item, point in reorder_points(plan).items()}
    return Plan(plan.rule.model_copy(update={"reorder_point": points}))
