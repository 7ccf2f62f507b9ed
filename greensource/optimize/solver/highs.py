"""The one place that talks to HiGHS. It checks what comes back, and explains infeasibility."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.repn import generate_standard_repn

from greensource.errors import GreensourceError, InfeasibleError, InputError, Notice
from greensource.optimize.model import SolverOptions

# At this size HiGHS drops every constraint and still reports an optimum.
_REFUSED_COEFFICIENT = 1e15
_TOLERANCE = 1e-6
_NO_SOLUTION = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)

# On a model this small, the heuristics of HiGHS take several times as long as the proof.
_SMALL_MODEL = 500
_PLAIN_SEARCH = dict.fromkeys(
    (
        "mip_heuristic_run_feasibility_jump",
        "mip_heuristic_run_rins",
        "mip_heuristic_run_rens",
        "mip_heuristic_run_root_reduced_cost",
        "mip_allow_restart",
    ),
    False,
)

# The user's limits in the user's words, each with the constraints that state it.
Limits = Mapping[str, Iterable[Any]]


@dataclass(frozen=True)
class Solved:
    """`status` is "optimal", or "feasible" when optimality is not proven."""

    status: str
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


@contextmanager
def _interruptible() -> Iterator[None]:
    """HiGHS swallows Ctrl-C, and would pass off its best plan so far as a result."""
    pressed = []

    def interrupt(*_: object) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    in_main = threading.current_thread() is threading.main_thread()
    if ours := in_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt


@_interruptible()
def _run(model: Any, options: SolverOptions, extra: Mapping[str, Any] | None = None) -> Any:
    plain = _PLAIN_SEARCH if model.nvariables() <= _SMALL_MODEL else {}
    # A new solver each time, because options persist. One thread, so results repeat.
    return Highs().solve(
        model,
        threads=1,
        time_limit=options.time_limit,
        rel_gap=options.gap,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options={"small_matrix_value": 1e-12, **plain, **(extra or {})},
    )


def _rows(model: Any) -> list[Any]:
    return list(model.component_data_objects(pyo.Constraint, active=True))


def _refuse_huge_numbers(model: Any) -> None:
    parts: list[Any] = [(row.name, row.body, (row.lb, row.ub)) for row in _rows(model)]
    parts += [
        (o.name, o.expr, ()) for o in model.component_data_objects(pyo.Objective, active=True)
    ]
    for name, expression, bounds in parts:
        linear = generate_standard_repn(expression, quadratic=False)
        largest = max(abs(x or 0) for x in (*linear.linear_coefs, linear.constant, *bounds))
        if largest >= _REFUSED_COEFFICIENT:
            raise InputError(
                f"The scenario's numbers multiply to {largest:.3g} in the model's {name}, which "
                f"is too large for the solver (the limit is {_REFUSED_COEFFICIENT:g}). "
                "Use larger units, such as thousands or tonnes."
            )


def _broken_row(model: Any) -> str | None:
    for row in _rows(model):
        value = pyo.value(row.body)
        excess = max(
            0 if row.lb is None else row.lb - value, 0 if row.ub is None else value - row.ub
        )
        if excess > _TOLERANCE:
            linear = generate_standard_repn(row.body, quadratic=False)
            terms = zip(linear.linear_coefs, linear.linear_vars, strict=True)
            if excess > _TOLERANCE * (10 + sum(abs(c * x.value) for c, x in terms)):
                return str(row.name)
    return None


def _load(model: Any, results: Any) -> list[Any]:
    """Load the solution, rounding whole variables. Returns those that were visibly off."""
    results.solution_loader.load_vars()
    rounded = []
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is None:
            variable.set_value(max(variable.lb or 0, 0), skip_validation=True)
        elif variable.is_integer() and not variable.fixed:
            if abs(variable.value - round(variable.value)) > 1e-11:
                rounded.append(variable)
            variable.set_value(round(variable.value), skip_validation=True)
    return rounded


def _polish(model: Any, options: SolverOptions) -> None:
    """A switch at 1e-7 lets units through a big bound unpaid: solve again with all switches set."""
    whole = [v for v in model.component_data_objects(pyo.Var) if v.is_integer() and not v.fixed]
    for variable in whole:
        variable.fix()
    results = _run(model, options)
    if results.solution_status == SolutionStatus.optimal:
        _load(model, results)
    for variable in whole:
        variable.unfix()


def _conflict(model: Any, limits: Limits, options: SolverOptions) -> list[str]:
    """A set of limits that cannot hold together, and from which none can be dropped."""
    rows = {label: [row for row in group if row.active] for label, group in limits.items()}

    def infeasible(labels: list[str]) -> bool:
        kept = {id(row) for label in labels for row in rows[label]}
        for row in (row for group in rows.values() for row in group):
            row.activate() if id(row) in kept else row.deactivate()
        return _run(model, options).termination_condition in _NO_SOLUTION

    def narrow(kept: list[str], doubtful: list[str], changed: bool) -> list[str]:
        if changed and infeasible(kept):
            return []
        if len(doubtful) <= 1:
            return doubtful
        first, second = doubtful[: len(doubtful) // 2], doubtful[len(doubtful) // 2 :]
        needed = narrow(kept + first, second, True)
        return narrow(kept + needed, first, bool(needed)) + needed

    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    for objective in objectives:
        objective.deactivate()
    try:
        if not infeasible(list(rows)):
            raise InputError("The model is unbounded: something earns money without limit.")
        return narrow([], list(rows), True)
    finally:
        for component in (*objectives, *(row for group in rows.values() for row in group)):
            component.activate()


def solve(
    model: Any,
    options: SolverOptions,
    limits: Limits | None = None,
    highs_options: Mapping[str, Any] | None = None,
) -> Solved:
    """Solve a Pyomo model and load its variables, or raise an error that names the cause."""
    results = _run(model, options, highs_options)
    ending = results.termination_condition
    if results.solution_status == SolutionStatus.noSolution:
        _refuse_huge_numbers(model)
        if ending in (*_NO_SOLUTION, TerminationCondition.unbounded):
            conflict = _conflict(model, limits or {}, options)
            lines = "".join(f"\n  {label}" for label in conflict)
            raise InfeasibleError(
                f"No plan meets these limits together:{lines}" if lines else "No plan exists."
            )
        if ending == TerminationCondition.maxTimeLimit:
            raise GreensourceError(
                f"The solver found no plan in {options.time_limit:g} s. Raise time_limit."
            )
        raise GreensourceError(f"The solver stopped without a plan ({ending.name}).")
    if _load(model, results):
        _polish(model, options)
    if ending == TerminationCondition.unbounded or (broken := _broken_row(model)):
        _refuse_huge_numbers(model)
        if ending == TerminationCondition.unbounded:
            raise InputError("The model is unbounded: something earns money without limit.")
        raise InputError(
            f"The solver's plan breaks the constraint {broken}, because the scenario's numbers "
            "differ too much in size. Use units that bring them closer together."
        )
    objective, bound = results.incumbent_objective, results.objective_bound
    bound = bound if bound is not None and abs(bound) < float("inf") else None
    gap = None if bound is None else abs(objective - bound) / max(abs(objective), 1.0)
    proven = results.solution_status == SolutionStatus.optimal and (gap or 0) <= _TOLERANCE
    return Solved("optimal" if proven else "feasible", objective, bound, gap)
