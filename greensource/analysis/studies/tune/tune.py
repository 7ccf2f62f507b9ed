"""Setting a policy's parameters by simulation: tuned on one set of paths, judged on another."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute, on_one_backend
from greensource.analysis.execution.custom_policies import CustomPolicies, load_with_policies
from greensource.analysis.execution.evaluation import check_replications, seed_of
from greensource.analysis.execution.loading import Source
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.execution.search import Point, with_value
from greensource.analysis.results.finding import Finding
from greensource.analysis.results.study import Study
from greensource.analysis.stats import estimates as stats
from greensource.analysis.studies.tune import findings
from greensource.analysis.studies.tune.data import TuneData
from greensource.analysis.studies.tune.goal import Goal, fill_rates, losses
from greensource.analysis.studies.tune.parameters import key_ranges
from greensource.analysis.studies.tune.report import present
from greensource.analysis.studies.tune.trials import CURVE_POINTS, Judged, Trials
from greensource.analysis.studies.tune.variants import AS_WRITTEN, Variants
from greensource.errors import Notice
from greensource.formatting import listing, percent
from greensource.optimize.model import Planner
from greensource.policies.metrics import objective
from greensource.scenarios.fields import dotted
from greensource.scenarios.scenario import BASE, Scenario

# Unless told otherwise, tuning takes the scenario's replications up to this many.
_MOST_USUAL_REPLICATIONS = 2000
# A fill rate rests on the few runs with a shortage, so a target for it takes more.
_MOST_FOR_SERVICE = 20_000
# The curve of a search that has widened goes on this many times as far as the best position.
_PAST_THE_BEST = 1.5


@on_one_backend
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
    custom_policies: CustomPolicies | None = None,
) -> Study:
    """Set a policy's parameters by simulation, and judge the result on fresh paths.

    A setting that keeps the stated limits is preferred to any that does not. Where the business
    continues, cost is the net one.

    Args:
        scenario: A scenario, its path, an example's name, or its tables.
        policy: The policy to tune. By default, the scenario's last.
        vary: Keys of the policy, each with its values for the least and the most protection. By
            default, the model's robustness option or, failing that, the level of its rule,
            in a range that widens while the best value is at its edge. The levels of a
            portfolio share one factor.
        goal: "cost" for the best mean cost or profit, "cvar" for the best mean of the worst 5% of
            runs, or "service" for the least cost that meets `target`.
        target: The fill rate to meet, above 0 and at most 1. Only "service" takes one.
        world: The world to tune and judge in.
        replications: The paths to tune on, and as many others to judge on. By default the
            scenario's, up to 2,000, or 20,000 for "service".
        seed: The seed of both sets of paths. By default, the scenario's.
        settings: Changes to the scenario, by dotted key.
        compute: Where and how to simulate.
        custom_policies: Policies of your own, by name, as `run` takes them. The last is tuned by
            default, and `vary` then names arguments of its class.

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
    loaded = load_with_policies(scenario, settings, custom_policies)
    policy = loaded.select("policies", [policy] if policy else None)[-1]
    if not vary:
        loaded = _with_something_to_tune(loaded, policy, compute or Compute())
    [world] = loaded.select("worlds", [world])
    ranges = key_ranges(loaded, policy, vary)
    if replications is None:
        most = _MOST_FOR_SERVICE if aim.name == "service" else _MOST_USUAL_REPLICATIONS
        replications = min(loaded.simulation.replications, most)
    replications = check_replications(replications, least=2)
    seed = seed_of(loaded, seed)
    with Backend(compute) as backend:
        variants = Variants(loaded, policy, ranges, backend)
        data = _compute(Trials(variants, aim, world, replications, seed))
    return present(data)


def _with_something_to_tune(scenario: Scenario, policy: str, compute: Compute) -> Scenario:
    """A model that has no robustness option is replaced by its rule, whose level can be tuned."""
    options = scenario.policies[policy]
    if not isinstance(options, Planner) or options.knob():
        return scenario
    rule = make_plans(scenario, [policy], compute)[policy].rule
    return scenario.with_settings({dotted(["policies", policy]): rule.as_table()})


def _compute(trials: Trials) -> TuneData:
    """Search for the best point, then judge it and the line through it on fresh paths."""
    variants = trials.variants
    scenario = variants.scenario
    ending = scenario.facts.time.ending
    best = trials.best_point(ending)
    line = _line_through(best, variants)
    curve = trials.judged([*line, AS_WRITTEN])
    as_written = curve.pop(AS_WRITTEN, None)
    chosen = curve[best]
    least_protected = next(iter(curve.values()))
    rows = {
        point: each.values
        | {"chosen": point == best}
        | _figures(each, least_protected, ending)
        | {"allowed": each.is_allowed}
        for point, each in curve.items()
    }
    metric = objective(chosen.metrics, ending).name
    conclusions = [
        findings.best_setting(variants.policy, trials.goal, metric, rows[best], chosen),
        *findings.ruled_out(trials.goal, ending, chosen, list(curve.values())),
        *_if_it_continues(trials, best, curve),
        findings.price_of_protection(variants.policy, ending, chosen, least_protected),
    ]
    if as_written is not None:
        conclusions.append(findings.against_written(variants.policy, ending, chosen, as_written))
    rare = trials.rare_events([each.plan for each in curve.values()])
    return TuneData(
        scenario=scenario.name,
        policy=variants.policy,
        world=trials.world,
        keys=tuple(chosen.values),
        metric=metric,
        replications=trials.replications,
        tables={"curve": pd.DataFrame(list(rows.values()))},
        findings=tuple(conclusions),
        warnings=(*scenario.notices, *_warnings(trials, best, rows, len(line)), *rare),
        settings={
            "scenario": scenario.tables,
            "seed": trials.seed,
            "replications": trials.replications,
            "tuned": variants.settings(best),
        },
    )


def _line_through(best: Point, variants: Variants) -> list[Point]:
    """Points along the first key: over its range, and past the best if the search has widened."""
    position = best[0]
    low = _PAST_THE_BEST * position if position < 0 else 0.0
    high = _PAST_THE_BEST * position if position > 1 else 1.0
    positions = variants.ranges[0].positions.line((low + high) / 2, (high - low) / 2, CURVE_POINTS)
    return sorted({best, *(with_value(best, 0, each) for each in positions)})


def _if_it_continues(
    trials: Trials, best: Point, curve: Mapping[Point, Judged]
) -> Iterable[Finding]:
    """Where no ending is stated: what the net figures would choose, if that is clearly other."""
    if not findings.ending_may_matter(trials.planned.time.ending, list(curve.values())):
        return ()
    by_net = trials.best_point("continue")
    if by_net == best:
        return ()
    return findings.ending_matters(trials.goal, curve[best], trials.judged([by_net])[by_net])


def _figures(variant: Judged, least_protected: Judged, ending: str | None) -> dict[str, float]:
    """One plan's figures for the curve. Its price is a share of the least protected's objective."""
    metrics = variant.metrics
    metric = objective(metrics, ending)
    reference = losses(least_protected.metrics, ending)
    scale = abs(reference.mean()) or math.nan
    served = fill_rates(metrics)
    estimates = {
        metric.name: stats.mean(metrics[metric.name]),
        "cvar95": stats.cvar(metrics[metric.name], metric.higher_is_better, variant.exact),
        "fill_rate": stats.service_level(stats.mean(served), len(served), variant.exact),
        "emissions": stats.mean(metrics["emissions"]),
        "price": stats.mean((losses(metrics, ending) - reference) / scale),
    }
    if ending == "continue":
        estimates |= {name: stats.mean(metrics[name]) for name in ("cost", "net_emissions")}
    row = {"predicted": variant.plan.prediction.values.get(metric.name, math.nan)}
    for name, estimate in estimates.items():
        row |= {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
    return row


def _warnings(
    trials: Trials, best: Point, rows: Mapping[Point, Mapping[str, float]], points_tried: int
) -> Iterator[Notice]:
    target = trials.goal.target
    if target and rows[best]["fill_rate_high"] < target:
        message = f"On fresh paths the fill rate stays below {percent(target)}."
        yield Notice("target-missed", message)
    at_an_end = [
        each.name
        for each, position in zip(trials.variants.ranges, best, strict=True)
        if position in (each.positions.floor, each.positions.ceiling)
    ]
    if at_an_end:
        yield Notice("at-the-edge", f"The best {listing(at_an_end)} is at an end of its range.")
    if len(rows) < points_tried:
        message = f"{points_tried - len(rows)} of {points_tried} settings have no plan."
        yield Notice("infeasible", message)
