"""Who is best, when only a policy that keeps the stated limits may be."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from greensource.analysis.stats.breaches import broken_limits, in_one_cell
from greensource.analysis.stats.estimates import difference
from greensource.analysis.stats.evidence import Evidence
from greensource.analysis.stats.ratios import for_mean
from greensource.analysis.stats.service import emits_notably_less, serves_notably_better
from greensource.analysis.stats.summaries import Contest, Rank
from greensource.policies.metrics import METRICS, Metric, as_judged, net_twin, objective
from greensource.scenarios.schema.common import CommonFacts
from greensource.sim.outcome import Outcome


class Standing(NamedTuple):
    """How a policy fares against the others in one world.

    Attributes:
        mean: Of the objective.
        among_best: Whether it is allowed, and no allowed policy clearly beats it.
        breaks: The limits that rule it out, as `in_one_cell` lists them.
        emissions: Their mean, net of the closing position where the business continues.
        net_mean: Like `mean`, but net of the closing position if the ending is left open.
        net_among_best: Like `among_best`, in the same way.
        position_change: In units over the whole horizon, if the ending is left open.
        better_servers: The policies that serve notably better, by more than noise.
        cleaner: Those that emit notably less, likewise.
    """

    policy: str
    mean: float
    among_best: bool
    breaks: str
    fill_rate: float
    emissions: float
    net_mean: float
    net_among_best: bool
    position_change: float
    better_servers: tuple[str, ...] = ()
    cleaner: tuple[str, ...] = ()


def with_edges(
    found: Mapping[str, Standing], emissions: Metric, is_noise: Callable[[str, str, Metric], bool]
) -> dict[str, Standing]:
    """The standings, each with the policies that do better on service and on emissions.

    Args:
        found: By policy.
        emissions: The metric that their emissions are.
        is_noise: Whether the evidence could judge two policies on a metric, and sees no gap.
    """
    return {
        policy: own._replace(
            better_servers=tuple(
                name
                for name, other in found.items()
                if serves_notably_better(other.fill_rate, own.fill_rate)
                and not is_noise(name, policy, METRICS["fill_rate"])
            ),
            cleaner=tuple(
                name
                for name, other in found.items()
                if emits_notably_less(
                    other.emissions, own.emissions, other.fill_rate, own.fill_rate
                )
                and not is_noise(name, policy, emissions)
            ),
        )
        for policy, own in found.items()
    }


def allowed_first(contest: Contest, ruled_out: Collection[str]) -> list[Rank]:
    """The ranks of the allowed policies among themselves, and after them those of the others.

    If none is allowed, the first place stays empty.
    """
    ranks = contest.ranks([policy for policy in contest.policies if policy not in ruled_out])
    places_taken = max(len(ranks), 1)
    for rank in contest.ranks([policy for policy in contest.policies if policy in ruled_out]):
        rank["rank"] += places_taken
        rank["best_rank"] += places_taken
        rank["worst_rank"] += places_taken
        ranks.append(rank)
    return ranks


def _among_best(
    metric: Metric, outcomes: Mapping[str, Outcome], ruled_out: Collection[str], evidence: Evidence
) -> set[str]:
    values = {policy: outcome.metrics[metric.name] for policy, outcome in outcomes.items()}
    ranks = allowed_first(Contest(metric, values, evidence=evidence), ruled_out)
    return {rank["policy"] for rank in ranks if rank["best_rank"] == 1}


def standings(
    outcomes: Mapping[str, Outcome],
    planned: CommonFacts,
    world: CommonFacts,
    evidence: Evidence,
    excluded: Collection[str] = (),
) -> dict[str, Standing]:
    """Each policy's standing, from outcomes in `world` that hold the `KEY_METRICS`.

    The `excluded` policies cannot be best, whichever stated limits they keep.
    """
    if not outcomes:
        return {}
    time = planned.time
    reported = next(iter(outcomes.values())).metrics
    metric = objective(reported, time.ending)
    net = net_twin(metric, reported, time.ending)
    broken = {
        policy: broken_limits(outcome.metrics, planned, world)
        for policy, outcome in outcomes.items()
    }
    ruled_out = [policy for policy in broken if broken[policy] or policy in excluded]
    best = _among_best(metric, outcomes, ruled_out, evidence)
    net_best = _among_best(net, outcomes, ruled_out, evidence) if net else best
    emissions = as_judged("emissions", time.ending)
    found = {}
    for policy, outcome in outcomes.items():
        metrics = outcome.metrics
        found[policy] = Standing(
            policy=policy,
            mean=float(metrics[metric.name].mean()),
            among_best=policy in best,
            breaks=in_one_cell(breach.limit.name for breach in broken[policy]),
            fill_rate=float(for_mean(METRICS["fill_rate"], metrics).mean()),
            emissions=float(metrics[emissions.name].mean()),
            net_mean=float(metrics[(net or metric).name].mean()),
            net_among_best=policy in net_best,
            position_change=float(metrics["position_change"].mean()) * time.divisor if net else 0.0,
        )

    def is_noise(policy: str, other: str, figure: Metric) -> bool:
        own, others = (for_mean(figure, outcomes[name].metrics) for name in (policy, other))
        gap = difference(own, others)
        return gap.low <= 0 <= gap.high

    return with_edges(found, emissions, is_noise)
