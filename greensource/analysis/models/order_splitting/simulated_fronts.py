"""Plans along both predicted fronts, simulated, and set against each other target by target."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.models.order_splitting.comparison import NAMES, NEITHER, Setup
from greensource.analysis.stats import estimates as stats
from greensource.arrays import Array
from greensource.optimize.models.order_splitting import dominance
from greensource.optimize.models.order_splitting import front as fronts
from greensource.optimize.models.order_splitting.instance import (
    DELIVERY,
    SPLITTING,
    DeliverySchedule,
)
from greensource.optimize.models.order_splitting.model import reorder_rule
from greensource.optimize.pareto import efficient
from greensource.policies.plan import Plan
from greensource.scenarios.randomness.streams import JUDGING, TUNING

LEAST_COST, CAP, LEAST_EMISSIONS = "least cost", "emission target", "least emissions"
METRICS = ("cost", "emissions")
WINNERS = {"first": NAMES[SPLITTING], "second": NAMES[DELIVERY], "tie": NEITHER}


@dataclass(frozen=True)
class Point:
    """A simulated plan. `runs` has rows of cost and emissions, and a column a replication.

    `pilot` is their mean on other paths, by which plans are chosen before they are judged.
    """

    plan: fronts.SplitPlan
    pilot: Array
    runs: Array
    estimates: tuple[stats.Estimate, ...]
    units_short: float


@dataclass(frozen=True)
class Contest:
    """Splitting minus delivery in one metric, for one target, with each side's nearest plan."""

    target: str
    emissions: float | None
    metric: str
    difference: stats.Estimate
    winner: str
    formula: str
    plans: Mapping[str, fronts.SplitPlan]

    @property
    def agreement(self) -> str:
        if self.winner == NEITHER and self.difference.error:
            return "unconfirmed"
        return "agrees" if self.winner == self.formula else "disagrees"


def spread_along(front: fronts.Front, count: int) -> list[fronts.SplitPlan]:
    """Up to `count` plans: the two ends, the ends of each supplier set, then the widest gaps."""
    points = front.points / np.maximum(np.ptp(front.points, axis=0), 1e-100)
    runs = [list(run) for _, run in groupby(range(len(points)), lambda i: front.plans[i].suppliers)]
    chosen = {0, len(points) - 1}
    for pool in ([run[end] for run in runs for end in (0, -1)], list(range(len(points)))):
        while len(chosen) < count and (left := [i for i in pool if i not in chosen]):
            distances = np.linalg.norm(points[left, None] - points[list(chosen)], axis=2)
            chosen.add(left[distances.min(axis=1).argmax()])
    return [front.plans[i] for i in sorted(chosen)]


def simulate_fronts(
    setup: Setup, predicted: Mapping[DeliverySchedule, fronts.Front], count: int, backend: Backend
) -> tuple[list[Point], list[Contest]]:
    plans = [plan for front in predicted.values() for plan in spread_along(front, count)]
    market = setup.market
    rules = {str(i): Plan(reorder_rule(setup.facts, {market: p})) for i, p in enumerate(plans)}
    cases, wanted = [Case(setup.world, setup.facts, rules)], [*METRICS, "carbon_cost"]
    pilot, judged = (
        evaluate(cases, n, setup.seed, backend, purpose=purpose, metrics=[*wanted, *more])[0]
        for n, purpose, more in (
            (math.ceil(setup.replications / 2), TUNING, []),
            (setup.replications, JUDGING, ["demand", "units_short"]),
        )
    )
    # Most of the noise in a level is the luck of total demand, whose mean is known.
    time = setup.world.time
    expected = sum(item.demand.means(time.horizon).sum() for item in setup.world.items.values())
    controls = stats.Controls([judged["0"].metrics["demand"] - expected / time.divisor])

    def figures(metrics: Mapping[str, Array]) -> Array:
        return np.array([metrics["cost"] - metrics["carbon_cost"], metrics["emissions"]])

    points = []
    for name, plan in zip(rules, plans, strict=True):
        runs, short = figures(judged[name].metrics), judged[name].metrics["units_short"].mean()
        estimates = tuple(stats.mean(row, controls) for row in runs)
        points.append(
            Point(plan, figures(pilot[name].metrics).mean(axis=1), runs, estimates, short)
        )
    return points, contests(points, predicted)


def contests(
    points: Sequence[Point], predicted: Mapping[DeliverySchedule, fronts.Front]
) -> list[Contest]:
    """Least cost, the emissions of each plan that no other beats, and least emissions."""
    sides = {s: [point for point in points if point.plan.schedule == s] for s in NAMES}
    stretches = dominance.stretches(predicted[SPLITTING], predicted[DELIVERY])

    def extreme(target: str, column: int) -> _Bout:
        best = {s: min(side, key=_by_pilot(column)) for s, side in sides.items()}
        split, delivered = (front.points[:, column].min() for front in predicted.values())
        tied = math.isclose(split, delivered, rel_tol=1e-6)
        formula = "tie" if tied else "first" if split < delivered else "second"
        series = {s: point.runs[column] for s, point in best.items()}
        return _Bout(target, None, column, series, best, formula)

    def capped(point: Point) -> _Bout:
        own, other = sorted(NAMES, key=lambda schedule: schedule != point.plan.schedule)
        column, series, nearest = _answer(point, sides[other])
        formula = next(s.winner for s in stretches if point.plan.emissions < s.high)
        return _Bout(
            CAP,
            point.estimates[1].value,
            column,
            {own: point.runs[column], other: series},
            {own: point, other: nearest},
            formula,
        )

    unbeaten = efficient(np.array([point.pilot for point in points]))
    between = sorted((capped(points[i]) for i in unbeaten[1:-1]), key=lambda b: -(b.emissions or 0))
    bouts = [extreme(LEAST_COST, 0), *between, extreme(LEAST_EMISSIONS, 1)]
    differences = [stats.difference(b.series[SPLITTING], b.series[DELIVERY]) for b in bouts]
    return [
        Contest(
            bout.target,
            bout.emissions,
            METRICS[bout.column],
            difference,
            winner,
            WINNERS[bout.formula],
            {NAMES[schedule]: point.plan for schedule, point in bout.points.items()},
        )
        for bout, difference, winner in zip(bouts, differences, winners(differences), strict=True)
    ]


def winners(differences: Sequence[stats.Estimate]) -> list[str]:
    """Who wins each of a family of differences, splitting minus delivery."""
    names = {"lower": NAMES[SPLITTING], "higher": NAMES[DELIVERY]}
    return [names.get(verdict, NEITHER) for verdict in stats.verdicts(differences)]


@dataclass(frozen=True)
class _Bout:
    target: str
    emissions: float | None
    column: int
    series: Mapping[DeliverySchedule, Array]
    points: Mapping[DeliverySchedule, Point]
    formula: str


def _by_pilot(column: int) -> Callable[[Point], float]:
    return lambda point: float(point.pilot[column])


def _answer(point: Point, rivals: Sequence[Point]) -> tuple[int, Array, Point]:
    """What the rivals cost at this point's emissions; or, if none is so clean, what they emit.

    Between two plans with the same suppliers the cost is interpolated, or else a schedule would
    lose merely for not having been sampled there.
    """
    cap = point.pilot[1]
    options = [(r.pilot[0], r.runs[0], r) for r in rivals if r.pilot[1] <= cap]
    if not options:
        cleanest = min(rivals, key=_by_pilot(1))
        return 1, cleanest.runs[1], cleanest
    for pair in pairwise(rivals):
        clean, dirty = sorted(pair, key=_by_pilot(1))
        if clean.plan.suppliers == dirty.plan.suppliers and clean.pilot[1] < cap < dirty.pilot[1]:
            step = dirty.pilot - clean.pilot
            share = (cap - clean.pilot[1]) / step[1]
            cost, emissions = clean.runs + share * (dirty.runs - clean.runs)
            at_cap = cost + step[0] / step[1] * (point.runs[1] - emissions)
            options.append((clean.pilot[0] + share * step[0], at_cap, clean))
    _, series, nearest = min(options, key=lambda option: float(option[0]))
    return 0, series, nearest
