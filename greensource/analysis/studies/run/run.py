"""The main job: plan, simulate in every world, and set outcome against prediction."""

from __future__ import annotations

import hashlib
import json
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, Job, blocks, check_replications, seed_of
from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.execution.planning import FactoryRule, make_plans
from greensource.analysis.results import folder as files
from greensource.analysis.results.replications import Parts, make_part
from greensource.analysis.results.run_results import Results, load_results
from greensource.analysis.stats.summaries import COLUMNS, Summariser
from greensource.errors import InputError
from greensource.formatting import percent
from greensource.optimize.hindsight import check_applies
from greensource.policies.plan import Plan
from greensource.policies.protocol import Policy
from greensource.policies.rules.buyer import PythonRule
from greensource.scenarios.scenario import Scenario
from greensource.sim.simulator import simulator_for

DEFAULT_MAX_REPLICATIONS = 1_000_000
# `precision` first looks at this many, which is enough to trust the intervals.
_FIRST_ROUND = 100
_PROGRESS = "progress.json"


def _fingerprint(
    scenario: Scenario, jobs: Mapping[str, Job], plans: Mapping[str, Plan], data: Mapping[str, str]
) -> dict[str, str]:
    """Digests of everything that decides the numbers, so that `resume` can say what changed."""
    job = next(iter(jobs.values()))
    aspects = {
        "the scenario": scenario.tables,
        "the seed": job.seed,
        "the choice of worlds and policies": [list(jobs), list(plans)],
        "the use of control variates or regret": [job.with_controls, job.with_regret],
        "the version of greensource or NumPy": [
            files.versions()[p] for p in ("greensource", "numpy")
        ],
        "a data file": data,
        "a plan": [plan.rule.as_table() for plan in plans.values()],
        "a policy's code": [
            p.rule.source() for p in plans.values() if isinstance(p.rule, PythonRule)
        ],
    }
    return {
        name: hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:16]
        for name, value in aspects.items()
    }


def _refuse_changes(
    target: files.ResultsFolder, then: Mapping[str, str], now: Mapping[str, str]
) -> None:
    if changed := next((name for name in now if then.get(name) != now[name]), None):
        raise InputError(
            f"Cannot resume in {target.path}: {changed} has changed since that run began. "
            "Undo the change, or run without --resume to start afresh."
        )


def _staging(target: files.ResultsFolder, fingerprint: dict[str, str], resume: bool) -> Path:
    staging = target.unfinished() if resume else None
    if staging and (staging / _PROGRESS).exists():
        _refuse_changes(target, json.loads((staging / _PROGRESS).read_bytes()), fingerprint)
        return staging
    staging = target.begin()
    files.write_json(staging / _PROGRESS, fingerprint)
    return staging


def _simulate(
    jobs: Mapping[str, Job], parts: Parts, count: int, precision: float | None, backend: Backend
) -> tuple[int, list[str]]:
    """Run `count` replications or, given a precision, as few of them as reach it."""
    work, plans = sum(job.work for job in jobs.values()), next(iter(jobs.values())).case.plans
    stop = count if precision is None else min(count, _FIRST_ROUND)
    while True:
        todo = [block for gap in parts.missing(stop) for block in blocks(*gap, work)]
        for place, encoded in backend.as_done(make_part, [(jobs, *block) for block in todo]):
            parts.add(todo[place], *encoded)
        if precision is None:
            return stop, []
        reached = Summariser(parts.reader(stop), list(jobs), plans).looseness()
        if reached <= precision:
            return stop, []
        if stop == count:
            return stop, [
                f"precision-not-reached: At the maximum of {count:,} replications the widest "
                f"interval is ±{percent(reached)}, not ±{percent(precision)}."
            ]
        stop = min(count, math.ceil(stop * 1.1 * min(reached / precision, 5) ** 2))


def _warnings(jobs: Mapping[str, Job], compute: Compute) -> list[str]:
    case = next(iter(jobs.values())).case
    found: dict[str, list[str]] = {}
    for name, plan in case.plans.items():
        for notice in plan.prediction.warnings:
            found.setdefault(f"{notice} (policy", []).append(name)
    for world, job in jobs.items():
        for notice in simulator_for(job.case.world).warnings(job.case.world):
            found.setdefault(f"{notice} (world", []).append(world)
        # A network has only the SimPy engine, so there is no faster one to miss.
        for name, (_, reason) in job.case.engines(compute).items():
            key = f"slower-engine: The SimPy engine ran, because {reason}. (policy"
            if reason and job.case.world.kind == "buyer" and name not in found.setdefault(key, []):
                found[key].append(name)
    return [f"{text} {', '.join(names)})" for text, names in found.items()]


def _size(scenario: Scenario, replications: int | None, precision: float | None, most: int) -> int:
    if precision is None:
        return check_replications(
            scenario.simulation.replications if replications is None else replications
        )
    if replications is not None:
        raise InputError("Give replications or a precision, not both.")
    if not 0 < precision < 1:
        raise InputError(f"precision must be between 0 and 100%, not {precision:.3%}.")
    return check_replications(most, least=2)


def run(
    scenario: Source,
    *,
    out: str | Path | None = None,
    replications: int | None = None,
    precision: float | None = None,
    max_replications: int = DEFAULT_MAX_REPLICATIONS,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    policies: Sequence[str] | None = None,
    worlds: Sequence[str] | None = None,
    custom_policies: Mapping[str, Callable[[], Policy]] | None = None,
    control_variates: bool = False,
    regret: bool | None = None,
    resume: bool = False,
    compute: Compute | None = None,
) -> Results:
    """Plan each policy, replay it in each world, and compare the outcome with the prediction.

    With `out`, results stream to that folder and end with a report; `resume` continues an
    interrupted run there. `precision` (0.001 for 0.1%) runs until the intervals of mean cost and
    emissions are that tight, up to `max_replications`. `custom_policies` adds Python policies,
    each given as a class or function that makes a fresh one. `regret` also solves each path
    with hindsight, and defaults to the scenario's `simulation.regret`.

    >>> results = run("phones", replications=100, worlds=["base"])
    >>> results.summary.query("metric == 'cost'").predicted.round().tolist()
    [3109189.0, 3840462.0]
    """
    started, compute = time.perf_counter(), compute or Compute()
    scenario, custom = load_scenario(scenario, settings), custom_policies or {}
    count, seed = (
        _size(scenario, replications, precision, max_replications),
        seed_of(scenario, seed),
    )
    world_names = scenario.select("worlds", worlds)
    target = None if out is None else files.ResultsFolder(out)
    if target:
        target.check()
    elif resume:
        raise InputError("resume needs the folder of the interrupted run.")
    regret = scenario.simulation.regret if regret is None else regret
    for name in world_names if regret else ():
        check_applies(scenario.worlds[name])
    if taken := custom.keys() & scenario.policies.keys():
        raise InputError(f"The scenario already has a policy called {min(taken)!r}.")

    plans = make_plans(scenario, policies) if scenario.policies or not custom else {}
    plans |= {name: Plan(FactoryRule.of(factory)) for name, factory in custom.items()}
    jobs = {
        name: replace(
            Job.of(Case(scenario.worlds[name], scenario.facts, plans), compute, seed),
            keep_stock=True,
            with_controls=control_variates,
            with_regret=regret,
        )
        for name in world_names
    }
    planned, data = time.perf_counter(), scenario.digests()

    request = {"replications": count, "precision": precision}
    fingerprint, staging = _fingerprint(scenario, jobs, plans, data) if target else {}, None
    if target:
        earlier = files.read_manifest(target.path) if resume and not target.unfinished() else None
        if earlier:
            _refuse_changes(target, earlier.get("fingerprint", {}), fingerprint)
            if earlier.get("request") == request:
                return load_results(target.path)
        staging = _staging(target, fingerprint, resume)
    parts = Parts(staging)
    with Backend(compute) as backend:
        count, warnings = _simulate(jobs, parts, count, precision, backend)
    simulated = time.perf_counter()

    baseline = scenario.simulation.baseline
    baseline = baseline if baseline is not None and baseline in plans else next(iter(plans))
    clock = scenario.facts.time
    tables = Summariser(parts.reader(count), world_names, plans).tables(
        baseline, clock.horizon, parts.stock(count)
    )
    engines = {
        name: "simpy" if any(j.engines[name] == "simpy" for j in jobs.values()) else "compiled"
        for name in plans
    }
    manifest = {
        "kind": "run",
        "name": scenario.name,
        "description": scenario.description,
        "scenario": scenario.tables,
        "data": data,
        "time": clock.model_dump(mode="json"),
        "worlds": world_names,
        "baseline": baseline,
        "seed": seed,
        "replications": count,
        "request": request,
        "control_variates": control_variates,
        "engine": "mixed" if len(set(engines.values())) > 1 else engines[baseline],
        "engines": engines,
        "backend": backend.name,
        "warnings": [*map(str, scenario.notices), *_warnings(jobs, compute), *warnings],
        "versions": files.versions(),
        "timings": {
            "plan": planned - started,
            "simulate": simulated - planned,
            "summarise": time.perf_counter() - simulated,
        },
        "fingerprint": fingerprint,
    }
    described = json.loads(files.to_json({name: plan.as_dict() for name, plan in plans.items()}))
    results = Results(**tables, policies=described, manifest=manifest, _parts=parts)
    return _save(results, target, staging, parts) if target and staging else results


def _save(results: Results, target: files.ResultsFolder, staging: Path, parts: Parts) -> Results:
    from greensource.analysis.studies.run.report import report_page

    for name in COLUMNS:
        files.write_csv(staging / f"{name}.csv", getattr(results, name))
    files.write_json(
        staging / "policies.json", {"format": files.FORMAT, "policies": results.policies}
    )
    files.write_bytes(staging / "report.html", report_page(results).encode())
    (staging / _PROGRESS).unlink()
    parts.finish(results.manifest["replications"])
    manifest = target.publish(staging, results.manifest)
    return replace(results, manifest=manifest, _parts=Parts(target.path))
