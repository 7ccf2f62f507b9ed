"""What one policy did in a block of replications, and whether it kept its promises."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Protocol

import numpy as np

from greensource.arrays import Array, Flags
from greensource.policies.plan import Limit, Measure, Prediction, Promise, Series, Terms
from greensource.scenarios.schema.common import Time
from greensource.sim.item_moments import ItemMoments
from greensource.sim.sums import over_periods

# A limit is broken only by more than this share of the amounts involved: solvers round too.
_ROUNDING = 1e-7
_NET_STOCK = Series("closing")


@dataclass(frozen=True)
class Total(Series):
    """A series of which only the sum over the horizon is wanted, so a ledger may give just that."""

    @classmethod
    def of(cls, series: Series) -> Total:
        """The total of this series."""
        return cls(series.name, series.item, series.site)


def _asked_for(terms: Terms, in_total: bool) -> Terms:
    return {Total.of(series): weight for series, weight in terms.items()} if in_total else terms


def _terms_of_limit(limit: Limit) -> Terms:
    return _asked_for(limit.terms, in_total=limit.over == "horizon")


def _terms_of_measure(measure: Measure) -> Terms:
    return _asked_for(measure.terms, in_total=measure.above is None)


class Ledger(Protocol):
    """The accounts of a block of replications, whatever was simulated."""

    def metrics(self) -> dict[str, Array]:
        """A value of each metric for each replication, by name."""

    def by_item(self) -> dict[str, Array]:
        """(replications, items): the metrics that each item or product has of its own."""

    def series(self, series: Series) -> Array:
        """(replications, measured periods), or for a `Total` any columns that add up to it.

        Every ledger has "closing", the net stock.
        """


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
        return [
            self._fetched[series] if weight == 1 else weight * self._fetched[series]
            for series, weight in terms.items()
        ]

    def _total(self, values: Array) -> Array:
        return over_periods(values) / self._time.divisor

    def _breaks(self, limit: Limit) -> Flags:
        """Where the limit is passed: a column for each period, or one for the horizon."""
        parts = self._weighted(_terms_of_limit(limit))
        if limit.over == "horizon":
            parts = [self._total(part)[:, None] for part in parts]
        values = reduce(np.add, parts)
        breaks: Flags = values > limit.at_most
        if breaks.any():
            size = 1 + abs(limit.at_most) + reduce(np.add, map(np.abs, parts))
            breaks = values > limit.at_most + _ROUNDING * size
        return breaks

    def broken(self, promise: Promise) -> Array:
        breaks = reduce(np.logical_or, map(self._breaks, promise.limits))
        if promise.per == "period":
            return np.asarray(breaks.mean(axis=1))
        return np.asarray(breaks.any(axis=1), dtype=float)

    def measure(self, measure: Measure) -> Array:
        parts = self._weighted(_terms_of_measure(measure))
        if measure.above is None:
            return np.asarray(reduce(np.add, map(self._total, parts)))
        return self._total(np.maximum(reduce(np.add, parts) - measure.above, 0))


def series_needed(prediction: Prediction, keep_stock: bool) -> set[Series]:
    """The series that `judge` will ask a ledger for."""
    limits = [limit for promise in prediction.promises for limit in promise.limits]
    terms = [*map(_terms_of_limit, limits), *map(_terms_of_measure, prediction.measures.values())]
    needed = {series for each in terms for series in each}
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
