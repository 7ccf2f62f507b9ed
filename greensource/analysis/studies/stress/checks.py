"""What a policy can fail: its model's promises, and the user's own limits."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain

from greensource.analysis.execution.evaluation import Case
from greensource.analysis.stats import estimates
from greensource.analysis.stats.breaches import in_one_cell, limits_in
from greensource.analysis.stats.evidence import Evidence
from greensource.analysis.stats.ratios import for_mean, needed_for
from greensource.analysis.stats.standings import Standing, standings
from greensource.analysis.stats.summaries import assess
from greensource.analysis.studies.stress.data import DEFAULT_WORSENING, Bound, Checked
from greensource.analysis.studies.stress.trials import Outcomes
from greensource.arrays import Array
from greensource.errors import InputError, suggest
from greensource.formatting import number
from greensource.policies.metrics import METRICS, NET, Metric, Unit, metric_named, objective
from greensource.scenarios.schema.common import CommonFacts
from greensource.sim.outcome import Outcome

# A limit is passed only by more than this share of its bound, which round-off cannot reach.
_ROUND_OFF = 1e-9

_LIMIT = re.compile(
    r"\s*(?P<metric>.+?)(?P<tail>_cvar95)?"
    r"\s*(?P<relation>[<>])=?"
    r"\s*(?P<bound>[-+\d._eE]+)\s*(?P<percent>%?)\s*"
)


class Failing(IntEnum):
    """How surely a check fails."""

    NO = 0
    MAYBE = 1  # its interval reaches past the limit
    LIKELY = 2  # its estimate is past the limit
    SURELY = 3  # all of its interval is


def _failing(estimate: float, low: float, high: float, limit: float) -> Failing:
    if low > limit:
        return Failing.SURELY
    if estimate > limit:
        return Failing.LIKELY
    # An interval that is withheld has NaN ends, and cannot show that a check holds.
    return Failing.NO if high <= limit else Failing.MAYBE


@dataclass(frozen=True)
class UserLimit:
    """A bound on a metric's mean or, with `on_tail`, on its mean in the worst 5% of runs."""

    metric: str
    bound: float
    at_most: bool
    on_tail: bool = False

    @classmethod
    def parse(cls, text: str) -> UserLimit:
        """Read a limit such as "fill_rate >= 95%" or "cost_cvar95 <= 3e6".

        Raises:
            InputError: The text is no such limit.
        """
        match = _LIMIT.fullmatch(text)
        try:
            bound = float(match["bound"]) if match else math.nan
        except ValueError:
            bound = math.nan
        if not match or not math.isfinite(bound):
            raise InputError(f"{text!r} is not a limit such as 'cost<=3.5e6' or 'fill_rate>=95%'.")
        return cls(
            match["metric"],
            bound=bound / 100 if match["percent"] else bound,
            at_most=match["relation"] == "<",
            on_tail=bool(match["tail"]),
        )

    def __str__(self) -> str:
        relation = "<=" if self.at_most else ">="
        return f"{self.stated().metric} {relation} {number(self.bound, 6)}"

    def check_known(self, metrics: Collection[str]) -> None:
        """Refuse a limit on something that is not among these metrics."""
        if self.metric not in metrics:
            raise InputError(f"There is no metric {self.metric!r}. {suggest(self.metric, metrics)}")

    def failing(self, outcome: Outcome) -> Failing:
        """How surely this outcome is on the wrong side of the bound."""
        excess = estimates.mean(self._excesses(outcome))
        return _failing(excess.value, excess.low, excess.high, _ROUND_OFF * abs(self.bound))

    def is_missed(self, outcome: Outcome) -> bool:
        """Whether it is likely to fail, which is much quicker to tell."""
        return bool(self._excesses(outcome).mean() > _ROUND_OFF * abs(self.bound))

    def _excesses(self, outcome: Outcome) -> Array:
        metric = metric_named(self.metric)
        if self.on_tail:
            values = estimates.tail_scores(outcome.metrics[self.metric], metric.higher_is_better)
        else:
            values = for_mean(metric, outcome.metrics)
        return values - self.bound if self.at_most else self.bound - values

    def stated(self) -> Bound:
        """The limit, as a study's data keep it."""
        metric = metric_named(self.metric)
        name = metric.tail.name if self.on_tail else metric.name
        return Bound(metric=name, bound=self.bound, at_most=self.at_most)


def _default_limit(metric: Metric, unshocked: Outcome) -> UserLimit:
    usual = float(for_mean(metric, unshocked.metrics).mean())
    bound = usual + metric.sign * DEFAULT_WORSENING * abs(usual)
    return UserLimit(metric.name, bound, at_most=not metric.higher_is_better)


class Checks:
    """Each policy's promises and limits, which are known by their text.

    Args:
        case: The plans, and the world without shocks.
        unshocked: What they did there.
        limits: The user's. A policy answers for those on metrics that it reports.
        tolerance: How often a promise that allows for no failures may fail.

    Attributes:
        objective: The metric by which the policies are judged first.
        units_limited: What the user's limits are measured in.
        unshocked: For each policy, how surely each check fails with no shock at all.
        defaults: For each policy, the limits that stand in for checks which cannot break.
    """

    def __init__(
        self, case: Case, unshocked: Outcomes, limits: Sequence[UserLimit], tolerance: float
    ) -> None:
        self._case = case
        self._tolerance = tolerance
        self._outcomes = unshocked
        self.objective = objective(next(iter(unshocked.values())).metrics, case.planned.time.ending)
        self.units_limited: set[Unit] = {metric_named(limit.metric).unit for limit in limits}
        self._limits: dict[str, list[UserLimit]] = {}
        self.defaults: dict[str, list[UserLimit]] = {policy: [] for policy in unshocked}
        self.unshocked: dict[str, dict[str, Failing]] = {}
        for policy, outcome in unshocked.items():
            self._limits[policy] = [limit for limit in limits if limit.metric in outcome.metrics]
            self.unshocked[policy] = self._judge(policy, outcome)
            if not self.left(policy) or self._lost_its_bound_on_cost(policy):
                self.add_default(policy)

    def _lost_its_bound_on_cost(self, policy: str) -> bool:
        """Whether the policy had checks on the objective, and all of them are set aside."""
        names = {self.objective.name, "cost", NET["cost"]}
        on_cost = {str(limit) for limit in self._limits[policy] if limit.metric in names}
        for promise in self._case.plans[policy].prediction.promises:
            if any(series.name in names for limit in promise.limits for series in limit.terms):
                on_cost.add(promise.text)
        return bool(on_cost) and on_cost.isdisjoint(self.left(policy))

    def add_default(self, policy: str) -> bool:
        """Hold the policy to a default limit on the objective or, after that, on the fill rate.

        Returns:
            False if it has both already.
        """
        added = self.defaults[policy]
        unused = [self.objective, METRICS["fill_rate"]][len(added) :]
        if not unused:
            return False
        outcome = self._outcomes[policy]
        added.append(_default_limit(unused[0], outcome))
        self.unshocked[policy] = self._judge(policy, outcome)
        return True

    def left(self, policy: str) -> list[str]:
        """The checks that the policy passes with no shock, and so are left for a shock to break."""
        return [check for check, level in self.unshocked[policy].items() if level < Failing.LIKELY]

    def checked(self, policy: str) -> Checked:
        """Those checks, with the default limits set apart."""
        defaults = tuple(map(str, self.defaults[policy]))
        own = tuple(check for check in self.left(policy) if check not in defaults)
        return Checked(own=own, defaults=defaults)

    def failed_already(self, policy: str) -> list[str]:
        """The checks that the policy fails with no shock at all."""
        levels = self.unshocked[policy]
        return [check for check, level in levels.items() if level >= Failing.LIKELY]

    def under_shock(self, policy: str, outcome: Outcome) -> dict[str, Failing]:
        """How surely each check fails in this outcome, of those that held without a shock."""
        failed = self.failed_already(policy)
        levels = self._judge(policy, outcome)
        return {check: level for check, level in levels.items() if check not in failed}

    @property
    def _all_limits(self) -> list[UserLimit]:
        return [limit for own in (*self._limits.values(), *self.defaults.values()) for limit in own]

    @property
    def metrics(self) -> list[str]:
        """The metrics that an outcome must hold to be judged."""
        needed = (needed_for(metric_named(limit.metric)) for limit in self._all_limits)
        return list(dict.fromkeys(chain.from_iterable(needed)))

    @property
    def bounds(self) -> dict[str, Bound]:
        """The checks that are limits, by their text. Every other check is a promise."""
        asked = {str(limit) for own in self._limits.values() for limit in own}
        return {
            str(limit): limit.stated().model_copy(update={"is_default": str(limit) not in asked})
            for limit in self._all_limits
        }

    def standings(
        self, outcomes: Outcomes, world: CommonFacts, evidence: Evidence
    ) -> dict[str, Standing]:
        """How the policies stand in a world, if to miss a limit of the user's rules one out."""
        missed = {
            policy: [str(limit) for limit in self._limits[policy] if limit.is_missed(outcome)]
            for policy, outcome in outcomes.items()
        }
        excluded = [policy for policy in missed if missed[policy]]
        contest = standings(outcomes, self._case.planned, world, evidence, excluded)
        return {
            policy: each._replace(breaks=in_one_cell([*limits_in(each.breaks), *missed[policy]]))
            for policy, each in contest.items()
        }

    def fails(self, policy: str, outcome: Outcome) -> dict[str, bool]:
        """Whether each check is likely to fail in this outcome, with those that need no shock."""
        promises = self._case.plans[policy].prediction.promises
        verdicts = {
            promise.text: bool(broken.mean() > (promise.allowed or self._tolerance))
            for promise, broken in zip(promises, outcome.broken, strict=True)
        }
        for limit in (*self._limits[policy], *self.defaults[policy]):
            verdicts[str(limit)] = limit.is_missed(outcome)
        return verdicts

    def _judge(self, policy: str, outcome: Outcome) -> dict[str, Failing]:
        levels = {}
        promises = self._case.plans[policy].prediction.promises
        for promise, broken in zip(promises, outcome.broken, strict=True):
            row = assess(promise, broken)
            allowed = promise.allowed or self._tolerance
            levels[promise.text] = _failing(row["observed"], row["ci_low"], row["ci_high"], allowed)
        for limit in (*self._limits[policy], *self.defaults[policy]):
            levels[str(limit)] = limit.failing(outcome)
        return levels
