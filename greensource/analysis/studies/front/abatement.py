"""What less carbon costs a buyer: one model under ever tighter limits, at equal service."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, check_replications, evaluate, seed_of
from greensource.analysis.execution.probing import rare_event_notices, weigh_cases
from greensource.analysis.stats.breaches import NOTHING
from greensource.analysis.studies.front.beside import beside_findings, beside_table
from greensource.analysis.studies.front.data import AbatementData
from greensource.analysis.studies.front.findings import Question, find
from greensource.analysis.studies.front.levers import lever_for
from greensource.analysis.studies.front.tables import front_table, mix_table, with_mix
from greensource.analysis.studies.front.tracing import Bench, Point, Tracer, with_point
from greensource.arrays import Array
from greensource.errors import InputError, Notice
from greensource.formatting import listing, number, percent
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.policies.metrics import as_judged
from greensource.policies.plan import Plan
from greensource.policies.rules import Rule
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.simulator import simulator_for

USUAL_POINTS = 6
_DEFAULT_MOST_REPLICATIONS = 2000
# Service is matched on about this many periods of all the items, within these numbers of runs.
_TUNING_PERIODS = 5_000_000
_FEWEST_TUNING_RUNS = 50
_MOST_TUNING_RUNS = 4000
# The credit for closing stock is pointed out where it may add this much to a cut.
_NOTABLE_CREDIT = 0.05


def _tuning_runs(facts: Facts) -> int:
    time = facts.time
    periods = len(facts.items) * (time.horizon + time.warm_up) * time.steps
    return min(max(_TUNING_PERIODS // periods, _FEWEST_TUNING_RUNS), _MOST_TUNING_RUNS)


def _carbon_price(world: Facts) -> float | None:
    if world.carbon.regime == "none":
        return None
    terms = CarbonTerms.of(world)
    return float(terms.offer.mean() if terms.each_period else terms.offer[-1])


def _warnings(points: Sequence[Point], front: pd.DataFrame) -> Iterator[Notice]:
    """The plans' own, each kind once, and any about how the points ended or what they broke."""
    first: dict[str, Notice] = {}
    for point in points:
        for notice in point.plan.prediction.warnings:
            first.setdefault(notice.name, notice)
    # Service was measured, so a model's guess at it is no news.
    first.pop("limit-cuts-service", None)
    yield from first.values()
    breaking = front[front.breaks != NOTHING]
    if len(breaking):
        message = f"A stated limit ({breaking.breaks.iloc[0]}) is broken at {_named(breaking)}."
        yield Notice("breaks-limit", message)
    overstated = front.cut - front.cut_at_own_mix
    if overstated.max() > _NOTABLE_CREDIT:
        row = front.loc[overstated.idxmax()]
        message = (
            "Net emissions credit the closing position at the cheapest offer's emissions. If it is "
            f"as clean as the plan's other units, point {row.point} cuts "
            f"{percent(row.cut_at_own_mix)} and not {percent(row.cut)}."
        )
        yield Notice("closing-stock", message)


def _ending_matters(
    front: pd.DataFrame, metrics: Sequence[Mapping[str, Array]]
) -> Iterator[Notice]:
    """With no ending stated, a plan can emit less by leaving less stock behind."""
    net = np.array([each["net_emissions"].mean() for each in metrics])
    if net[0] <= 0:
        return
    net_cuts = 1 - net / net[0]
    overstated = front.cut - net_cuts
    if overstated.max() > _NOTABLE_CREDIT:
        point = overstated.idxmax()
        message = (
            f"Net of the closing position, point {point} cuts {percent(net_cuts[point])} and not "
            f'{percent(front.cut[point])}. If the business goes on, set time.ending = "continue".'
        )
        yield Notice("ending-matters", message)


def _named(rows: pd.DataFrame) -> str:
    noun = "point" if len(rows) == 1 else "points"
    return f"{noun} {listing([str(point) for point in rows.point])}"


def abatement(
    scenario: Scenario,
    *,
    policy: str | None,
    world: str,
    points: int | None,
    cut: float | None,
    replications: int | None,
    seed: int | None,
    compute: Compute,
) -> AbatementData:
    """Trace the front on tuning paths, and judge it on others. `front` describes the arguments."""
    facts = scenario.facts
    [world] = scenario.select("worlds", [world])
    met = scenario.worlds[world]
    assert isinstance(facts, Facts)
    assert isinstance(met, Facts)
    lever = lever_for(scenario, policy)
    seed = seed_of(scenario, seed)
    if replications is None:
        replications = max(2, min(scenario.simulation.replications, _DEFAULT_MOST_REPLICATIONS))
    replications = check_replications(replications, least=2)
    points = points or USUAL_POINTS

    quiet = replace(compute, progress=None)
    bench = Bench(lever, facts, seed, _tuning_runs(facts), quiet)
    free = bench.point(None, lever.own_setting)
    if free.emissions <= 0:
        label = as_judged("emissions", facts.time.ending).label
        raise InputError(
            f"There is nothing to cut: policy {lever.name!r} has {label} of "
            f"{number(free.emissions)}. State emissions beside the costs, as in purchase.emissions."
        )
    tracer = Tracer(bench, free)
    with Backend(compute) as backend:
        traced = tracer.front(points, backend)
        answer = None if cut is None else tracer.for_cut(cut, traced)
        if answer is not None:
            traced = with_point(traced, answer)
        plans = {f"point {index}": with_mix(point, facts) for index, point in enumerate(traced)}
        others = [name for name in scenario.custom if name != lever.name]
        own = {f"own {name}": Plan(cast(Rule, scenario.policies[name])) for name in others}
        case = Case(met, facts, plans | own)
        [outcomes] = evaluate([case], replications, seed, backend)
        evidence = weigh_cases([case], replications, seed, backend)

    metrics = [outcomes[point].metrics for point in plans]
    front = front_table(traced, metrics, facts, met)
    front["answers_cut"] = [point is answer for point in traced]
    mix = mix_table(metrics, facts)
    own_metrics = {name: outcomes[key].metrics for name, key in zip(others, own, strict=True)}
    beside = beside_table(own_metrics, metrics, met)
    carbon_price = _carbon_price(met)
    question = Question(
        lever.name, world, facts.time.ending, cut, carbon_price, lever.has_fixed_shares
    )
    return AbatementData(
        scenario=scenario.name,
        policy=lever.name,
        world=world,
        replications=replications,
        ending=facts.time.ending,
        per=facts.time.unit if facts.time.basis == "rate" else "",
        carbon_price=carbon_price,
        rules=tuple(point.plan.rule.as_table() for point in traced),
        tables={"front": front, "mix": mix} | ({"beside": beside} if others else {}),
        findings=(*find(front, mix, question), *beside_findings(beside, front)),
        warnings=(
            *scenario.notices,
            *_warnings(traced, front),
            *(_ending_matters(front, metrics) if facts.time.ending is None else ()),
            *simulator_for(met).warnings(met),
            *rare_event_notices(evidence, replications),
        ),
        settings={
            "scenario": scenario.tables,
            "policy": lever.name,
            "world": world,
            "points": points,
            "cut": cut,
            "replications": replications,
            "seed": seed,
        },
    )
