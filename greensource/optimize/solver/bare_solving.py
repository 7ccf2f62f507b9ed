"""Solving a `BareModel` by the quickest means whose answer passes the checks."""

from __future__ import annotations

import highspy
import numpy as np

from greensource.arrays import Array
from greensource.errors import GreensourceError, InfeasibleError
from greensource.optimize.solver.bare_model import BareModel
from greensource.optimize.solver.checks import keeps_constraints
from greensource.optimize.solver.leaks import WHOLE
from greensource.optimize.solver.matrix import Answer, Matrix
from greensource.optimize.solver.running import HighsOptions, run_matrix
from greensource.optimize.solver.status import OPTIMAL_GAP, Solved, gap_between

# Rows times columns. Beyond this, a dense tableau is slower than HiGHS's sparse factors.
_LARGEST_TABLEAU = 250_000
# With more integer variables, a proof seldom comes without HiGHS's cutting planes.
_MOST_WHOLE = 80

_Status = highspy.HighsModelStatus


def solve_bare(model: BareModel, gap: float, settings: HighsOptions) -> Solved | None:
    """Solve, and load the solution. None means that the programme needs more care than this.

    Raises:
        InfeasibleError: No solution exists.
        GreensourceError: HiGHS reached its limit on nodes without a solution.
    """
    matrix = model.matrix()
    answer = _by_search(matrix, gap) or _by_highs(matrix, settings)
    if answer is None:
        return None
    model.load(answer.values)
    return Solved.against(_objective(matrix, answer.values), answer.bound)


def _objective(matrix: Matrix, values: Array) -> float:
    # Not a matrix product, whose rounding depends on the processor.
    return float((matrix.costs * values).sum() + matrix.offset)


def _made_whole(matrix: Matrix, values: Array) -> Array:
    return np.clip(np.where(matrix.whole, values.round(), values), matrix.low, matrix.high)


def _by_search(matrix: Matrix, gap: float) -> Answer | None:
    """The compiled search's answer, if it keeps the constraints and meets its own bound."""
    if (
        len(matrix.costs) * len(matrix.row_low) > _LARGEST_TABLEAU
        or matrix.whole.sum() > _MOST_WHOLE
    ):
        return None
    from greensource.optimize.solver.branch_and_bound import search

    answer = search(matrix, gap)
    if answer is None or answer.bound is None:
        return None
    values = _made_whole(matrix, answer.values)
    objective = _objective(matrix, values)
    is_proven = abs(objective - answer.bound) <= (gap + OPTIMAL_GAP / 2) * max(abs(objective), 1)
    return Answer(values, answer.bound) if is_proven and keeps_constraints(matrix, values) else None


def _by_highs(matrix: Matrix, settings: HighsOptions) -> Answer | None:
    """HiGHS's answer, if it keeps the constraints and no units leak through a switch."""
    highs = run_matrix(matrix, settings)
    status = highs.getModelStatus()
    info = highs.getInfo()
    if status == _Status.kInfeasible:
        raise InfeasibleError("No plan exists.")
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        if status == _Status.kSolutionLimit:
            raise GreensourceError("A short search found no plan.")
        return None
    if status not in (_Status.kOptimal, _Status.kSolutionLimit, _Status.kTimeLimit):
        return None
    found = np.array(highs.getSolution().col_value)
    values = _made_whole(matrix, found)
    if np.abs(values - found)[matrix.whole].max(initial=0) > WHOLE:
        values = _suited(matrix, values, settings)
    rounding = gap_between(_objective(matrix, values), info.objective_function_value)
    if rounding > OPTIMAL_GAP or not keeps_constraints(matrix, values):
        return None
    if matrix.whole.any():
        return Answer(values, info.mip_dual_bound if np.isfinite(info.mip_dual_bound) else None)
    return Answer(values, info.objective_function_value if status == _Status.kOptimal else None)


def _suited(matrix: Matrix, values: Array, settings: HighsOptions) -> Array:
    """The whole numbers among these values, with the others set to suit them if they can be."""
    fixed = matrix._replace(
        low=np.where(matrix.whole, values, matrix.low),
        high=np.where(matrix.whole, values, matrix.high),
        whole=np.zeros_like(matrix.whole),
    )
    highs = run_matrix(fixed, settings)
    if highs.getModelStatus() != _Status.kOptimal:
        return values
    return _made_whole(matrix, np.array(highs.getSolution().col_value))
