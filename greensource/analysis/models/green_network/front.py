"""Profit against greenness, by the epsilon-constraint method, with each point simulated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, check_replications, evaluate, seed_of
from greensource.analysis.execution.planning import plan_policy
from greensource.analysis.models.green_network.chosen_network import ChosenNetwork, levels_of
from greensource.analysis.models.green_network.front_study.data import NetworkFrontData
from greensource.analysis.models.green_network.front_study.findings import find
from greensource.analysis.models.green_network.front_study.report import present
from greensource.analysis.results.study import Study
from greensource.analysis.stats import estimates
from greensource.errors import InputError
from greensource.optimize import pareto
from greensource.optimize.models.green_network.model import GreenNetwork
from greensource.policies.plan import Plan
from greensource.scenarios.scenario import BASE, Scenario
from greensource.sim.outcome import Outcome

DEFAULT_POINTS = 12
DEFAULT_REPLICATIONS = 200
# Figures that differ by less than this share of their size are the same.
_SAME = 1e-7
# A point is below a line only by more than this share of the largest profit.
_BELOW_LINE = 1e-6
_PREDICTED = ("profit", "greenness", "emissions")
_SIMULATED = (*_PREDICTED, "stockouts")


class _Aims(NamedTuple):
    """What a plan predicts for the two things that it tries to raise."""

    greenness: float
    profit: float


def front(
    scenario: Scenario,
    *,
    policy: str | None,
    world: str,
    points: int | None,
    algorithm: str | None,
    replications: int | None,
    seed: int | None,
    compute: Compute | None,
) -> Study:
    """The most profit at each of several evenly spaced floors on greenness.

    Args:
        scenario: A network.
        policy: The policy whose options to use. By default, the first that this model plans.
        world: Must be the base world.
        points: How many floors, the two ends included. The caller has checked its range.
        algorithm: Must be None, since there is only one.
        replications: The runs of each efficient network.
        seed: The seed of the sampled futures. By default, the scenario's.
        compute: The engine and the workers.

    Returns:
        A study whose table "front" has a row for each efficient network.

    Raises:
        InputError: A world or an algorithm is given, or no such policy is of this model.
        InfeasibleError: The model has no plan.
    """
    if world != BASE or algorithm is not None:
        raise InputError("The front of a network takes neither a world nor an algorithm.")
    name, model = _network_policy(scenario, policy)
    count = check_replications(DEFAULT_REPLICATIONS if replications is None else replications)
    seed = seed_of(scenario, seed)
    facts = scenario.facts
    with Backend(compute) as backend:
        plans = _efficient_plans(scenario, name, model, points or DEFAULT_POINTS, backend)
        cases = [Case(facts, facts, {name: plan}) for plan in plans]
        results = evaluate(cases, count, seed, backend, metrics=_SIMULATED)
    table = _table(scenario, plans, [outcomes[name] for outcomes in results])
    basis = f"per {facts.time.unit}" if facts.time.basis == "rate" else "in total"
    warnings = {notice.name: notice for plan in plans for notice in plan.prediction.warnings}
    data = NetworkFrontData(
        scenario=scenario.name,
        policy=name,
        basis=basis,
        replications=count,
        seed=seed,
        most_profitable=ChosenNetwork.of(scenario.tables, plans[0].rule.as_table()),
        greenest=ChosenNetwork.of(scenario.tables, plans[-1].rule.as_table()),
        tables={"front": table},
        findings=find(table, name, basis),
        warnings=(*scenario.notices, *warnings.values()),
        settings={"scenario": scenario.tables, "seed": seed, "replications": count},
    )
    return present(data)


def _network_policy(scenario: Scenario, policy: str | None) -> tuple[str, GreenNetwork]:
    """The named policy, or else the first that this model plans."""
    for name in scenario.select("policies", [policy] if policy else None):
        model = scenario.policies[name]
        if isinstance(model, GreenNetwork):
            return name, model
    raise InputError('A network\'s front needs a policy with model = "green-network".')


def _aims(plan: Plan) -> _Aims:
    return _Aims(plan.prediction.values["greenness"], plan.prediction.values["profit"])


def _efficient(plans: Sequence[Plan]) -> list[Plan]:
    """The distinct plans that no other beats on both aims, the most profitable first."""
    losses = -np.array([_aims(plan) for plan in plans])
    greenest_first = pareto.efficient(losses, tolerance=_SAME)
    return [plans[index] for index in reversed(greenest_first)]


def _efficient_plans(
    scenario: Scenario, name: str, model: GreenNetwork, points: int, backend: Backend
) -> list[Plan]:
    """Solve for each aim alone, and then for the most profit above each floor in between."""

    def task(profit_weight: float, floor: float | None = None) -> tuple[object, ...]:
        options = {"profit_weight": profit_weight, "min_greenness": floor}
        return name, model.model_copy(update=options), scenario.facts

    ends = backend.map(plan_policy, [task(profit_weight=1.0), task(profit_weight=0.0)])
    if len(_efficient(ends)) == 1:
        return _efficient(ends)
    most_profitable, greenest = map(_aims, ends)
    _, *floors, _ = np.linspace(most_profitable.greenness, greenest.greenness, points).tolist()
    between = backend.map(plan_policy, [task(1.0, floor) for floor in floors])
    return _efficient([*ends, *between])


def _profit_on(line: Sequence[_Aims], greenness: float) -> float:
    """The profit at this greenness on the line through these points, the least green first."""
    along = [point.greenness for point in line]
    return float(np.interp(greenness, along, [point.profit for point in line]))


def _upper_hull(aims: Sequence[_Aims]) -> list[_Aims]:
    hull: list[_Aims] = []
    for point in aims:
        while len(hull) > 1 and hull[-1].profit < _profit_on([hull[-2], point], hull[-1].greenness):
            hull.pop()
        hull.append(point)
    return hull


def _missed_by_weights(plans: Sequence[Plan]) -> list[bool]:
    """Whether each point lies below the line between two others, where no weight can choose it."""
    aims = [_aims(plan) for plan in plans]
    hull = _upper_hull(aims)
    slack = _BELOW_LINE * max(abs(point.profit) for point in hull)
    return [bool(point.profit < _profit_on(hull, point.greenness) - slack) for point in aims]


def _table(scenario: Scenario, plans: Sequence[Plan], outcomes: Sequence[Outcome]) -> pd.DataFrame:
    levels = levels_of(scenario.tables)
    shares = {f"{kind}_share[{level}]" for kind in ("part", "product") for level in levels}
    points = zip(plans, outcomes, _missed_by_weights(plans), strict=True)
    rows = []
    for point, (plan, outcome, missed) in enumerate(points, 1):
        values = plan.prediction.values
        rule = plan.rule.as_table()
        rows.append(
            {
                "point": point,
                **{metric: values[metric] for metric in _PREDICTED},
                "missed_by_weights": missed,
                "status": plan.prediction.status,
                "suppliers": "; ".join(rule["suppliers"]),
                "centres": "; ".join(rule["centres"]),
                "open_suppliers": len(rule["suppliers"]),
                "open_centres": len(rule["centres"]),
                **{metric: value for metric, value in values.items() if metric in shares},
                **_realised(outcome),
            }
        )
    return pd.DataFrame(rows)


def _realised(outcome: Outcome) -> dict[str, float]:
    columns = {}
    for metric in _SIMULATED:
        mean = estimates.mean(outcome.metrics[metric])
        columns[f"realised_{metric}"] = mean.value
        columns[f"realised_{metric}_low"] = mean.low
        columns[f"realised_{metric}_high"] = mean.high
    return columns
