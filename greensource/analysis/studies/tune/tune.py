"""Setting a policy's parameters by simulation: tuned on one set of paths, judged on another."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, check_replications, evaluate, seed_of
from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.execution.planning import make_plans, plan_if_feasible
from greensource.analysis.execution.search import (
    Metrics,
    Parameter,
    Point,
    Resolution,
    Tuning,
    search,
    with_value,
)
from greensource.analysis.results.study import Study
from greensource.analysis.stats import estimates as stats
from greensource.analysis.studies.tune import findings
from greensource.analysis.studies.tune.data import TuneData
from greensource.analysis.studies.tune.goal import Goal, losses
from greensource.analysis.studies.tune.parameters import KeyRange, key_ranges
from greensource.analysis.studies.tune.report import present
from greensource.errors import Notice
from greensource.formatting import listing, percent
from greensource.optimize.model import Planner
from greensource.policies.metrics import KEY_METRICS, objective
from greensource.policies.plan import Plan
from greensource.scenarios.fields import dotted
from greensource.scenarios.scenario import BASE, Scenario

# Every key is searched by its position in its range. Rounding lets lines share their points.
_POSITION = Parameter(0.0, 1.0, floor=0.0, ceiling=1.0, decimals=12)
# Values on the curve, and on the search's first line, whose plans the curve uses again.
_CURVE_POINTS = 13
# Unless told otherwise, tuning takes the scenario's replications up to this many.
_MOST_USUAL_REPLICATIONS = 2000
# The point that sets no key stands for the policy as the scenario writes it.
_AS_WRITTEN: Point = ()


def tune(
    scenario: Source,
    policy: str | None = None,
    *,
    vary: Mapping[str, tuple[float, float]] | None = None,
    goal: str = "cost",
    target: float | None = None,
    world: str = BASE,
    replications: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    compute: Compute | None = None,
) -> Study:
    """Set a policy's parameters by simulation, and judge the result on fresh paths.

    Args:
        scenario: A scenario, its path, an example's name, or its tables.
        policy: The policy to tune. By default, the scenario's last.
        vary: Keys of the policy, each with its values for the least and the most protection. By
            default, the model's robustness option or, failing that, the level of its rule.
        goal: "cost" for the best mean cost or profit, "cvar" for the best mean of the worst 5% of
            runs, or "service" for the least cost that meets `target`.
        target: The fill rate to meet, above 0 and at most 1. Only "service" takes one.
        world: The world to tune and judge in.
        replications: The paths to tune on, and as many others to judge on. By default the
            scenario's, up to 2,000.
        seed: The seed of both sets of paths. By default, the scenario's.
        settings: Changes to the scenario, by dotted key.
        compute: Where and how to simulate.

    Returns:
        A study whose table "curve" follows the first key through its range, with the best row
        marked "chosen". `settings["tuned"]` holds the best values, ready to pass as `settings`.

    Raises:
        InputError: The scenario or an argument is wrong, or the policy has nothing to tune.
        InfeasibleError: The policy has no plan anywhere in the ranges.

    >>> curve = tune("phones", "robust", replications=100).tables["curve"]
    >>> int(curve.chosen.sum())
    1
    """
    aim = Goal(goal, target)
    loaded = load_scenario(scenario, settings)
    policy = loaded.select("policies", [policy] if policy else None)[-1]
    if not vary:
        loaded = _with_something_to_tune(loaded, policy)
    [world] = loaded.select("worlds", [world])
    ranges = key_ranges(loaded, policy, vary)
    if replications is None:
        replications = min(loaded.simulation.replications, _MOST_USUAL_REPLICATIONS)
    replications = check_replications(replications, least=2)
    seed = seed_of(loaded, seed)
    with Backend(compute) as backend:
        variants = _Variants(loaded, policy, ranges, backend)
        data = _compute(variants, aim, world, replications, seed)
    return present(data)


def _with_something_to_tune(scenario: Scenario, policy: str) -> Scenario:
    """A model that has no robustness option is replaced by its rule, whose level can be tuned."""
    options = scenario.policies[policy]
    if not isinstance(options, Planner) or options.knob():
        return scenario
    rule = make_plans(scenario, [policy])[policy].rule
    return scenario.with_settings({dotted(["policies", policy]): rule.as_table()})


def _plan_with(scenario: Scenario, policy: str, settings: Mapping[str, object]) -> Plan | None:
    changed = scenario.with_settings(settings)
    return plan_if_feasible(policy, changed.policies[policy], changed.facts)


class _Variants:
    """The policy at any point: a position from 0 to 1 in each key's range."""

    def __init__(
        self, scenario: Scenario, policy: str, ranges: Sequence[KeyRange], backend: Backend
    ) -> None:
        self.scenario = scenario
        self.policy = policy
        self.ranges = ranges
        self.backend = backend
        self._plans: dict[Point, Plan | None] = {}

    def values(self, point: Point) -> dict[str, float]:
        """The value of each key, by its name."""
        positions = zip(self.ranges, point, strict=True)
        return {each.name: each.value(position) for each, position in positions}

    def settings(self, point: Point) -> dict[str, object]:
        """The changes to the scenario that give this variant."""
        if point == _AS_WRITTEN:
            return {}
        prefix = dotted(["policies", self.policy])
        positions = zip(self.ranges, point, strict=True)
        return {f"{prefix}.{each.key}": each.setting(position) for each, position in positions}

    def plans_at(self, points: Sequence[Point]) -> list[Plan | None]:
        """The plan at each point, or None where it is infeasible. Each is solved only once."""
        new = [point for point in points if point not in self._plans]
        tasks = [(self.scenario, self.policy, self.settings(point)) for point in new]
        self._plans.update(zip(new, self.backend.map(_plan_with, tasks), strict=True))
        return [self._plans[point] for point in points]

    def feasible(self, points: Sequence[Point]) -> dict[Point, Plan]:
        """The plans at those of these points that have one."""
        plans = zip(points, self.plans_at(points), strict=True)
        return {point: plan for point, plan in plans if plan is not None}


def _compute(variants: _Variants, goal: Goal, world: str, replications: int, seed: int) -> TuneData:
    """Search for the best point, then judge it and the line through it on fresh paths."""
    scenario = variants.scenario
    policy = variants.policy
    best = _best_point(variants, goal, world, replications, seed)
    positions = _POSITION.line(_POSITION.middle, reach=0.5, points=_CURVE_POINTS)
    line = sorted({best, *(with_value(best, 0, position) for position in positions)})

    plans = variants.feasible([*line, _AS_WRITTEN])
    cases = [
        Case(scenario.worlds[world], scenario.facts, {policy: plan}) for plan in plans.values()
    ]
    outcomes = evaluate(cases, replications, seed, variants.backend, metrics=KEY_METRICS)
    fresh = {point: each[policy].metrics for point, each in zip(plans, outcomes, strict=True)}
    as_written = fresh.pop(_AS_WRITTEN, None)

    least_protected = next(iter(fresh.values()))
    rows = {
        point: variants.values(point)
        | {"chosen": point == best}
        | _figures(plans[point], metrics, least_protected)
        for point, metrics in fresh.items()
    }
    keys = tuple(each.name for each in variants.ranges)
    metric = objective(fresh[best]).name
    conclusions = [
        findings.best_setting(policy, goal, keys, metric, rows[best]),
        findings.price_of_protection(policy, rows[best]),
    ]
    if as_written is not None:
        change = stats.difference(fresh[best][metric], as_written[metric])
        conclusions.append(findings.against_written(policy, metric, change))
    return TuneData(
        scenario=scenario.name,
        policy=policy,
        world=world,
        keys=keys,
        metric=metric,
        replications=replications,
        tables={"curve": pd.DataFrame(list(rows.values()))},
        findings=tuple(conclusions),
        warnings=(*scenario.notices, *_warnings(goal, keys, best, rows, len(line))),
        settings={
            "scenario": scenario.tables,
            "seed": seed,
            "replications": replications,
            "tuned": variants.settings(best),
        },
    )


def _best_point(variants: _Variants, goal: Goal, world: str, replications: int, seed: int) -> Point:
    count = len(variants.ranges)
    tuning = Tuning(
        variants.policy,
        world=variants.scenario.worlds[world],
        planned=variants.scenario.facts,
        parameters=[_POSITION] * count,
        resolution=Resolution(_CURVE_POINTS, points=9, refinements=3, sweeps=2 if count > 1 else 1),
        plans_at=variants.plans_at,
        score=lambda _, metrics: goal.score(metrics),
    )
    [tuned] = search([tuning], KEY_METRICS, replications, seed, variants.backend)
    return tuned.point


def _figures(plan: Plan, metrics: Metrics, least_protected: Metrics) -> dict[str, float]:
    """One plan's figures for the curve. Its price is a share of the least protected's objective."""
    metric = objective(metrics)
    reference = losses(least_protected)
    scale = abs(reference.mean()) or math.nan
    estimates = {
        metric.name: stats.mean(metrics[metric.name]),
        "cvar95": stats.cvar(metrics[metric.name], metric.higher_is_better),
        "fill_rate": stats.mean(metrics["fill_rate"]),
        "emissions": stats.mean(metrics["emissions"]),
        "price": stats.mean((losses(metrics) - reference) / scale),
    }
    row = {"predicted": plan.prediction.values.get(metric.name, math.nan)}
    for name, estimate in estimates.items():
        row |= {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
    return row


def _warnings(
    goal: Goal,
    keys: Sequence[str],
    best: Point,
    rows: Mapping[Point, Mapping[str, float]],
    points_tried: int,
) -> Iterator[Notice]:
    if goal.target and rows[best]["fill_rate_high"] < goal.target:
        message = f"On fresh paths the fill rate stays below {percent(goal.target)}."
        yield Notice("target-missed", message)
    ends = (_POSITION.floor, _POSITION.ceiling)
    at_an_end = [key for key, position in zip(keys, best, strict=True) if position in ends]
    if at_an_end:
        yield Notice("at-the-edge", f"The best {listing(at_an_end)} is at an end of its range.")
    if len(rows) < points_tried:
        message = f"{points_tried - len(rows)} of {points_tried} settings have no plan."
        yield Notice("infeasible", message)
