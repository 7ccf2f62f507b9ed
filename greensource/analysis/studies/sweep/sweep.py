"""Varying any keys over a grid, with policies planned again at each point or held fixed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, check_study_size, evaluate, seed_of
from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.execution.planning import make_plans, plan_if_feasible
from greensource.analysis.reporting import plot_style as figures
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.analysis.stats.metrics import KEY_METRICS, in_words, objective
from greensource.analysis.stats.summaries import among_best, assess, describe
from greensource.errors import InfeasibleError, InputError
from greensource.formatting import listing, number, plus_minus
from greensource.policies.plan import Plan
from greensource.scenarios.overrides import split_key
from greensource.scenarios.scenario import BASE, Scenario
from greensource.sim.outcome import Outcome

MOST_POINTS = 2000
_DEFAULT_REPLICATIONS, _MOST_ROWS_DRAWN = 2000, 6


def check_grid(sizes: Sequence[int]) -> None:
    if not sizes or not all(sizes):
        raise InputError("A sweep needs at least one key, with at least one value.")
    if (points := math.prod(sizes)) > MOST_POINTS:
        shape = " x ".join(f"{size:,}" for size in sizes)
        raise InputError(f"The grid has {points:,} points ({shape}); the limit is {MOST_POINTS:,}.")


def _shown(value: Any) -> str:
    return (
        number(value, 6)
        if isinstance(value, float | int) and not isinstance(value, bool)
        else str(value)
    )


def _where(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {_shown(value)}" for key, value in point.items())


def _case(
    scenario: Scenario,
    point: dict[str, Any],
    world: str,
    policies: list[str],
    held: dict[str, Plan] | None,
) -> Case:
    changed = scenario.with_settings(point)
    if held is not None:
        return Case(changed.worlds[world], scenario.facts, held)
    plans = {
        name: plan_if_feasible(name, changed.policies[name], changed.facts) for name in policies
    }
    return Case(
        changed.worlds[world], changed.facts, {n: plan for n, plan in plans.items() if plan}
    )


def _rows(case: Case, outcomes: dict[str, Outcome]) -> Iterator[dict[str, Any]]:
    if not outcomes:
        return
    best = among_best(outcomes)
    for name, outcome in outcomes.items():
        prediction = case.plans[name].prediction
        judged = zip(prediction.promises, outcome.broken, strict=True)
        broken = sum(
            assess(*pair, case.world.time.horizon)["verdict"] == "broken" for pair in judged
        )
        for key, values in outcome.metrics.items():
            figures_of = describe(key, values)
            yield (
                {"policy": name, "metric": key, "predicted": prediction.values.get(key, math.nan)}
                | {column: figures_of[column] for column in ("mean", "ci_low", "ci_high", "cvar95")}
                | {"promises_broken": broken, "among_best": name in best}
            )


@figures.styled
def _figure(table: pd.DataFrame, points: list[dict[str, Any]], policies: list[str]) -> Figure:
    first, *others = points[0]
    metrics = [objective(set(table.metric)), "fill_rate", "emissions"]
    facets: dict[str, list[int]] = {}
    for place, point in enumerate(points):
        facets.setdefault(_where({key: point[key] for key in others}), []).append(place)
    drawn = list(facets.items())[:_MOST_ROWS_DRAWN]
    figure, axes = figures.panels(3 * len(drawn), 2.9, 3, sharey="col")
    for panel, ((title, places), metric) in zip(axes, product(drawn, metrics), strict=True):
        values = [points[place][first] for place in places]
        numeric = all(type(value) in (int, float) for value in values)
        xs = np.array(values if numeric else range(len(values)), dtype=float)
        for shade, policy in enumerate(policies):
            rows = table[(table.policy == policy) & (table.metric == metric)].set_index("point")
            rows, order = rows.reindex(places), np.argsort(xs)
            figures.band(panel, xs[order], rows.iloc[order], figures.colour(shade))
        panel.set(
            title=figures.label(f"{in_words(metric)}{', ' * bool(title)}{title}", 36),
            xlabel=figures.label(first, 40),
        )
        figures.plain_numbers(panel.yaxis)
        if numeric:
            figures.plain_numbers(panel.xaxis)
        else:
            panel.set_xticks(xs, [figures.label(value, 12) for value in values])
    figures.key(figure, [(name, {"color": figures.colour(n)}) for n, name in enumerate(policies)])
    return figure


def _findings(main: pd.DataFrame, points: list[dict[str, Any]], policies: list[str]) -> list[str]:
    metric, sentences = main.metric.iloc[0], []
    if len(policies) > 1:
        best = main[main.among_best].groupby("point").policy.agg(list)
        alone = best[best.map(len) == 1].str[0].value_counts()
        wins = [f"{name} is clearly best at {count}" for name, count in alone.items()]
        wins += (
            [f"no policy is clearly best at {tied}"] if (tied := len(best) - alone.sum()) else []
        )
        sentences.append(f"On {metric}, of {len(points)} points {listing(wins)}.")
    for name, rows in main.groupby("policy", sort=False):
        ends = [rows.loc[rows["mean"].idxmin()], rows.loc[rows["mean"].idxmax()]]
        low, high = (
            f"{plus_minus(r['mean'], r.ci_low, r.ci_high)} ({_where(points[r.point])})"
            for r in ends
        )
        sentences.append(f"The {metric} of {name} runs from {low} to {high}.")
    return sentences


def sweep(
    scenario: Source,
    grid: Mapping[str, Sequence[Any]],
    *,
    hold: bool = False,
    world: str = BASE,
    policies: Sequence[str] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    compute: Compute | None = None,
) -> Study:
    """Simulate every combination of the values that `grid` gives for its dotted keys.

    Policies are planned again at each point, or with `hold` stay as planned for the scenario.

    >>> table = sweep("phones", {"carbon.price": [2, 4]}, replications=20).tables["sweep"]
    >>> table.query("metric == 'cost'").shape[0]
    4
    """
    check_grid([len(values) for values in grid.values()])
    scenario = load_scenario(scenario, settings)
    names, [world] = scenario.select("policies", policies), scenario.select("worlds", [world])
    for key in grid:
        if split_key(key)[0] in ("simulation", *(("policies", "time") if hold else ())):
            why = "policies that are held fixed" if hold else "a sweep on common random numbers"
            raise InputError(f"{key} cannot vary for {why}.")
    plain = {
        key: [np.asarray(v).tolist() if isinstance(v, np.generic) else v for v in values]
        for key, values in grid.items()
    }
    points = [dict(zip(plain, values, strict=True)) for values in product(*plain.values())]
    if replications is None:
        replications = min(scenario.simulation.replications, _DEFAULT_REPLICATIONS)
    check_study_size(len(points), len(names), replications)
    seed, held = seed_of(scenario, seed), make_plans(scenario, names) if hold else None
    with Backend(compute) as backend:
        cases = backend.map(_case, [(scenario, point, world, names, held) for point in points])
        results = evaluate(cases, replications, seed, backend, metrics=KEY_METRICS)

    rows = [
        {"point": place} | {key: v if np.isscalar(v) else str(v) for key, v in point.items()} | row
        for place, (point, case, outcomes) in enumerate(zip(points, cases, results, strict=True))
        for row in _rows(case, outcomes)
    ]
    if not rows:
        raise InfeasibleError("No policy has a feasible plan at any point. `solve` says why.")
    table = pd.DataFrame(rows)
    main = table[table.metric == objective(set(table.metric))]
    shown = main[[*grid, "policy", "predicted"]].assign(
        realised=[plus_minus(*row) for row in main[["mean", "ci_low", "ci_high"]].to_numpy()],
        **{
            "promises broken": main.promises_broken,
            "best": main.among_best.map({True: "yes", False: ""}),
        },
    )
    figure = _figure(table, points, names)
    warnings = [
        f"infeasible: {name} has no plan at {len(missing)} points, such as {_where(missing[0])}."
        for name in names
        if (missing := [p for p, case in zip(points, cases, strict=True) if name not in case.plans])
    ]
    return Study(
        f"{scenario.name}: sweep",
        _findings(main, points, names),
        {"sweep": table},
        {"sweep": figure},
        [
            Section(
                "Sweep",
                figures={"Means with 95% intervals.": figure},
                tables={main.metric.iloc[0].capitalize(): shown},
            )
        ],
        [*map(str, scenario.notices), *warnings],
        f"Policies {'held fixed' if hold else 'planned again at each point'}; "
        f"{world} world; {replications:,} replications.",
        {
            "scenario": scenario.tables,
            "grid": plain,
            "hold": hold,
            "seed": seed,
            "replications": replications,
        },
    )
