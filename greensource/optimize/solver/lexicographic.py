"""Solving one programme for several objectives in turn, each held to what was reached before."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from greensource.errors import GreensourceError, InfeasibleError
from greensource.optimize.model import SolverOptions
from greensource.optimize.solver.highs import Limits, Solved, solve

# What was reached may slip by the first share of its size. HiGHS bends constraints a little, so
# that it sometimes cannot reach its own optimum again; then the second applies.
_SLIPS = (1e-10, 1e-5)


class Stages:
    """The first solve can fail with the user's limits named. After it there is always a plan."""

    def __init__(
        self,
        model: Any,
        options: SolverOptions,
        limits: Limits,
        highs_options: Mapping[str, Any] | None = None,
    ) -> None:
        self._model, self._options, self._limits = model, options, limits
        self._highs_options = highs_options
        self._reports: list[Solved] = []

    def minimise(self, objective: Any, held: Iterable[tuple[Any, float]] = ()) -> None:
        """Each `held` expression stays at most its value. If time runs out, the last plan stays."""
        model, held = self._model, list(held)
        model.del_component("objective")
        model.objective = pyo.Objective(expr=objective)
        if not self._reports:
            self._reports.append(solve(model, self._options, self._limits, self._highs_options))
            return
        for slip in _SLIPS:
            model.del_component("held")
            model.held = pyo.ConstraintList()
            for expression, value in held:
                model.held.add(expression <= value + slip * (1 + abs(value)))
            try:
                self._reports.append(solve(model, self._options, {}, self._highs_options))
                return
            except InfeasibleError:
                continue
            except GreensourceError:
                break
        self._reports.append(replace(self._reports[-1], status="feasible", bound=None, gap=None))

    @property
    def solved(self) -> Solved:
        """The report of the stage that is least certainly optimal."""
        return max(self._reports, key=lambda report: (report.status != "optimal", report.gap or 0))
