"""The time that `solve` takes on networks: the example, and large synthetic ones."""

from __future__ import annotations

import time

import numpy as np

import greensource
from greensource.analysis.models.green_network.paper_instances import random_network

# The targets: seconds to plan, and the gap to be proven by then.
EXAMPLE_SECONDS = 3
LARGE_SECONDS = 60
OPTIMAL_GAP = 1e-6
LARGE_GAP = 0.01


def large(seed: int, **options: object) -> greensource.Scenario:
    """50 suppliers, 10 centres, 100 zones, 5 products and 5 parts, at two levels each."""
    demands = np.random.default_rng(seed).integers(600, 1500, (5, 100)).tolist()
    tables = random_network(seed, suppliers=50, centres=10, parts=5, demands=demands)
    policy = {"model": "green-network", "time_limit": LARGE_SECONDS, **options}
    return greensource.load_scenario(tables | {"policies": {"large": policy}})


def measure(
    label: str, scenario: greensource.Scenario, policy: str, seconds: int, gap: float
) -> None:
    """Print the table's row for one policy, against a target of `seconds` and `gap`."""
    started = time.process_time()
    proven_gap = greensource.solve(scenario, policies=[policy])[policy]["gap"]
    taken = time.process_time() - started
    met = taken < seconds and proven_gap is not None and proven_gap <= gap
    target = f"under {seconds} s" + (f", within {gap:.0%}" if gap > OPTIMAL_GAP else ", optimal")
    print(
        f"| {label} | {taken:.2f} | {proven_gap:.3%} | {target} | {'met' if met else 'missed'} |",
        flush=True,
    )


def main() -> None:
    print("| Network | Plan (s) | Proven gap | Target | Result |")
    print("|---|---:|---:|---|---|")
    example = greensource.load_scenario("network")
    greensource.solve(example)  # so that loading the solver is not timed
    for policy in example.policies:
        measure(f"example, {policy}", example, policy, EXAMPLE_SECONDS, OPTIMAL_GAP)
    cases = {
        "hard service, profit only": {"hard": True, "gap": LARGE_GAP},
        "soft service, weight 0.7": {"profit_weight": 0.7, "gap": LARGE_GAP},
        "hard service, default gap": {"hard": True},
    }
    for seed, (label, options) in enumerate(cases.items(), 1):
        name = f"50 x 10 x 100 x 5, seed {seed}, {label}"
        measure(name, large(seed, **options), "large", LARGE_SECONDS, LARGE_GAP)


if __name__ == "__main__":
    main()
