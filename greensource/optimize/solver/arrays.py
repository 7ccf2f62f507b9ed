"""Variables and constraints as NumPy arrays, so that a formulation reads like its algebra.

A formulation that is stated through these functions works on a Pyomo model and on a `BareModel`.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable

import numpy as np
import pyomo.core as pyo

from greensource.arrays import Array, Flags
from greensource.optimize.solver.bare_model import BareModel
from greensource.optimize.solver.expressions import (
    Block,
    Domain,
    Expression,
    Expressions,
    Row,
    Variable,
)
from greensource.optimize.solver.linear import Linear

# Stands in for a load of zero, whose quotient is computed but never used.
_TINY = 1e-300


def new_model(is_one_of_many: bool) -> Block:
    """An empty model. One that a run states again and again is bare, and names no conflicts."""
    return BareModel() if is_one_of_many else pyo.ConcreteModel()


def blocks(block: Block, name: str, count: int) -> list[Block]:
    """So many new blocks within this one, in each of which names may be used afresh."""
    if isinstance(block, BareModel):
        return [block] * count
    component = pyo.Block(range(count))
    block.add_component(name, component)
    return list(component.values())


def variables(block: Block, name: str, shape: tuple[int, ...], within: Domain) -> Expressions:
    """New variables on the block under this name, as an array of this shape."""
    if isinstance(block, BareModel):
        added = block.add_variables(name, math.prod(shape), within)
    else:
        component = pyo.Var(*map(range, shape), within=within)
        block.add_component(name, component)
        added = list(component.values())
    return np.fromiter(added, dtype=object, count=len(added)).reshape(shape)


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
    if isinstance(block, BareModel):
        excess: list[Row] = np.ravel(np.subtract(left, right, dtype=object)).tolist()
        block.add_rows(name, excess, are_equations=relation is operator.eq)
        return excess
    rows = pyo.ConstraintList()
    block.add_component(name, rows)
    for pair in np.broadcast(np.asarray(left, dtype=object), np.asarray(right, dtype=object)):
        row = relation(*pair)
        # Two plain numbers give a bool, which Pyomo refuses as a constraint.
        if row is not True and row is not np.True_:
            rows.add(row)
    return list(rows.values())


def minimise(model: Block, objective: Expression) -> None:
    """Make this the model's objective, in the place of any that it had."""
    if isinstance(model, BareModel):
        model.objective = objective
    else:
        model.del_component("objective")
        model.objective = pyo.Objective(expr=objective)


def all_variables(model: Block) -> list[Variable]:
    """The model's variables, for a search to fix, relax and load."""
    if isinstance(model, BareModel):
        return model.columns
    return list(model.component_data_objects(pyo.Var))


def variables_named(model: Block, name: str) -> list[Variable]:
    """Those of `all_variables` that were added to the model under this name, if any were."""
    if isinstance(model, BareModel):
        return model.named.get(name, [])
    component = model.component(name)
    return [] if component is None else list(component.values())


def _handles(some: Expressions) -> list[Variable]:
    """What `all_variables` has for each in an array that `variables` returned."""
    return [each.columns[0] if isinstance(each, Linear) else each for each in some.flat]


def fix_at_zero(some: Expressions) -> None:
    """Keep each of these variables at zero."""
    for variable in _handles(some):
        variable.set_value(0)
        variable.fix()


def bound_above(some: Expressions, most: Array) -> None:
    """Give each of these variables an upper bound, which unlike a constraint takes no row."""
    for variable, bound in zip(_handles(some), most.ravel().tolist(), strict=True):
        variable.ub = bound


def as_expression(total: Expression, variable: Variable) -> Expression:
    """The total plus zero times a variable: Pyomo refuses a sum that turns out to be a number."""
    return total + 0 * variable


def value_of(expression: Expression) -> float:
    """What an expression comes to in the solution that was last loaded."""
    return float(expression.value if isinstance(expression, Linear) else pyo.value(expression))


def values_of(expressions: Expressions) -> Array:
    """The `value_of` each element."""
    array = np.asarray(expressions)
    return np.fromiter(map(value_of, array.flat), float, array.size).reshape(array.shape)


def share_that_fits(load: Array, room: Array) -> Array:
    """The factor that trims each load to its room, which the solver's tolerance may overstep."""
    return np.where(load > room, room / np.maximum(load, _TINY), 1.0)
