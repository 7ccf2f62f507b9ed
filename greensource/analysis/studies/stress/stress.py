"""The stress test from end to end."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import (
    Case,
    Job,
    check_replications,
    evaluate,
    seed_of,
)
from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.results.study import Study
from greensource.analysis.stats import estimates as stats
from greensource.analysis.stats.metrics import KEY_METRICS, objective
from greensource.analysis.stats.summaries import among_best
from greensource.analysis.studies.stress import report as telling
from greensource.analysis.studies.stress.breaking_points import BreakingPoints, UserLimit
from greensource.analysis.studies.stress.sensitivity import sobol, tornado
from greensource.analysis.studies.stress.shocks import Shock, ShockedWorlds
from greensource.analysis.studies.stress.trials import Bench
from greensource.analysis.studies.stress.worst_runs import replay_worst
from greensource.errors import InputError
from greensource.formatting import listing
from greensource.scenarios.scenario import BASE, Scenario
from greensource.sim.outcome import Outcome

# By default, one trial of all policies is this much work: about a tenth of a second.
_TRIAL_WORK = 2**24
_FEWEST, _MOST = 100, 2000
_MOST_SAMPLES, _MOST_OUTAGES_TRIED = 4096, 30


def _chosen(scenario: Scenario, policies: Sequence[str] | None) -> tuple[list[str], list[str]]:
    """The policies to test, and a warning for those left out because they solve as they run."""
    names = scenario.select("policies", policies)
    slow = [] if policies else [n for n in names if getattr(scenario.policies[n], "replan", None)]
    if not slow or slow == names:
        return names, []
    warning = (
        f"left-out: Replanning is slow, so {listing(slow)} is tested only if named by --policy."
    )
    return [name for name in names if name not in slow], [warning]


def _outages(bench: Bench) -> list[Shock]:
    """The outage of the supplier whose loss hurts the policies most, and that of all."""
    suppliers = list(bench.case.world.suppliers)
    singles = [bench.worlds.outage([name]) for name in suppliers[:_MOST_OUTAGES_TRIED]]
    trials = bench.run(
        [({shock: shock.usual}, None) for shock in singles], min(bench.replications, 30)
    )
    fills = [sum(o.metrics["fill_rate"].mean() for o in trial.values()) for trial in trials]
    return [
        singles[fills.index(min(fills))],
        *[bench.worlds.outage(suppliers)] * (len(suppliers) > 1),
    ]


def _policy_by_shock(
    bench: Bench, shocks: Sequence[Shock], calm: dict[str, Outcome], checks: BreakingPoints
) -> pd.DataFrame:
    rows, metric = [], objective(next(iter(calm.values())).metrics)
    for shock, outcomes in zip(
        shocks, bench.run([({s: s.usual}, None) for s in shocks]), strict=True
    ):
        best = among_best(outcomes)
        for policy, outcome in outcomes.items():
            before = calm[policy].metrics[metric]
            gap = stats.difference(outcome.metrics[metric], before)
            row = {
                "shock": shock.name,
                "size": float(shock.usual),
                "policy": policy,
                "metric": metric,
            }
            row |= {
                "mean": outcome.metrics[metric].mean(),
                "change": gap.value,
                "ci_low": gap.low,
                "ci_high": gap.high,
            }
            row["relative_change"] = gap.value / (abs(before.mean()) or math.nan)
            for name in ("fill_rate", "emissions"):
                mean = stats.mean(outcome.metrics[name])
                row |= {name: mean.value, f"{name}_low": mean.low, f"{name}_high": mean.high}
            failing = set(checks.failed(policy, outcome)) - set(checks.failed(policy, calm[policy]))
            rows.append(row | {"newly_failing": len(failing), "among_best": policy in best})
    return pd.DataFrame(rows)


def stress(
    scenario: Source,
    *,
    limits: Sequence[str] = (),
    tolerance: float = 0.05,
    samples: int = 128,
    world: str = BASE,
    policies: Sequence[str] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    compute: Compute | None = None,
) -> Study:
    """Shock a world in the standard ways, and find what breaks each policy and what drives it.

    `limits` are the user's own, such as "fill_rate >= 0.95". A promise that allows for no
    failures counts as failing above the share `tolerance`. `samples`, a power of two, is the
    base size of the Sobol design.
    """
    scenario, bounds = load_scenario(scenario, settings), [UserLimit.parse(text) for text in limits]
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance must be from 0 to below 100%, not {tolerance:.1%}.")
    if not 4 <= samples <= _MOST_SAMPLES or samples & (samples - 1):
        raise InputError(
            f"samples must be a power of two from 4 to {_MOST_SAMPLES}, not {samples}."
        )
    (names, warnings), [world] = _chosen(scenario, policies), scenario.select("worlds", [world])
    case, seed = (
        Case(scenario.worlds[world], scenario.facts, make_plans(scenario, names)),
        seed_of(scenario, seed),
    )
    if replications is None:
        # Judged by the fastest engine, so that the choice of engine changes no result.
        affordable = _TRIAL_WORK // Job.of(case, Compute(allow_code=True), seed).work
        replications = min(
            max(scenario.simulation.replications, 2), max(_FEWEST, min(affordable, _MOST))
        )
    count, few = check_replications(replications, 2), max(2, replications // 32)

    with Backend(compute) as backend:
        [calm] = evaluate([case], count, seed, backend)
        for bound in bounds:
            bound.check_known(
                list({name: 0 for outcome in calm.values() for name in outcome.metrics})
            )
        kept = [*KEY_METRICS, *(bound.metric for bound in bounds)]
        bench = Bench(case, ShockedWorlds(case.world), count, seed, backend, kept)
        shocks = bench.worlds.standard() + _outages(bench)
        inputs, checks = (
            [s for s in shocks if s.span],
            BreakingPoints(bench, calm, bounds, tolerance),
        )
        tables = {
            "shocks": _policy_by_shock(bench, shocks, calm, checks),
            "breaking_points": checks.search(shocks),
            "tornado": tornado(bench, inputs, calm),
            "sobol": sobol(replace(bench, metrics=("cost", "profit")), inputs, samples, few),
        }
        tables["worst_runs"], tables["worst_stock"] = replay_worst(bench, scenario, calm)
    by_name = {shock.name: shock for shock in shocks}
    figures, sections = telling.layout(tables, by_name, scenario.facts.time.unit, tolerance)
    return Study(
        f"{scenario.name}: stress test",
        telling.findings(tables, by_name),
        tables,
        figures,
        sections,
        [*map(str, scenario.notices), *warnings],
        f"{world} world; {count:,} replications a shock; "
        f"{samples * (len(inputs) + 2):,} Sobol points of {few} replications each.",
        {"scenario": scenario.tables, "seed": seed, "replications": count, "limits": list(limits)},
    )
