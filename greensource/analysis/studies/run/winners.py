"""Which policy of a run is best on a metric, and what qualifies its win."""

from __future__ import annotations

from collections.abc import Iterator

from greensource.analysis.results import caveats
from greensource.analysis.results.caveats import Books
from greensource.analysis.results.finding import Finding
from greensource.analysis.results.rows import RankRow
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.stats.service import much_better_server
from greensource.policies.metrics import Metric


def leaders(run: RunLookup, world: str, metric: Metric) -> list[RankRow]:
    """The best allowed policy on a metric, then those that cannot be told apart from it."""
    return [row for row in run.ranks_on(world, metric) if row.best_rank == 1]


def with_winner(finding: Finding, run: RunLookup, metric: Metric) -> Finding:
    """The finding, with the leaders on a metric and all that `winner_in_words` says of them.

    Some policy must be allowed in the finding's world.
    """
    world = finding.name("world")
    first, *tied = leaders(run, world, metric)
    subject = {"winner": first.policy, "tied": tuple(row.policy for row in tied)}
    figures = {"winner_low": first.ci_low}
    ruled_out = run.ruled_out(world)
    allowed = [policy for policy in run.policies if policy not in ruled_out]
    fill_rates = {policy: run.fill_rate(world, policy) for policy in allowed}
    better_server = much_better_server(first.policy, fill_rates)
    if better_server:
        subject["better_server"] = better_server
        figures["fill_rate"] = fill_rates[first.policy]
        figures["better_fill_rate"] = fill_rates[better_server]
    if metric == run.objective:
        tolerated = [row for row in run.breaches(world) if row.policy == first.policy]
        subject["tolerated"] = tuple(row.limit for row in tolerated)
        figures |= {row.limit: row.share for row in tolerated}
    update = {"subject": finding.subject | subject, "figures": finding.figures | figures}
    return finding.model_copy(update=update)


def passed_over(run: RunLookup, world: str, metric: Metric) -> list[str]:
    """The policies that would be ahead of the winner, were they not ruled out."""
    first, *others = run.ranks_on(world, metric)
    return [row.policy for row in others if metric.loss(row.value) < metric.loss(first.value)]


def net_winner(run: RunLookup, world: str, metric: Metric) -> Iterator[Finding]:
    """The caveat that the net figure has other leaders, if the ending is open and it has."""
    twin = run.net_twin(metric)
    if twin is None:
        return
    net_values = {row.policy: row.value for row in run.ranks_on(world, twin)}
    books = {
        row.policy: Books(
            row.policy, row.value, net_values[row.policy], run.position_change(world, row.policy)
        )
        for row in run.ranks_on(world, metric)
    }
    best = [books[row.policy] for row in leaders(run, world, metric)]
    net_best = [books[row.policy] for row in leaders(run, world, twin)]
    yield from caveats.net_winner(metric, best, net_best)
