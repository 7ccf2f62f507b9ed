"""Solves a model with HiGHS, checks what comes back, and explains a failure."""

from __future__ import annotations

from functools import partial

from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition

from greensource.errors import GreensourceError, InfeasibleError, InputError
from greensource.optimize.model import SolverOptions
from greensource.optimize.solver.arrays import values_of
from greensource.optimize.solver.bare_model import BareModel
from greensource.optimize.solver.bare_solving import solve_bare
from greensource.optimize.solver.checks import broken_row, refuse_huge_numbers
from greensource.optimize.solver.conflicts import find_conflict
from greensource.optimize.solver.expressions import Block, Limits
from greensource.optimize.solver.leaks import (
    NO_SOLUTION,
    TOO_UNEQUAL,
    LeakSearch,
    bound_of,
    load_whole,
    objective_value,
)
from greensource.optimize.solver.running import HighsOptions, reason_of, run_highs
from greensource.optimize.solver.status import OPTIMAL_GAP, Solved, gap_between

__all__ = ["BRIEF_SEARCH", "MOST_SWITCHES", "PLAIN_SEARCH", "Solved", "solve"]

# Branch and bound alone, without the heuristics and restarts of HiGHS.
PLAIN_SEARCH: HighsOptions = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}
# A formulation that is exact only with a switch for each item and period is tried with up to
# so many of those, and is given up after so many nodes. A count repeats, where a time would not.
MOST_SWITCHES = 150
BRIEF_SEARCH: HighsOptions = {"mip_max_nodes": 500}
# With this few variables, the heuristics take several times as long as the proof.
_SMALL_MODEL = 500
# HiGHS drops smaller coefficients. This is the least it allows: emission factors can be tiny.
_SMALLEST_COEFFICIENT = 1e-12

_UNBOUNDED = "The model is unbounded: something earns money without limit."


def solve(
    model: Block,
    options: SolverOptions,
    limits: Limits | None = None,
    highs_options: HighsOptions | None = None,
) -> Solved:
    """Solve a model, and load the solution into its variables.

    Args:
        model: A linear or mixed-integer model with one active objective.
        options: The time limit and the gap.
        limits: The limits that an error may blame, in the user's words. A bare model blames none.
        highs_options: Further settings for HiGHS.

    Raises:
        InfeasibleError: No solution exists. The message names the limits in conflict.
        InputError: The model is unbounded, or its numbers are beyond the solver.
        GreensourceError: The solver stopped before it found any solution.
    """
    if isinstance(model, BareModel):
        settings = _settings(len(model.columns), options, highs_options)
        quickly = solve_bare(model, options.gap, settings)
        return quickly or _solve_in_pyomo(model, options, highs_options)
    results = _run(model, options, highs_options)
    if results.solution_status == SolutionStatus.noSolution:
        refuse_huge_numbers(model)
        raise _why_no_plan(model, options, limits or {}, results)
    run = partial(_run_with, model, options, highs_options or {})
    leak = load_whole(model, results, run)
    if results.termination_condition == TerminationCondition.unbounded:
        refuse_huge_numbers(model)
        raise InputError(_UNBOUNDED)
    solved = _report(model, results)
    broken = broken_row(model)
    rounding_costs = gap_between(solved.objective, results.incumbent_objective) > OPTIMAL_GAP
    finished = results.solution_status == SolutionStatus.optimal
    if leak and finished and solved.bound is not None and (broken or rounding_costs):
        solved = LeakSearch(model, run).solved(solved.bound)
        broken = broken_row(model)
    if broken:
        refuse_huge_numbers(model)
        raise InputError(f"The solver's plan breaks the constraint {broken}, because {TOO_UNEQUAL}")
    return solved


def _solve_in_pyomo(
    model: BareModel, options: SolverOptions, highs_options: HighsOptions | None
) -> Solved:
    """Leaks are stopped, and failures explained, on a copy."""
    copy = model.in_pyomo()
    solved = solve(copy, options, None, highs_options)
    model.load(values_of(list(copy.column.values())))
    return solved


def _run_with(
    model: Block, options: SolverOptions, usual: HighsOptions, further: HighsOptions
) -> Results:
    return _run(model, options, {**usual, **further})


def _run(model: Block, options: SolverOptions, extra: HighsOptions | None = None) -> Results:
    return run_highs(model, _settings(model.nvariables(), options, extra))


def _settings(size: int, options: SolverOptions, extra: HighsOptions | None) -> HighsOptions:
    """HiGHS's options for a model with so many variables."""
    search = PLAIN_SEARCH if size <= _SMALL_MODEL else {}
    settings = {
        "time_limit": options.time_limit,
        "mip_rel_gap": options.gap,
        "small_matrix_value": _SMALLEST_COEFFICIENT,
    }
    return {**settings, **search, **(extra or {})}


def _why_no_plan(
    model: Block, options: SolverOptions, limits: Limits, results: Results
) -> GreensourceError:
    ending = results.termination_condition
    if ending == TerminationCondition.maxTimeLimit:
        return GreensourceError(
            f"The solver found no plan in {options.time_limit:g} s. Raise time_limit."
        )
    if ending not in (*NO_SOLUTION, TerminationCondition.unbounded):
        return GreensourceError(f"The solver stopped without a plan. HiGHS: {reason_of(results)}")
    conflict = find_conflict(
        model, limits, lambda: _run(model, options).termination_condition in NO_SOLUTION
    )
    if conflict is None:
        return InputError(_UNBOUNDED)
    if not conflict:
        return InfeasibleError("No plan exists.")
    return InfeasibleError("\n  ".join(["No plan meets these limits together:", *conflict]))


def _report(model: Block, results: Results) -> Solved:
    """The report on the plan that the variables hold, whose switches have been made whole."""
    objective = objective_value(model)
    bound = bound_of(results)
    if bound is None and results.solution_status == SolutionStatus.optimal:
        return Solved("optimal", objective, None, None)
    return Solved.against(objective, bound)
