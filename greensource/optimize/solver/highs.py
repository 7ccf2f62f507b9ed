"""Solves a model with HiGHS, checks what comes back, and explains a failure."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition

from greensource.errors import GreensourceError, InfeasibleError, InputError, Notice
from greensource.optimize.model import SolverOptions
from greensource.optimize.solver.checks import broken_row, refuse_huge_numbers
from greensource.optimize.solver.conflicts import find_conflict
from greensource.optimize.solver.expressions import Block, Limits
from greensource.optimize.solver.running import HighsOptions, reason_of, run_highs

# Branch and bound alone, without the heuristics and restarts of HiGHS.
PLAIN_SEARCH: HighsOptions = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}
# With this few variables, the heuristics take several times as long as the proof.
_SMALL_MODEL = 500
# HiGHS drops smaller coefficients. This is the least it allows: emission factors can be tiny.
_SMALLEST_COEFFICIENT = 1e-12
# A plan within this share of the bound counts as optimal.
_OPTIMAL_GAP = 1e-6
# An integer variable that is further than this from a whole number is off by more than rounding.
_WHOLE = 1e-11

_NO_SOLUTION = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
_UNBOUNDED = "The model is unbounded: something earns money without limit."


@dataclass(frozen=True)
class Solved:
    """The solver's report on a plan.

    Attributes:
        status: "optimal", or "feasible" when optimality is not proven.
        objective: The plan's value.
        bound: A value that no plan can beat, if one is known.
        gap: The distance between the two, as a share of the plan's value.
    """

    status: Literal["optimal", "feasible"]
    objective: float
    bound: float | None
    gap: float | None

    @property
    def warnings(self) -> tuple[Notice, ...]:
        if self.status == "optimal":
            return ()
        within = "" if self.gap is None else f"; it is within {self.gap:.3%} of the best possible"
        message = f"The plan is not proven optimal{within}. Raise time_limit or lower gap."
        return (Notice("not-proven-optimal", message),)


def solve(
    model: Block,
    options: SolverOptions,
    limits: Limits | None = None,
    highs_options: HighsOptions | None = None,
) -> Solved:
    """Solve a Pyomo model, and load the solution into its variables.

    Args:
        model: A linear or mixed-integer model with one active objective.
        options: The time limit and the gap.
        limits: The limits that an error may blame, in the user's words.
        highs_options: Further settings for HiGHS.

    Raises:
        InfeasibleError: No solution exists. The message names the limits in conflict.
        InputError: The model is unbounded, or its numbers are beyond the solver.
        GreensourceError: The solver stopped before it found any solution.
    """
    results = _run(model, options, highs_options)
    if results.solution_status == SolutionStatus.noSolution:
        refuse_huge_numbers(model)
        raise _why_no_plan(model, options, limits or {}, results)
    if _load(model, results):
        _solve_with_integers_fixed(model, options)
    if results.termination_condition == TerminationCondition.unbounded:
        refuse_huge_numbers(model)
        raise InputError(_UNBOUNDED)
    if broken := broken_row(model):
        refuse_huge_numbers(model)
        raise InputError(
            f"The solver's plan breaks the constraint {broken}, because the scenario's numbers "
            "differ too much in size. Use units that bring them closer together."
        )
    return _report(results)


def _run(model: Block, options: SolverOptions, extra: HighsOptions | None = None) -> Results:
    search = PLAIN_SEARCH if model.nvariables() <= _SMALL_MODEL else {}
    settings = {
        "time_limit": options.time_limit,
        "mip_rel_gap": options.gap,
        "small_matrix_value": _SMALLEST_COEFFICIENT,
    }
    return run_highs(model, {**settings, **search, **(extra or {})})


def _load(model: Block, results: Results) -> bool:
    """Load the solution, rounding the integer variables. Returns whether any was visibly off."""
    results.solution_loader.load_vars()
    any_off = False
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is None:
            # It is in no constraint, so the solver never saw it.
            variable.set_value(max(variable.lb or 0, 0), skip_validation=True)
        elif variable.is_integer() and not variable.fixed:
            if abs(variable.value - round(variable.value)) > _WHOLE:
                any_off = True
            variable.set_value(round(variable.value), skip_validation=True)
    return any_off


def _solve_with_integers_fixed(model: Block, options: SolverOptions) -> None:
    """A switch at 1e-7 lets units through a big bound unpaid. Setting each switch stops that."""
    integers = [
        variable
        for variable in model.component_data_objects(pyo.Var)
        if variable.is_integer() and not variable.fixed
    ]
    for variable in integers:
        variable.fix()
    results = _run(model, options)
    if results.solution_status == SolutionStatus.optimal:
        _load(model, results)
    for variable in integers:
        variable.unfix()


def _why_no_plan(
    model: Block, options: SolverOptions, limits: Limits, results: Results
) -> GreensourceError:
    ending = results.termination_condition
    if ending == TerminationCondition.maxTimeLimit:
        return GreensourceError(
            f"The solver found no plan in {options.time_limit:g} s. Raise time_limit."
        )
    if ending not in (*_NO_SOLUTION, TerminationCondition.unbounded):
        return GreensourceError(f"The solver stopped without a plan. HiGHS: {reason_of(results)}")
    conflict = find_conflict(
        model, limits, lambda: _run(model, options).termination_condition in _NO_SOLUTION
    )
    if conflict is None:
        return InputError(_UNBOUNDED)
    if not conflict:
        return InfeasibleError("No plan exists.")
    return InfeasibleError("\n  ".join(["No plan meets these limits together:", *conflict]))


def _report(results: Results) -> Solved:
    objective = results.incumbent_objective
    bound = results.objective_bound
    if bound is not None and not math.isfinite(bound):
        bound = None
    gap = None if bound is None else abs(objective - bound) / max(abs(objective), 1.0)
    proven = results.solution_status == SolutionStatus.optimal and (gap or 0) <= _OPTIMAL_GAP
    return Solved("optimal" if proven else "feasible", objective, bound, gap)
