"""Tables 4 to 8 and section 5.3 of Jia, Liu and Bai (2020)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.loading import load_scenario
from greensource.analysis.models.goal_allocation.paper_tables import (
    CORRECTED,
    POLICY,
    PRINTED_SIGMA,
    SUPPLIERS,
    Experiment,
    Printed,
    Settings,
    corrected_sigma,
    experiments,
)
from greensource.analysis.models.goal_allocation.reproduction.data import (
    BEATEN,
    MISPRINTED,
    UNSAFE,
    ReproductionData,
)
from greensource.analysis.models.goal_allocation.reproduction.findings import find
from greensource.analysis.models.goal_allocation.reproduction.report import present
from greensource.analysis.results.reproduction import DIFFERS, MATCHES, Comparison
from greensource.analysis.results.study import Study
from greensource.arrays import Array
from greensource.formatting import number
from greensource.optimize.models.goal_allocation.ambiguity import dispersion
from greensource.optimize.models.goal_allocation.inputs import Problem, overshoot
from greensource.optimize.models.goal_allocation.model import GoalAllocation
from greensource.optimize.models.goal_allocation.options import GOALS
from greensource.scenarios.schema.buyer import Facts

# Figures closer than this differ only by the solver's round-off.
_ROUND_OFF = 1e-6
_PRINTED_DIGITS = 5
# Some figures below this are cut to one decimal instead.
_LARGEST_CUT_SHORT = 1000
# Corrected deviations are recorded to two decimals or more.
_CORRECTED_ROUNDING = 0.005


class _Example(NamedTuple):
    """The paper's example as one experiment has it."""

    facts: Facts
    model: GoalAllocation


class _Verdict(NamedTuple):
    """What the printed plan is, with the figures that show it."""

    status: str
    notes: list[str]


def reproduce(compute: Compute | None = None) -> Study:
    """Solve every experiment of the paper, and judge each printed plan beside its own."""
    with Backend(compute) as backend:
        table = pd.DataFrame(backend.map(compare, [(each,) for each in experiments()]))
    sigmas = pd.DataFrame(
        [
            (*law, printed, corrected_sigma(*law), dispersion(*law))
            for law, printed in PRINTED_SIGMA.items()
        ],
        columns=["mean", "semi_deviation", "printed", "corrected", "computed"],
    )
    facts, model = _example("as-formulated", {})
    data = ReproductionData(
        tables={"experiments": table, "sigma": sigmas},
        findings=find(table, sigmas, model.plan(facts)),
    )
    return present(data)


def compare(experiment: Experiment) -> dict[str, object]:
    """Solve one experiment and judge its printed plan. Returns a row of the table."""
    example = _example(POLICY, experiment.settings)
    plan = example.model.plan(example.facts)
    quantities = plan.rule.as_table()["quantities"]
    deviations = plan.prediction.details["deviations"]
    printed = experiment.printed
    verdict = _verdict(example, experiment, quantities, deviations)
    names = (*SUPPLIERS, *GOALS)
    printed_figures = zip(names, (*printed.quantities, *printed.deviations), strict=True)
    computed_figures = quantities | deviations
    return {
        "source": experiment.source,
        "case": experiment.name,
        "status": verdict.status,
        **{f"printed_{name}": value for name, value in printed_figures},
        **{f"computed_{name}": computed_figures[name] for name in names},
        "note": "; ".join(verdict.notes),
    }


def _example(policy: str, settings: Settings) -> _Example:
    scenario = load_scenario("limestone", {"worlds": None, **settings})
    model = scenario.policies[policy]
    assert isinstance(scenario.facts, Facts)
    assert isinstance(model, GoalAllocation)
    return _Example(scenario.facts, model)


def _verdict(
    example: _Example,
    experiment: Experiment,
    quantities: Mapping[str, float],
    deviations: Mapping[str, float],
) -> _Verdict:
    """Put the printed plan through the model's goals and limits, beside the computed plan.

    The paper is called wrong only where the computed plan is the corrected one.
    """
    printed = experiment.printed
    problem = Problem.of(example.facts, example.model)
    orders = np.array(printed.quantities, dtype=float).reshape(1, len(SUPPLIERS), 1)
    true_deviations = _deviations(problem, example.model, orders)
    misprints = [
        f"its plan gives {goal} {number(true_deviations[goal], 5)}, not {number(shown, 6)}"
        for goal, shown in zip(GOALS, printed.deviations, strict=True)
        if not _is_printed_as(true_deviations[goal], shown)
    ]
    if np.allclose(printed.quantities, list(quantities.values())):
        if not np.allclose(
            [deviations[goal] for goal in GOALS], [true_deviations[goal] for goal in GOALS]
        ):
            return _Verdict(DIFFERS, ["the computed deviations do not follow from the plan"])
        return _Verdict(MISPRINTED if misprints else MATCHES, misprints)
    if not _is_corrected(CORRECTED.get(experiment.name), quantities, deviations):
        return _Verdict(DIFFERS, ["the computed plan is neither the printed nor the corrected one"])
    broken = _broken_limit(problem, example.model, orders)
    if broken:
        return _Verdict(UNSAFE, [broken, *misprints])
    advantage = _advantage(deviations, true_deviations)
    if advantage:
        return _Verdict(BEATEN, [advantage, *misprints])
    return _Verdict(DIFFERS, misprints)


def _is_corrected(
    corrected: Printed | None, quantities: Mapping[str, float], deviations: Mapping[str, float]
) -> bool:
    if corrected is None or not np.allclose(corrected.quantities, list(quantities.values())):
        return False
    return all(
        value is None or Comparison(value, deviations[goal], _CORRECTED_ROUNDING).matches
        for goal, value in zip(GOALS, corrected.deviations, strict=True)
    )


def _deviations(problem: Problem, model: GoalAllocation, orders: Array) -> dict[str, float]:
    """By how much these orders miss each goal."""
    figures = problem.judged(problem.supply.counts(orders))
    return {
        goal: max(0.0, overshoot(goal, figures[goal], target))
        for goal, target in model.ranked_goals.items()
    }


def _is_printed_as(computed: float, printed: float | None) -> bool:
    """Whether they agree to the printed digits, give or take one in the last."""
    if printed is None:
        return True
    if printed == 0:
        return computed < _ROUND_OFF
    if printed < _LARGEST_CUT_SHORT and round(printed, 1) == printed:
        return Comparison(printed, computed, tolerance=0.1).matches
    last_digit = 10.0 ** (math.floor(math.log10(printed)) + 1 - _PRINTED_DIGITS)
    return Comparison(printed, computed, tolerance=1.5 * last_digit).matches


def _advantage(computed: Mapping[str, float], printed: Mapping[str, float]) -> str | None:
    """The first goal on which the plans' deviations differ, if the computed plan is the better."""
    for goal in GOALS:
        if abs(computed[goal] - printed[goal]) > _ROUND_OFF:
            both = f"{goal} {number(computed[goal], 5)} against {number(printed[goal], 5)}"
            return both if computed[goal] < printed[goal] else None
    return None


def _broken_limit(problem: Problem, model: GoalAllocation, orders: Array) -> str | None:
    """The first limit that these orders break, with its two sides."""
    supply = problem.supply
    risks = problem.risks(supply.counts(orders))
    too_large = orders > supply.capacity
    too_small = (orders > 0) & (orders < supply.min_order)
    defects = (problem.defect_rate * orders).sum()
    # Each limit holds if its first side is no more than its second.
    limits = {
        "demand": (problem.high_demand[0], orders.sum()),
        "defects": (defects, (model.waste_rate or 0) * problem.low_demand[0]),
        "cost risk": (risks["cost"], model.risk_limits.cost),
        "emission risk": (risks["emissions"], model.risk_limits.emissions),
        "order sizes": (1 if (too_large | too_small).any() else 0, 0),
    }
    for name, (amount, limit) in limits.items():
        if limit is not None and amount > limit + _ROUND_OFF:
            return f"{name}: {number(float(amount), 5)} against {number(limit, 5)}"
    return None
