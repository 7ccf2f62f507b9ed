"""A programme that is only rows of numbers, for those that are stated thousands of times in a run.

Pyomo takes ten times as long to build a small programme, and as long again to hand it to HiGHS.
The functions in `arrays` state a formulation on either kind of model, so there is still only one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from greensource.arrays import Array
from greensource.optimize.solver.expressions import Block, Domain, Expression
from greensource.optimize.solver.linear import Column, Linear
from greensource.optimize.solver.matrix import Matrix


class _Rows(NamedTuple):
    """Constraints of one name: each expression is at most zero or, in an equation, just zero."""

    name: str
    expressions: list[Expression]
    are_equations: bool


class _Range(NamedTuple):
    low: float
    high: float
    is_whole: bool


# Pyomo's domains cannot be keys themselves.
_RANGES = {
    id(pyo.Reals): _Range(-np.inf, np.inf, False),
    id(pyo.NonNegativeReals): _Range(0.0, np.inf, False),
    id(pyo.NonNegativeIntegers): _Range(0.0, np.inf, True),
    id(pyo.UnitInterval): _Range(0.0, 1.0, False),
    id(pyo.Binary): _Range(0.0, 1.0, True),
}


def _as_linear(expression: Expression) -> Linear:
    return expression if type(expression) is Linear else Linear((), (), expression)


class BareModel:
    """Columns, rows and an objective to minimise. It has no blocks, so its names may repeat.

    Attributes:
        columns: All of them, in order.
        named: The columns that were last added under each name.
    """

    def __init__(self) -> None:
        self.columns: list[Column] = []
        self.named: dict[str, list[Column]] = {}
        self.objective: Expression = 0.0
        self._rows: list[_Rows] = []

    def copy(self) -> BareModel:
        """A model to add to, which shares these columns. Only one may be solved at a time."""
        copied = BareModel()
        copied.columns = self.columns.copy()
        copied.named = self.named.copy()
        copied.objective = self.objective
        copied._rows = self._rows.copy()
        return copied

    def add_variables(self, name: str, count: int, within: Domain) -> list[Linear]:
        first = len(self.columns)
        added = self.named[name] = [Column(index, within) for index in range(first, first + count)]
        self.columns += added
        return [Linear((column,), (1.0,), 0.0) for column in added]

    def add_rows(self, name: str, expressions: list[Expression], are_equations: bool) -> None:
        self._rows.append(_Rows(name, expressions, are_equations))

    def del_component(self, name: str) -> None:
        """Drop the rows of this name, if there are any."""
        self._rows = [rows for rows in self._rows if rows.name != name]

    def load(self, values: Array) -> None:
        """Give each column its value in a solution."""
        for column, value in zip(self.columns, values.tolist(), strict=True):
            column.value = value

    def matrix(self) -> Matrix:
        """The programme as it stands."""
        rows = [_as_linear(each) for group in self._rows for each in group.expressions]
        coefficients: list[float] = []
        columns: list[Column] = []
        for row in rows:
            coefficients += row.coefficients
            columns += row.columns
        row_high = -np.array([row.constant for row in rows], float)
        are_equations = np.repeat(
            [group.are_equations for group in self._rows],
            [len(group.expressions) for group in self._rows],
        )
        ranges = [
            _Range(each.value, each.value, False) if each.fixed else _RANGES[id(each.domain)]
            for each in self.columns
        ]
        low, high, whole = zip(*ranges, strict=True)
        objective = _as_linear(self.objective)
        costs = np.zeros(len(ranges))
        np.add.at(costs, [column.index for column in objective.columns], objective.coefficients)
        return Matrix(
            costs=costs,
            offset=float(objective.constant),
            low=np.array(low, float),
            high=np.minimum(high, [column.ub for column in self.columns]),
            whole=np.array(whole),
            rows=np.arange(len(rows), dtype=np.int64).repeat([len(row.columns) for row in rows]),
            columns=np.array([column.index for column in columns], np.int64),
            coefficients=np.array(coefficients, float),
            row_low=np.where(are_equations, row_high, -np.inf),
            row_high=row_high,
        )

    def in_pyomo(self) -> Block:
        """The same programme as a Pyomo model, whose variable `column` has one for each column."""
        model = pyo.ConcreteModel()
        model.column = pyo.Var(range(len(self.columns)))
        for column, variable in zip(self.columns, model.column.values(), strict=True):
            variable.domain = column.domain
            variable.ub = column.ub
            if column.fixed:
                variable.fix(column.value, skip_validation=True)

        def translated(expression: Expression) -> Expression:
            linear = _as_linear(expression)
            terms = zip(linear.columns, linear.coefficients, strict=True)
            total = sum(float(factor) * model.column[column.index] for column, factor in terms)
            # Pyomo refuses a sum that turns out to be a number.
            return total + float(linear.constant) + 0 * model.column[0]

        for name, expressions, are_equations in self._rows:
            if model.component(name) is None:
                model.add_component(name, pyo.ConstraintList())
            for each in map(translated, expressions):
                model.component(name).add(each == 0 if are_equations else each <= 0)
        model.objective = pyo.Objective(expr=translated(self.objective))
        return model
