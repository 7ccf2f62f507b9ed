"""Every fact that a scenario states, found from the schema itself and from no list of keys."""

from __future__ import annotations

from collections.abc import Iterator, Set
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from greensource.optimize.planned_facts import NO_EFFECT
from greensource.scenarios.distributions.quantity import Quantity

# The keys for which the name of a rate stands.
_RATE_KEYS = ("cost", "emissions")


@dataclass(frozen=True)
class Stated:
    """One key that a scenario gives a value.

    Attributes:
        path: Its place, such as ("items", "milk", "holding", "cost").
        pattern: The same with "*" for each name that the user chose.
        value: What is stated. A quantity or a list is one value.
        default: What holds where the key is left out.
    """

    path: tuple[str, ...]
    pattern: tuple[str, ...]
    value: object
    default: object

    @property
    def name(self) -> tuple[str, ...]:
        """The pattern of the fact that this key belongs to: its own, or else its rate's."""
        return self.pattern[:-1] if self.pattern[-1] in _RATE_KEYS else self.pattern

    def is_among(self, names: Set[str]) -> bool:
        """Whether one of the names in a declaration stands for this key."""
        return ".".join(self.name) in names or ".".join(self.pattern) in names

    def restates_default(self, horizon: int) -> bool:
        """Whether leaving the key out would mean the same, as with `lead_time = 0`."""
        if isinstance(self.value, Quantity) and isinstance(self.default, Quantity):
            same_mean = np.array_equal(self.value.means(horizon), self.default.means(horizon))
            return same_mean and not self.value.sds(horizon).any()
        return self.value == self.default


def stated_facts(
    node: object, path: tuple[str, ...] = (), pattern: tuple[str, ...] = (), default: object = None
) -> Iterator[Stated]:
    """Each key stated in these facts that can bear on an outcome, in the schema's order."""
    if ".".join(pattern) in NO_EFFECT:
        return
    if isinstance(node, dict):
        for name, entry in node.items():
            yield from stated_facts(entry, (*path, name), (*pattern, "*"))
    elif isinstance(node, BaseModel) and not isinstance(node, Quantity):
        for key, field in type(node).model_fields.items():
            if key in node.model_fields_set:
                unstated = _default_of(field)
                yield from stated_facts(getattr(node, key), (*path, key), (*pattern, key), unstated)
    else:
        yield Stated(path, pattern, node, default)


def _default_of(field: FieldInfo) -> object:
    if field.default_factory is None:
        return field.default  # `get_default` would make a deep copy
    return field.get_default(call_default_factory=True, validated_data={})
