"""What a run's tables show, as typed findings. `wording.py` puts them into sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator

from greensource.analysis.results import caveats
from greensource.analysis.results.finding import DETAIL, EVIDENCE, VERDICT, Finding
from greensource.analysis.results.rows import PromiseRow, SummaryRow
from greensource.analysis.results.run_lookup import RunLookup, share_of
from greensource.analysis.studies.run import largest, service, winners
from greensource.analysis.studies.run.gaps import ahead_of_optimum, gap_findings

# With more policies than this, a report ranks them instead of taking each in turn.
_MOST_TAKEN_IN_TURN = 3
_MOST_BROKEN_PROMISES_TOLD = 3
_MOST_RULED_OUT_TOLD = 3
# A mean that moves by less than this share is the same for any decision.
_UNCHANGED = 0.0005
# Where nothing is random, an interval has no width, and a prediction may miss it by rounding.
_ROUNDING = 1e-9


def is_tournament(run: RunLookup) -> bool:
    """Whether there are so many policies that they are ranked, not taken in turn."""
    return len(run.policies) > _MOST_TAKEN_IN_TURN


def main_findings(run: RunLookup) -> list[Finding]:
    """The findings in the run's first world, in the order in which to tell them."""
    world = run.worlds[0]
    if is_tournament(run):
        findings = [*_best(run, world), *_ruled_out(run, world), *_forecasts(run, world)]
    else:
        findings = [_outcome(run, world, policy) for policy in run.policies]
        for policy in run.rivals:
            findings += _price(run, world, policy)
        findings += ahead_of_optimum(run, world)
        findings += _ruled_out(run, world)
    return [
        *findings,
        *_in_sample(run, world),
        *gap_findings(run, world),
        *_regret(run, world),
        *service.poor_service(run, world),
        *service.poorly_served_items(run, world),
        *largest.largest_shares(run, world),
        *_promises(run, world),
    ]


def world_findings(run: RunLookup) -> list[Finding]:
    """How each further world differs from the first. Those that do not are told together."""
    first, *others = run.worlds
    findings: list[Finding] = []
    alike = []
    for world in others:
        if _is_alike(run, first, world):
            alike.append(world)
        else:
            findings += _world_differs(run, first, world)
        findings += service.poorly_served_items(run, world, told_in=first)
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


def _is_withheld(row: SummaryRow) -> bool:
    """Whether a rare event took the mean's interval away, so that nothing may rest on the mean."""
    return row.n > 1 and math.isnan(row.ci_low)


def covers_prediction(row: SummaryRow) -> bool:
    """Whether the prediction lies within the interval of the mean."""
    slack = _ROUNDING * abs(row.mean)
    # After one replication the interval's ends are NaN, and the mean stands in for both.
    low = min(row.mean, row.ci_low)
    high = max(row.mean, row.ci_high)
    return low - slack <= row.predicted <= high + slack


def _outcome(run: RunLookup, world: str, policy: str) -> Finding:
    """A policy's objective, against its prediction if it has one."""
    row = run.summary(world, policy, run.objective.name)
    if math.isnan(row.predicted) or _is_withheld(row):
        kind = "outcome"
    elif covers_prediction(row):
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


def _price(run: RunLookup, world: str, policy: str) -> Iterator[Finding]:
    """A rival's objective against the baseline's, and the other metrics that clearly differ.

    Those are listed under "changes", and each one's difference is the figure of its own name.
    """
    gap = run.gap(world, policy, run.objective)
    price = run.price(world, policy)
    others = [run.objective.tail, *(each for each in run.headline if each != run.objective)]
    other_gaps = {metric.name: run.gap(world, policy, metric) for metric in others}
    changes = {name: each.difference for name, each in other_gaps.items() if each.is_clear}
    pair = (policy, run.baseline)
    yield Finding(
        kind="price",
        subject={
            "world": world,
            "policy": policy,
            "baseline": run.baseline,
            "metric": run.objective.name,
            "verdict": gap.verdict,
            "changes": tuple(changes),
            "ruled_out": tuple(name for name in pair if name in run.ruled_out(world)),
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
    yield from caveats.service_gap({name: run.fill_rate(world, name) for name in pair})
    net_gaps = {}
    judged = [metric for metric in others if not other_gaps[metric.name].is_withheld]
    for metric in (run.objective, *judged):
        twin = run.net_twin(metric)
        if twin:
            net_gaps[metric.name] = run.gap(world, policy, twin)
    if net_gaps:
        gaps = {run.objective.name: gap, **other_gaps}
        position_gap = run.position_change(world, policy) - run.position_change(world, run.baseline)
        yield from caveats.net_differences(*pair, gaps, net_gaps, position_gap)


def _in_sample(run: RunLookup, world: str) -> Iterator[Finding]:
    if tuned := run.tuned_against(world):
        yield Finding(kind="in-sample", subject={"world": world, "tuned": tuned}, weight=VERDICT)


def _is_any_allowed(run: RunLookup, world: str) -> bool:
    return len(run.ruled_out(world)) < len(run.policies)


def _best(run: RunLookup, world: str) -> Iterator[Finding]:
    """The best allowed policy on the objective, and then on each other metric that is ranked."""
    if not _is_any_allowed(run, world):
        return
    for metric in map(run.metric, run.ranks(world)):
        first = winners.leaders(run, world, metric)[0]
        is_objective = metric == run.objective
        if not is_objective and not any(row.value for row in run.ranks(world)[metric.name]):
            # Where nothing emits, nobody is best at it.
            continue
        finding = Finding(
            kind="best" if is_objective else "best-on-other",
            subject={
                "world": world,
                "metric": metric.name,
                "basis": run.basis,
                "passed_over": tuple(winners.passed_over(run, world, metric)),
            },
            figures={"mean": first.value, "ci_low": first.ci_low, "ci_high": first.ci_high},
            weight=VERDICT if is_objective else EVIDENCE,
        )
        yield winners.with_winner(finding, run, metric)
        yield from winners.net_winner(run, world, metric)
        if is_objective:
            yield from ahead_of_optimum(run, world)


def _ruled_out(run: RunLookup, world: str) -> Iterator[Finding]:
    """Why policies are ruled out, the best-ranked first, and that none is best if all are."""
    ruled_out = run.ruled_out(world)
    if run.rivals and not _is_any_allowed(run, world):
        yield Finding(kind="none-allowed", subject={"world": world}, weight=VERDICT)
    policies = [row.policy for row in run.ranks_on(world, run.objective) if row.policy in ruled_out]
    for policy in policies[:_MOST_RULED_OUT_TOLD]:
        yield Finding(
            kind="ruled-out",
            subject={"world": world, "policy": policy},
            figures=ruled_out[policy],
            weight=VERDICT,
        )
    others = policies[_MOST_RULED_OUT_TOLD:]
    if others:
        limits = dict.fromkeys(limit for policy in others for limit in ruled_out[policy])
        yield Finding(
            kind="more-ruled-out",
            subject={"world": world, "policies": tuple(others), "limits": tuple(limits)},
        )


def _forecasts(run: RunLookup, world: str) -> Iterator[Finding]:
    """The predictions closest to and furthest from their outcomes, if there are two to compare."""
    errors = {policy: run.forecast_error(world, policy) for policy in run.policies}
    forecasters = [policy for policy in errors if not math.isnan(errors[policy])]
    if len(forecasters) < 2:
        return
    closest, *_, furthest = sorted(forecasters, key=lambda policy: abs(errors[policy]))
    if abs(errors[furthest]) - abs(errors[closest]) < _ROUNDING:
        return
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
    """The cost with hindsight, and the allowed policy that comes nearest to it."""
    if "regret" not in run.metrics:
        return
    hindsight = run.summary(world, run.baseline, "hindsight")
    finding = Finding(
        kind="hindsight",
        subject={
            "world": world,
            "metric": run.objective.name,
            "passed_over": tuple(winners.passed_over(run, world, run.objective)),
        },
        figures={
            "hindsight": hindsight.mean,
            "hindsight_low": hindsight.ci_low,
            "hindsight_high": hindsight.ci_high,
        },
    )
    if not _is_any_allowed(run, world):
        yield finding
        return
    # Every policy meets the same hindsight, so the order of regrets is that of the objective.
    least = run.summary(world, winners.leaders(run, world, run.objective)[0].policy, "regret")
    update = {"kind": "least-regret", "figures": finding.figures | _mean_with_interval(least)}
    yield winners.with_winner(finding.model_copy(update=update), run, run.objective)
    yield from winners.net_winner(run, world, run.objective)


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
        empty = [row for row in promises if row.allowed >= 1]
        yield Finding(
            kind="no-promise-broken",
            subject={"world": world},
            figures={"unclear": len(unclear), "empty": len(empty)},
        )


def _change(run: RunLookup, policy: str, first: str, world: str) -> float:
    """The share by which a policy's mean objective moves from the first world to another."""
    before = run.summary(first, policy, run.objective.name).mean
    after = run.summary(world, policy, run.objective.name).mean
    return share_of(after - before, before)


def newly_broken_promises(run: RunLookup, first: str, world: str) -> list[PromiseRow]:
    """The promises that break in a world, and not in the first."""
    already = {(row.policy, row.promise) for row in run.broken_promises(first)}
    return [row for row in run.broken_promises(world) if (row.policy, row.promise) not in already]


def _is_alike(run: RunLookup, first: str, world: str) -> bool:
    if newly_broken_promises(run, first, world):
        return False
    rows = (run.summary(world, policy, run.objective.name) for policy in run.policies)
    if any(map(_is_withheld, rows)):
        return False
    if run.ruled_out(world).keys() != run.ruled_out(first).keys():
        return False
    return all(abs(_change(run, policy, first, world)) < _UNCHANGED for policy in run.policies)


def _world_differs(run: RunLookup, first: str, world: str) -> Iterator[Finding]:
    """The best policy in another world, and the worst of the promises that break only there."""
    metric = run.objective
    leader = run.ranks_on(world, metric)[0].policy
    newly_broken = newly_broken_promises(run, first, world)
    subject = {"world": world, "first": first, "metric": metric.name, "leader": leader}
    figures = {
        **_mean_with_interval(run.summary(world, leader, metric.name)),
        "change": _change(run, leader, first, world),
        "policies": len(run.policies),
        "newly_broken": len(newly_broken),
    }
    if newly_broken:
        worst = max(newly_broken, key=lambda row: row.observed - row.allowed)
        subject |= _promise_subject(worst)
        figures["observed"] = worst.observed
    ahead = tuple(winners.passed_over(run, world, metric))
    remarks = {"passed_over": ahead, "tuned": run.tuned_against(world)}
    finding = Finding(kind="world-differs", subject={**subject, **remarks}, figures=figures)
    if run.rivals and _is_any_allowed(run, world):
        yield winners.with_winner(finding, run, metric)
        yield from winners.net_winner(run, world, metric)
    else:
        yield finding
    ruled_out = run.ruled_out(world)
    newly_ruled_out = [policy for policy in ruled_out if policy not in run.ruled_out(first)]
    for policy in newly_ruled_out[:_MOST_RULED_OUT_TOLD]:
        yield from caveats.ruled_out(policy, ruled_out[policy])
