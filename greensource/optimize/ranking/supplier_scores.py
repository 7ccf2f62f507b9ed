"""Suppliers' scores as a model reads them: stated in the scenario, or worked out by TOPSIS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
    """`table` is keyed by item and supplier. `weights` are those that apply unless others do."""

    items: list[str]
    suppliers: Sequence[str]
    table: dict[tuple[str, str], Mapping[str, float]]
    weights: dict[str, float]

    @classmethod
    def of(cls, facts: Facts, suppliers: Sequence[str], source: str) -> Scores:
        pairs = [(item, supplier) for item in facts.items for supplier in suppliers]
        if source == "topsis" and facts.topsis:
            found = topsis.analyse(facts.topsis)
            rated = {pair: found.scores.get(pair[1], {}) for pair in pairs}
            return cls(list(facts.items), suppliers, dict(rated), found.group_weights)
        stated = {(i, s): facts.terms(s, i).scores for i, s in pairs}
        names = dict.fromkeys(name for scores in stated.values() for name in scores)
        return cls(list(facts.items), suppliers, dict(stated), {n: 1 / len(names) for n in names})

    def cover(self, weights: Mapping[str, float]) -> bool:
        """Whether there is something to weigh, and every supplier has all of it."""
        return bool(weights) and all(weights.keys() <= own.keys() for own in self.table.values())

    def weighted(self, weights: Mapping[str, float], purpose: str) -> Array:
        """(item, supplier): the weighted sum of the named scores."""
        if not weights:
            raise InputError(f"{purpose} needs scores, and no supplier has any.")
        for (_, supplier), own in self.table.items():
            for name in (name for name in weights if name not in own):
                advice = suggest(name, own) if own else "It has no scores."
                raise InputError(f"{purpose} needs the score {name!r} of {supplier}. {advice}")
        sums = [sum(w * own[name] for name, w in weights.items()) for own in self.table.values()]
        return np.reshape(sums, (len(self.items), len(self.suppliers))).astype(float)

    def earned(self, per_unit: Array) -> Terms:
        """What the simulator adds up to find the score of the goods really shipped."""
        return {
            Series("shipped", item, supplier): float(score)
            for (item, supplier), score in zip(self.table, per_unit.flat, strict=True)
        }
