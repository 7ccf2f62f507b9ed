"""The main job: plan, simulate in every world, and set outcome against prediction."""

from __future__ import annotations

import json
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, cast

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.custom_policies import CustomPolicies, load_with_policies
from greensource.analysis.execution.evaluation import Case, Job, check_replications, seed_of
from greensource.analysis.execution.groups import Groups
from greensource.analysis.execution.loading import Source
from greensource.analysis.execution.mixed_timing import MIXED_TIMING, ordering_after_demand
from greensource.analysis.execution.planning import stored_plans
from greensource.analysis.results.files import to_json
from greensource.analysis.results.folder import ResultsFolder, versions
from greensource.analysis.results.records import (
    Manifest,
    Request,
    StoredTime,
    Timings,
    store_metric,
)
from greensource.analysis.results.replications import HeldParts, Parts, StoredParts
from greensource.analysis.results.run_results import Results
from greensource.analysis.results.stores import store_at
from greensource.analysis.studies.run import merging
from greensource.analysis.studies.run.answers.screen import conclusions
from greensource.analysis.studies.run.at_a_glance import at_a_glance
from greensource.analysis.studies.run.depots import Depot, InMemory, depot_in
from greensource.analysis.studies.run.line_up import LineUp
from greensource.analysis.studies.run.notices import job_notices
from greensource.analysis.studies.run.plots import plots
from greensource.analysis.studies.run.replicating import replicate
from greensource.analysis.studies.run.resuming import (
    Choices,
    Fingerprint,
    begin_run,
    fingerprint_of,
    interrupted_run,
    is_already_done,
)
from greensource.analysis.studies.run.shared_storage import SharedStorage, storage_beside
from greensource.analysis.studies.run.storage import load_results, save_results
from greensource.analysis.studies.run.summarising import declared_metrics
from greensource.analysis.studies.run.topics import Basis
from greensource.errors import InputError
from greensource.policies.plan import Plan
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.common import Time

DEFAULT_MAX_REPLICATIONS = 1_000_000


def run(
    scenario: Source,
    *,
    out: str | Path | None = None,
    replications: int | None = None,
    precision: float | None = None,
    max_replications: int = DEFAULT_MAX_REPLICATIONS,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    policies: Sequence[str] | None = None,
    worlds: Sequence[str] | None = None,
    custom_policies: CustomPolicies | None = None,
    control_variates: bool = False,
    regret: bool | None = None,
    resume: bool = False,
    compute: Compute | None = None,
) -> Results:
    """Plan each policy, replay it in each world, and compare the outcome with the prediction.

    Args:
        scenario: A path, an example's name, the tables of a scenario file, or a `Scenario`.
        out: A folder to which the results stream, and in which they end with a report.
        replications: How many sample paths to simulate. By default, the scenario's number.
        precision: In place of `replications`, run until the intervals of mean cost (or profit)
            and emissions are within this share of the mean: 0.001 for 0.1%.
        max_replications: Where a precision gives up, with a warning.
        seed: The seed of the sample paths. By default, the scenario's.
        settings: Values by dotted key, which replace the scenario's own as `--set` does.
        policies: The only policies of the scenario to run. By default, all.
        worlds: The only worlds to simulate. By default, all.
        custom_policies: Further policies of your own, by name. Each is the class of a `Policy` or
            a `BatchPolicy`, a function that makes a fresh one, or a `BuyerRule`.
        control_variates: Whether to narrow the intervals with sampled totals of known mean.
        regret: Whether to solve each sample path with hindsight too, and report what each policy
            loses against that. By default, the scenario's `simulation.regret`.
        resume: Whether to continue the interrupted run in `out`, with the plans that it made.
        compute: How to run.

    Returns:
        The tables, plans and findings.

    Raises:
        InputError: The scenario or an option is wrong, `out` is in use or holds other files,
            or the run to resume was a different one.
        InfeasibleError: A model's limits cannot all hold.
        GreensourceError: A solver, a worker or the cluster failed, or a file cannot be written.

    >>> results = run("phones", replications=100, worlds=["base"])
    >>> results.summary.query("metric == 'cost'").predicted.round().tolist()
    [3109189.0, 3840462.0]
    """
    started = time.perf_counter()
    compute = compute or Compute()
    scenario = load_with_policies(scenario, settings, custom_policies)
    request = _request(scenario, replications, precision, max_replications)
    seed = seed_of(scenario, seed)
    worlds = scenario.select("worlds", worlds)
    regret = _wants_regret(scenario, worlds, regret)
    line_up = LineUp(scenario, policies)
    choices = Choices(seed, worlds, line_up.names, control_variates, regret)
    asked = _Asked(scenario, line_up, choices, request, compute, scenario.digests(), started)
    if out is None and resume:
        raise InputError("resume needs the folder of the interrupted run.")
    with Backend(compute) as backend:
        if out is None:
            return _run_unsaved(asked, backend)
        target = ResultsFolder(out)
        with target.claim():
            return _run_in(target, asked, resume, backend)


class _Asked(NamedTuple):
    """A run as it was asked for, checked. `started` is when, by the performance counter."""

    scenario: Scenario
    line_up: LineUp
    choices: Choices
    request: Request
    compute: Compute
    data_digests: dict[str, str]
    started: float


def _run_unsaved(asked: _Asked, backend: Backend) -> Results:
    compute = asked.compute
    if compute.storage is None:
        depot = InMemory(HeldParts(), backend)
        try:
            return _simulate(asked, _jobs(asked, asked.line_up.solve({}, compute)), depot, {})
        finally:
            depot.parts.drop_extras()
    with SharedStorage(store_at(compute.storage), backend) as shared:
        results = _simulate(asked, _jobs(asked, asked.line_up.solve({}, compute)), shared.depot, {})
        results.manifest["storage"] = shared.record()
        return results


def _run_in(target: ResultsFolder, asked: _Asked, resume: bool, backend: Backend) -> Results:
    line_up = asked.line_up
    store = storage_beside(target.path, asked.compute.storage)
    fingerprint = fingerprint_of(asked.scenario, asked.choices, line_up.written, asked.data_digests)
    if resume and is_already_done(target, fingerprint, asked.request):
        return load_results(target.path)
    interrupted = interrupted_run(target, fingerprint) if resume else None
    if interrupted:
        interrupted.refuse_other_storage(store)
    with ExitStack() as stack:
        shared = None
        if store is not None:
            home = interrupted.home if interrupted else None
            shared = stack.enter_context(SharedStorage(store, backend, home))
        solved = line_up.solve(interrupted.solved if interrupted else {}, asked.compute)
        jobs = _jobs(asked, solved)
        if interrupted:
            interrupted.refuse_other_plans(solved)
            staging = interrupted.staging
        else:
            staging = begin_run(target, fingerprint, solved, shared.home if shared else None)
        if shared:
            shared.keep_if_interrupted()
        depot = shared.depot if shared else stack.enter_context(depot_in(staging, backend))
        if interrupted:
            [depot.parts.tiling] = depot.map(StoredParts.survey, [(depot.parts,)])
        results = _simulate(asked, jobs, depot, fingerprint)
        if shared:
            results.manifest["storage"] = shared.record()
        else:
            depot.parts.drop_strays()
        return save_results(results, target, staging)


def _jobs(asked: _Asked, solved: Mapping[str, Plan]) -> dict[str, Job]:
    """What to simulate in each world, given the models' plans."""
    scenario = asked.scenario
    choices = asked.choices
    plans = asked.line_up.plans(solved)
    groups = Groups.of(scenario.facts)
    jobs = {}
    for world in choices.worlds:
        case = Case(scenario.worlds[world], scenario.facts, plans)
        jobs[world] = replace(
            Job.of(case, asked.compute, choices.seed),
            keep_stock=True,
            with_items=True,
            groups=groups,
            with_controls=choices.control_variates,
            with_regret=choices.regret,
        )
    return jobs


def _simulate(
    asked: _Asked, jobs: Mapping[str, Job], depot: Depot[Parts], fingerprint: Fingerprint
) -> Results:
    """Complete the replications in the depot, and sum them up."""
    planned = time.perf_counter()
    scenario = asked.scenario
    request = asked.request
    compute = asked.compute
    plans = next(iter(jobs.values())).case.plans
    replicated = replicate(jobs, depot, request)
    parts = depot.parts
    parts.tiling = parts.tiling.within(replicated.replications)
    simulated = time.perf_counter()

    baseline = _baseline(scenario, plans)
    stratified = request["precision"] is not None
    tables = merging.tables(depot, Basis(parts, jobs, replicated.evidence, stratified), baseline)
    engines = {policy: _slowest_engine(jobs, policy) for policy in plans}
    notices = [*scenario.notices, *job_notices(jobs, compute), *replicated.warnings]
    manifest = Manifest(
        kind="run",
        name=scenario.name,
        description=scenario.description,
        scenario=scenario.tables,
        data=asked.data_digests,
        time=_stored_time(scenario.facts.time),
        worlds=list(jobs),
        baseline=baseline,
        seed=asked.choices.seed,
        replications=replicated.replications,
        request=request,
        control_variates=asked.choices.control_variates,
        engine=_common_engine(engines),
        engines=engines,
        backend=depot.backend.name,
        warnings=list(map(str, notices)),
        versions=versions(),
        timings=Timings(
            plan=planned - asked.started,
            simulate=simulated - planned,
            summarise=time.perf_counter() - simulated,
        ),
        fingerprint=fingerprint,
    )
    _record_declarations(manifest, plans)
    if any(notice.name == MIXED_TIMING for notice in notices):
        manifest["order_after_demand"] = ordering_after_demand(next(iter(jobs.values())).case)
    # Through JSON and back, the plans are what `load_results` would read.
    described = json.loads(to_json(stored_plans(plans)))
    return Results(
        **tables,
        policies=described,
        manifest=manifest,
        _parts=parts,
        _conclude=conclusions,
        _draw=plots,
        _summarise=at_a_glance,
    )


def _stored_time(time: Time) -> StoredTime:
    unstated = set() if time.start else {"start"}
    return cast(StoredTime, time.model_dump(mode="json", exclude=unstated))


def _request(
    scenario: Scenario, replications: int | None, precision: float | None, max_replications: int
) -> Request:
    if precision is None:
        count = scenario.simulation.replications if replications is None else replications
        return Request(replications=check_replications(count), precision=None)
    if replications is not None:
        raise InputError("Give replications or a precision, not both.")
    if not 0 < precision < 1:
        raise InputError(f"precision must be between 0 and 100%, not {precision:.3%}.")
    # One replication has no interval to judge.
    return Request(replications=check_replications(max_replications, least=2), precision=precision)


def _wants_regret(scenario: Scenario, worlds: Sequence[str], regret: bool | None) -> bool:
    """Whether to work out regret, having checked that hindsight can solve these worlds."""
    wanted = scenario.simulation.regret if regret is None else regret
    if wanted:
        # It loads Pyomo, which a run of rules written by hand can do without.
        from greensource.optimize.hindsight import check_applies

        for world in worlds:
            check_applies(scenario.worlds[world])
    return wanted


def _baseline(scenario: Scenario, plans: Mapping[str, Plan]) -> str:
    """The scenario's baseline if it is among the plans, or else the first of them."""
    stated = scenario.simulation.baseline
    if stated is not None and stated in plans:
        return stated
    return next(iter(plans))


def _slowest_engine(jobs: Mapping[str, Job], policy: str) -> str:
    used = {job.engines[policy] for job in jobs.values()}
    return "simpy" if "simpy" in used else "compiled"


def _common_engine(engines: Mapping[str, str]) -> str:
    used = set(engines.values())
    return used.pop() if len(used) == 1 else "mixed"


def _record_declarations(manifest: Manifest, plans: Mapping[str, Plan]) -> None:
    """Keep what models say of their own metrics, since a rebuilt report cannot ask them."""
    declared = declared_metrics(plans)
    if declared:
        manifest["metrics"] = {name: store_metric(metric) for name, metric in declared.items()}
