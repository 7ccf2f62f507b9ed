"""Time to build and solve the two allocation models, at their examples' size and ten times it.

python -m benchmarks.allocation
"""

from __future__ import annotations

import copy
import statistics
import time
from typing import Any

import numpy as np
import pyomo.environ as pyo

from greensource.analysis.execution.loading import load_scenario
from greensource.analysis.models.closed_loop.paper_instances import instance
from greensource.optimize.models.closed_loop import formulation as loop_programme
from greensource.optimize.models.closed_loop import inputs as loop_problem
from greensource.optimize.models.goal_allocation import formulation as goal_programme
from greensource.optimize.models.goal_allocation import inputs as goal_problem
from greensource.scenarios.scenario import Scenario

TARGET_SECONDS = 3.0
# Each solve of a large instance stops here; the table then says that the plan is not proven.
TIME_LIMIT = 15.0


def many_quarries(copies: int) -> Scenario:
    """The limestone example with each quarry repeated, at prices and scores up to 10% apart."""
    tables, random = copy.deepcopy(load_scenario("limestone").tables), np.random.default_rng(1)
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


def build(model: Any, scenario: Scenario) -> Any:
    if model.model == "closed-loop":
        return loop_programme.Programme(loop_problem.Problem.of(scenario.facts, model)).model
    return goal_programme.Programme(goal_problem.Problem.of(scenario.facts, model), model).model


def row(scenario: Scenario, policy: str, example: bool) -> str:
    model: Any = scenario.policies[policy].model_copy(update={"time_limit": TIME_LIMIT})
    builds, plans = [], []
    for _ in range(3 if example else 1):
        start = time.perf_counter()
        programme = build(model, scenario)
        built = time.perf_counter()
        prediction = model.plan(scenario.facts).prediction
        builds.append(built - start)
        plans.append(time.perf_counter() - built)
    size = sum(1 for _ in programme.component_data_objects(pyo.Var))
    building, total = statistics.median(builds), statistics.median(plans)
    met = total < TARGET_SECONDS and prediction.status == "optimal"
    status = prediction.status + (
        f", gap {prediction.gap:.1e}" if prediction.status != "optimal" and prediction.gap else ""
    )
    cells = [model.model, policy, "example" if example else "ten times", f"{size:,}"]
    cells += [f"{building:.2f}", f"{total - building:.2f}", f"{total:.2f}", status]
    cells += (
        [f"under {TARGET_SECONDS:g} s", "met" if met else "missed"] if example else ["none", "-"]
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    heads = [
        "Model",
        "Policy",
        "Size",
        "Variables",
        "Build (s)",
        "Solve (s)",
        "Total (s)",
        "Status",
    ]
    print(f"| {' | '.join([*heads, 'Target', 'Result'])} |\n{'|---' * 10}|")
    for name, larger, policies in (
        ("limestone", many_quarries(11), ("published", "as-formulated")),
        ("closed-loop", large_loop(), ("published", "default")),
    ):
        for scenario, example in ((load_scenario(name), True), (larger, False)):
            for policy in policies:
                print(row(scenario, policy, example), flush=True)


if __name__ == "__main__":
    main()
