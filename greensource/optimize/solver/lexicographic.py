"""Solving one programme for several objectives in turn, each held to what was reached before."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from greensource.errors import GreensourceError, InfeasibleError
from greensource.optimize.model import SolverOptions
from greensource.optimize.solver.arrays import constrain, minimise
from greensource.optimize.solver.expressions import Block, Expression, Limits
from greensource.optimize.solver.highs import Solved, solve
from greensource.optimize.solver.running import HighsOptions

# What was reached may slip by the first share of its size. HiGHS bends constraints a little, so
# that it sometimes cannot reach its own optimum again; then the second applies.
_SLIPS = (1e-10, 1e-5)

# `solve`, or a search that takes its place.
Search: TypeAlias = Callable[[Block, SolverOptions, Limits, HighsOptions | None], Solved]


class Reached(NamedTuple):
    """An expression, and the value above which later stages may not take it."""

    expression: Expression
    value: float


class Stages:
    """A sequence of solves of one model, whose variables always hold the latest plan.

    The first solve can fail, with the user's limits named. After it there is always a plan.
    """

    def __init__(
        self,
        model: Block,
        options: SolverOptions,
        limits: Limits,
        highs_options: HighsOptions | None = None,
        search: Search | None = None,
    ) -> None:
        self._model = model
        self._options = options
        self._limits = limits
        self._highs_options = highs_options
        self._search = search or solve
        self._reports: list[Solved] = []

    def minimise(self, objective: Expression, held: Sequence[Reached] = ()) -> None:
        """Minimise while keeping what is `held`. If time runs out, the last plan stays."""
        model = self._model
        minimise(model, objective)
        if not self._reports:
            first = self._search(model, self._options, self._limits, self._highs_options)
            self._reports.append(first)
            return
        for slip in _SLIPS:
            self._hold(held, slip)
            try:
                self._reports.append(self._search(model, self._options, {}, self._highs_options))
                return
            except InfeasibleError:
                continue
            except GreensourceError:
                break
        self._reports.append(replace(self._reports[-1], status="feasible", bound=None, gap=None))

    def _hold(self, held: Sequence[Reached], slip: float) -> None:
        self._model.del_component("held")
        most = [each.value + slip * (1 + abs(each.value)) for each in held]
        constrain(self._model, "held", [each.expression for each in held], most)

    @property
    def solved(self) -> Solved:
        """The report of the stage that is least certainly optimal."""
        return max(self._reports, key=lambda report: (report.status != "optimal", report.gap or 0))
