"""The default solver for one objective: a bound picks the suppliers, Newton steps finish."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from greensource.optimize.models.order_splitting.algorithms.local_search import polish
from greensource.optimize.models.order_splitting.algorithms.lower_bounds import Lattice
from greensource.optimize.models.order_splitting.formulation import Formulas
from greensource.optimize.models.order_splitting.front import SplitPlan, Status
from greensource.optimize.models.order_splitting.lead_time_demand import Array

# A plan is called proven when no other can beat it by more than this share.
PLAN_GAP = 1e-4

_TIE_BREAK = 1e-7  # the weight that keeps the other objective from being wasted


@dataclass(frozen=True)
class Solution:
    """The best plan found, and by what share of the objective another could beat it, if known."""

    plan: SplitPlan
    status: Status
    gap: float | None


def best_weighted(formulas: Formulas, weights: Array) -> Solution:
    """The plan with the least weighted sum of cost and emissions."""
    weights = with_tie_break(formulas, weights[None])
    best = best_alone(formulas, weights)
    bound = -np.inf
    for cells in (512, 4096, 32768):
        lattice = Lattice(formulas, largest_order(formulas, best, weights), cells)
        bounds, found = lattice.solve(weights, best, any_set=True)
        best = _least(formulas, np.vstack([best, polish(formulas, found, weights)]), weights)
        rivals, _ = lattice.sets_below(weights, formulas.values(best) @ weights[0], 16)
        if len(rivals := rivals[(rivals != (best[:, 1:] > 0)).any(axis=1)]):
            same = np.repeat(weights, len(rivals), axis=0)
            _, found = lattice.solve(same, first_plans(formulas, rivals, same), any_set=False)
            best = _least(formulas, np.vstack([best, polish(formulas, found, same)]), weights)
        bound = max(bound, bounds[0])
        value = formulas.values(best)[0] @ weights[0]
        gap = max(0.0, float((value - bound) / (abs(value) + 1e-100)))
        if gap <= PLAN_GAP or lattice.exact:
            break
    plan = formulas.plans(formulas.without_idle(best))[0]
    return Solution(plan, "proven" if gap <= PLAN_GAP else "heuristic", gap if gap < 1 else None)


def with_tie_break(formulas: Formulas, weights: Array) -> Array:
    """Weights with none quite zero, so that of two equal plans the efficient one wins."""
    everyone = np.full((1, len(formulas.names)), True)
    size = abs(formulas.values(first_plans(formulas, everyone, np.ones((1, 2))))[0])
    size = np.where(size > 0, size, 1.0)
    return np.asarray(np.maximum(weights, _TIE_BREAK * (weights @ size)[:, None] / size))


def first_plans(formulas: Formulas, sets: Array, weights: Array) -> Array:
    """A first plan for each set: its economic order quantity, as far as capacity allows."""
    fixed = ((formulas.ordering + sets @ formulas.per_shipment) * weights).sum(axis=1)
    holding = np.maximum(weights @ formulas.holding, 1e-100)
    spread = formulas.instance.demand_sd * np.sqrt(formulas.lead_times[formulas.slowest(sets)])
    total = np.maximum(np.sqrt(2 * formulas.rate * fixed / holding), spread / 2)
    rows = formulas.with_best_point(formulas.fill(sets, total, weights), weights)
    return formulas.feasible(rows, sets)


def best_alone(formulas: Formulas, weights: Array) -> Array:
    """The best plan with a single supplier."""
    each = np.repeat(weights, len(formulas.names), axis=0)
    rows = first_plans(formulas, np.eye(len(each), dtype=bool), each)
    return _least(formulas, polish(formulas, rows, each), weights)


def _least(formulas: Formulas, rows: Array, weights: Array) -> Array:
    return np.asarray(rows[[(formulas.values(rows) @ weights[0]).argmin()]])


def largest_order(formulas: Formulas, rows: Array, weights: Array) -> float:
    """No larger order can match the best of `rows`: its cycle stock alone would cost more."""
    value = (formulas.values(rows) @ weights[0]).min()
    spare = value - formulas.rate * (formulas.per_unit @ weights[0]).min()
    holding = max(formulas.holding @ weights[0], 1e-100)
    largest = 2 * (spare / holding + formulas.rate * formulas.lead_times[-1])
    return float(min(max(largest, rows[:, 1:].sum(axis=1).max()), formulas.most.sum()))
