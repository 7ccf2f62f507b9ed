"""The time that `solve` takes on the two allocation models, at two sizes.

python -m benchmarks.allocation
"""

from __future__ import annotations

import copy
import statistics
import time
from collections.abc import Sequence

import numpy as np

from greensource import Scenario, load_scenario, solve
from greensource.analysis.models.closed_loop.paper_instances import instance

TARGET_SECONDS = 3.0
# Each solve of a large instance stops here; the table then says that the plan is not proven.
TIME_LIMIT = 15.0
# An example is timed this often, and the median is given.
REPEATS = 3
HEADINGS = ("Model", "Policy", "Size", "Seconds", "Status", "Target", "Result")


def many_quarries(copies: int) -> Scenario:
    """The limestone example with each quarry repeated, at prices and scores up to 10% apart."""
    tables = copy.deepcopy(load_scenario("limestone").tables)
    random = np.random.default_rng(1)
    suppliers = {}
    for name, original in tables["suppliers"].items():
        for number in range(copies):
            suppliers[f"{name}-{number}"] = supplier = copy.deepcopy(original)
            supplier["purchase"]["cost"]["mean"] *= random.uniform(0.9, 1.1)
            supplier["distance"] *= random.uniform(0.9, 1.1)
            for score in supplier["scores"]:
                supplier["scores"][score] *= random.uniform(0.9, 1.1)
    return load_scenario(tables | {"suppliers": suppliers}, {"worlds": None, "topsis": None})


def large_loop() -> Scenario:
    policies = load_scenario("closed-loop").tables["policies"]
    return load_scenario(instance(1, items=10, suppliers=10, periods=13) | {"policies": policies})


def row(scenario: Scenario, policy: str, is_example: bool) -> list[str]:
    """The table's cells for one policy. Only the examples have a target."""
    limited = scenario.with_settings({f"policies.{policy}.time_limit": TIME_LIMIT})
    timings = []
    for _ in range(REPEATS if is_example else 1):
        start = time.process_time()
        plan = solve(limited, policies=[policy])[policy]
        timings.append(time.process_time() - start)
    seconds = statistics.median(timings)
    status = plan["status"]
    if status != "optimal" and plan["gap"]:
        status += f", gap {plan['gap']:.1e}"
    model = scenario.tables["policies"][policy]["model"]
    cells = [model, policy, "example" if is_example else "ten times", f"{seconds:.2f}", status]
    if not is_example:
        return [*cells, "none", "-"]
    met = seconds < TARGET_SECONDS and status == "optimal"
    return [*cells, f"under {TARGET_SECONDS:g} s", "met" if met else "missed"]


def show(cells: Sequence[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    show(HEADINGS)
    print("|---" * len(HEADINGS) + "|")
    for name, larger, policies in (
        ("limestone", many_quarries(11), ("published", "as-formulated")),
        ("closed-loop", large_loop(), ("published", "default")),
    ):
        example = load_scenario(name)
        for scenario in (example, larger):
            for policy in policies:
                show(row(scenario, policy, is_example=scenario is example))


if __name__ == "__main__":
    main()
