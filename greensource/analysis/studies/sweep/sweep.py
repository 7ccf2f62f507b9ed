"""Varying any keys over a grid, with policies planned again at each point or held fixed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute, on_one_backend
from greensource.analysis.execution.custom_policies import (
    CustomPolicies,
    chosen_policies,
    load_with_policies,
)
from greensource.analysis.execution.evaluation import Case, check_study_size, evaluate, seed_of
from greensource.analysis.execution.loading import Source
from greensource.analysis.execution.mixed_timing import mixed_timing
from greensource.analysis.execution.planning import make_plans, plan_if_feasible
from greensource.analysis.execution.probing import rare_event_notices, weigh_cases
from greensource.analysis.results.study import Study
from greensource.analysis.stats.evidence import Evidence
from greensource.analysis.stats.ratios import for_mean
from greensource.analysis.stats.standings import Standing, standings
from greensource.analysis.stats.summaries import assess, describe
from greensource.analysis.studies.sweep.data import Point, SweepData
from greensource.analysis.studies.sweep.findings import find, point_in_words
from greensource.analysis.studies.sweep.report import present
from greensource.errors import InfeasibleError, InputError, Notice
from greensource.policies.metrics import KEY_METRICS, MAIN_METRICS, NET, metric_named
from greensource.policies.plan import Plan
from greensource.scenarios.overrides import split_key
from greensource.scenarios.scenario import BASE, Scenario
from greensource.sim.outcome import Outcome

MOST_POINTS = 2000
_DEFAULT_MOST_REPLICATIONS = 2000
_TABULATED = (*MAIN_METRICS, *NET.values())


@on_one_backend
def sweep(
    scenario: Source,
    grid: Mapping[str, Sequence[object]],
    *,
    hold: bool = False,
    world: str = BASE,
    policies: Sequence[str] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    compute: Compute | None = None,
    custom_policies: CustomPolicies | None = None,
) -> Study:
    """Simulate every combination of the values that `grid` gives for its dotted keys.

    Every point meets the same futures. A policy with no feasible plan at a point is left out
    there, with a warning.

    Args:
        scenario: A scenario, its path, an example's name, or its tables.
        grid: The values of each dotted key. The figure has the first key along its axis.
        hold: Keep each policy as planned for the scenario itself, and change only what it meets.
            By default, policies are planned again at each point.
        world: The world to simulate.
        policies: The policies to simulate. By default, all.
        replications: The runs at each point. By default the scenario's, up to 2,000.
        seed: The seed of the sampled futures. By default, the scenario's.
        settings: Dotted keys to replace at every point, as `--set` does.
        compute: The engine and the workers.
        custom_policies: Further policies of your own, by name, as `run` takes them. A key such as
            "policies.mine.level" varies an argument of the class that is called "mine".

    Returns:
        A study whose table "sweep" has a row for each point, policy and metric.

    Raises:
        InputError: The scenario, a key or a value is wrong, or the grid is empty or too large.
        InfeasibleError: No policy has a plan at any point, or one to be held has none.

    >>> table = sweep("phones", {"carbon.price": [2, 4]}, replications=20).tables["sweep"]
    >>> table.query("metric == 'cost'").shape[0]
    4
    """
    check_grid([len(values) for values in grid.values()])
    loaded = load_with_policies(scenario, settings, custom_policies)
    names = chosen_policies(loaded, policies)
    [world] = loaded.select("worlds", [world])
    _check_keys(grid, hold)
    if replications is None:
        replications = min(loaded.simulation.replications, _DEFAULT_MOST_REPLICATIONS)
    plain_grid = {key: list(map(_without_numpy, values)) for key, values in grid.items()}
    data = _simulate_grid(
        loaded,
        plain_grid,
        hold=hold,
        world=world,
        policies=names,
        replications=replications,
        seed=seed_of(loaded, seed),
        compute=compute,
    )
    return present(data)


def check_grid(sizes: Sequence[int]) -> None:
    """Refuse a grid, given the number of values of each key, that is empty or too large."""
    if not sizes or not all(sizes):
        raise InputError("A sweep needs at least one key, with at least one value.")
    points = math.prod(sizes)
    if points > MOST_POINTS:
        shape = " x ".join(f"{size:,}" for size in sizes)
        raise InputError(f"The grid has {points:,} points ({shape}); the limit is {MOST_POINTS:,}.")


def _check_keys(keys: Iterable[str], hold: bool) -> None:
    fixed_tables = ("simulation", "policies", "time") if hold else ("simulation",)
    reason = "policies that are held fixed" if hold else "a sweep on common random numbers"
    for key in keys:
        if split_key(key)[0] in fixed_tables:
            raise InputError(f"{key} cannot vary for {reason}.")


def _without_numpy(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value


def _as_point(changes: Mapping[str, object]) -> Point:
    return {
        key: value if isinstance(value, bool | int | float | str) else str(value)
        for key, value in changes.items()
    }


def _simulate_grid(
    scenario: Scenario,
    grid: Mapping[str, Sequence[object]],
    *,
    hold: bool,
    world: str,
    policies: Sequence[str],
    replications: int,
    seed: int,
    compute: Compute | None,
) -> SweepData:
    changes = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    check_study_size(len(changes), len(policies), replications)
    held = make_plans(scenario, policies, compute or Compute()) if hold else None
    with Backend(compute) as backend:
        cases = backend.map(_case, [(scenario, each, world, policies, held) for each in changes])
        results = evaluate(cases, replications, seed, backend, metrics=KEY_METRICS)
        evidence = weigh_cases(cases, replications, seed, backend)
    points = tuple(map(_as_point, changes))
    rows = []
    contests = {}
    for index, (point, case, outcomes) in enumerate(zip(points, cases, results, strict=True)):
        contest = standings(outcomes, case.planned, case.world, evidence[index])
        contests[f"at {point_in_words(point)}"] = contest
        for row in _rows(case, outcomes, contest, evidence[index]):
            rows.append({"point": index, **point, **row})
    if not rows:
        raise InfeasibleError("No policy has a feasible plan at any point. `solve` says why.")
    table = pd.DataFrame(rows)
    endings = {case.planned.time.ending for case in cases}
    ending = endings.pop() if len(endings) == 1 else None
    return SweepData(
        scenario=scenario.name,
        world=world,
        points=points,
        policies=tuple(policies),
        held=hold,
        replications=replications,
        ending=ending,
        tables={"sweep": table},
        findings=find(table, points, contests, ending),
        warnings=(
            *scenario.notices,
            *_infeasible(policies, points, cases),
            *mixed_timing(cases),
            *rare_event_notices(evidence, replications),
        ),
        settings={
            "scenario": scenario.tables,
            "grid": grid,
            "hold": hold,
            "seed": seed,
            "replications": replications,
        },
    )


def _case(
    scenario: Scenario,
    changes: Mapping[str, object],
    world: str,
    policies: Sequence[str],
    held: Mapping[str, Plan] | None,
) -> Case:
    """One point of the grid, with the plans that are held or else those that it allows."""
    changed = scenario.with_settings(changes)
    if held is not None:
        return Case(changed.worlds[world], scenario.facts, held)
    plans = {}
    for name in policies:
        plan = plan_if_feasible(name, changed.policies[name], changed.facts)
        if plan is not None:
            plans[name] = plan
    return Case(changed.worlds[world], changed.facts, plans)


def _rows(
    case: Case, outcomes: Mapping[str, Outcome], contest: Mapping[str, Standing], evidence: Evidence
) -> Iterator[dict[str, object]]:
    """A row for each policy and metric at one point."""
    for policy, outcome in outcomes.items():
        prediction = case.plans[policy].prediction
        verdicts = [
            assess(promise, broken, exact=evidence.exact)["verdict"]
            for promise, broken in zip(prediction.promises, outcome.broken, strict=True)
        ]
        for metric, values in outcome.metrics.items():
            if metric not in _TABULATED:
                continue
            declared = metric_named(metric)
            described = describe(
                declared,
                values,
                for_mean=for_mean(declared, outcome.metrics),
                support=evidence.support(metric, policy),
            )
            yield {
                "policy": policy,
                "metric": metric,
                "predicted": prediction.values.get(metric, math.nan),
                "mean": described["mean"],
                "ci_low": described["ci_low"],
                "ci_high": described["ci_high"],
                "cvar95": described["cvar95"],
                "promises_broken": verdicts.count("broken"),
                "among_best": contest[policy].among_best,
                "breaks": contest[policy].breaks,
            }


def _infeasible(
    policies: Sequence[str], points: Sequence[Point], cases: Sequence[Case]
) -> Iterator[Notice]:
    for policy in policies:
        missing = [
            point for point, case in zip(points, cases, strict=True) if policy not in case.plans
        ]
        if missing:
            example = point_in_words(missing[0])
            message = f"{policy} has no plan at {len(missing)} points, such as {example}."
            yield Notice("infeasible", message)
