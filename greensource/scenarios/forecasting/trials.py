"""Forecasts to make: of the future, or of the past from earlier origins, to learn from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.scenarios.forecasting.panel import Panel
from greensource.scenarios.forecasting.seasons import Season

# Far forecasts differ little from their neighbours, so fewer of them are tried.
_DISTANCES = (1, 2, 3, 4, 6, 9, 12, 18, 26, 40, 60, 91)


class Cases(NamedTuple):
    """Forecasts of `series`, made after the period `origin` for `distance` periods later.

    The arrays broadcast against one another. `season` is the factor of the period that is meant.
    """

    series: Ints
    origin: Ints
    distance: Ints
    season: Array

    def at_origin(self, values: np.ndarray) -> np.ndarray:
        """An array that begins with (series, periods), read at each case."""
        return np.asarray(values[self.series, self.origin])

    def where(self, keep: Flags) -> Cases:
        """Only these of a flat list of cases."""
        return Cases(self.series[keep], self.origin[keep], self.distance[keep], self.season[keep])


class Trials(NamedTuple):
    """A flat list of cases, with what was then sold and how many cases each one stands for."""

    cases: Cases
    actual: Array
    weight: Array

    def where(self, keep: Flags) -> Trials:
        return Trials(self.cases.where(keep), self.actual[keep], self.weight[keep])


def distances(panel: Panel) -> Ints:
    """Those that the panel is long enough to try."""
    farthest = min(panel.calendar.reach, max(panel.periods // 2, 1))
    return np.array([distance for distance in _DISTANCES if distance <= farthest])


def future(panel: Panel, season: Season, ahead: Ints) -> Cases:
    """(series, periods ahead). A period before the first, as in a warm-up, is at distance 1."""
    series = np.arange(panel.count)[:, None]
    return Cases(series, np.array(panel.periods - 1), np.maximum(ahead + 1, 1), season.ahead)


def past_trials(panel: Panel, season: Season, importance: Array, most: int) -> Trials:
    """Every origin and distance whose outcome is known or, of too many, always the same sample.

    Args:
        panel: The series.
        season: Their factors.
        importance: (series, periods): the chance of an origin's being taken goes by this.
        most: About so many are taken at most. Near distances matter most, and get most.
    """
    tried = distances(panel)
    shares = 1 / tried
    generator = np.random.default_rng(0)
    parts = []
    for distance, share in zip(tried, shares / shares.sum(), strict=True):
        series, origin = np.nonzero(panel.launched[:, :-distance] & panel.counted[:, distance:])
        wanted = importance[series, origin]
        chance = np.minimum(most * share * wanted / wanted.sum(), 1)
        taken = generator.random(len(chance)) < chance
        weight = 1 / (chance[taken] * distance * shares.sum())
        parts.append((series[taken], origin[taken], np.full(len(weight), distance), weight))
    series, origin, distance, weight = map(np.concatenate, zip(*parts, strict=True))
    target = origin + distance
    cases = Cases(series, origin, distance, season.past[series, target])
    return Trials(cases, panel.sales[series, target], weight)
