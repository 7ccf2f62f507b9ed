"""Local solvers for plans whose suppliers are already chosen."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags
from greensource.optimize.models.order_splitting.formulation import (
    POINT,
    QUANTITIES,
    TINY,
    Formulas,
    in_use,
)

# The weights that price just one objective, indexed by `COST` or `EMISSIONS`.
SOLE_WEIGHTS = np.eye(2)

_MOST_NEWTON_STEPS = 80
# Damping shortens a Newton step. It eases after a step that helps, and stiffens after one that
# does not; a plan is left once its steps gain nothing but round-off, or cannot move.
_FIRST_DAMPING = 1e-7
_LEAST_DAMPING = 1e-12
_MOST_DAMPING = 1e9
_EASE = 0.1
_STIFFEN = 30
_NO_GAIN = 1e-14

# Most of either objective is fixed, so a hundredth of it is the scale of what can change.
_MAGNIFICATION = 100
# SLSQP often stops a hair outside a constraint, so it aims this share inside.
_INSIDE = 1e-8
_SLSQP_OPTIONS = {"ftol": 1e-10, "maxiter": 100}
# A value this share above a cap keeps to it.
_ROUND_OFF = 1e-10


class Cap(NamedTuple):
    """The most that one objective, `COST` or `EMISSIONS`, may be."""

    objective: int
    limit: float


def within(value: Array | float, cap: float) -> Flags:
    """Whether a value keeps to a cap, but for round-off."""
    return np.asarray(value <= cap + _ROUND_OFF * abs(cap))


def polish(formulas: Formulas, rows: Array, weights: Array) -> Array:
    """Take each plan to the nearest minimum of its weighted objective, by damped Newton steps."""
    if formulas.instance.whole_units:
        return rows
    used = in_use(rows)
    low, high = formulas.limits(used)
    # Where the whole order arrives at once, the best reorder point has a closed form.
    at_once = formulas.terms(rows).counted.sum(axis=1) == 1
    rows = _with_best_points(formulas, rows.copy(), weights, at_once)
    damping = np.full(len(rows), _FIRST_DAMPING)
    moving = np.arange(len(rows))
    for _ in range(_MOST_NEWTON_STEPS):
        current = rows[moving]
        prices = weights[moving]
        terms = formulas.terms(current)
        value = (terms.values * prices).sum(axis=1)
        slope = np.einsum("pvo,po->pv", formulas.gradients(terms), prices)
        slope[at_once[moving] & (current[:, POINT] > 0), POINT] = 0
        ridge = damping[moving] * (abs(value) + TINY) / terms.total**2
        hessians = formulas.curvatures(terms, prices)
        hessians += ridge[:, None, None] * np.eye(current.shape[1])

        step = _bounded_step(hessians, slope, low[moving] - current, high[moving] - current)
        trial = formulas.feasible(current + step, used[moving])
        trial = _with_best_points(formulas, trial, prices, at_once[moving])
        gain = value - (formulas.values(trial) * prices).sum(axis=1)
        helped = gain > 0
        rows[moving[helped]] = trial[helped]

        change = np.where(helped, _EASE, _STIFFEN)
        damping[moving] = np.maximum(damping[moving] * change, _LEAST_DAMPING)
        moving = moving[(abs(gain) > _NO_GAIN * abs(value)) & (damping[moving] < _MOST_DAMPING)]
        if not len(moving):
            break
    return rows


def _with_best_points(formulas: Formulas, rows: Array, weights: Array, which: Flags) -> Array:
    """Give some of the rows, in place, the reorder point that is best for their quantities."""
    if which.any():
        rows[which] = formulas.with_best_point(rows[which, QUANTITIES], weights[which])
    return rows


def _bounded_step(hessians: Array, slope: Array, down: Array, up: Array) -> Array:
    """A Newton step between `down` and `up`, in which variables that reach a limit stay there."""
    pinned = ((down >= 0) & (slope >= 0)) | ((up <= 0) & (slope <= 0))
    step = np.zeros_like(slope)
    identity = np.eye(slope.shape[1])
    todo = np.arange(len(slope))
    while len(todo):
        system = np.where(pinned[todo, :, None], identity, hessians[todo])
        right_side = np.where(pinned[todo], step[todo], -slope[todo])[:, :, None]
        try:
            solved = np.linalg.solve(system, right_side)[:, :, 0]
        except np.linalg.LinAlgError:
            solved = (np.linalg.pinv(system) @ right_side)[:, :, 0]
        wanted = np.where(pinned[todo], step[todo], solved)
        step[todo] = np.clip(wanted, down[todo], up[todo])

        # Pin the variable that meets its limit soonest, and solve for the others again.
        clipped = step[todo] != wanted
        share_taken = np.where(clipped, step[todo] / np.where(clipped, wanted, 1), np.inf)
        blocked = clipped.any(axis=1)
        todo = todo[blocked]
        pinned[todo, share_taken[blocked].argmin(axis=1)] = True
    return step


class _ScaledPlan:
    """One plan as SLSQP sees it: only the variables in use, in units of the first order."""

    def __init__(self, formulas: Formulas, start: Array) -> None:
        self._formulas = formulas
        self._width = len(start)
        self.used = in_use(start[None])
        self._free = np.flatnonzero(np.r_[True, self.used[0]])
        limits = formulas.limits(self.used)
        self._low = limits.low[0, self._free]
        self._high = limits.high[0, self._free]
        self._unit = start[QUANTITIES].sum()
        self._evaluated_at = b""
        self.start = start[self._free] / self._unit
        self.bounds = np.column_stack([self._low, self._high]) / self._unit

    def rows(self, x: Array) -> Array:
        """The plan that SLSQP's variables stand for, as an array of one row."""
        rows = np.zeros((1, self._width))
        rows[0, self._free] = np.clip(x * self._unit, self._low, self._high)
        return rows

    def values(self, x: Array) -> Array:
        self._evaluate(x)
        return self._values

    def slopes(self, x: Array) -> Array:
        self._evaluate(x)
        return self._slopes

    def _evaluate(self, x: Array) -> None:
        # SLSQP asks for the objective, the constraint and their slopes at each point in turn.
        if x.tobytes() != self._evaluated_at:
            terms = self._formulas.terms(self.rows(x))
            self._values: Array = terms.values[0]
            self._slopes: Array = self._unit * self._formulas.gradients(terms)[0, self._free]
            self._evaluated_at = x.tobytes()


def descend(
    formulas: Formulas, start: Array, weighting: Array, cap: Cap | None = None
) -> Array | None:
    """A local minimum of one weighted objective, by sequential quadratic programming.

    Returns:
        The row of a plan with the suppliers of `start`, or None if none is found within the cap.
    """
    rows = np.vstack([_slsqp(formulas, start, weighting, cap), start])
    if formulas.instance.whole_units:
        rows = np.vstack([rows, neighbours(formulas, rows[:1])])
    values = formulas.values(rows)
    if cap is not None:
        allowed = within(values[:, cap.objective], cap.limit)
        rows = rows[allowed]
        values = values[allowed]
    return rows[(values @ weighting).argmin()] if len(rows) else None


def _slsqp(formulas: Formulas, start: Array, weighting: Array, cap: Cap | None) -> Array:
    """Where SciPy's solver ends, as an array of one row. It may be outside the cap."""
    plan = _ScaledPlan(formulas, start)
    size = abs(formulas.values(start[None])[0]) + TINY
    aim = _MAGNIFICATION * weighting / (weighting @ size)
    constraints = []
    if cap is not None:
        limit = cap.limit - _INSIDE * abs(cap.limit)
        scale = _MAGNIFICATION / size[cap.objective]
        capped = SOLE_WEIGHTS[cap.objective]
        constraints.append(
            {
                "type": "ineq",
                "fun": lambda x: scale * (limit - plan.values(x) @ capped),
                "jac": lambda x: -scale * plan.slopes(x) @ capped,
            }
        )
    # Slow to load, and checking a scenario needs no search.
    from scipy.optimize import minimize

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            lambda x: plan.values(x) @ aim,
            plan.start,
            jac=lambda x: plan.slopes(x) @ aim,
            bounds=plan.bounds,
            constraints=constraints,
            method="SLSQP",
            options=_SLSQP_OPTIONS,
        )
    return formulas.feasible(plan.rows(np.nan_to_num(found.x)), plan.used)


def neighbours(formulas: Formulas, rows: Array) -> Array:
    """Plans a unit away: one variable up or down, or one up and another down."""
    width = rows.shape[1]
    one_or_none = np.vstack([np.eye(width), np.zeros(width)])
    moves = (one_or_none[:, None] - one_or_none).reshape(-1, width)
    near = []
    for row, used in zip(rows, in_use(rows), strict=True):
        moves_an_unused = moves[:, QUANTITIES][:, ~used].any(axis=1)
        moved = row + moves[~moves_an_unused]
        near.append(formulas.feasible(moved, np.tile(used, (len(moved), 1))))
    return np.unique(np.vstack(near), axis=0)
