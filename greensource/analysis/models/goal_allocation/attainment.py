"""How a run's goal-allocation policies met their goals and risk limits.

Those hold on average, not run by run, so they are judged on the mean for one period.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.stats.estimates import promise_verdict
from greensource.formatting import number

# A goal is missed only by more than this share of its target: solvers round too.
_SOLVER_ROUND_OFF = 1e-7
# An interval narrower than this share of the target is round-off in the mean.
_EXACT = 1e-9


class GoalRow(NamedTuple):
    """A policy's goal in one world. The verdict is "met", "missed" or "unclear"."""

    world: str
    policy: str
    goal: str
    target: float
    predicted: float
    realised: float
    half_width: float
    missed_by: float
    verdict: str


class RiskRow(NamedTuple):
    """A limit on the semi-deviation of cost or of emissions, judged as a promise is."""

    world: str
    policy: str
    metric: str
    limit: float
    predicted: float
    realised: float
    half_width: float
    verdict: str


class Strain(NamedTuple):
    """The share of its allowance that a chance constraint or a risk limit used."""

    world: str
    policy: str
    limit: str
    used: float
    verdict: str


class _PerPeriod(NamedTuple):
    predicted: float
    mean: float
    low: float
    high: float


def goal_policies(run: RunLookup) -> list[str]:
    """The policies that this model planned."""
    plans = run.results.policies
    return [policy for policy, plan in plans.items() if plan["model"] == "goal-allocation"]


def goal_rows(run: RunLookup) -> Iterator[GoalRow]:
    """Each goal of each such policy, in each world."""
    for world in run.worlds:
        for policy in goal_policies(run):
            for goal, target in run.results.policies[policy]["details"]["goals"].items():
                yield _judge_goal(run, world, policy, goal, float(target))


def risk_rows(run: RunLookup) -> Iterator[RiskRow]:
    """Each risk limit of each such policy, in each world."""
    for world in run.worlds:
        for policy in goal_policies(run):
            for metric, limit in run.results.policies[policy]["details"]["risk_limits"].items():
                risk = _per_period(run, world, policy, f"{metric}_semi_deviation")
                yield RiskRow(
                    world=world,
                    policy=policy,
                    metric=metric,
                    limit=float(limit),
                    predicted=risk.predicted,
                    realised=risk.mean,
                    half_width=max(risk.high - risk.mean, risk.mean - risk.low),
                    verdict=promise_verdict(limit, risk.mean, risk.low, risk.high),
                )


def strains(run: RunLookup) -> dict[str, list[Strain]]:
    """By policy, the strain on each chance constraint and risk limit that has an allowance."""
    by_policy: dict[str, list[Strain]] = {}
    for strain in (*_promise_strains(run), *_risk_strains(run)):
        by_policy.setdefault(strain.policy, []).append(strain)
    return by_policy


def _promise_strains(run: RunLookup) -> Iterator[Strain]:
    policies = goal_policies(run)
    for world in run.worlds:
        for row in run.promises(world):
            if row.policy in policies and row.allowed:
                yield Strain(
                    world, row.policy, row.promise, row.observed / row.allowed, row.verdict
                )


def _risk_strains(run: RunLookup) -> Iterator[Strain]:
    for row in risk_rows(run):
        if row.limit:
            limit = f"the semi-deviation of {row.metric} stays within {number(row.limit)}"
            yield Strain(row.world, row.policy, limit, row.realised / row.limit, row.verdict)


def _per_period(run: RunLookup, world: str, policy: str, metric: str) -> _PerPeriod:
    time = run.manifest["time"]
    periods = 1 if time["basis"] == "rate" else time["horizon"]
    row = run.summary(world, policy, metric)
    return _PerPeriod(
        row.predicted / periods, row.mean / periods, row.ci_low / periods, row.ci_high / periods
    )


def _judge_goal(run: RunLookup, world: str, policy: str, goal: str, target: float) -> GoalRow:
    metric = run.metric(f"{goal}_attained")
    attained = _per_period(run, world, policy, metric.name)
    slack = _SOLVER_ROUND_OFF * target
    miss = metric.loss(attained.mean - target)
    ends = [metric.loss(end - target) for end in (attained.low, attained.high)]
    verdict = "missed" if miss > slack else "met"
    is_withheld = math.isnan(attained.low) and run.manifest["replications"] > 1
    if is_withheld or min(ends) <= slack < max(ends):
        verdict = "unclear"
    half_width = max(attained.high - attained.mean, attained.mean - attained.low)
    return GoalRow(
        world=world,
        policy=policy,
        goal=goal,
        target=target,
        predicted=attained.predicted,
        realised=attained.mean,
        half_width=0.0 if 2 * half_width <= _EXACT * target else half_width,
        missed_by=miss if miss > slack else 0.0,
        verdict=verdict,
    )
