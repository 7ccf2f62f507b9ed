"""How far `adaptive` is from the optimum, and how long it takes to plan, against its targets.

python -m benchmarks.testbed [--model NAME] [--every N] [PART ...]

The parts are the five families, `tournament` and `car-parts`. Times are processor seconds in one
process, once the engine is compiled.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import greensource
from benchmarks.portfolio import CAR_PARTS, write_car_parts
from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.stats import estimates
from greensource.analysis.studies.testbed.findings import gap_in_words
from greensource.analysis.studies.testbed.instances import instances
from greensource.formatting import number, percent, percent_plus_minus, plus_minus


class Target(NamedTuple):
    """The most that a family's mean gap, and its worst, may be."""

    mean: float
    worst: float | None


TARGETS = {
    "lost-sales": Target(0.0015, 0.005),
    "dual-sourcing": Target(0.0015, 0.006),
    "emission-limit": Target(0.01, None),
    "fixed-cost": Target(0.002, 0.006),
    "lot-sizing": Target(0.002, 0.006),
}
SECONDS_AN_INSTANCE = 10
CAR_PARTS_SECONDS = 180

# By a dynamic programme over net stock and the carbon price, for the cost within the horizon.
TOURNAMENT_OPTIMUM = 220_525
TOURNAMENT_GAP = 0.01
_AS_RELEASED = {"time.ending": None, "simulation.regret": False, "simulation.baseline": None}
_ENTRANTS = (
    "robust-inventory",
    "order-splitting",
    "goal-allocation",
    "closed-loop",
    "replanned",
    "single-supplier",
    "order-up-to",
    "sample-average",
)
_RUNS_FOR_GAP = 200_000
# One entrant solves a programme twice in each run, so the contest has few.
_RUNS_FOR_CONTEST = 200

# The terms are made up. The limit is this share of what the plan without one emits.
_CAR_PART_SUPPLIERS = {
    "maker": {"purchase": {"cost": 20, "emissions": 3}, "lead_time": 2},
    "local": {"purchase": {"cost": 24, "emissions": 1}, "lead_time": 1},
}
_SHARE_ALLOWED = 0.8
_RUNS_FOR_CAR_PARTS = 200

_HERE = greensource.Compute(workers=1)


def _print_row(case: str, measured: str, target: str, met: bool) -> None:
    print(f"| {case} | {measured} | {target} | {'met' if met else 'missed'} |", flush=True)


def _family(family: str, model: str, every: int) -> pd.DataFrame:
    """Print a family's row, and return its gaps."""
    chosen = instances(family)[::every]
    study = greensource.testbed(family, model=model, instances=[each.name for each in chosen])
    [row] = study.tables["families"].itertuples()
    target = TARGETS[family]
    measured = f"{gap_in_words(row.gap, row.gap_low, row.gap_high)} ({gap_in_words(row.worst_gap)})"
    if row.with_gap < row.instances:
        measured += f"; {row.instances - row.with_gap} refused or over the limit"
    simple = [each.simple_rule / each.optimum - 1 for each in chosen if each.simple_rule]
    if simple:
        measured += f"; best simple rule {gap_in_words(sum(simple) / len(simple))} on {len(simple)}"
    wanted = f"({percent(target.worst)})" if target.worst else "keeping the limit"
    met = row.with_gap == row.instances and row.gap <= target.mean
    met = met and (target.worst is None or row.worst_gap <= target.worst)
    _print_row(f"{family}, {row.instances}", measured, f"{percent(target.mean)} {wanted}", met)
    return study.tables["gaps"]


def _time_to_plan(gaps: pd.DataFrame) -> None:
    slowest = gaps.loc[gaps.seconds.idxmax()]
    _print_row(
        "Time to plan an instance",
        f"{gaps.seconds.mean():.1f} s ({slowest.seconds:.1f} s, {slowest.instance})",
        f"{SECONDS_AN_INSTANCE} s",
        slowest.seconds <= SECONDS_AN_INSTANCE,
    )


def _tournament(model: str) -> None:
    settings = _AS_RELEASED | {"policies.tested": {"model": model}}
    scenario = greensource.load_scenario("tournament", settings)
    facts = scenario.facts
    seed = scenario.simulation.seed
    plans = make_plans(scenario, ["tested", *_ENTRANTS])
    alone = Case(facts, facts, {"tested": plans["tested"]})
    contests = [Case(world, facts, plans) for world in scenario.worlds.values()]
    with Backend() as backend:
        [outcomes] = evaluate([alone], _RUNS_FOR_GAP, seed, backend, metrics=["cost"])
        by_world = evaluate(contests, _RUNS_FOR_CONTEST, seed, backend, metrics=["cost"])
    cost = estimates.mean(outcomes["tested"].metrics["cost"])
    gap, low, high = (end / TOURNAMENT_OPTIMUM - 1 for end in (cost.value, cost.low, cost.high))
    _print_row(
        f"`tournament` as released, against {number(TOURNAMENT_OPTIMUM)}",
        f"{gap_in_words(gap, low, high)}, at {plus_minus(cost.value, cost.low, cost.high)}",
        percent(TOURNAMENT_GAP),
        gap <= TOURNAMENT_GAP,
    )
    for world, outcomes in zip(scenario.worlds, by_world, strict=True):
        costs = {name: outcome.metrics["cost"] for name, outcome in outcomes.items()}
        rival = min(_ENTRANTS, key=lambda name: costs[name].mean())
        lead = estimates.difference(costs["tested"], costs[rival])
        shares = (end / costs[rival].mean() for end in (lead.value, lead.low, lead.high))
        _print_row(
            f"Its cost in the world {world}, against the best other",
            f"{percent_plus_minus(*shares)} against {rival}",
            "cheapest",
            lead.high < 0,
        )


def _car_parts(model: str, every: int) -> None:
    if not CAR_PARTS.exists():
        print(f"| Car parts | | {CAR_PARTS_SECONDS} s | skipped: ../shared has no such file |")
        return
    with tempfile.TemporaryDirectory() as folder:
        path = write_car_parts(Path(folder, "car-parts"))
        parts = path.with_name("parts.csv")
        heading, *names = parts.read_text(encoding="utf-8").splitlines()
        parts.write_text("\n".join([heading, *names[::every]]), encoding="utf-8")
        scenario = greensource.load_scenario(path, {"suppliers": _CAR_PART_SUPPLIERS})
    facts = scenario.facts
    free = scenario.with_settings({"policies": {"tested": {"model": model}}})
    unlimited = make_plans(free, compute=greensource.Compute())["tested"].prediction
    limit = _SHARE_ALLOWED * unlimited.values["net_emissions"]
    limited = free.with_settings({"policies.tested.max_emissions": limit})
    started = time.process_time()
    plans = make_plans(limited, compute=_HERE)
    seconds = time.process_time() - started
    with Backend() as backend:
        case = Case(facts, facts, plans)
        [outcomes] = evaluate([case], _RUNS_FOR_CAR_PARTS, scenario.simulation.seed, backend)
    emitted = estimates.mean(outcomes["tested"].metrics["net_emissions"])
    _print_row(
        f"Time to plan {len(facts.items):,} car parts under one emission limit",
        f"{seconds:.0f} s; emits {plus_minus(emitted.value, emitted.low, emitted.high)}",
        f"{CAR_PARTS_SECONDS} s; {number(limit)}",
        seconds <= CAR_PARTS_SECONDS and emitted.low <= limit,
    )


def main() -> None:
    every_part = [*TARGETS, "tournament", "car-parts"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(every_part))
    parser.add_argument("--model", default="adaptive")
    parser.add_argument("--every", type=int, default=1, help="only every Nth instance or car part")
    asked = parser.parse_args()
    parts = asked.parts or every_part
    if unknown := set(parts).difference(every_part):
        parser.error(f"there is no part {min(unknown)!r}")
    # Compiles the engine, if need be, so that no instance's time includes that.
    greensource.testbed("lot-sizing", model=asked.model, instances=["lots-scarf"], replications=2)
    print(f"| `{asked.model}`: mean (worst) | Measured | Target | |")
    print("|---|---|---|---|")
    gaps = [_family(family, asked.model, asked.every) for family in TARGETS if family in parts]
    if gaps:
        _time_to_plan(pd.concat(gaps, ignore_index=True))
    if "tournament" in parts:
        _tournament(asked.model)
    if "car-parts" in parts:
        _car_parts(asked.model, asked.every)


if __name__ == "__main__":
    main()
