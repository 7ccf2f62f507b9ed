"""Saying why no network meets a hard service level or a floor on greenness."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from greensource.optimize.model import SolverOptions
from greensource.optimize.models.green_network.formulation import Programme
from greensource.optimize.models.green_network.prediction import Forecast

_MOST_NAMED = 5


def _units(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def limits_of(programme: Programme) -> dict[str, list[Any]]:
    """The service levels and capacities in the user's words, each with its rows."""
    problem, limits = programme.problem, {}
    unit = problem.facts.time.unit
    for product, rows in programme.service.items():
        outlets = [outlet for key, outlet in problem.outlets.items() if key[1] == product]
        targets = np.sum([outlet.target for outlet in outlets], axis=0)
        expected = sum(outlet.expected[targets.argmax()] for outlet in outlets)
        label = (
            f"the hard service level for {product}, which takes {_units(targets.max())} units a "
            f"{unit} against an expected demand of {_units(expected)}"
        )
        limits[label] = rows
    for (sites, item), entries in programme.capacity.items():
        least = min(sum(c for c, t, _ in entries if t == first) for first in problem.first_periods)
        what = f"capacity of the {sites}" + (f" for {item}" if item else " as a whole")
        limits[f"the {what}, {_units(least)} units a {unit} in all"] = [row for *_, row in entries]
    return limits


def least_shortfall(programme: Programme, options: SolverOptions) -> str:
    """How close to the service levels the network can come, or "" where it can meet them."""
    rows = [row for rows in programme.service.values() for row in rows]
    if not rows:
        return ""
    for row in rows:
        row.deactivate()
    slack = (short for block in programme.model.period.values() for short in block.short.values())
    programme.maximise(-pyo.quicksum(slack), options)
    for row in rows:
        row.activate()
    gaps = Forecast(programme.problem, *programme.flows(), as_published=False).bought_out
    short = [f"{product} in {zone}" for (zone, product), gap in gaps.items() if gap.any()]
    if not short:
        return ""
    more = f" and {len(short) - _MOST_NAMED} more" if len(short) > _MOST_NAMED else ""
    return (
        f"\nWith every site that this policy may use open, supply still falls short by "
        f"{_units(np.sum(list(gaps.values()), axis=0).max())} units a "
        f"{programme.problem.facts.time.unit} over all products ({', '.join(short[:_MOST_NAMED])}"
        f"{more}). Add capacity, lower service_level, or set hard = false."
    )


def most_greenness(programme: Programme, options: SolverOptions) -> str:
    best = programme.maximise(programme.greenness, options).objective
    best /= programme.problem.facts.time.divisor
    return f"\nThe greenest network scores {best:,.10g}. Lower min_greenness."
