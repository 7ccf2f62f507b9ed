"""Scenarios listed with their probabilities, for models that plan against a few futures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import BeforeValidator, Field

from greensource.arrays import Array
from greensource.errors import suggest
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.registry import Amount
from greensource.scenarios.fields import Faults, Number, Positive, Raw, Table, dotted


def _is_value(node: Raw) -> bool:
    """A number, a list or a law, as against a table on the way to one.

    A supplier may be called "mean", so that key marks a law only if it holds no table.
    """
    if not isinstance(node, dict):
        return True
    return any(key in node and not isinstance(node[key], dict) for key in ("mean", "distribution"))


def _leaves(node: Raw, key: tuple[str, ...]) -> Iterator[tuple[str, object]]:
    if _is_value(node):
        # A key written whole, in quotes, means the same as one written in parts.
        yield key[0] if len(key) == 1 else dotted(key), node
    else:
        for name, child in node.items():
            yield from _leaves(child, (*key, name))


def by_dotted_key(tables: object) -> object:
    """A listed scenario's nested values, each under its whole key."""
    return dict(_leaves(tables, ())) if isinstance(tables, dict) else tables


_Flattened = BeforeValidator(by_dotted_key, json_schema_input_type=dict[str, Raw])


class Listed(Table):
    """`values` replaces some quantities and `scale` multiplies some. The rest are at the mean."""

    probability: Annotated[Positive, Field(le=1)]
    values: Annotated[dict[str, Amount], _Flattened] = Field(default_factory=dict)
    scale: Annotated[dict[str, Number], _Flattened] = Field(default_factory=dict)

    def paths(self, stated: Mapping[str, Quantity], horizon: int) -> dict[str, Quantity]:
        """The constants that take the place of the `stated` quantities in this scenario."""
        constants: dict[str, Quantity] = {}
        for key, quantity in stated.items():
            if quantity.random or key in self.values or key in self.scale:
                source = self.values.get(key, quantity)
                constants[key] = steady(source, source.means(horizon) * self.scale.get(key, 1.0))
        return constants

    def unknown_key_faults(self, name: str, stated: Mapping[str, Quantity]) -> Faults:
        """The keys that this scenario, called `name`, changes and the facts do not state."""
        for table, keys in (("values", self.values), ("scale", self.scale)):
            for key in keys:
                if key not in stated:
                    message = f"{key} is not a quantity that the facts state."
                    yield ["scenarios", name, table], f"{message} {suggest(key, stated)}"


def steady(quantity: Quantity, path: Array) -> Constant:
    """A path as a constant. Only a list stays a list, since a cap's meaning rests on that."""
    if quantity.stated_by_period:
        return Constant.model_construct(mean=tuple(path.tolist()))
    if path.min() == path.max():
        return Constant.model_construct(mean=float(path[0]))
    return Constant.model_construct(mean=1.0, season=tuple(path.tolist()))
