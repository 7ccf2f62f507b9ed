"""Variables and linear expressions that do arithmetic and nothing else, and so do it quickly."""

from __future__ import annotations

from operator import neg

import numpy as np
import pyomo.core as pyo

from greensource.optimize.solver.expressions import Domain, Expression


class Column:
    """A variable as a search handles it. Its attributes and methods have Pyomo's names."""

    __slots__ = ("domain", "fixed", "index", "ub", "value")

    def __init__(self, index: int, domain: Domain) -> None:
        self.index = index
        self.domain = domain
        self.ub = np.inf
        self.fixed = False
        self.value = 0.0

    def is_binary(self) -> bool:
        return self.domain is pyo.Binary

    def set_value(self, value: float, skip_validation: bool = True) -> None:
        self.value = value

    def fix(self) -> None:
        self.fixed = True

    def unfix(self) -> None:
        self.fixed = False


class Linear:
    """A constant, plus a coefficient times each of some columns. A column may come up twice.

    >>> units = Linear((Column(0, pyo.Reals),), (1.0,), 0.0)
    >>> units.columns[0].value = 5.0
    >>> (3 * units - (units - 4) / 2).value
    14.5
    """

    __slots__ = ("coefficients", "columns", "constant")

    def __init__(
        self, columns: tuple[Column, ...], coefficients: tuple[float, ...], constant: float
    ) -> None:
        self.columns = columns
        self.coefficients = coefficients
        self.constant = constant

    @property
    def value(self) -> float:
        """What it comes to in the solution that was last loaded."""
        total = self.constant
        for column, coefficient in zip(self.columns, self.coefficients, strict=True):
            total += coefficient * column.value
        return total

    def __add__(self, other: Expression) -> Expression:
        kind = type(other)
        if kind is Linear:
            return Linear(
                self.columns + other.columns,
                self.coefficients + other.coefficients,
                self.constant + other.constant,
            )
        if kind is np.ndarray:
            return NotImplemented
        return Linear(self.columns, self.coefficients, self.constant + other) if other else self

    def __mul__(self, factor: Expression) -> Expression:
        if type(factor) is np.ndarray:
            return NotImplemented
        # Most rates are zero, and all that follows from a plain zero is quick.
        if not factor:
            return 0.0
        if factor == 1:
            return self
        if len(self.columns) == 1:
            return Linear(self.columns, (self.coefficients[0] * factor,), self.constant * factor)
        coefficients = tuple([each * factor for each in self.coefficients])
        return Linear(self.columns, coefficients, self.constant * factor)

    def __sub__(self, other: Expression) -> Expression:
        if type(other) is Linear:
            return Linear(
                self.columns + other.columns,
                (*self.coefficients, *map(neg, other.coefficients)),
                self.constant - other.constant,
            )
        return self.__add__(-other)

    def __rsub__(self, other: Expression) -> Linear:
        return Linear(self.columns, tuple(map(neg, self.coefficients)), other - self.constant)

    def __neg__(self) -> Linear:
        return self.__rsub__(0.0)

    def __truediv__(self, divisor: float) -> Expression:
        return self * (1 / divisor)

    __radd__ = __add__
    __rmul__ = __mul__
