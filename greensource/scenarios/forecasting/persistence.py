"""How the errors of one forecast hang together: along a path, and between series."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.hurdle import Hurdle
from greensource.scenarios.forecasting.panel import Panel
from greensource.scenarios.forecasting.seasons import Season
from greensource.scenarios.forecasting.sums import TINY
from greensource.scenarios.forecasting.trials import Cases, distances

_MOST_PATHS = 12_000
# Series are ranked by their steadiness into so many classes at most, of so many paths at least.
_MOST_CLASSES = 6
_PATHS_FOR_A_CLASS = 1500
# An error counts for no more than so many standard deviations.
_LARGEST_ERROR = 4.0
_PERSISTENCES = np.linspace(0, 1, 41)
_FADINGS = (0.0, 0.02, 0.05, 0.1, 0.2, 0.4)
# What is assumed where there are no errors to go by, which counts for as much as so many paths.
PRIOR_PERSISTENCE = 0.2
PRIOR_FADING = 0.02
_PRIOR_PATHS = 20
_MOST_SHARED = 0.8


class Ties(NamedTuple):
    """By series, the `persistence`, `fading` and `shared` of the law that it is given."""

    persistence: Array
    fading: Array
    shared: Array


def _correlations(persistence: Array, fading: float, distance: Ints) -> Array:
    """(persistences, distances, distances), of errors that persist and fade so."""
    age = distance[:, None] - np.arange(1, distance[-1] + 1)
    carried = np.where(age > 0, (1 - fading) ** np.maximum(age - 1, 0), 0.0)
    weights = (age == 0) + persistence[:, None, None] * carried
    weights /= np.linalg.norm(weights, axis=2, keepdims=True)
    return np.asarray(weights @ weights.transpose(0, 2, 1))


def _along_paths(errors: Array, known: Array, distance: Ints) -> tuple[float, float]:
    """The persistence and fading that come nearest to the correlations of these errors."""
    squares = (errors**2).T @ known
    observed = errors.T @ errors / (np.sqrt(squares * squares.T) + TINY)
    pairs = known.T @ known
    [prior] = _correlations(np.array([PRIOR_PERSISTENCE]), PRIOR_FADING, distance)
    target = (pairs * observed + _PRIOR_PATHS * prior) / (pairs + _PRIOR_PATHS)
    # Orders turn on the sum of the next few periods, so the near pairs matter most.
    weights = 1 / np.outer(distance, distance)
    modelled = np.array([_correlations(_PERSISTENCES, each, distance) for each in _FADINGS])
    misses = (weights * (modelled - target) ** 2).sum(axis=(2, 3))
    if len(distance) == 1:
        return PRIOR_PERSISTENCE, PRIOR_FADING
    fading, persistence = np.unravel_index(misses.argmin(), misses.shape)
    return float(_PERSISTENCES[persistence]), _FADINGS[fading]


def _between_series(errors: Array, known: Array, origin: Ints) -> float:
    """The mean correlation of two series' errors in the same period."""
    total = np.bincount(origin, errors)
    count = np.bincount(origin, known)
    products = total @ total - errors @ errors
    variance = errors @ errors / (known.sum() + TINY)
    pairs = count @ (count - 1) + _PRIOR_PATHS
    return float(np.clip(products / (pairs * variance + TINY), 0, _MOST_SHARED))


def learn_ties(
    panel: Panel, season: Season, steadiness: Array, law_of: Callable[[Cases], Hurdle]
) -> Ties:
    """From the errors of forecasts of the past, each followed along its path.

    Args:
        panel: The series.
        season: Their factors.
        steadiness: By series. The errors of a steady one are mostly of its level, and so persist.
        law_of: Makes the forecasts.
    """
    distance = distances(panel)
    ties = Ties(*np.zeros((3, panel.count)))
    paths = panel.launched[:, :-1].sum()
    classes = int(np.clip(paths // _PATHS_FOR_A_CLASS, 1, min(_MOST_CLASSES, panel.count)))
    # The few steadiest series are the large ones, and differ most, so their classes are small.
    ends = np.unique(np.ceil(panel.count * (np.arange(1, classes) / classes) ** 2).astype(int))
    generator = np.random.default_rng(0)
    for members in np.split(np.argsort(-steadiness, kind="stable"), ends[ends < panel.count]):
        place, origin = np.nonzero(panel.launched[members, :-1])
        taken = generator.permutation(len(origin))[: _MOST_PATHS // classes]
        series = members[place[taken], None]
        origin = origin[taken]
        target = np.minimum(origin[:, None] + distance, panel.periods - 1)
        known = panel.counted[series, target] & (origin[:, None] + distance < panel.periods)
        law = law_of(Cases(series, origin[:, None], distance, season.past[series, target]))
        errors = (panel.sales[series, target] - law.mean) / (law.sd + TINY)
        errors = np.clip(errors, -_LARGEST_ERROR, _LARGEST_ERROR) * known
        weights = known.astype(float)
        ties.persistence[members], ties.fading[members] = _along_paths(errors, weights, distance)
        ties.shared[members] = _between_series(errors[:, 0], weights[:, 0], origin)
    return ties
