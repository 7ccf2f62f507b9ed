"""TOPSIS: each supplier's closeness to the ideal one, from a panel's ratings."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from greensource.arrays import Array, Flags
from greensource.scenarios.schema.topsis_ratings import OVERALL, Panel, Rating

# Mean ratings are rounded, or min-max would stretch the noise between equal ratings that were
# summed in another order.
_DECIMALS = 10


@dataclass(frozen=True)
class TopsisResult:
    """What a panel's ratings come to.

    Attributes:
        normalisation: How the ratings were scaled.
        ratings: The panel's mean, by supplier and criterion.
        weights: Each criterion's share of the importance.
        group_weights: Each group's share.
        scores: Each supplier's closeness to the ideal, by group and overall.
    """

    normalisation: str
    ratings: Array
    weights: dict[str, float]
    group_weights: dict[str, float]
    scores: dict[str, dict[str, float]]


def closeness(ratings: Array, weights: Array, lower_is_better: Flags, method: str) -> Array:
    """From 0 at the worst rating on every criterion to 1 at the best; 0.5 where all are alike."""
    spans = np.ptp(ratings, axis=0) if method == "min-max" else np.linalg.norm(ratings, axis=0)
    points = ratings * np.where(lower_is_better, -weights, weights) / np.where(spans > 0, spans, 1)
    to_best = np.linalg.norm(points - points.max(axis=0), axis=1)
    to_worst = np.linalg.norm(points - points.min(axis=0), axis=1)
    apart = to_best + to_worst
    return np.asarray(np.divide(to_worst, apart, out=np.full(len(apart), 0.5), where=apart > 0))


def _as_numbers(panel: Panel, ratings: Iterable[Rating]) -> Array:
    return np.array([panel.number(rating) for rating in ratings])


def _decimals(panel: Panel, criterion: str) -> int:
    """Numbers come in any unit, so the rounding follows their size."""
    sizes = [abs(rating) for rating in panel.ratings_on(criterion) if not isinstance(rating, str)]
    return _DECIMALS - math.floor(math.log10(max(sizes, default=0) or 1))


def _mean_ratings(panel: Panel) -> Array:
    """(supplier, criterion): the raters' numbers, averaged by the raters' weights."""
    raters = panel.raters.values()
    tables = []
    for rater in raters:
        tables.append([_as_numbers(panel, rater.ratings[name]) for name in panel.suppliers])
    mean = np.average(tables, axis=0, weights=[rater.weight for rater in raters])
    columns = zip(mean.T, panel.names, strict=True)
    return np.column_stack([column.round(_decimals(panel, name)) for column, name in columns])


def _criterion_weights(panel: Panel) -> Array:
    """Each criterion's share of the importance that the raters state; equal if none does."""
    stated = [
        rater.weight * _as_numbers(panel, rater.importance)
        for rater in panel.raters.values()
        if rater.importance
    ]
    weights = np.sum(stated, axis=0) if stated else np.ones(len(panel.names))
    return np.asarray(weights / weights.sum())


def analyse(panel: Panel, normalisation: str | None = None) -> TopsisResult:
    """Average the raters' numbers, then score each group of criteria, and all of them together.

    `normalisation` takes the place of the panel's own.
    """
    criteria = panel.names
    ratings = _mean_ratings(panel)
    weights = _criterion_weights(panel)
    lower_is_better = np.isin(criteria, panel.lower_is_better)
    members = {group: np.isin(criteria, own) for group, own in panel.criteria.items()}
    method = normalisation or panel.normalisation
    scores: dict[str, dict[str, float]] = {supplier: {} for supplier in panel.suppliers}
    for group, own in (members | {OVERALL: np.full(len(criteria), True)}).items():
        in_group = closeness(ratings[:, own], weights[own], lower_is_better[own], method)
        for supplier, score in zip(panel.suppliers, in_group.tolist(), strict=True):
            scores[supplier][group] = score
    return TopsisResult(
        normalisation=method,
        ratings=ratings,
        weights=dict(zip(criteria, weights.tolist(), strict=True)),
        group_weights={group: float(weights[own].sum()) for group, own in members.items()},
        scores=scores,
    )
