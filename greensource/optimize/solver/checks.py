"""Checks on what HiGHS was given and what it returned, since it can be wrong without a word."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from greensource.arrays import Array
from greensource.errors import InputError
from greensource.optimize.solver.expressions import Block, Expression, Row
from greensource.optimize.solver.matrix import Matrix

# At this size HiGHS drops every constraint and still reports an optimum.
_REFUSED_COEFFICIENT = 1e15
# The share of a row's size by which a solution may break it.
_ROW_TOLERANCE = 1e-6
# Added to a row's size, so that rows with small terms also have the solver's absolute tolerance.
_LEAST_ROW_SIZE = 10


def _rows(model: Block) -> Iterable[Row]:
    return list(model.component_data_objects(pyo.Constraint, active=True))


def _refuse_if_huge(name: str, expression: Expression, *bounds: float | None) -> None:
    linear = generate_standard_repn(expression, quadratic=False)
    largest = max(abs(each or 0) for each in (*linear.linear_coefs, linear.constant, *bounds))
    if largest >= _REFUSED_COEFFICIENT:
        raise InputError(
            f"The scenario's numbers multiply to {largest:.3g} in the model's {name}, which "
            f"is too large for the solver (the limit is {_REFUSED_COEFFICIENT:g}). "
            "Use larger units, such as thousands or tonnes."
        )


def refuse_huge_numbers(model: Block) -> None:
    """Raise InputError if a constraint or the objective holds a number too large for HiGHS."""
    for row in _rows(model):
        _refuse_if_huge(row.name, row.body, row.lb, row.ub)
    for objective in model.component_data_objects(pyo.Objective, active=True):
        _refuse_if_huge(objective.name, objective.expr)


def _size(row: Row) -> float:
    linear = generate_standard_repn(row.body, quadratic=False)
    terms = zip(linear.linear_coefs, linear.linear_vars, strict=True)
    return float(sum(abs(coefficient * variable.value) for coefficient, variable in terms))


def broken_row(model: Block) -> str | None:
    """The name of the first constraint that the loaded solution breaks, if there is one."""
    for row in _rows(model):
        value = pyo.value(row.body)
        below = 0 if row.lb is None else row.lb - value
        above = 0 if row.ub is None else value - row.ub
        excess = max(below, above)
        # The first test is only a short cut: a row's size is slow to find.
        if excess > _ROW_TOLERANCE and excess > _ROW_TOLERANCE * (_LEAST_ROW_SIZE + _size(row)):
            return str(row.name)
    return None


def keeps_constraints(matrix: Matrix, values: Array) -> bool:
    """Whether these values pass the test of `broken_row`, in a programme given as a matrix."""
    height = len(matrix.row_low)
    terms = matrix.coefficients * values[matrix.columns]
    sums = np.bincount(matrix.rows, terms, height)
    sizes = np.bincount(matrix.rows, np.abs(terms), height)
    excess = np.maximum(matrix.row_low - sums, sums - matrix.row_high)
    return bool((excess <= _ROW_TOLERANCE * (_LEAST_ROW_SIZE + sizes)).all())
