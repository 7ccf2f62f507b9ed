"""Variables and constraints as NumPy arrays, so that a formulation reads like its algebra."""

from __future__ import annotations

import operator
from collections.abc import Callable

import numpy as np
import pyomo.core as pyo

from greensource.arrays import Array, Flags
from greensource.optimize.solver.expressions import (
    Block,
    Domain,
    Expression,
    Expressions,
    Row,
    Variable,
)

# Stands in for a load of zero, whose quotient is computed but never used.
_TINY = 1e-300


def variables(block: Block, name: str, shape: tuple[int, ...], within: Domain) -> Expressions:
    """New variables on the block under this name, as an array of this shape."""
    component = pyo.Var(*map(range, shape), within=within)
    block.add_component(name, component)
    array = np.empty(len(component), dtype=object)
    for index, variable in enumerate(component.values()):
        array[index] = variable
    return array.reshape(shape)


def variables_where(block: Block, name: str, wanted: Flags, within: Domain) -> Expressions:
    """An array with a new variable wherever one is `wanted`, and zero elsewhere."""
    if wanted.all():
        return variables(block, name, wanted.shape, within)
    array = np.zeros(wanted.shape, dtype=object)
    array[wanted] = variables(block, name, (int(wanted.sum()),), within)
    return array


def constrain(block: Block, name: str, small: Expressions, large: Expressions) -> list[Row]:
    """Require `small <= large` of each element, after broadcasting. Returns the new rows."""
    return _relate(block, name, small, operator.le, large)


def equate(block: Block, name: str, left: Expressions, right: Expressions) -> list[Row]:
    """Require `left == right` of each element, after broadcasting. Returns the new rows."""
    return _relate(block, name, left, operator.eq, right)


def _relate(
    block: Block,
    name: str,
    left: Expressions,
    relation: Callable[[Expression, Expression], Row],
    right: Expressions,
) -> list[Row]:
    rows = pyo.ConstraintList()
    block.add_component(name, rows)
    for pair in np.broadcast(np.asarray(left, dtype=object), np.asarray(right, dtype=object)):
        row = relation(*pair)
        # Two plain numbers give a bool, which Pyomo refuses as a constraint.
        if row is not True and row is not np.True_:
            rows.add(row)
    return list(rows.values())


def as_expression(total: Expression, variable: Variable) -> Expression:
    """The total plus zero times a variable: Pyomo refuses a sum that turns out to be a number."""
    return total + 0 * variable


def values_of(expressions: Expressions) -> Array:
    """What each element comes to in the solution that was last loaded."""
    return np.asarray(np.vectorize(pyo.value, otypes=[float])(expressions))


def share_that_fits(load: Array, room: Array) -> Array:
    """The factor that trims each load to its room, which the solver's tolerance may overstep."""
    return np.where(load > room, room / np.maximum(load, _TINY), 1.0)
