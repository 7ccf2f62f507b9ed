"""The stress test from end to end."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from greensource.analysis.execution.backends import Backend, Compute, on_one_backend
from greensource.analysis.execution.custom_policies import (
    CustomPolicies,
    chosen_policies,
    load_with_policies,
)
from greensource.analysis.execution.evaluation import (
    Case,
    Job,
    check_replications,
    evaluate,
    seed_of,
)
from greensource.analysis.execution.loading import Source
from greensource.analysis.execution.mixed_timing import mixed_timing
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.execution.probing import rare_event_notices, weigh_cases
from greensource.analysis.results.study import Study
from greensource.analysis.stats.evidence import Evidence
from greensource.analysis.stats.ratios import for_mean, needed_for
from greensource.analysis.studies.stress.best_map import best_map
from greensource.analysis.studies.stress.breaking_points import breaking_points
from greensource.analysis.studies.stress.checks import Checks, UserLimit
from greensource.analysis.studies.stress.data import ShockScale, StressData
from greensource.analysis.studies.stress.findings import find
from greensource.analysis.studies.stress.joint_sample import (
    fresh_sample,
    inputs_among,
    joint_sample,
    runs_to_judge,
)
from greensource.analysis.studies.stress.policy_by_shock import policy_by_shock
from greensource.analysis.studies.stress.regions import discover
from greensource.analysis.studies.stress.report import present
from greensource.analysis.studies.stress.sensitivity import (
    sobol,
    surface_notices,
    tornado,
)
from greensource.analysis.studies.stress.shocks import Shock
from greensource.analysis.studies.stress.standard_shocks import StandardShocks
from greensource.analysis.studies.stress.trials import Outcomes, TrialRunner
from greensource.analysis.studies.stress.worst_runs import replay_worst
from greensource.errors import InputError, Notice
from greensource.formatting import listing
from greensource.optimize.model import ScheduleOptions
from greensource.policies.metrics import KEY_METRICS, metric_named
from greensource.scenarios.scenario import BASE, Scenario

# By default, one trial of all policies is this much work: about a tenth of a second.
_TRIAL_WORK = 2**24
_DEFAULT_FEWEST_REPLICATIONS = 100
_DEFAULT_MOST_REPLICATIONS = 2000
# An interval needs two.
_FEWEST_REPLICATIONS = 2
_FEWEST_SAMPLES = 4
_MOST_SAMPLES = 4096
# The Sobol design has many points, so each gets one replication for this many that a shock gets.
_SOBOL_THINNING = 32
# The supplier whose outage hurts most is picked from this many, on this many runs.
_MOST_OUTAGES_TRIED = 30
_OUTAGE_SCREENING_RUNS = 30


@dataclass(frozen=True)
class _Options:
    """The options of `stress`, checked."""

    limits: Sequence[UserLimit]
    tolerance: float
    samples: int

    def __post_init__(self) -> None:
        if not 0 <= self.tolerance < 1:
            raise InputError(f"tolerance must be from 0 to below 100%, not {self.tolerance:.1%}.")
        in_range = _FEWEST_SAMPLES <= self.samples <= _MOST_SAMPLES
        if not in_range or self.samples.bit_count() != 1:
            raise InputError(
                f"samples must be a power of two from {_FEWEST_SAMPLES} to {_MOST_SAMPLES}, "
                f"not {self.samples}."
            )


@on_one_backend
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
    settings: Mapping[str, object] | None = None,
    compute: Compute | None = None,
    custom_policies: CustomPolicies | None = None,
) -> Study:
    """Shock a world in the standard ways, and find what breaks each policy and what drives it.

    Each policy is planned once and held fixed. It then meets the same futures with demand, lead
    times, capacity, defects, prices, emission factors or the carbon regime changed, or with a
    supplier out. Shocks are tried alone, to find breaking points, and together, to find the
    regions that hold most failures.

    Args:
        scenario: A scenario, its path, an example's name, or its tables.
        limits: Your own, to check beside the models' promises: "fill_rate >= 0.95" for a mean,
            or "cost_cvar95 <= 3e6" for the mean of the worst 5% of runs.
        tolerance: The share of failures above which a promise that allows for none has failed.
        samples: The base size of the sample of shocks together, a power of two. More give
            surer Sobol indices and regions.
        world: The world to shock.
        policies: The policies to test. By default all, except those that replan as they run.
        replications: The runs under each shock. By default 100 to 2,000, as the scenario's size
            allows, and no more than it asks for itself.
        seed: The seed of the sampled futures. By default, the scenario's.
        settings: Dotted keys to replace, as `--set` does.
        compute: The engine and the workers.
        custom_policies: Further policies of your own, by name, as `run` takes them.

    Returns:
        A study with the tables "shocks", "breaking_points", "tornado", "sobol", "regions",
        "region_ranges", "failures", "worst_runs" and "worst_stock". With several policies it
        has "best_policy" too.

    Raises:
        InputError: The scenario, a name, a limit or an option is wrong.
        InfeasibleError: A policy's model has no plan.
    """
    loaded = load_with_policies(scenario, settings, custom_policies)
    options = _Options([UserLimit.parse(text) for text in limits], tolerance, samples)
    names = chosen_policies(loaded, policies)
    left_out = [] if policies else _slow_to_test(loaded, names)
    [world] = loaded.select("worlds", [world])
    kept = [name for name in names if name not in left_out]
    plans = make_plans(loaded, kept, compute or Compute())
    case = Case(loaded.worlds[world], loaded.facts, plans)
    seed = seed_of(loaded, seed)
    if replications is None:
        replications = _default_replications(loaded, case, seed, compute or Compute())
    replications = check_replications(replications, _FEWEST_REPLICATIONS)
    metrics = list(KEY_METRICS)
    for limit in options.limits:
        metrics += needed_for(metric_named(limit.metric))
    with Backend(compute) as backend:
        runner = TrialRunner(case, replications, seed, backend, metrics)
        [evidence] = weigh_cases([case], replications, seed, backend)
        data = _run_trials(loaded, world, runner, options, evidence)
    recorded = {
        "scenario": loaded.tables,
        "seed": seed,
        "replications": replications,
        "limits": list(limits),
    }
    warnings = (
        *loaded.notices,
        *_left_out_warning(left_out),
        *surface_notices(data.tables["sobol"]),
        *mixed_timing([case]),
        *rare_event_notices([evidence], replications),
    )
    return present(data.model_copy(update={"warnings": warnings, "settings": recorded}))


def _slow_to_test(scenario: Scenario, names: Sequence[str]) -> list[str]:
    """The policies that solve as they run, unless that is all of them."""
    slow = []
    for name in names:
        policy = scenario.policies[name]
        if isinstance(policy, ScheduleOptions) and policy.replan:
            slow.append(name)
    return slow if len(slow) < len(names) else []


def _left_out_warning(left_out: Sequence[str]) -> list[Notice]:
    message = f"Replanning is slow, so {listing(left_out)} is tested only if named by --policy."
    return [Notice("left-out", message)] if left_out else []


def _default_replications(scenario: Scenario, case: Case, seed: int, compute: Compute) -> int:
    # Judged by the fastest engine, so that the choice of engine changes no result.
    affordable = _TRIAL_WORK // Job.of(case, Compute(allow_code=compute.allow_code), seed).work
    sensible = max(_DEFAULT_FEWEST_REPLICATIONS, min(affordable, _DEFAULT_MOST_REPLICATIONS))
    return min(max(scenario.simulation.replications, _FEWEST_REPLICATIONS), sensible)


def _total_fill_rate(outcomes: Outcomes) -> float:
    fill_rate = metric_named("fill_rate")
    return float(sum(for_mean(fill_rate, outcome.metrics).mean() for outcome in outcomes.values()))


def _shocks_to_try(runner: TrialRunner) -> list[Shock]:
    """The standard shocks, with the outage that hurts the policies most, and that of all."""
    standard = StandardShocks(runner.case.world)
    singles = [standard.outage([name]) for name in standard.suppliers[:_MOST_OUTAGES_TRIED]]
    screening = replace(runner, replications=min(runner.replications, _OUTAGE_SCREENING_RUNS))
    fill_rates = [_total_fill_rate(outcomes) for outcomes in screening.run_standard(singles)]
    shocks = [*standard.on_quantities(), singles[fill_rates.index(min(fill_rates))]]
    if len(standard.suppliers) > 1:
        shocks.append(standard.outage(standard.suppliers))
    return shocks


def _run_trials(
    scenario: Scenario, world: str, runner: TrialRunner, options: _Options, evidence: Evidence
) -> StressData:
    [unshocked] = evaluate([runner.case], runner.replications, runner.seed, runner.backend)
    reported = dict.fromkeys(name for outcome in unshocked.values() for name in outcome.metrics)
    for limit in options.limits:
        limit.check_known(reported)
    shocks = _shocks_to_try(runner)
    inputs = inputs_among(shocks)
    checks = Checks(runner.case, unshocked, options.limits, options.tolerance)
    sobol_runs = max(_FEWEST_REPLICATIONS, runner.replications // _SOBOL_THINNING)
    joint_runner = replace(
        runner, replications=runs_to_judge(runner, sobol_runs), metrics=[checks.objective.name]
    )
    # The search comes first, since it may add to the checks.
    points = breaking_points(runner, shocks, checks)
    effects = policy_by_shock(runner, shocks, unshocked, checks, evidence)
    checked = {policy: checks.checked(policy) for policy in unshocked}
    sample = joint_sample(joint_runner, inputs, options.samples, checks, sobol_runs)
    discovery = discover(sample, fresh_sample(joint_runner, sample, checks))
    tables = {
        "shocks": effects.table,
        "breaking_points": points,
        "tornado": tornado(runner, inputs, unshocked),
        "sobol": sobol(sample),
        **discovery.tables,
    }
    mapped = None
    if len(unshocked) > 1:
        mapped = best_map(runner, sample, options.samples, checks, evidence)
        tables["best_policy"] = mapped.table
    tables["worst_runs"], tables["worst_stock"] = replay_worst(runner, scenario, unshocked)
    scales = {
        shock.name: ShockScale(standard=shock.standard, largest=shock.largest, unit=shock.unit)
        for shock in shocks
    }
    data = StressData(
        scenario=scenario.name,
        world=world,
        time_unit=scenario.facts.time.unit,
        shocks=scales,
        checked=checked,
        tolerance=options.tolerance,
        replications=runner.replications,
        sobol_points=len(sample.played.points),
        sobol_replications=sobol_runs,
        judging_replications=joint_runner.replications,
        bounds=checks.bounds,
        absent_in_half=tuple(inputs[shock].name for shock in sample.sudden),
        input_units={span.name: shock.unit for shock, span in inputs.items()},
        tables=tables,
        details=discovery.details,
    )
    return data.model_copy(update={"findings": find(data, effects, mapped)})
