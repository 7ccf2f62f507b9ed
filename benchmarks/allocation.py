"""Time to build and solve the two allocation models, at their examples' size and ten times it.

python -m benchmarks.allocation
"""

from __future__ import annotations

import copy
import statistics
import time
from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from greensource.analysis.execution.loading import load_scenario
from greensource.analysis.models.closed_loop.paper_instances import instance
from greensource.optimize.models.closed_loop.formulation import Programme as LoopProgramme
from greensource.optimize.models.closed_loop.inputs import Problem as LoopProblem
from greensource.optimize.models.closed_loop.model import ClosedLoop
from greensource.optimize.models.goal_allocation.formulation import Programme as GoalProgramme
from greensource.optimize.models.goal_allocation.inputs import Problem as GoalProblem
from greensource.optimize.models.goal_allocation.model import GoalAllocation
from greensource.optimize.solver.expressions import Block
from greensource.scenarios.scenario import Scenario

TARGET_SECONDS = 3.0
# Each solve of a large instance stops here; the table then says that the plan is not proven.
TIME_LIMIT = 15.0
# An example is timed this often, and the median is given.
REPEATS = 3
HEADINGS = (
    "Model",
    "Policy",
    "Size",
    "Variables",
    "Build (s)",
    "Solve (s)",
    "Total (s)",
    "Status",
    "Target",
    "Result",
)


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


def build(model: ClosedLoop | GoalAllocation, scenario: Scenario) -> Block:
    """The Pyomo model, unsolved."""
    if isinstance(model, ClosedLoop):
        return LoopProgramme(LoopProblem.of(scenario.facts, model)).model
    return GoalProgramme(GoalProblem.of(scenario.facts, model), model).model


def row(scenario: Scenario, policy: str, is_example: bool) -> list[str]:
    """The table's cells for one policy. Only the examples have a target."""
    model = scenario.policies[policy].model_copy(update={"time_limit": TIME_LIMIT})
    assert isinstance(model, ClosedLoop | GoalAllocation)
    build_times = []
    plan_times = []
    for _ in range(REPEATS if is_example else 1):
        start = time.perf_counter()
        programme = build(model, scenario)
        built = time.perf_counter()
        prediction = model.plan(scenario.facts).prediction
        build_times.append(built - start)
        plan_times.append(time.perf_counter() - built)
    variables = len(list(programme.component_data_objects(pyo.Var)))
    building = statistics.median(build_times)
    total = statistics.median(plan_times)
    status = prediction.status
    if status != "optimal" and prediction.gap:
        status += f", gap {prediction.gap:.1e}"
    cells = [model.model, policy, "example" if is_example else "ten times", f"{variables:,}"]
    cells += [f"{building:.2f}", f"{total - building:.2f}", f"{total:.2f}", status]
    if not is_example:
        return [*cells, "none", "-"]
    met = total < TARGET_SECONDS and prediction.status == "optimal"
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
