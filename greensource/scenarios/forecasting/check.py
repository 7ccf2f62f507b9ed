"""How the forecast would have done: made afresh at earlier origins, from the rows before each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.scenarios.forecasting.forecast import Forecasts, forecast
from greensource.scenarios.forecasting.panel import Panel
from greensource.scenarios.forecasting.sums import TINY


@dataclass(frozen=True)
class Check:
    """Forecasts beside what then happened. Arrays are (series, origins, periods ahead).

    Attributes:
        judged: Where the outcome is known, and the series had sold before the origin.
        actual: What was sold.
        mean: The forecast.
        naive: The sales of a season earlier or, failing those, the last that were known.
        below: The chance that the forecast gave to less than was sold.
        up_to: That of as much or less. The two differ for counts, and for zeros.
    """

    judged: Flags
    actual: Array
    mean: Array
    naive: Array
    below: Array
    up_to: Array

    @property
    def counts(self) -> Ints:
        """By series, the forecasts that were judged."""
        return np.asarray(self.judged.sum(axis=(1, 2)))

    def errors(self, forecasts: Array) -> Array:
        """By series, the root of the mean squared error of these forecasts."""
        squares = np.where(self.judged, (self.actual - forecasts) ** 2, 0).sum(axis=(1, 2))
        return np.asarray(np.sqrt(squares / np.maximum(self.counts, 1)))

    def inside(self, band: float) -> Array:
        """By series, the outcomes inside the central band of this chance.

        A count has a range of ranks, and is inside by the share of that range which is. That is
        the mean of randomised ranks, and needs no random numbers.
        """

        def ranked_under(rank: float) -> Array:
            return np.clip((rank - self.below) / (self.up_to - self.below + TINY), 0, 1)

        shares = ranked_under((1 + band) / 2) - ranked_under((1 - band) / 2)
        return np.asarray((shares * self.judged).sum(axis=(1, 2)))


def seasonal_naive(panel: Panel, ahead: int) -> Array:
    """(series, periods ahead)."""
    known = ~np.isnan(panel.values)
    last_known = panel.periods - 1 - known[:, ::-1].argmax(axis=1, keepdims=True)
    latest = np.take_along_axis(panel.sales, last_known, axis=1)
    length = panel.calendar.repeat
    if panel.periods < length:
        return np.repeat(latest, ahead, axis=1)
    earlier = panel.periods - length + np.arange(ahead) % length
    return np.where(known[:, earlier], panel.sales[:, earlier], latest)


def _ranks(found: Forecasts, actual: Array) -> tuple[Array, Array]:
    whole = found.whole[:, None]
    up_to = found.law.chance_up_to(actual, whole)
    one_less = found.law.chance_up_to(actual - 1, whole)
    return np.where(whole | (actual == 0), one_less, up_to), up_to


def check(panel: Panel, origins: Ints, ahead: int) -> Check:
    """Forecast from each origin, with nothing learnt from its own period or a later one.

    Args:
        panel: The whole history.
        origins: The first period of each forecast. At least one period comes before each.
        ahead: The periods in a forecast. Those past the panel's end are not judged.
    """
    parts = []
    for origin in origins.tolist():
        past = panel.between(0, origin)
        periods = np.minimum(origin + np.arange(ahead), panel.periods - 1)
        judged = panel.counted[:, periods] & past.launched[:, -1:]
        judged[:, panel.periods - origin :] = False
        actual = panel.sales[:, periods]
        found = forecast(past, np.arange(ahead))
        naive = seasonal_naive(past, ahead)
        parts.append((judged, actual, found.law.mean, naive, *_ranks(found, actual)))
    return Check(*(np.stack(arrays, axis=1) for arrays in zip(*parts, strict=True)))
