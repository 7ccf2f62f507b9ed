"""Names for Pyomo's objects, which have no types of their own. Importing them loads no Pyomo."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

# A Pyomo model or a block within one, or a `BareModel`.
Block: TypeAlias = Any
# A number, a variable, or a linear expression in variables.
Expression: TypeAlias = Any
# A NumPy array of those. The same arithmetic then builds a formulation and prices its solution.
Expressions: TypeAlias = Any
Variable: TypeAlias = Any
# The values that a variable may take, such as `pyo.Binary`.
Domain: TypeAlias = Any
# One constraint.
Row: TypeAlias = Any

# The user's limits in the user's words, each with the rows that state it.
Limits: TypeAlias = Mapping[str, Iterable[Row]]
