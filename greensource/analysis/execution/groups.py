"""The groups that a buyer's items belong to, and their totals."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import CommonFacts


class Groups(NamedTuple):
    """An item that states no group is in none.

    Attributes:
        names: In the order of their first items.
        members: The positions of the items, group after group.
        first: By group, where its members begin.
    """

    names: list[str]
    members: Ints
    first: Ints

    @classmethod
    def of(cls, facts: CommonFacts) -> Groups:
        items = facts.items.values() if isinstance(facts, Facts) else ()
        members: dict[str, list[int]] = {}
        for position, item in enumerate(items):
            if item.group is not None:
                members.setdefault(item.group, []).append(position)
        edges = np.cumsum([0, *map(len, members.values())])
        return cls(list(members), np.fromiter(chain(*members.values()), np.int64), edges[:-1])

    def appended_to(self, by_item: Mapping[str, Array]) -> Mapping[str, Array]:
        """Each metric's (replications, items), with a further column for each group.

        Items may rise and fall together, so a group's interval needs its total in every run.
        """
        if not self.names:
            return by_item
        return {
            name: np.hstack([values, np.add.reduceat(values[:, self.members], self.first, axis=1)])
            for name, values in by_item.items()
        }
