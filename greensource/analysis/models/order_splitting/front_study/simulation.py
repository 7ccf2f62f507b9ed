"""Simulating a few plans along each predicted front."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.models.order_splitting.caveats import CONDUCT_METRICS, Conduct
from greensource.analysis.models.order_splitting.comparison import Setup
from greensource.analysis.models.order_splitting.predicted_verdict import Fronts
from greensource.analysis.stats import estimates as stats
from greensource.arrays import Array
from greensource.optimize.models.order_splitting.formulation import TINY
from greensource.optimize.models.order_splitting.front import Front, SplitPlan
from greensource.optimize.models.order_splitting.model import reorder_rule
from greensource.policies.plan import Plan
from greensource.scenarios.closing_values import closing_values
from greensource.scenarios.randomness.streams import TUNING
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Carbon

_METRICS = (
    "cost",
    "emissions",
    "net_emissions",
    "carbon_cost",
    "position_change",
    *CONDUCT_METRICS,
)


@dataclass(frozen=True)
class SimulatedPlan:
    """A plan of a front, with its figures indexed by `COST` and `EMISSIONS`.

    Attributes:
        pilot: The means on the tuning paths, by which plans are chosen before they are judged.
        runs: The figures on the judging paths, a column for each replication.
        estimates: Their means, with intervals.
    """

    plan: SplitPlan
    pilot: Array
    runs: Array
    estimates: tuple[stats.Estimate, ...]
    units_short: float
    conduct: Conduct


class SimulatedFronts(NamedTuple):
    """The same plans on the same paths: by what is spent and emitted, and by the net figures."""

    gross: list[SimulatedPlan]
    net: list[SimulatedPlan]


def simulate_fronts(setup: Setup, fronts: Fronts, count: int, backend: Backend) -> SimulatedFronts:
    """Up to `count` plans of each front, on common random numbers."""
    plans = [plan for front in fronts.values() for plan in spread_along(front, count)]
    rules = {
        str(index): Plan(reorder_rule(setup.facts, {setup.market: plan}))
        for index, plan in enumerate(plans)
    }
    cases = [Case(setup.world, setup.facts, rules)]
    [pilot] = evaluate(
        cases, setup.tuning_replications, setup.seed, backend, purpose=TUNING, metrics=_METRICS
    )
    [judged] = evaluate(cases, setup.replications, setup.seed, backend, metrics=_METRICS)
    controls = _luck_of_demand(setup.world, next(iter(judged.values())).metrics["demand"])

    def simulated(closing_value: float | None) -> Iterator[SimulatedPlan]:
        for name, plan in zip(rules, plans, strict=True):
            metrics = judged[name].metrics
            runs = _before_carbon(metrics, closing_value)
            yield SimulatedPlan(
                plan,
                pilot=_before_carbon(pilot[name].metrics, closing_value).mean(axis=1),
                runs=runs,
                estimates=tuple(stats.mean(row, controls) for row in runs),
                units_short=float(metrics["units_short"].mean()),
                conduct=Conduct.of(metrics, setup.facts, setup.world),
            )

    without_carbon = setup.facts.model_copy(update={"carbon": Carbon()})
    value = closing_values(without_carbon)[setup.market.name].cost
    return SimulatedFronts(gross=list(simulated(None)), net=list(simulated(value)))


def _before_carbon(metrics: Mapping[str, Array], closing_value: float | None) -> Array:
    """Cost and emissions as a front counts them: the carbon regime would price emissions twice.

    Given a unit's closing value, likewise before carbon, they are the net figures.
    """
    cost = metrics["cost"] - metrics["carbon_cost"]
    if closing_value is None:
        return np.array([cost, metrics["emissions"]])
    return np.array([cost - closing_value * metrics["position_change"], metrics["net_emissions"]])


def _luck_of_demand(world: Facts, demand: Array) -> stats.Controls:
    """Most of the noise in a level is the luck of total demand, whose mean is known."""
    expected = sum(item.demand.means(world.time.horizon).sum() for item in world.items.values())
    return stats.Controls([demand - expected / world.time.divisor])


def spread_along(front: Front, count: int) -> list[SplitPlan]:
    """Up to `count` plans: the two ends, the ends of each supplier set, then the widest gaps."""
    points = front.points / np.maximum(np.ptp(front.points, axis=0), TINY)
    segment_ends = []
    first = 0
    for segment in front.segments():
        segment_ends += [first, first + len(segment.plans) - 1]
        first += len(segment.plans)

    chosen = {0, len(points) - 1}
    for candidates in (segment_ends, range(len(points))):
        left = [index for index in candidates if index not in chosen]
        while left and len(chosen) < count:
            distances = np.linalg.norm(points[left, None] - points[list(chosen)], axis=2)
            loneliest = left[distances.min(axis=1).argmax()]
            chosen.add(loneliest)
            left = [index for index in left if index != loneliest]
    return [front.plans[index] for index in sorted(chosen)]
