"""Setting a policy's parameters by simulation: tuned on one set of paths, judged on another."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, check_replications, evaluate, seed_of
from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.execution.planning import make_plans, plan_if_feasible
from greensource.analysis.reporting import plot_style as figures
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.analysis.stats import estimates as stats
from greensource.analysis.stats.metrics import KEY_METRICS, objective
from greensource.analysis.studies.tune.parameters import Knob, knobs_of
from greensource.arrays import Array
from greensource.errors import InfeasibleError, InputError, suggest
from greensource.formatting import listing, number, percent, plus_minus
from greensource.optimize.model import Planner
from greensource.policies.plan import Plan
from greensource.scenarios.fields import dotted
from greensource.scenarios.randomness.streams import JUDGING, TUNING
from greensource.scenarios.scenario import BASE, Scenario

GOALS = ("cost", "cvar", "service")
_POINTS, _REFINEMENTS, _DEFAULT_REPLICATIONS = 13, 3, 2000

# A position from 0 to 1 for each knob. No positions at all stand for the policy as written.
Point = tuple[float, ...]
Metrics = Mapping[str, Array]


def _plan(scenario: Scenario, policy: str, settings: dict[str, Any]) -> Plan | None:
    changed = scenario.with_settings(settings)
    return plan_if_feasible(policy, changed.policies[policy], changed.facts)


def _loss(metrics: Metrics) -> Array:
    """Cost, or profit with its sign turned."""
    return -metrics["profit"] if "profit" in metrics else metrics["cost"]


@dataclass
class _Search:
    scenario: Scenario
    policy: str
    world: str
    knobs: list[Knob]
    replications: int
    seed: int
    backend: Backend
    plans: dict[Point, Plan | None] = field(default_factory=dict)

    def settings(self, point: Point) -> dict[str, Any]:
        prefix = dotted(["policies", self.policy])
        return {f"{prefix}.{k.key}": k.setting(x) for k, x in zip(self.knobs, point, strict=False)}

    def simulate(self, points: Sequence[Point], purpose: str) -> dict[Point, Metrics]:
        """The metrics at each point that has a feasible plan."""
        new = [point for point in dict.fromkeys(points) if point not in self.plans]
        tasks = [(self.scenario, self.policy, self.settings(point)) for point in new]
        self.plans |= dict(zip(new, self.backend.map(_plan, tasks), strict=True))
        world, planned = self.scenario.worlds[self.world], self.scenario.facts
        cases = {
            p: Case(world, planned, {self.policy: plan}) for p in points if (plan := self.plans[p])
        }
        found = evaluate(
            list(cases.values()),
            self.replications,
            self.seed,
            self.backend,
            purpose=purpose,
            metrics=KEY_METRICS,
        )
        return {
            point: outcomes[self.policy].metrics
            for point, outcomes in zip(cases, found, strict=True)
        }

    def best(self, goal: str, target: float) -> Point:
        """A grid along each knob in turn, drawn ever tighter around the best point so far."""
        scores: dict[Point, tuple[float, float]] = {}
        best = (0.5,) * len(self.knobs)
        # Knobs depend on each other, so with several each scale is visited twice.
        for narrowing in np.repeat(np.arange(_REFINEMENTS + 1), min(2, len(self.knobs))):
            for place in range(len(self.knobs)):
                grid = np.linspace(0, 1, _POINTS)
                if narrowing:
                    grid = best[place] + np.linspace(-1, 1, 9) / (_POINTS - 1) / 4 ** (
                        narrowing - 1
                    )
                line = [
                    (*best[:place], x, *best[place + 1 :])
                    for x in grid.clip(0, 1).round(12).tolist()
                ]
                for point, metrics in self.simulate(
                    [p for p in line if p not in scores], TUNING
                ).items():
                    loss = stats.tail_scores(_loss(metrics)) if goal == "cvar" else _loss(metrics)
                    scores[point] = max(0.0, target - metrics["fill_rate"].mean()), loss.mean()
                best = min(scores, key=scores.__getitem__, default=best)
        if not scores:
            raise InfeasibleError(f"Policy {self.policy!r} has no feasible plan in that range.")
        return best


def _curve(
    search: _Search, fresh: dict[Point, Metrics], line: list[Point], best: Point
) -> pd.DataFrame:
    reference, rows = _loss(fresh[line[0]]), []
    scale = abs(reference.mean()) or math.nan
    for point in line:
        metrics, plan = fresh[point], search.plans[point]
        name = objective(metrics)
        assert plan is not None
        estimates = {
            name: stats.mean(metrics[name]),
            "cvar95": stats.cvar(metrics[name], name == "profit"),
            "fill_rate": stats.mean(metrics["fill_rate"]),
            "emissions": stats.mean(metrics["emissions"]),
            "price": stats.mean((_loss(metrics) - reference) / scale),
        }
        row: dict[str, Any] = {k.name: k.value(x) for k, x in zip(search.knobs, point, strict=True)}
        row |= {"chosen": point == best, "predicted": plan.prediction.values.get(name, math.nan)}
        for key, estimate in estimates.items():
            row |= {key: estimate.value, f"{key}_low": estimate.low, f"{key}_high": estimate.high}
        rows.append(row)
    return pd.DataFrame(rows)


@figures.styled
def _figure(curve: pd.DataFrame, knob: str, metric: str) -> Figure:
    figure, (left, middle, right) = figures.panels(3, 3.4)
    chosen, ring = (
        curve[curve.chosen],
        {"marker": "o", "ms": 12, "mfc": "none", "color": figures.INK, "ls": "none"},
    )
    for shade, name in enumerate((metric, "cvar95")):
        columns = curve[[name, f"{name}_low", f"{name}_high"]].set_axis(
            ["mean", "ci_low", "ci_high"], axis=1
        )
        figures.band(left, curve[knob], columns, figures.colour(shade))
        left.plot(chosen[knob], chosen[name], **ring)
    left.plot(curve[knob], curve.predicted, color=figures.INK, ls="--", lw=1)
    left.set(title=f"{metric} on fresh paths", xlabel=figures.label(knob, 50))
    figures.plain_numbers(left.yaxis)
    for panel, name in ((middle, knob), (right, "fill_rate")):
        across = curve.fill_rate_high - curve.fill_rate if panel is right else None
        up = curve.price_high - curve.price
        panel.errorbar(
            curve[name], curve.price, up, across, color=figures.colour(0), marker="o", ms=3
        )
        panel.plot(chosen[name], chosen.price, **ring)
        panel.yaxis.set_major_formatter(PercentFormatter(1))
    middle.set(title="realised price of protection", xlabel=figures.label(knob, 40))
    right.set(title="the price against the service", xlabel="fill rate")
    right.xaxis.set(major_locator=MaxNLocator(4), major_formatter=PercentFormatter(1))
    entries: list[tuple[str, dict[str, Any]]] = [
        ("mean", {"color": figures.colour(0)}),
        ("worst 5% (CVaR)", {"color": figures.colour(1)}),
        ("chosen", ring),
    ]
    figures.key(
        figure,
        entries
        + [("predicted", {"color": figures.INK, "ls": "--"})] * bool(curve.predicted.notna().any()),
    )
    return figure


def _estimate(row: Any, name: str) -> str:
    return plus_minus(row[name], row[f"{name}_low"], row[f"{name}_high"])


def _findings(
    search: _Search, row: Any, fresh: dict[Point, Metrics], best: Point, aim: str
) -> list[str]:
    metric = objective(fresh[best])
    values = listing(
        [f"{k.name} = {number(k.value(x), 5)}" for k, x in zip(search.knobs, best, strict=True)]
    )
    sentences = [
        f"For {aim}, {search.policy} needs {values}. On fresh paths its {metric} is "
        f"{_estimate(row, metric)}, or {_estimate(row, 'cvar95')} in the worst 5% of runs, "
        f"and its fill rate {_estimate(row, 'fill_rate')}.",
        f"Its realised price over the least protection tried is {percent(row.price, 2, True)} "
        f"± {percent(row.price_high - row.price, 2)}.",
    ]
    if () in fresh:
        gap = stats.difference(fresh[best][metric], fresh[()][metric])
        sentences.append(
            f"Against the policy as written, {metric} changes by "
            f"{plus_minus(gap.value, gap.low, gap.high)}: {stats.verdicts([gap])[0]}."
        )
    return sentences


def _aim(goal: str, target: float | None) -> str:
    if goal not in GOALS:
        raise InputError(f"Unknown goal {goal!r}. {suggest(goal, GOALS)}")
    if (goal == "service") != (target is not None):
        raise InputError("The goal service needs a target fill rate, and only that goal takes one.")
    if target is not None and not 0 < target <= 1:
        raise InputError(
            f"The target fill rate must be above 0 and at most 100%, not {target:.0%}."
        )
    aims = {"cost": "the best mean outcome", "cvar": "the best CVaR"}
    return aims.get(goal) or f"a fill rate of {percent(target)} at least cost"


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
    settings: Mapping[str, Any] | None = None,
    compute: Compute | None = None,
) -> Study:
    """Tune a policy for mean "cost", for "cvar", or for the "service" `target` (a fill rate).

    `vary` maps the policy's keys to ranges; by default it is the model's robustness option or,
    failing that, the level of its rule. `policy` defaults to the scenario's last.

    >>> curve = tune("phones", "robust", replications=100).tables["curve"]
    >>> int(curve.chosen.sum())
    1
    """
    aim, scenario = _aim(goal, target), load_scenario(scenario, settings)
    policy = scenario.select("policies", [policy] if policy else None)[-1]
    options = scenario.policies[policy]
    if isinstance(options, Planner) and not vary and not options.knob():
        # A model with no robustness option leaves its rule to be tuned.
        rule = make_plans(scenario, [policy])[policy].rule.as_table()
        scenario = scenario.with_settings({dotted(["policies", policy]): rule})
    [world], knobs = scenario.select("worlds", [world]), knobs_of(scenario, policy, vary)
    usual = min(scenario.simulation.replications, _DEFAULT_REPLICATIONS)
    count, seed = (
        check_replications(usual if replications is None else replications, 2),
        seed_of(scenario, seed),
    )
    with Backend(compute) as backend:
        search = _Search(scenario, policy, world, knobs, count, seed, backend)
        best = search.best(goal, target or 0.0)
        line = sorted(
            {best, *((x, *best[1:]) for x in np.linspace(0, 1, _POINTS).round(12).tolist())}
        )
        fresh = search.simulate([*line, ()], JUDGING)
    curve = _curve(search, fresh, [point for point in line if point in fresh], best)
    row, metric, knob = curve[curve.chosen].iloc[0], objective(fresh[best]), knobs[0].name

    warnings = [str(notice) for notice in scenario.notices]
    if target and row.fill_rate_high < target:
        warnings.append(
            f"target-missed: On fresh paths the fill rate stays below {percent(target)}."
        )
    if edges := [k.name for k, x in zip(knobs, best, strict=True) if x in (0, 1)]:
        warnings.append(f"at-the-edge: The best {listing(edges)} is at an end of its range.")
    if len(curve) < len(line):
        warnings.append(
            f"infeasible: {len(line) - len(curve)} of {len(line)} settings have no plan."
        )
    shown = curve[[knob, "predicted"]].assign(
        **{
            name.replace("_", " "): [_estimate(r, name) for _, r in curve.iterrows()]
            for name in (metric, "cvar95", "fill_rate")
        },
        price=[percent(price, 2, True) for price in curve.price],
        chosen=curve.chosen.map({True: "yes", False: ""}),
    )
    figure = _figure(curve, knob, metric)
    return Study(
        f"{scenario.name}: tuning {policy}",
        _findings(search, row, fresh, best, aim),
        {"curve": curve},
        {"curve": figure},
        [
            Section(
                "On fresh paths", figures={"Means with 95% intervals.": figure}, tables={"": shown}
            )
        ],
        warnings,
        f"{world} world; {count:,} paths to tune on, and {count:,} others to judge on.",
        {
            "scenario": scenario.tables,
            "seed": seed,
            "replications": count,
            "tuned": search.settings(best),
        },
    )
