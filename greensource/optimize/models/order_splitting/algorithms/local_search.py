"""Local solvers for plans whose suppliers are already chosen."""

from __future__ import annotations

import warnings
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from greensource.optimize.models.order_splitting.formulation import Formulas
from greensource.optimize.models.order_splitting.lead_time_demand import Array

COST, EMISSIONS = np.eye(2)


def polish(formulas: Formulas, rows: Array, weights: Array) -> Array:
    """Take each plan to the nearest minimum of its weighted objective, by damped Newton steps."""
    if formulas.instance.whole_units:
        return rows
    used = rows[:, 1:] > 0
    low, high = formulas.limits(used)
    at_once = formulas.terms(rows).counted.sum(axis=1) == 1

    def settled(trial: Array, index: Array) -> Array:
        closed = at_once[index]
        if closed.any():
            trial[closed] = formulas.with_best_point(trial[closed, 1:], weights[index[closed]])
        return trial

    live = np.arange(len(rows))
    rows = settled(rows.copy(), live)
    damping = np.full(len(rows), 1e-7)
    for _ in range(80):
        here, prices = rows[live], weights[live]
        terms = formulas.terms(here)
        value = (terms.values * prices).sum(axis=1)
        slope = np.einsum("pvo,po->pv", formulas.gradients(terms), prices)
        slope[at_once[live] & (here[:, 0] > 0), 0] = 0
        ridge = damping[live] * (abs(value) + 1e-100) / terms.total**2
        hessians = formulas.curvatures(terms, prices)
        hessians += ridge[:, None, None] * np.eye(here.shape[1])
        step = _bounded_step(hessians, slope, low[live] - here, high[live] - here)
        trial = settled(formulas.feasible(here + step, used[live]), live)
        gain = value - (formulas.values(trial) * prices).sum(axis=1)
        rows[live[gain > 0]] = trial[gain > 0]
        damping[live] = np.maximum(damping[live] * np.where(gain > 0, 0.1, 30), 1e-12)
        live = live[(abs(gain) > 1e-14 * abs(value)) & (damping[live] < 1e9)]
        if not len(live):
            break
    return rows


def _bounded_step(hessians: Array, slope: Array, down: Array, up: Array) -> Array:
    """A Newton step in which variables that reach a limit stay there."""
    pinned = ((down >= 0) & (slope >= 0)) | ((up <= 0) & (slope <= 0))
    step = np.zeros_like(slope)
    identity = np.eye(slope.shape[1])
    todo = np.arange(len(slope))
    while len(todo):
        system = np.where(pinned[todo, :, None], identity, hessians[todo])
        wanted = np.where(pinned[todo], step[todo], -slope[todo])[:, :, None]
        try:
            free = np.linalg.solve(system, wanted)[:, :, 0]
        except np.linalg.LinAlgError:
            free = (np.linalg.pinv(system) @ wanted)[:, :, 0]
        free = np.where(pinned[todo], step[todo], free)
        step[todo] = np.clip(free, down[todo], up[todo])
        over = step[todo] != free
        reached = np.where(over, step[todo] / np.where(over, free, 1), np.inf)
        blocked = over.any(axis=1)
        todo = todo[blocked]
        pinned[todo, reached[blocked].argmin(axis=1)] = True
    return step


def descend(
    formulas: Formulas, start: Array, weights: Array, cap: tuple[Array, float] | None = None
) -> Array | None:
    """A local minimum from `start` by sequential quadratic programming, or None if it finds no
    plan within the cap: a pair of `COST` or `EMISSIONS` and the most that it may be."""
    used = start[None, 1:] > 0
    free = np.flatnonzero(np.r_[True, used[0]])
    low, high = (limit[0, free] for limit in formulas.limits(used))
    unit = start[1:].sum()
    size = abs(formulas.values(start[None])[0]) + 1e-100

    def plan(x: Array) -> Array:
        row = np.zeros((1, len(start)))
        row[0, free] = np.clip(x * unit, low, high)
        return row

    @lru_cache(maxsize=1)
    def figures(key: bytes) -> tuple[Array, Array]:
        terms = formulas.terms(plan(np.frombuffer(key)))
        return terms.values[0], unit * formulas.gradients(terms)[0, free]

    # Most of either objective is fixed, so a hundredth of it is the scale of what can change.
    aim = 100 * weights / (weights @ size)
    constraints = []
    if cap is not None:
        # SLSQP often stops a hair outside a constraint, so it aims a hair inside.
        capped, most = cap[0], cap[1] - 1e-8 * abs(cap[1])
        scale = 100 / (capped @ size)
        constraints.append(
            {
                "type": "ineq",
                "fun": lambda x: scale * (most - figures(x.tobytes())[0] @ capped),
                "jac": lambda x: -scale * figures(x.tobytes())[1] @ capped,
            }
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            lambda x: figures(x.tobytes())[0] @ aim,
            start[free] / unit,
            jac=lambda x: figures(x.tobytes())[1] @ aim,
            bounds=np.column_stack([low, high]) / unit,
            constraints=constraints,
            method="SLSQP",
            options={"ftol": 1e-10, "maxiter": 100},
        )
    rows = np.vstack([formulas.feasible(plan(np.nan_to_num(found.x)), used), start])
    if formulas.instance.whole_units:
        rows = np.vstack([rows, neighbours(formulas, rows[:1])])
    values = formulas.values(rows)
    allowed = np.full(len(rows), True) if cap is None else within(values @ cap[0], cap[1])
    return rows[allowed][(values[allowed] @ weights).argmin()] if allowed.any() else None


def within(value: Array | float, cap: float) -> Array:
    """Whether a value keeps to a cap, but for round-off."""
    return np.asarray(value <= cap + 1e-10 * abs(cap))


def neighbours(formulas: Formulas, rows: Array) -> Array:
    """Plans a unit away: one variable up or down, or one up and another down."""
    units = np.vstack([np.eye(rows.shape[1]), np.zeros(rows.shape[1])])
    moves = (units[:, None] - units).reshape(-1, rows.shape[1])
    near = []
    for row in rows:
        moved = row + moves[~moves[:, 1:][:, row[1:] == 0].any(axis=1)]
        near.append(formulas.feasible(moved, np.tile(row[1:] > 0, (len(moved), 1))))
    return np.unique(np.vstack(near), axis=0)
