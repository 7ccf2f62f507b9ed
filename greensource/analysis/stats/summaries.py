"""The figures that sum up a metric, a promise or a field of policies over replications.

They are keyed as the result tables spell their columns.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple, TypedDict

import numpy as np

from greensource.analysis.stats import estimates
from greensource.analysis.stats.estimates import NO_CLEAR_DIFFERENCE, Controls, Estimate, Tail
from greensource.analysis.stats.evidence import Evidence, Support
from greensource.analysis.stats.samples import Ranks
from greensource.arrays import Array
from greensource.policies.metrics import Metric, Unit
from greensource.policies.plan import Promise

_PERCENTILES = (0.05, 0.5, 0.95)
_FEWEST_BINS = 5
_MOST_BINS = 60
# A histogram leaves out the rarest runs at each end, which would squeeze the rest together.
_HISTOGRAM_RANGE = (0.0005, 0.9995)
# Values that span less than this share of their size are all the same.
_ROUNDING = 1e-9
# With no word from the scenario, a sample is taken as random, and as having seen everything.
_SAMPLE_ALONE = Support()


class Description(TypedDict):
    """A metric's distribution over `n` replications. Each figure has its interval."""

    mean: float
    ci_low: float
    ci_high: float
    n: int
    sd: float
    sd_low: float
    sd_high: float
    cvar95: float
    cvar95_low: float
    cvar95_high: float
    p05: float
    p05_low: float
    p05_high: float
    p50: float
    p50_low: float
    p50_high: float
    p95: float
    p95_low: float
    p95_high: float


class Assessment(TypedDict):
    """How often a promise broke, as a share of runs or of periods (`per`), and its verdict."""

    promise: str
    allowed: float
    observed: float
    ci_low: float
    ci_high: float
    verdict: str
    per: str


class Rank(TypedDict):
    """A policy's rank from 1, and the range of ranks that the evidence leaves open."""

    rank: int
    policy: str
    value: float
    ci_low: float
    ci_high: float
    best_rank: int
    worst_rank: int


class Bin(NamedTuple):
    """A bar of a histogram: its edges, and the share of runs between them."""

    left: float
    right: float
    share: float


def interval(estimate: Estimate, name: str = "mean") -> dict[str, float]:
    """An estimate as three columns: `name`, ci_low and ci_high."""
    return {name: estimate.value, "ci_low": estimate.low, "ci_high": estimate.high}


def mean_of(
    metric: Metric,
    for_mean: Array,
    controls: Controls | None = None,
    support: Support = _SAMPLE_ALONE,
) -> Estimate:
    """A metric's mean, from the values that `ratios.for_mean` gives. A share stays in [0, 1]."""
    return _mean_as_reported(metric, estimates.mean(for_mean, controls), for_mean, support)


def _mean_as_reported(
    metric: Metric, mean: Estimate, for_mean: Array, support: Support
) -> Estimate:
    if metric.ratio is not None:
        mean = estimates.service_level(mean, len(for_mean), support.exact)
    elif support.whole > 0 and not support.exact and not for_mean.any():
        mean = estimates.never_failed(mean, len(for_mean), support.whole)
    return _as_supported(metric, mean, support.mean)


def _as_supported(metric: Metric, estimate: Estimate, supported: bool) -> Estimate:
    if metric.unit is Unit.SHARE:
        estimate = estimates.as_share(estimate)
    return estimate if supported else estimate.withheld()


def describe(
    metric: Metric,
    values: Array,
    controls: Controls | None = None,
    for_mean: Array | None = None,
    support: Support = _SAMPLE_ALONE,
) -> Description:
    """The figures of summary.csv for one metric.

    A service level passes `for_mean` too: see `ratios.for_mean`.
    """
    ranks = Ranks(values)
    about = [estimates.ranks_about(share, len(values)) for share in _PERCENTILES]
    ranks.prepare([ranks.of_worst(metric.higher_is_better), *about])
    plain, sd = estimates.mean_and_spread(values, support.exact)
    if controls is None and (for_mean is None or for_mean is values):
        mean = _mean_as_reported(metric, plain, values, support)
    else:
        mean = mean_of(metric, values if for_mean is None else for_mean, controls, support)
    if not support.tail:
        sd = sd.withheld()
    tail = Tail(ranks, metric.higher_is_better).cvar(support.exact)
    tail = _as_supported(metric, tail, support.tail)
    # Order statistics hold whatever the law, so no rare event takes their intervals away.
    p05, p50, p95 = (estimates.quantile(ranks, share, support.exact) for share in _PERCENTILES)
    return Description(
        mean=mean.value,
        ci_low=mean.low,
        ci_high=mean.high,
        n=len(values),
        sd=sd.value,
        sd_low=sd.low,
        sd_high=sd.high,
        cvar95=tail.value,
        cvar95_low=tail.low,
        cvar95_high=tail.high,
        p05=p05.value,
        p05_low=p05.low,
        p05_high=p05.high,
        p50=p50.value,
        p50_low=p50.low,
        p50_high=p50.high,
        p95=p95.value,
        p95_low=p95.low,
        p95_high=p95.high,
    )


def assess(promise: Promise, broken: Array, *, exact: bool = False) -> Assessment:
    """The figures of promises.csv for one promise.

    Args:
        promise: What was promised.
        broken: For each run, 0 or 1, or the share of its periods in which the promise broke.
        exact: Whether nothing is random.
    """
    observed, low, high = estimates.frequency(broken, exact)
    return Assessment(
        promise=promise.text,
        allowed=promise.allowed,
        observed=observed,
        ci_low=low,
        ci_high=high,
        verdict=estimates.promise_verdict(promise.allowed, observed, low, high),
        per=promise.per,
    )


class Contest:
    """Policies set against each other on one metric, over common random numbers.

    Args:
        metric: What is compared.
        values: Each policy's value in each replication.
        controls: Control variates from the same replications.
        in_tail: Whether to compare the worst 5% of each policy's runs, instead of all.
        evidence: What the runs can support. An interval that they cannot is withheld.
    """

    def __init__(
        self,
        metric: Metric,
        values: Mapping[str, Array],
        controls: Controls | None = None,
        in_tail: bool = False,
        evidence: Evidence | None = None,
    ) -> None:
        self.metric = metric.tail if in_tail else metric
        self.policies = list(values)
        self._controls = controls
        self._in_tail = in_tail
        self._evidence = evidence or Evidence()
        self._name = metric.name
        self._values = dict(values)
        self._tails: dict[str, Tail] = {}
        self._differences: dict[tuple[str, str], Estimate] = {}
        if in_tail:
            for policy, column in values.items():
                self._tails[policy] = Tail(Ranks(column), metric.higher_is_better)

    def _of_tail(self, estimate: Estimate, *policies: str) -> Estimate:
        if not all(self._evidence.support(self._name, policy).tail for policy in policies):
            return estimate.withheld()
        return estimates.of_tail(estimate, len(self._values[policies[0]]), self._evidence.exact)

    def level(self, policy: str) -> Estimate:
        """The policy's own figure."""
        if self._in_tail:
            scores = self._tails[policy].scores()
            return self._of_tail(mean_of(self.metric, scores, self._controls), policy)
        support = self._evidence.support(self._name, policy)
        return mean_of(self.metric, self._values[policy], self._controls, support)

    def difference(self, policy: str, other: str) -> Estimate:
        """The policy's figure less the other's."""
        if (other, policy) in self._differences:
            return self._differences[other, policy].negated()
        if (policy, other) not in self._differences:
            self._differences[policy, other] = self._difference(policy, other)
        return self._differences[policy, other]

    def _difference(self, policy: str, other: str) -> Estimate:
        if self._in_tail:
            gap = self._tails[policy].less(self._tails[other], self._controls)
            return self._of_tail(gap, policy, other)
        gap = estimates.difference(self._values[policy], self._values[other], self._controls)
        supported = self._evidence.supports_difference(self._name, policy, other)
        return gap if supported else gap.withheld()

    def _clear_wins(self, order: list[str]) -> list[tuple[str, str]]:
        """The (winner, loser) pairs that can be told apart, among policies listed best first."""
        pairs = list(combinations(order, 2))
        verdicts = estimates.verdicts([self.difference(*pair) for pair in pairs])
        return [
            pair
            for pair, verdict in zip(pairs, verdicts, strict=True)
            if verdict != NO_CLEAR_DIFFERENCE
        ]

    def ranks(self, among: Sequence[str] | None = None) -> list[Rank]:
        """The rank of every policy, or of some `among` themselves, the best first."""
        ranked = self.policies if among is None else among
        levels = {policy: self.level(policy) for policy in ranked}
        order = sorted(levels, key=lambda policy: self.metric.loss(levels[policy].value))
        clear_wins = self._clear_wins(order)
        winners = [winner for winner, _ in clear_wins]
        losers = [loser for _, loser in clear_wins]
        return [
            Rank(
                rank=rank,
                policy=policy,
                value=levels[policy].value,
                ci_low=levels[policy].low,
                ci_high=levels[policy].high,
                best_rank=1 + losers.count(policy),
                worst_rank=len(order) - winners.count(policy),
            )
            for rank, policy in enumerate(order, 1)
        ]


def histogram(values: Array) -> list[Bin]:
    """The distribution of the values. If they are all the same, one bin of no width holds them."""
    ranks = Ranks(values)
    low, high = (estimates.quantile(ranks, share).value for share in _HISTOGRAM_RANGE)
    if high - low <= _ROUNDING * max(1.0, abs(high)):
        return [Bin(low, low, 1.0)]
    bins = min(_MOST_BINS, max(_FEWEST_BINS, math.isqrt(len(values))))
    ordered = np.sort(values)
    edges = np.linspace(low, high, bins + 1)
    # Only the last bin holds the values at its right edge.
    counts = np.diff([*ordered.searchsorted(edges[:-1]), ordered.searchsorted(high, "right")])
    return [
        Bin(left, right, count / len(values))
        for (left, right), count in zip(pairwise(edges), counts, strict=True)
    ]
