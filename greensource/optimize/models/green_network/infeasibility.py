"""Saying why no network meets a hard service level or a floor on greenness."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pyomo.core as pyo

from greensource.formatting import number
from greensource.optimize.ignored_facts.table import first_few
from greensource.optimize.models.green_network.formulation import Programme
from greensource.optimize.models.green_network.inputs import Output, Problem
from greensource.optimize.models.green_network.prediction import Forecast
from greensource.optimize.solver.expressions import Row


def limits_of(programme: Programme) -> dict[str, list[Row]]:
    """The service levels and capacities in the user's words, each with its rows."""
    return _service_limits(programme) | _capacity_limits(programme)


def _service_limits(programme: Programme) -> dict[str, list[Row]]:
    rows: dict[str, list[Row]] = defaultdict(list)
    for period in programme.periods:
        for outlet, row in period.hard_service_rows.items():
            rows[outlet.product].append(row)
    return {_service_label(programme.problem, product): rows[product] for product in rows}


def _service_label(problem: Problem, product: str) -> str:
    outlets = [outlet for key, outlet in problem.outlets.items() if key.product == product]
    targets = np.sum([outlet.target for outlet in outlets], axis=0)
    expected = sum(outlet.expected[targets.argmax()] for outlet in outlets)
    return (
        f"the hard service level for {product}, which takes {number(targets.max())} units a "
        f"{problem.facts.time.unit} against an expected demand of {number(expected)}"
    )


def _capacity_limits(programme: Programme) -> dict[str, list[Row]]:
    """The capacities of like sites for one item are one limit, named with its lowest total."""
    problem = programme.problem
    rows: dict[str, list[Row]] = defaultdict(list)
    totals: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(programme.periods))
    for kind, period in enumerate(programme.periods):
        for output, row in period.capacity_rows.items():
            name = _capacity_name(problem, output)
            rows[name].append(row)
            totals[name][kind] += problem.capacities[output][period.period]
    unit = problem.facts.time.unit
    return {
        f"{name}, {number(min(totals[name]))} units a {unit} in all": rows[name] for name in rows
    }


def _capacity_name(problem: Problem, output: Output) -> str:
    sites = "suppliers" if output.site in problem.facts.suppliers else "centres"
    scope = f"for {output.item}" if output.item else "as a whole"
    return f"the capacity of the {sites} {scope}"


def advice(programme: Programme) -> str:
    """How near a network can come to limits that cannot all hold, and what to change."""
    programme.drop_greenness_floor()
    return _least_shortfall(programme) or _most_greenness(programme)


def _least_shortfall(programme: Programme) -> str | None:
    """How close to the service levels the network can come, or None where it can meet them."""
    periods = programme.periods
    rows = [row for period in periods for row in period.hard_service_rows.values()]
    if not rows:
        return None
    for row in rows:
        row.deactivate()
    shortfalls = [short for period in periods for short in period.block.short.values()]
    programme.maximise(-pyo.quicksum(shortfalls))
    for row in rows:
        row.activate()
    gaps = Forecast(programme.problem, *programme.flows()).bought_out
    short = [f"{key.product} in {key.zone}" for key, gap in gaps.items() if gap.any()]
    if not short:
        return None
    worst_period = np.sum(list(gaps.values()), axis=0).max()
    return (
        "With every site that this policy may use open, supply still falls short by "
        f"{number(worst_period)} units a {programme.problem.facts.time.unit} over all products "
        f"({first_few(short)}). Add capacity, lower service_level, or set hard = false."
    )


def _most_greenness(programme: Programme) -> str:
    best = programme.maximise(programme.greenness).objective / programme.problem.facts.time.divisor
    return f"The greenest network scores {number(best, 10)}. Lower min_greenness."
