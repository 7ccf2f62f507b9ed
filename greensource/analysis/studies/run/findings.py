"""What a run's tables show, as typed findings. `wording.py` puts them into sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from greensource.analysis.results.finding import DETAIL, EVIDENCE, VERDICT, Finding
from greensource.analysis.results.rows import PromiseRow, SummaryRow
from greensource.analysis.results.run_lookup import RunLookup, share_of
from greensource.analysis.stats.estimates import NO_CLEAR_DIFFERENCE

# With more policies than this, a report ranks them instead of taking each in turn.
_MOST_TAKEN_IN_TURN = 3
_MOST_BROKEN_PROMISES_TOLD = 3
# A mean that moves by less than this share is the same for any decision.
_UNCHANGED = 0.0005
# Buying little is the easy way to cost and emit little. So a fill rate is pointed out when it is
# below the first figure, or when a winner's is more than the second below the best.
_POOR_FILL_RATE = 0.8
_FILL_RATE_SHORTFALL = 0.1
# Where nothing is random, an interval has no width, and a prediction may miss it by rounding.
_ROUNDING = 1e-9


def is_tournament(run: RunLookup) -> bool:
    """Whether there are so many policies that they are ranked, not taken in turn."""
    return len(run.policies) > _MOST_TAKEN_IN_TURN


def main_findings(run: RunLookup) -> list[Finding]:
    """The findings in the run's first world, in the order in which to tell them."""
    world = run.worlds[0]
    if is_tournament(run):
        findings = [_best(run, world), _best_on_others(run, world), *_forecasts(run, world)]
    else:
        findings = [_outcome(run, world, policy) for policy in run.policies]
        findings += [_price(run, world, policy) for policy in run.rivals]
    return [*findings, *_regret(run, world), *_poor_service(run, world), *_promises(run, world)]


def world_findings(run: RunLookup) -> list[Finding]:
    """How each further world differs from the first. Those that do not are told together."""
    first, *others = run.worlds
    findings = []
    alike = []
    for world in others:
        changes = {policy: _change(run, policy, first, world) for policy in run.policies}
        newly_broken = _newly_broken(run, first, world)
        if newly_broken or not all(abs(change) < _UNCHANGED for change in changes.values()):
            findings.append(_world_differs(run, first, world, newly_broken))
        else:
            alike.append(world)
    if alike:
        findings.append(
            Finding(
                kind="worlds-alike",
                subject={"worlds": tuple(alike), "first": first, "metric": run.objective.name},
                figures={"tolerance": _UNCHANGED},
                weight=DETAIL,
            )
        )
    return findings


def _mean_with_interval(row: SummaryRow) -> dict[str, float]:
    return {"mean": row.mean, "ci_low": row.ci_low, "ci_high": row.ci_high}


def _covers_prediction(row: SummaryRow) -> bool:
    slack = _ROUNDING * abs(row.mean)
    # After one replication the interval's ends are NaN, and the mean stands in for both.
    low = min(row.mean, row.ci_low)
    high = max(row.mean, row.ci_high)
    return low - slack <= row.predicted <= high + slack


def _outcome(run: RunLookup, world: str, policy: str) -> Finding:
    """A policy's objective, against its prediction if it has one."""
    row = run.summary(world, policy, run.objective.name)
    if math.isnan(row.predicted):
        kind = "outcome"
    elif _covers_prediction(row):
        kind = "prediction-held"
    else:
        kind = "prediction-missed"
    return Finding(
        kind=kind,
        subject={
            "world": world,
            "policy": policy,
            "metric": row.metric,
            "basis": run.basis,
            "prediction": run.kind_of_prediction(policy, row.metric),
        },
        figures={**_mean_with_interval(row), "predicted": row.predicted},
        weight=VERDICT,
    )


def _price(run: RunLookup, world: str, policy: str) -> Finding:
    """A rival's objective against the baseline's, and the other metrics that clearly differ.

    Those are listed under "changes", and each one's difference is the figure of its own name.
    """
    gap = run.comparison(world, policy, run.objective.name)
    price = run.price(world, policy)
    others = [run.objective.tail, *(each for each in run.headline if each != run.objective)]
    other_gaps = [run.comparison(world, policy, metric.name) for metric in others]
    changes = {
        row.metric: row.difference for row in other_gaps if row.verdict != NO_CLEAR_DIFFERENCE
    }
    return Finding(
        kind="price",
        subject={
            "world": world,
            "policy": policy,
            "baseline": run.baseline,
            "metric": gap.metric,
            "verdict": gap.verdict,
            "changes": tuple(changes),
        },
        figures={
            "predicted_price": price.predicted,
            "realised_price": price.realised,
            "difference": gap.difference,
            "ci_low": gap.ci_low,
            "ci_high": gap.ci_high,
            **changes,
        },
        weight=VERDICT,
    )


def _leaders(run: RunLookup, world: str, metric: str) -> tuple[str, ...]:
    """The best policy on a metric, then those that cannot be told apart from it."""
    return tuple(row.policy for row in run.ranks(world)[metric] if row.best_rank == 1)


def _with_leaders(finding: Finding, run: RunLookup, metrics: Sequence[str]) -> Finding:
    """The finding, with the leaders on each metric as the subject of that metric's name.

    Where the first leader fills far less demand than another policy, its fill rate is the figure
    of that name.
    """
    world = finding.name("world")
    fill_rates = {policy: run.summary(world, policy, "fill_rate").mean for policy in run.policies}
    subject = dict(finding.subject)
    figures = dict(finding.figures)
    for metric in metrics:
        leaders = _leaders(run, world, metric)
        subject[metric] = leaders
        if fill_rates[leaders[0]] < max(fill_rates.values()) - _FILL_RATE_SHORTFALL:
            figures[metric] = fill_rates[leaders[0]]
    return finding.model_copy(update={"subject": subject, "figures": figures})


def _best(run: RunLookup, world: str) -> Finding:
    metric = run.objective.name
    winner = _leaders(run, world, metric)[0]
    finding = Finding(
        kind="best",
        subject={"world": world, "metric": metric, "basis": run.basis},
        figures=_mean_with_interval(run.summary(world, winner, metric)),
        weight=VERDICT,
    )
    return _with_leaders(finding, run, [metric])


def _best_on_others(run: RunLookup, world: str) -> Finding:
    metrics = tuple(metric for metric in run.ranks(world) if metric != run.objective.name)
    finding = Finding(kind="best-on-others", subject={"world": world, "metrics": metrics})
    return _with_leaders(finding, run, metrics)


def _forecasts(run: RunLookup, world: str) -> Iterator[Finding]:
    """The predictions closest to and furthest from their outcomes, if there are two to compare."""
    errors = {policy: run.forecast_error(world, policy) for policy in run.policies}
    forecasters = [policy for policy in errors if not math.isnan(errors[policy])]
    if len(forecasters) < 2:
        return
    closest, *_, furthest = sorted(forecasters, key=lambda policy: abs(errors[policy]))
    yield Finding(
        kind="forecast-errors",
        subject={
            "world": world,
            "metric": run.objective.name,
            "closest": closest,
            "furthest": furthest,
        },
        figures={"closest": errors[closest], "furthest": errors[furthest]},
    )


def _regret(run: RunLookup, world: str) -> Iterator[Finding]:
    if "regret" not in run.metrics:
        return
    rows = [run.summary(world, policy, "regret") for policy in run.policies]
    least = min(rows, key=lambda row: row.mean)
    hindsight = run.summary(world, least.policy, "hindsight")
    yield Finding(
        kind="least-regret",
        subject={"world": world, "policy": least.policy},
        figures={
            **_mean_with_interval(least),
            "hindsight": hindsight.mean,
            "hindsight_low": hindsight.ci_low,
            "hindsight_high": hindsight.ci_high,
        },
    )


def _poor_service(run: RunLookup, world: str) -> Iterator[Finding]:
    for policy in run.policies:
        fill_rate = run.summary(world, policy, "fill_rate").mean
        if fill_rate < _POOR_FILL_RATE:
            yield Finding(
                kind="poor-service",
                subject={"world": world, "policy": policy},
                figures={"fill_rate": fill_rate},
                weight=VERDICT,
            )


def _promise_subject(row: PromiseRow) -> dict[str, str]:
    return {"policy": row.policy, "promise": row.promise, "per": row.per}


def _promises(run: RunLookup, world: str) -> Iterator[Finding]:
    """The promises that break most often, or that none does."""
    promises = run.promises(world)
    broken = sorted(run.broken_promises(world), key=lambda row: row.observed, reverse=True)
    for row in broken[:_MOST_BROKEN_PROMISES_TOLD]:
        yield Finding(
            kind="promise-broken",
            subject={"world": world, **_promise_subject(row)},
            figures={"observed": row.observed, "allowed": row.allowed},
            weight=VERDICT,
        )
    if len(broken) > _MOST_BROKEN_PROMISES_TOLD:
        yield Finding(
            kind="promises-broken-in-all",
            subject={"world": world},
            figures={"broken": len(broken), "promises": len(promises)},
        )
    if promises and not broken:
        unclear = [row for row in promises if row.verdict == "unclear"]
        yield Finding(
            kind="no-promise-broken", subject={"world": world}, figures={"unclear": len(unclear)}
        )


def _change(run: RunLookup, policy: str, first: str, world: str) -> float:
    """The share by which a policy's mean objective moves from the first world to another."""
    before = run.summary(first, policy, run.objective.name).mean
    after = run.summary(world, policy, run.objective.name).mean
    return share_of(after - before, before)


def _newly_broken(run: RunLookup, first: str, world: str) -> list[PromiseRow]:
    already = {(row.policy, row.promise) for row in run.broken_promises(first)}
    return [row for row in run.broken_promises(world) if (row.policy, row.promise) not in already]


def _world_differs(
    run: RunLookup, first: str, world: str, newly_broken: Sequence[PromiseRow]
) -> Finding:
    """The best policy in another world, and the worst of the promises that break only there."""
    metric = run.objective.name
    winner = _leaders(run, world, metric)[0]
    subject = {"world": world, "first": first, "metric": metric}
    figures = {
        **_mean_with_interval(run.summary(world, winner, metric)),
        "change": _change(run, winner, first, world),
        "policies": len(run.policies),
        "newly_broken": len(newly_broken),
    }
    if newly_broken:
        worst = max(newly_broken, key=lambda row: row.observed - row.allowed)
        subject |= _promise_subject(worst)
        figures["observed"] = worst.observed
    finding = Finding(kind="world-differs", subject={**subject}, figures=figures, weight=EVIDENCE)
    return _with_leaders(finding, run, [metric])
