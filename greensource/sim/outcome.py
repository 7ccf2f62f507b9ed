"""What one policy did in a block of replications, and whether it kept its promises."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from greensource.arrays import Array
from greensource.policies.plan import Limit, Measure, Prediction, Promise, Series, Terms
from greensource.scenarios.schema.common import Time
from greensource.sim.item_moments import ItemMoments

# A limit is broken only by more than this share of the amounts involved: solvers round too.
_ROUNDING = 1e-7
_NET_STOCK = Series("closing")


class Ledger(Protocol):
    """The accounts of a block of replications, whatever was simulated."""

    def metrics(self) -> dict[str, Array]:
        """A value of each metric for each replication, by name."""

    def by_item(self) -> dict[str, Array]:
        """(replications, items): the metrics that each item or product has of its own."""

    def series(self, series: Series) -> Array:
        """(replications, measured periods). Every ledger has "closing", the net stock."""


@dataclass(frozen=True)
class Outcome:
    """One policy's results, with an entry or a row for each replication.

    Attributes:
        metrics: By name.
        broken: For each promise, 0 or 1, or the share of periods if the promise is per period.
        stock: The net stock as each period ends, where it was asked for.
        items: Each item's own figures, likewise.
    """

    metrics: Mapping[str, Array]
    broken: tuple[Array, ...]
    stock: Array | None
    items: ItemMoments | None = None


class _Referee:
    """Works out promises and measures from a ledger's series, fetching each series once."""

    def __init__(self, ledger: Ledger, time: Time) -> None:
        self._ledger = ledger
        self._time = time
        self._fetched: dict[Series, Array] = {}

    def _weighted(self, terms: Terms) -> list[Array]:
        for series in terms.keys() - self._fetched.keys():
            self._fetched[series] = self._ledger.series(series)
        return [weight * self._fetched[series] for series, weight in terms.items()]

    def _breaks(self, limit: Limit) -> Array:
        """1 where the limit is passed: a column for each period, or one for the horizon."""
        parts = self._weighted(limit.terms)
        if limit.over == "horizon":
            parts = [part.sum(axis=1, keepdims=True) / self._time.divisor for part in parts]
        size = 1 + abs(limit.at_most) + sum(np.abs(part) for part in parts)
        return np.asarray(sum(parts) > limit.at_most + _ROUNDING * size, dtype=float)

    def broken(self, promise: Promise) -> Array:
        each_limit = [self._breaks(limit) for limit in promise.limits]
        breaks = np.max(np.broadcast_arrays(*each_limit), axis=0)
        return np.asarray(breaks.mean(axis=1) if promise.per == "period" else breaks.max(axis=1))

    def measure(self, measure: Measure) -> Array:
        values = np.sum(self._weighted(measure.terms), axis=0)
        if measure.above is not None:
            values = np.maximum(values - measure.above, 0)
        return np.asarray(values.sum(axis=1) / self._time.divisor)


def series_needed(prediction: Prediction, keep_stock: bool) -> set[Series]:
    """The series that `judge` will ask a ledger for."""
    limits = [limit for promise in prediction.promises for limit in promise.limits]
    needed = {series for limit in limits for series in limit.terms}
    needed |= {series for measure in prediction.measures.values() for series in measure.terms}
    return needed | {_NET_STOCK} if keep_stock else needed


def judge(ledger: Ledger, prediction: Prediction, time: Time, keep_stock: bool) -> Outcome:
    """Set a ledger against the prediction that was made for it.

    Args:
        ledger: What happened.
        prediction: Its promises are checked, and its own measures added to the metrics.
        time: The scenario's, which says whether totals are reported as rates.
        keep_stock: Whether to keep the net stock of every period.
    """
    referee = _Referee(ledger, time)
    own = {name: referee.measure(measure) for name, measure in prediction.measures.items()}
    return Outcome(
        metrics=ledger.metrics() | own,
        broken=tuple(referee.broken(promise) for promise in prediction.promises),
        stock=ledger.series(_NET_STOCK) if keep_stock else None,
    )
