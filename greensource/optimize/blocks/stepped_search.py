"""Solving a schedule with packs or price breaks, where a good plan is quick and a proof is not.

Given all of it at once, the solver spends its effort on packs before it knows when to order.
So it first chooses when, and at which price, for orders of any size; that also gives a bound.
Then it fits packs to that choice. The whole programme comes last, where it may close the gap.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import pyomo.core as pyo

from greensource.errors import GreensourceError, InfeasibleError
from greensource.optimize.blocks.order_sizes import PACK_COUNTS
from greensource.optimize.model import SolverOptions
from greensource.optimize.solver.arrays import all_variables, variables_named
from greensource.optimize.solver.expressions import Block, Limits
from greensource.optimize.solver.highs import solve
from greensource.optimize.solver.running import HighsOptions
from greensource.optimize.solver.status import Solved

CUT_SHORT = (
    "Packs and price breaks make a proof slow, so the search was cut short. "
    "State a time_limit to search on for that long."
)

# Nodes times variables in one search: a few seconds. A count repeats, where a time would not.
_EFFORT = 200_000
# Restarts and trial branches take most of the time of a short search, and seldom better its plan.
_SHORT_SEARCH: HighsOptions = {"mip_allow_restart": False, "mip_pscost_minreliable": 0}


class _Solution(NamedTuple):
    objective: float
    values: list[float | None]


def solve_in_steps(
    model: Block,
    options: SolverOptions,
    limits: Limits | None = None,
    highs_options: HighsOptions | None = None,
) -> Solved:
    """As `solve`, for a model to be minimised. Unless `time_limit` is stated, it stops early."""
    return _SteppedSearch(model, options, limits, highs_options or {}).run()


class _SteppedSearch:
    def __init__(
        self, model: Block, options: SolverOptions, limits: Limits | None, settings: HighsOptions
    ) -> None:
        self._model = model
        self._options = options
        self._limits = limits
        self._settings = settings
        self._variables = all_variables(model)
        self._packs = variables_named(model, PACK_COUNTS)
        nodes = max(1, _EFFORT // len(self._variables))
        self._short = {**_SHORT_SEARCH, "mip_max_nodes": nodes, **settings}
        self._is_patient = "time_limit" in options.model_fields_set
        self._found: list[_Solution] = []
        self._bounds: list[float] = []
        self._failure = GreensourceError("A short search found no plan.")

    def run(self) -> Solved:
        before = self._values()
        try:
            self._search()
        except GreensourceError:
            self._load(before)
            raise
        self._load(min(self._found, key=lambda each: each.objective).values)
        return self._report()

    def _search(self) -> None:
        if self._choose_timing() and not self._is_settled():
            self._try_whole(self._short)
        # A caller that names no limits has another plan to fall back on.
        must_find = bool(self._limits) and not self._found
        if must_find or (self._is_patient and not self._is_settled()):
            self._try_whole(self._settings)
        if not self._found:
            raise self._failure

    def _try_whole(self, settings: HighsOptions) -> None:
        try:
            self._keep(solve(self._model, self._options, self._limits, settings))
        except InfeasibleError:
            if not self._found:
                raise
        except GreensourceError as error:
            self._failure = error

    def _choose_timing(self) -> bool:
        """Solve for orders of any size, and fit packs. Returns whether more may be had quickly."""
        try:
            with self._any_size():
                timing = solve(self._model, self._options, self._limits, self._short)
        except InfeasibleError:
            raise
        except GreensourceError:
            return False
        if not self._packs:
            self._keep(timing)
            return False
        if timing.bound is not None:
            self._bounds.append(timing.bound)
        with suppress(GreensourceError), self._switches_fixed():
            fitted = solve(self._model, self._options, None, self._short)
            self._found.append(_Solution(fitted.objective, self._values()))
        return timing.status == "optimal" or not self._found

    @contextmanager
    def _any_size(self) -> Iterator[None]:
        for count in self._packs:
            count.domain = pyo.NonNegativeReals
        try:
            yield
        finally:
            for count in self._packs:
                count.domain = pyo.NonNegativeIntegers

    @contextmanager
    def _switches_fixed(self) -> Iterator[None]:
        switches = [each for each in self._variables if each.is_binary() and not each.fixed]
        for switch in switches:
            switch.fix()
        try:
            yield
        finally:
            for switch in switches:
                switch.unfix()

    def _values(self) -> list[float | None]:
        return [variable.value for variable in self._variables]

    def _load(self, values: list[float | None]) -> None:
        for variable, value in zip(self._variables, values, strict=True):
            variable.set_value(value, skip_validation=True)

    def _keep(self, solved: Solved) -> None:
        self._found.append(_Solution(solved.objective, self._values()))
        if solved.bound is not None:
            self._bounds.append(solved.bound)

    def _report(self) -> Solved:
        least = min(each.objective for each in self._found)
        bound = min(max(self._bounds), least) if self._bounds else None
        return Solved.against(least, bound, None if self._is_patient else CUT_SHORT)

    def _is_settled(self) -> bool:
        """Whether the best plan is proven, or as close to the bound as the user asks."""
        if not self._found:
            return False
        report = self._report()
        is_close = report.gap is not None and report.gap <= self._options.gap
        return report.status == "optimal" or is_close
