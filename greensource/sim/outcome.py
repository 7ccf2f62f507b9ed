"""What one policy did in a block of replications, and whether it kept its promises."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from greensource.arrays import Array
from greensource.policies.plan import Limit, Measure, Prediction, Promise, Series, Terms
from greensource.scenarios.schema.common import Time

# A limit is broken only by more than this share of the amounts involved: solvers round too.
_ROUNDING = 1e-7


class Ledger(Protocol):
    """The accounts of a block of replications, whatever was simulated."""

    def metrics(self) -> dict[str, Array]:
        """A value of each metric for each replication. Parts of the cost end in `_cost`."""

    def series(self, series: Series) -> Array:
        """(replications, measured periods). Every ledger has "closing", the net stock."""


@dataclass(frozen=True)
class Outcome:
    """`broken` has, for each promise, 0 or 1 for each run or the share of its periods."""

    metrics: Mapping[str, Array]
    broken: tuple[Array, ...]
    stock: Array | None


class _Judge:
    def __init__(self, ledger: Ledger, time: Time) -> None:
        self._ledger, self._time = ledger, time
        self._seen: dict[Series, Array] = {}

    def _parts(self, terms: Terms) -> list[Array]:
        for series in terms.keys() - self._seen.keys():
            self._seen[series] = self._ledger.series(series)
        return [weight * self._seen[series] for series, weight in terms.items()]

    def _breaks(self, limit: Limit) -> Array:
        parts = self._parts(limit.terms)
        if limit.over == "horizon":
            parts = [part.sum(axis=1, keepdims=True) / self._time.divisor for part in parts]
        size = 1 + abs(limit.at_most) + sum(np.abs(part) for part in parts)
        return np.asarray(sum(parts) > limit.at_most + _ROUNDING * size, dtype=float)

    def broken(self, promise: Promise) -> Array:
        breaks = np.max(np.broadcast_arrays(*map(self._breaks, promise.limits)), axis=0)
        return np.asarray(breaks.mean(axis=1) if promise.per == "period" else breaks.max(axis=1))

    def measure(self, measure: Measure) -> Array:
        values = np.sum(self._parts(measure.terms), axis=0)
        if measure.above is not None:
            values = np.maximum(values - measure.above, 0)
        return np.asarray(values.sum(axis=1) / self._time.divisor)


def judge(ledger: Ledger, prediction: Prediction, time: Time, keep_stock: bool) -> Outcome:
    referee = _Judge(ledger, time)
    own = {name: referee.measure(measure) for name, measure in prediction.measures.items()}
    return Outcome(
        ledger.metrics() | own,
        tuple(referee.broken(promise) for promise in prediction.promises),
        ledger.series(Series("closing")) if keep_stock else None,
    )
