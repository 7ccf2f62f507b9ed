"""Which intervals a number of runs can support, given the rare events that the scenario states.

A sample that missed an outage looks as if there were none, so the sample cannot answer this. A
probe does: a few runs with the event made common, beside the same runs without it.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greensource.analysis.stats.estimates import TINY
from greensource.arrays import SLACK, Array, Flags
from greensource.sim.outcome import Outcome

# An event must be expected in this many runs: none is then seen once in 20,000 times.
FEWEST_STRUCK = 10
# With this many it has been seen enough, however seldom it does harm.
AMPLY_STRUCK = 100

# Where few of its strikes do most of the harm, this many of those must be expected.
_FEWEST_HARMFUL = 5
# A strike that moves a figure by fewer of its usual sd is part of the ordinary noise.
_NOTABLE = 2
# An event that adds less than this share to a variance leaves the mean's interval as it is.
_SHARE_OF_VARIANCE = 0.1
# A shift of this many standard errors costs an interval one point of coverage.
_HARMLESS_BIAS = 0.3
# The same shifts, in the mean's errors: a CVaR moves 20 times as far, with 2.5 times the error,
# and a variance has an error of about the root of 2.
_HARMLESS_TO_CVAR = _HARMLESS_BIAS * 2.5 / 20
_HARMLESS_TO_VARIANCE = _HARMLESS_BIAS * math.sqrt(2)


class Probe(NamedTuple):
    """What the policies did in a few runs in which some rare events were common.

    Attributes:
        events: Their names.
        chance: The share of real runs in which the rarest of them strikes.
        most_chance: The same for the commonest of them.
        struck: The share of the probe's runs in which each struck.
        outcomes: By policy.
    """

    events: tuple[str, ...]
    chance: float
    most_chance: float
    struck: float
    outcomes: Mapping[str, Outcome]


class Support(NamedTuple):
    """What the runs can say about one metric.

    Attributes:
        exact: Nothing is random, so that two runs say it all.
        mean: Whether they support an interval of its mean.
        tail: Whether they support those of its sd and CVaR.
        whole: For the failures behind a service level, their amount in a run that fails wholly.
    """

    exact: bool = False
    mean: bool = True
    tail: bool = True
    whole: float = 0.0


class _Effect(NamedTuple):
    """How a probe moved some figures: the mean change, its mean square, and their usual sd."""

    shift: Array
    square: Array
    noise: Array

    @classmethod
    def of(cls, before: Array, after: Array, size: float) -> _Effect:
        """From values as (figures, runs). Changes that are tiny beside `size` are rounding."""
        change = after - before
        noise = np.maximum(before.std(axis=-1), SLACK * size)
        return cls(change.mean(axis=-1), np.square(change).mean(axis=-1), noise)


class _Needs(NamedTuple):
    """The runs that some figures need for one probe's events, or 0 where they have enough."""

    mean: Array
    tail: Array


def _needs(probe: Probe, effect: _Effect, count: int) -> _Needs:
    # What one strike does, in usual sd.
    size = np.sqrt(effect.square / probe.struck) / np.maximum(effect.noise, TINY)
    harmful_share = effect.shift**2 / np.maximum(effect.square * probe.struck, TINY)
    strikes = _FEWEST_HARMFUL / np.maximum(harmful_share, TINY)
    needed = np.ceil(np.clip(strikes, FEWEST_STRUCK, AMPLY_STRUCK) / probe.chance)
    at_risk = (size > _NOTABLE) & (needed > count)
    # What a sample without the event would lack: in the mean's errors, and in usual variances.
    bias = probe.most_chance * size * math.sqrt(count)
    variance = probe.most_chance * size**2
    hides_mean = (bias > _HARMLESS_BIAS) & (variance > _SHARE_OF_VARIANCE)
    hides_tail = (bias > _HARMLESS_TO_CVAR) | (variance * math.sqrt(count) > _HARMLESS_TO_VARIANCE)
    return _Needs(
        mean=np.where(at_risk & hides_mean, needed, 0.0),
        tail=np.where(at_risk & hides_tail, needed, 0.0),
    )


class Shortfall(NamedTuple):
    """The runs that a probe's events call for: for the means, and for all figures. 0 is no more."""

    probe: Probe
    for_means: int
    for_all: int


class _MetricNeeds(NamedTuple):
    """By probe, the needs of one metric. `gaps` are (probes, policies, policies)."""

    policies: list[str]
    mean: Array
    tail: Array
    gaps: Array


@dataclass(frozen=True)
class _Probed:
    """The probes of one world, and each policy's outcome in the same runs without their events."""

    calm: Mapping[str, Outcome]
    probes: Sequence[Probe]

    def metric_needs(self, metric: str, count: int) -> _MetricNeeds:
        policies = [policy for policy, outcome in self.calm.items() if metric in outcome.metrics]
        before = np.array([self.calm[policy].metrics[metric] for policy in policies])
        levels = []
        gaps = []
        for probe in self.probes:
            after = np.array([probe.outcomes[policy].metrics[metric] for policy in policies])
            size = float(np.abs([before, after]).max())
            levels.append(_needs(probe, _Effect.of(before, after, size), count))
            effect = _Effect.of(before[:, None] - before, after[:, None] - after, size)
            gaps.append(_needs(probe, effect, count).mean)
        return _MetricNeeds(
            policies,
            mean=np.array([needs.mean for needs in levels]),
            tail=np.array([needs.tail for needs in levels]),
            gaps=np.array(gaps),
        )

    def item_needs(self, probe: Probe, policy: str, count: int) -> Array:
        """(metrics, items), from moments alone. Empty if no figures were kept by item."""
        before = self.calm[policy].items
        after = probe.outcomes[policy].items
        if before is None or after is None:
            return np.zeros((0, 0))
        shift = after.mean - before.mean
        added_variance = np.maximum(after.squares - before.squares, 0) / before.replications
        rounding = SLACK * np.maximum(np.abs(before.mean), np.abs(after.mean))
        noise = np.maximum(np.sqrt(before.squares / before.replications), rounding)
        return _needs(probe, _Effect(shift, shift**2 + added_variance, noise), count).mean


class Evidence:
    """What `count` runs of one world can support. With no arguments: whatever the sample does.

    Args:
        count: The replications.
        exact: Whether nothing in the world is random.
        calm: Each policy's outcome in the probes' runs, without any of their events.
        probes: Those of the events that so many runs may not have seen enough.
    """

    def __init__(
        self,
        count: int = 0,
        exact: bool = False,
        calm: Mapping[str, Outcome] | None = None,
        probes: Sequence[Probe] = (),
    ) -> None:
        self.exact = exact
        self._count = count
        self._probed = _Probed(calm or {}, probes)
        metrics = {name for outcome in self._probed.calm.values() for name in outcome.metrics}
        self._needs = {name: self._probed.metric_needs(name, count) for name in metrics}

    def support(self, metric: str, policy: str) -> Support:
        """Which of this policy's intervals of this metric may be given."""
        needs = self._needs.get(metric)
        if needs is None:
            return Support(self.exact)
        column = needs.policies.index(policy)
        return Support(self.exact, not needs.mean[:, column].any(), not needs.tail[:, column].any())

    def supports_difference(self, metric: str, policy: str, other: str) -> bool:
        """Whether two means may be compared. An event that costs both the same does no harm."""
        needs = self._needs.get(metric)
        if needs is None:
            return True
        return not needs.gaps[:, needs.policies.index(policy), needs.policies.index(other)].any()

    def unsupported_items(self, policy: str) -> dict[str, Flags]:
        """By metric, the items whose means may have no interval. A metric left out has none."""
        moments = self._probed.calm[policy].items if self._probed.probes else None
        if moments is None:
            return {}
        needs = [self._probed.item_needs(each, policy, self._count) for each in self._probed.probes]
        by_metric = dict(zip(moments.metrics, np.any(needs, axis=0), strict=True))
        return by_metric | {"fill_rate": by_metric["units_short"]}

    def may_break(self, policy: str, promise: int) -> bool:
        """Whether an event that the runs may have missed breaks this promise, counting from 0."""
        return any(probe.outcomes[policy].broken[promise].any() for probe in self._probed.probes)

    def runs_for_levels(self, metrics: Collection[str]) -> int:
        """The runs that each policy's mean of these metrics needs, or 0 if it has them."""
        needs = (self._needs[name].mean.max() for name in metrics if name in self._needs)
        return int(max(needs, default=0))

    def shortfalls(self, metrics: Collection[str] | None = None) -> list[Shortfall]:
        """The events that were seen too seldom for these metrics; by default, for any figure."""
        needs = [each for name, each in self._needs.items() if metrics is None or name in metrics]
        shortfalls = []
        for row, probe in enumerate(self._probed.probes):
            means = [each.mean[row] for each in needs] + [each.gaps[row] for each in needs]
            means += [self._probed.item_needs(probe, name, self._count) for name in probe.outcomes]
            for_means = _largest(means)
            for_all = max(for_means, _largest([each.tail[row] for each in needs]))
            if for_all:
                shortfalls.append(Shortfall(probe, for_means, for_all))
        return shortfalls


def _largest(needs: Sequence[Array]) -> int:
    return int(max((each.max(initial=0) for each in needs), default=0))
