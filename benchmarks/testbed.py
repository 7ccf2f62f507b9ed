"""How far `adaptive` is from the optimum, and how long it takes to plan, against its targets.

python -m benchmarks.testbed [--model NAME] [--every N] [PART ...]

The parts are the five families, `tournament` and `car-parts`. Times are the seconds of planning
in one process, once the engine is compiled.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import greensource
from benchmarks.portfolio import CAR_PARTS, write_car_parts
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
_AS_RELEASED = {"time.ending": None, "simulation.regret": False}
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


def _interval(results: greensource.Results, metric: str) -> tuple[float, float, float]:
    """The mean of the only policy in the only world, and the ends of its interval."""
    row = results.summary.set_index("metric").loc[metric]
    return row["mean"], row["ci_low"], row["ci_high"]


def _tournament(model: str) -> None:
    settings = _AS_RELEASED | {"policies.tested": {"model": model}}
    scenario = greensource.load_scenario("tournament", settings | {"simulation.baseline": "tested"})
    alone = greensource.run(
        scenario, policies=["tested"], worlds=["base"], replications=_RUNS_FOR_GAP
    )
    contest = greensource.run(
        scenario, policies=["tested", *_ENTRANTS], replications=_RUNS_FOR_CONTEST
    )
    cost = _interval(alone, "cost")
    gap, low, high = (end / TOURNAMENT_OPTIMUM - 1 for end in cost)
    _print_row(
        f"`tournament` as released, against {number(TOURNAMENT_OPTIMUM)}",
        f"{gap_in_words(gap, low, high)}, at {plus_minus(*cost)}",
        percent(TOURNAMENT_GAP),
        gap <= TOURNAMENT_GAP,
    )
    costs = contest.summary.query("metric == 'cost'").set_index(["world", "policy"])["mean"]
    for world, rivals in contest.comparisons.query("metric == 'cost'").groupby("world", sort=False):
        best = rivals.loc[rivals.difference.idxmin()]
        rival = best.policy
        lead = (-best.difference, -best.ci_high, -best.ci_low)
        shares = (end / costs[world, rival] for end in lead)
        _print_row(
            f"Its cost in the world {world}, against the best other",
            f"{percent_plus_minus(*shares)} against {rival}",
            "cheapest",
            best.ci_low > 0,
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
        limit = _SHARE_ALLOWED * greensource.solve(free)["tested"]["predicted"]["net_emissions"]
        limited = free.with_settings({"policies.tested.max_emissions": limit})
        results = greensource.run(limited, replications=_RUNS_FOR_CAR_PARTS, compute=_HERE)
    seconds = results.manifest["timings"]["plan"]
    emitted, low, high = _interval(results, "net_emissions")
    _print_row(
        f"Time to plan {len(facts.items):,} car parts under one emission limit",
        f"{seconds:.0f} s; emits {plus_minus(emitted, low, high)}",
        f"{CAR_PARTS_SECONDS} s; {number(limit)}",
        seconds <= CAR_PARTS_SECONDS and low <= limit,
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
