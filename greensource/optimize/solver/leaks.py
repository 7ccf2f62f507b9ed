"""Stopping units that leak through a switch which is not quite off.

HiGHS takes 1e-6 for zero. Under a bound of six million, a switch at that value lets six units
through unpaid, and the plan that it finds is then not the best one with whole switches.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import pyomo.core as pyo
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition

from greensource.optimize.solver.checks import broken_row
from greensource.optimize.solver.expressions import Block, Variable
from greensource.optimize.solver.running import HighsOptions
from greensource.optimize.solver.status import OPTIMAL_GAP, Solved

# Solves the model as it stands, with these further settings.
Run: TypeAlias = Callable[[HighsOptions], Results]

NO_SOLUTION = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
TOO_UNEQUAL = (
    "the scenario's numbers differ too much in size. Use units that bring them closer together."
)

# An integer variable that is further than this from a whole number is off by more than rounding.
WHOLE = 1e-11
# A stricter zero than the solver's own stops most leaks at once. But beside numbers larger than
# its inverse, the solver then calls poor plans optimal.
_STRICT_ZERO = 1e-9
# Each leak that is left takes two more solves. Past this many, the plan is not proven.
_MOST_SOLVES = 40


class Leak(NamedTuple):
    """An integer variable, and the value between two whole numbers that the solver gave it."""

    variable: Variable
    value: float


class _Range(NamedTuple):
    variable: Variable
    low: float | None
    high: float | None


class _Branch(NamedTuple):
    """A part of the search: the ranges that confine it, and a bound on its loss."""

    ranges: tuple[_Range, ...]
    bound: float


def objective_value(model: Block) -> float:
    """The value of the solution that the model's variables hold."""
    return float(pyo.value(next(model.component_data_objects(pyo.Objective, active=True))))


def bound_of(results: Results) -> float | None:
    """The value that no solution can beat, if the solver knows one."""
    bound = results.objective_bound
    return float(bound) if bound is not None and math.isfinite(bound) else None


def load_whole(model: Block, results: Results, run: Run) -> Leak | None:
    """Load the solution with its integers whole, and the other variables set to suit them.

    Returns:
        The integer variable that was furthest from whole, if any was off.
    """
    leak = _load(model, results)
    if leak is None:
        return None
    integers = _free_integers(model)
    for variable in integers:
        variable.fix()
    again = run({})
    if again.solution_status == SolutionStatus.optimal:
        _load(model, again)
    for variable in integers:
        variable.unfix()
    return leak


def _free_integers(model: Block) -> list[Variable]:
    variables = model.component_data_objects(pyo.Var)
    return [variable for variable in variables if variable.is_integer() and not variable.fixed]


def _load(model: Block, results: Results) -> Leak | None:
    results.solution_loader.load_vars()
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is None:
            # It is in no constraint, so the solver never saw it.
            variable.set_value(max(variable.lb or 0, 0), skip_validation=True)
    leak = None
    furthest = WHOLE
    for variable in _free_integers(model):
        whole = round(variable.value)
        if abs(variable.value - whole) > furthest:
            furthest = abs(variable.value - whole)
            leak = Leak(variable, variable.value)
        variable.set_value(whole, skip_validation=True)
    return leak


@contextmanager
def _confined(ranges: tuple[_Range, ...]) -> Iterator[None]:
    before = [_Range(variable, *variable.bounds) for variable, _, _ in ranges]
    for variable, low, high in ranges:
        variable.bounds = (low, high)
    try:
        yield
    finally:
        for variable, low, high in before:
            variable.bounds = (low, high)


def _either_side(leak: Leak) -> list[_Range]:
    """The variable's range below its value, and above it. None if the value lies outside it."""
    low, high = leak.variable.bounds
    below = math.floor(leak.value)
    if (low is not None and below < low) or (high is not None and below + 1 > high):
        return []
    return [_Range(leak.variable, low, below), _Range(leak.variable, below + 1, high)]


class LeakSearch:
    """Branch and bound around the solver, on the switches that it leaves not quite whole.

    A loss is the objective, turned so that less is better.

    Args:
        model: Its variables hold the solver's first solution, made whole.
        run: Solves it.
    """

    def __init__(self, model: Block, run: Run) -> None:
        self._model = model
        self._run = run
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        self._sign = 1 if objective.is_minimizing() else -1
        self._least_loss = math.inf
        self._best: list[tuple[Variable, float]] = []
        self._closed: list[float] = []
        self._keep_if_better()
        largest = max(abs(variable.value) for variable in model.component_data_objects(pyo.Var))
        is_safe = largest * _STRICT_ZERO < 1
        self._settings = {"mip_feasibility_tolerance": _STRICT_ZERO} if is_safe else {}

    def solved(self, bound: float) -> Solved:
        """Search, given the first solve's bound, and leave the best plan in the variables."""
        branches = [_Branch((), self._sign * bound)]
        for _ in range(_MOST_SOLVES):
            if branches:
                branches += self._explore(branches.pop())
        for variable, value in self._best:
            variable.set_value(value, skip_validation=True)
        least = min([self._least_loss, *self._closed, *(branch.bound for branch in branches)])
        reason = f"That is because {TOO_UNEQUAL}"
        return Solved.against(objective_value(self._model), self._sign * least, reason)

    def _explore(self, branch: _Branch) -> list[_Branch]:
        """Solve within a branch. Returns those into which a leak divides it."""
        with _confined(branch.ranges):
            results = self._run(self._settings)
            if results.solution_status == SolutionStatus.noSolution:
                # The whole search has a solution, so there the strict solver has misjudged.
                if not branch.ranges or results.termination_condition not in NO_SOLUTION:
                    self._closed.append(branch.bound)
                return []
            leak = load_whole(self._model, results, self._run)
            sides = _either_side(leak) if leak else []
        self._keep_if_better()
        own = bound_of(results)
        bound = branch.bound if own is None else max(branch.bound, self._sign * own)
        may_improve = self._least_loss - bound > OPTIMAL_GAP * max(abs(bound), 1.0)
        if sides and may_improve and results.solution_status == SolutionStatus.optimal:
            return [_Branch((*branch.ranges, side), bound) for side in sides]
        self._closed.append(bound)
        return []

    def _keep_if_better(self) -> None:
        loss = self._sign * objective_value(self._model)
        if loss < self._least_loss and not broken_row(self._model):
            self._least_loss = loss
            variables = self._model.component_data_objects(pyo.Var)
            self._best = [(variable, variable.value) for variable in variables]
