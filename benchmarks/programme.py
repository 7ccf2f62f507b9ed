"""The dynamic programme against every listed optimum, and against the simulator.

python -m benchmarks.programme

It exits with status 1 if an optimum is missed by more than 0.02%, or a simulated cost is further
from its prediction than chance allows.
"""

from __future__ import annotations

import sys
import tomllib
from importlib.resources import files
from typing import NamedTuple

import numpy as np

import greensource
from greensource.analysis.studies.testbed.instances import FAMILIES, instances
from greensource.policies.metrics import as_judged
from greensource.scenarios.overrides import Tables

_TOLERANCE = 0.0002
# Of 125 means, one is so many standard errors out by chance in one run of a hundred.
_MOST_ERRORS = 4.0
_SIMULATED_PERIODS = 1_000_000
# For the tournament's cost within its horizon, with stock in steps of 10.
_TOURNAMENT_OPTIMUM = 220_525


class Check(NamedTuple):
    """One instance: its prediction, that as a share off the optimum, and the simulator's view."""

    predicted: float
    missed_by: float
    standard_errors: float
    states: int
    seconds: float


def check(tables: Tables, optimum: float, max_emissions: float | None = None) -> Check:
    """Solve and simulate. Under a limit, the bound must match the optimum too."""
    policy: Tables = {"model": "dynamic-programme"}
    if max_emissions is not None:
        policy["max_emissions"] = max_emissions
    scenario = greensource.load_scenario(tables | {"policies": {"optimum": policy}})
    time = scenario.facts.time
    replications = _SIMULATED_PERIODS // time.horizon
    compute = greensource.Compute(workers=1)
    results = greensource.run(
        scenario, replications=replications, seed=1, worlds=["base"], compute=compute
    )
    cost = results.summary.set_index("metric").loc[as_judged("cost", time.ending).name]
    predicted = cost["predicted"]
    details = results.policies["optimum"]["details"]
    claims = [predicted] if max_emissions is None else [predicted, details["bound"]]
    return Check(
        predicted=predicted,
        missed_by=max((claim / optimum - 1 for claim in claims), key=abs),
        standard_errors=float((cost["mean"] - predicted) / cost["sd"] * np.sqrt(replications)),
        states=details["grid"]["states"],
        seconds=results.manifest["timings"]["plan"],
    )


def _tournament(overseas_usable: float | None = None) -> Tables:
    """Its facts with no ending, so that the cost within the horizon is what counts."""
    text = (files("greensource.scenarios") / "examples" / "tournament.toml").read_text("utf-8")
    tables = tomllib.loads(text)
    del tables["time"]["ending"], tables["simulation"]
    overseas = tables["suppliers"]["overseas"]
    if overseas_usable is not None:
        overseas["capacity"] = overseas_usable / (1 - overseas["defect_rate"])
    return tables


def _show(name: str, checks: list[Check]) -> None:
    miss = max((each.missed_by for each in checks), key=abs)
    errors = max(abs(each.standard_errors) for each in checks)
    states = max(each.states for each in checks)
    seconds = [each.seconds for each in checks]
    print(
        f"| {name} | {len(checks)} | {miss:+.4%} | {errors:.1f} | {states:,} "
        f"| {np.median(seconds):.2f} ({max(seconds):.1f}) |",
        flush=True,
    )


def main() -> int:
    print(
        "| Family | Instances | Worst miss | Simulated, worst SE | Most states | Seconds (most) |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    checks = []
    for family in FAMILIES:
        proven = [each for each in instances(family) if each.is_proven]
        found = [check(each.tables, each.optimum, each.max_emissions) for each in proven]
        _show(family, found)
        checks += found
    in_tens = check(_tournament(overseas_usable=770), _TOURNAMENT_OPTIMUM)
    _show(f"tournament, overseas cut to 770 usable units: {in_tens.predicted:,.0f}", [in_tens])
    # The listed figure is no optimum of these facts, so a lower cost is no miss.
    whole = check(_tournament(), _TOURNAMENT_OPTIMUM)
    _show(f"tournament, with all its 776: {whole.predicted:,.0f}", [whole])
    checks += [in_tens, whole._replace(missed_by=max(whole.missed_by, 0.0))]
    is_exact = all(abs(each.missed_by) <= _TOLERANCE for each in checks)
    is_borne_out = all(abs(each.standard_errors) <= _MOST_ERRORS for each in checks)
    return 0 if is_exact and is_borne_out else 1


if __name__ == "__main__":
    sys.exit(main())
