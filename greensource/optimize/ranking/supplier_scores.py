"""Suppliers' scores as a model reads them: stated in the scenario, or worked out by TOPSIS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, product
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, ValidationInfo

from greensource.arrays import Array
from greensource.errors import InputError, suggest
from greensource.optimize.ranking import topsis
from greensource.policies.plan import Series, Terms
from greensource.scenarios.fields import known
from greensource.scenarios.schema.buyer import Facts


def _has_ratings(source: str, info: ValidationInfo) -> str:
    if source == "topsis" and "topsis" not in known(info).names.get("tables", ["topsis"]):
        raise ValueError("needs the ratings in a [topsis] table")
    return source


ScoreSource = Annotated[Literal["stated", "topsis"], AfterValidator(_has_ratings)]


@dataclass(frozen=True)
class Scores:
    """The suppliers' named scores, such as "social".

    Attributes:
        table: The scores of each offer, by item and supplier.
        weights: How much each score counts, unless a policy says otherwise.
    """

    items: list[str]
    suppliers: Sequence[str]
    table: Mapping[tuple[str, str], Mapping[str, float]]
    weights: dict[str, float]

    @classmethod
    def of(cls, facts: Facts, suppliers: Sequence[str], source: str) -> Scores:
        """The scores from a `ScoreSource`. Stated ones count equally."""
        items = list(facts.items)
        offers = list(product(items, suppliers))
        if source == "topsis" and facts.topsis:
            result = topsis.analyse(facts.topsis)
            rated = {(item, supplier): result.scores.get(supplier, {}) for item, supplier in offers}
            return cls(items, suppliers, rated, result.group_weights)
        stated = {(item, supplier): facts.terms(supplier, item).scores for item, supplier in offers}
        names = dict.fromkeys(chain.from_iterable(stated.values()))
        return cls(items, suppliers, stated, {name: 1 / len(names) for name in names})

    def cover(self, weights: Mapping[str, float]) -> bool:
        """Whether there is something to weigh, and every supplier has all of it."""
        return bool(weights) and all(weights.keys() <= own.keys() for own in self.table.values())

    def weighted(self, weights: Mapping[str, float], purpose: str) -> Array:
        """(item, supplier): the weighted sum of the named scores.

        Raises:
            InputError: A supplier lacks one of them. The message starts with `purpose`.
        """
        if not weights:
            raise InputError(f"{purpose} needs scores, and no supplier has any.")
        sums = []
        for (_, supplier), own in self.table.items():
            for name in weights:
                if name not in own:
                    advice = suggest(name, own) if own else "It has no scores."
                    raise InputError(f"{purpose} needs the score {name!r} of {supplier}. {advice}")
            sums.append(sum(weight * own[name] for name, weight in weights.items()))
        return np.reshape(sums, (len(self.items), len(self.suppliers))).astype(float)

    def earned(self, per_unit: Array) -> Terms:
        """What the simulator adds up to find the score of the goods really shipped."""
        return {
            Series("shipped", item, supplier): float(score)
            for (item, supplier), score in zip(self.table, per_unit.flat, strict=True)
        }
