"""TOPSIS: each supplier's closeness to the ideal one, from a panel's verbal ratings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from greensource.arrays import Array
from greensource.scenarios.schema.topsis_ratings import OVERALL, Panel


@dataclass(frozen=True)
class TopsisResult:
    """`ratings` is the panel's mean by supplier and criterion; `scores` by supplier and group."""

    ratings: Array
    weights: dict[str, float]
    group_weights: dict[str, float]
    scores: dict[str, dict[str, float]]


def closeness(ratings: Array, weights: Array, lower: NDArray[np.bool_], method: str) -> Array:
    """From 0 at the worst rating on every criterion to 1 at the best; 0.5 where all are alike."""
    spans = np.ptp(ratings, axis=0) if method == "min-max" else np.linalg.norm(ratings, axis=0)
    points = ratings * np.where(lower, -weights, weights) / np.where(spans > 0, spans, 1)
    to_best = np.linalg.norm(points - points.max(axis=0), axis=1)
    to_worst = np.linalg.norm(points - points.min(axis=0), axis=1)
    apart = to_best + to_worst
    return np.asarray(np.divide(to_worst, apart, out=np.full(len(apart), 0.5), where=apart > 0))


def analyse(panel: Panel, normalisation: str | None = None) -> TopsisResult:
    """Average the raters' numbers, then score each group of criteria, and all of them together."""
    raters, names, suppliers = list(panel.raters.values()), panel.names, panel.suppliers
    numbers = [[[panel.scale[word] for word in r.ratings[s]] for s in suppliers] for r in raters]
    # Rounded, or min-max would stretch the noise between equal ratings summed in another order.
    ratings = np.average(numbers, axis=0, weights=[r.weight for r in raters]).round(10)
    stated = [
        r.weight * np.array([panel.scale[w] for w in r.importance]) for r in raters if r.importance
    ]
    weights = np.sum(stated, axis=0) if stated else np.ones(len(names))
    weights = weights / weights.sum()
    lower = np.isin(names, panel.lower_is_better)
    members = {group: np.isin(names, own) for group, own in panel.criteria.items()}
    method = normalisation or panel.normalisation
    by_group = {
        group: closeness(ratings[:, own], weights[own], lower[own], method)
        for group, own in (members | {OVERALL: np.full(len(names), True)}).items()
    }
    return TopsisResult(
        ratings,
        dict(zip(names, weights.tolist(), strict=True)),
        {group: float(weights[own].sum()) for group, own in members.items()},
        {
            supplier: {group: float(scores[place]) for group, scores in by_group.items()}
            for place, supplier in enumerate(suppliers)
        },
    )
