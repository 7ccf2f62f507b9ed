"""Scenarios listed with their probabilities, for models that plan against a few futures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from greensource.arrays import Array
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.registry import Amount
from greensource.scenarios.fields import Number, Positive, Table, dotted


def _leaves(node: Any, key: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    law = isinstance(node, dict) and any(
        not isinstance(node.get(part, {}), dict) for part in ("mean", "distribution")
    )
    if isinstance(node, dict) and not law:
        for name, child in node.items():
            yield from _leaves(child, (*key, name))
    else:
        # A key written whole, in quotes, means the same as one written in parts.
        yield key[0] if len(key) == 1 else dotted(key), node


def _by_dotted_key(tables: Any) -> Any:
    return dict(_leaves(tables, ())) if isinstance(tables, dict) else tables


_Flattened = BeforeValidator(_by_dotted_key, json_schema_input_type=dict[str, Any])


class Listed(Table):
    """`values` replaces some quantities and `scale` multiplies some. The rest are at the mean."""

    probability: Annotated[Positive, Field(le=1)]
    values: Annotated[dict[str, Amount], _Flattened] = Field(default_factory=dict)
    scale: Annotated[dict[str, Number], _Flattened] = Field(default_factory=dict)

    def paths(self, stated: Mapping[str, Quantity], horizon: int) -> dict[str, Quantity]:
        """The constants that take the place of the `stated` quantities in this scenario."""
        return {
            key: steady(source, source.means(horizon) * self.scale.get(key, 1.0))
            for key, quantity in stated.items()
            if quantity.random or key in self.values or key in self.scale
            for source in [self.values.get(key, quantity)]
        }


def steady(quantity: Quantity, path: Array) -> Constant:
    """A path as a constant. Only a list stays a list, since a cap's meaning rests on that."""
    if isinstance(getattr(quantity, "mean", None), tuple):
        return Constant.model_construct(mean=tuple(path.tolist()))
    if path.min() == path.max():
        return Constant.model_construct(mean=float(path[0]))
    return Constant.model_construct(mean=1.0, season=tuple(path.tolist()))
