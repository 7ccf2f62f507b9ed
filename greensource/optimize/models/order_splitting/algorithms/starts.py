"""Where every search begins: its weights, its first plans, and how large an order can be."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array, Flags
from greensource.optimize.models.order_splitting.algorithms.local_search import polish
from greensource.optimize.models.order_splitting.formulation import (
    TINY,
    Formulas,
    order_quantity,
    slowest,
)

# The least share of the weighted sum that either objective has, so that it is never wasted.
_TIE_BREAK = 1e-7


def with_tie_break(formulas: Formulas, weights: Array) -> Array:
    """Weights with none quite zero, so that of two equal plans the efficient one wins."""
    everyone = np.full((1, len(formulas.names)), True)
    [typical] = abs(formulas.values(first_plans(formulas, everyone, np.ones((1, 2)))))
    typical = np.where(typical > 0, typical, 1.0)
    return np.asarray(np.maximum(weights, _TIE_BREAK * (weights @ typical)[:, None] / typical))


def first_plans(formulas: Formulas, sets: Flags, weights: Array) -> Array:
    """A first plan for each set: its economic order quantity, as far as capacity allows."""
    fixed = ((formulas.ordering + sets @ formulas.per_shipment) * weights).sum(axis=1)
    holding = np.maximum(weights @ formulas.holding, TINY)
    economic = np.sqrt(2 * formulas.rate * fixed / holding)
    # Even where ordering is free, the risk of a shortage in each cycle keeps orders this large.
    spread = formulas.instance.demand_sd * np.sqrt(formulas.lead_times[slowest(sets)])
    quantities = formulas.share_out(sets, np.maximum(economic, spread / 2), weights)
    return formulas.feasible(formulas.with_best_point(quantities, weights), sets)


def best_of(formulas: Formulas, rows: Array, weighting: Array) -> Array:
    """The plan with the least weighted sum, as an array of one row."""
    best = (formulas.values(rows) @ weighting).argmin()
    return np.asarray(rows[[best]])


def best_alone(formulas: Formulas, weighting: Array) -> Array:
    """The best plan with a single supplier, as an array of one row."""
    count = len(formulas.names)
    weights = np.tile(weighting, (count, 1))
    rows = first_plans(formulas, np.eye(count, dtype=bool), weights)
    return best_of(formulas, polish(formulas, rows, weights), weighting)


def largest_order(formulas: Formulas, rows: Array, weighting: Array) -> float:
    """No larger order can match the best of `rows`: its cycle stock alone would cost more."""
    value = (formulas.values(rows) @ weighting).min()
    beyond_purchases = value - formulas.rate * (formulas.per_unit @ weighting).min()
    holding = max(formulas.holding @ weighting, TINY)
    largest = 2 * (beyond_purchases / holding + formulas.rate * formulas.lead_times[-1])
    return float(min(max(largest, order_quantity(rows).max()), formulas.capacity.sum()))
