"""Tables 4 to 8 and section 5.3 of Jia, Liu and Bai (2020)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.loading import load_scenario
from greensource.analysis.models.goal_allocation import paper_tables as paper
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.arrays import Array
from greensource.formatting import MISSING, listing, number
from greensource.optimize.models.goal_allocation.ambiguity import dispersion
from greensource.optimize.models.goal_allocation.inputs import Problem, overshoot
from greensource.optimize.models.goal_allocation.model import GoalAllocation
from greensource.optimize.models.goal_allocation.options import GOALS

MATCHES, MISPRINT, BEATEN, UNSAFE = "matches", "same plan", "beaten", "breaks a limit"


def _agree(printed: float | None, computed: float) -> bool:
    """To five significant digits, give or take one in the last. Some are cut to one decimal."""
    if not printed:
        return printed is None or computed < 1e-6
    digit = 10.0 ** (math.floor(math.log10(printed)) - 4)
    short = printed < 1000 and round(printed, 1) == printed
    return abs(printed - computed) <= (0.1 if short else 1.5 * digit)


def _broken_limit(problem: Problem, model: GoalAllocation, orders: Array) -> str | None:
    supply, risks = problem.supply, problem.risks(problem.supply.counts(orders))
    limits = {
        "demand": (problem.high_demand[0], orders.sum()),
        "defects": (
            (problem.defect_rate * orders).sum(),
            (model.waste_rate or 0) * problem.low_demand[0],
        ),
        "cost risk": (risks["cost"], model.risk_limits.cost),
        "emission risk": (risks["emissions"], model.risk_limits.emissions),
        "order sizes": (
            np.any((orders > supply.capacity) | (orders > 0) & (orders < supply.min_order)),
            0,
        ),
    }
    for name, (small, large) in limits.items():
        if small > large + 1e-6:
            return f"{name}: {number(float(small), 5)} against {number(large, 5)}"
    return None


def compare(experiment: paper.Experiment) -> dict[str, Any]:
    """Solve one experiment, and put the printed plan through the same goals and limits."""
    scenario = load_scenario("limestone", {"worlds": None, **experiment.settings})
    model = scenario.policies[paper.POLICY]
    assert isinstance(model, GoalAllocation)
    plan, problem = model.plan(scenario.facts), Problem.of(scenario.facts, model)
    quantities = list(plan.rule.as_table()["quantities"].values())
    deviations = list(plan.prediction.details["deviations"].values())
    orders = np.array(experiment.quantities, dtype=float)[None, :, None]
    figures = problem.judged(problem.supply.counts(orders))
    theirs = [max(0.0, overshoot(g, figures[g], t)) for g, t in model.ranked_goals.items()]
    gaps = [
        row for row in zip(GOALS, deviations, theirs, strict=True) if abs(row[1] - row[2]) > 1e-6
    ]
    notes = [
        f"its plan gives {goal} {number(own, 5)}, not {number(shown, 6)}"
        for goal, shown, own in zip(GOALS, experiment.deviations, theirs, strict=True)
        if not _agree(shown, own)
    ]
    if np.allclose(orders.ravel(), quantities):
        status = MISPRINT if notes else MATCHES
    elif broken := _broken_limit(problem, model, orders):
        status, notes = UNSAFE, [broken, *notes]
    elif gaps and gaps[0][1] < gaps[0][2]:
        goal, ours, own = gaps[0]
        status, notes = BEATEN, [f"{goal} {number(ours, 5)} against {number(own, 5)}", *notes]
    else:
        status = "DIFFERS"
    row: dict[str, Any] = {"source": experiment.source, "case": experiment.name, "status": status}
    for kind, values in (
        ("printed", (*experiment.quantities, *experiment.deviations)),
        ("computed", (*quantities, *deviations)),
    ):
        row |= {f"{kind}_{n}": v for n, v in zip((*paper.SUPPLIERS, *GOALS), values, strict=True)}
    return row | {"note": "; ".join(notes)}


def _side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    def cells(row: Any, kind: str, names: Sequence[str]) -> dict[str, str]:
        values = {name: row[f"{kind}_{name}"] for name in names}
        return {name: MISSING if pd.isna(v) else number(float(v), 5) for name, v in values.items()}

    return pd.DataFrame(
        {"case": row.case if kind == "printed" else "", "": kind}
        | cells(row, kind, (*paper.SUPPLIERS, *GOALS))
        | {"the paper's plan": row.status if kind == "printed" else row.note}
        for _, row in rows.iterrows()
        for kind in ("printed", "computed")
    )


def reproduce(compute: Compute | None = None) -> Study:
    with Backend(compute) as backend:
        table = pd.DataFrame(backend.map(compare, [(case,) for case in paper.experiments()]))
    sigmas = pd.DataFrame(
        [(*law, printed, dispersion(*law)) for law, printed in paper.PRINTED_SIGMA.items()],
        columns=["mean", "semi_deviation", "printed", "computed"],
    )
    scenario = load_scenario("limestone", {"worlds": None})
    model = scenario.policies["as-formulated"]
    assert isinstance(model, GoalAllocation)
    sound = model.plan(scenario.facts)

    def cases(status: str, words: str) -> list[str]:
        rows = table[table.status == status]
        named = [f"{row.source} ({row.case})" for row in rows.itertuples()]
        return [f"{words} in {len(rows)}: {listing(named)}."] if named else []

    def figures(values: dict[str, float]) -> str:
        return ", ".join(number(value, 5) for value in values.values())

    findings = [
        f"Of {len(table)} experiments, {(table.status == MATCHES).sum()} match in every printed "
        "quantity and deviation, using as_published = true.",
        *cases(BEATEN, "The paper's plan is feasible but beaten"),
        *cases(UNSAFE, "The paper's plan breaks one of the model's limits"),
        *cases(MISPRINT, "The plan is the same, but a printed deviation does not follow from it,"),
        *cases("DIFFERS", "The results differ for another reason"),
        f"Of the {len(sigmas)} values of sigma in Table 6, "
        f"{(sigmas.printed < sigmas.computed - 1e-6).sum()} are too small to be safe: "
        "equation (30) holds only where the factors have a mean of 0.",
        "The model as the text formulates it, at a waste rate of 0.1, orders "
        f"{figures(sound.rule.as_table()['quantities'])} with deviations "
        f"{figures(sound.prediction.details['deviations'])}.",
    ]
    sections = [
        Section(str(source), tables={"": _side_by_side(rows)})
        for source, rows in table.groupby("source", sort=False)
    ]
    return Study(
        "Jia, Liu and Bai (2020), printed beside computed",
        findings,
        {"experiments": table, "sigma": sigmas},
        sections=[*sections, Section("Sigma in Table 6", tables={"": sigmas.map("{:.7g}".format)})],
        subtitle="Tons from each supplier, then the deviation from each goal.",
    )
