"""The items, and the groups of items, that matter most: by cost, by emissions and by shortage."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, TypeAlias

import pandas as pd

from greensource.analysis.results.finding import Finding, Wording
from greensource.analysis.results.run_lookup import RunLookup
from greensource.formatting import listing, percent
from greensource.policies.metrics import Metric, as_judged, metric_named

Kind: TypeAlias = Literal["item", "group"]

# A page lists so many for each metric, and a sentence names so many.
MOST_LISTED = 10
_MOST_NAMED = 3


class Breakdown:
    """One policy's figures in one world, by item or by group.

    Attributes:
        means: A row for each name, and a column for each metric. `lows` and `highs` are the ends
            of their intervals.
        criteria: Those of cost, emissions and shortage that the run has for each of them.
    """

    def __init__(self, run: RunLookup, world: str, policy: str, kind: Kind) -> None:
        self.run = run
        self.world = world
        self.policy = policy
        self.kind = kind
        table = run.results.items if kind == "item" else run.results.groups
        rows = table[(table.world == world) & (table.policy == policy)]
        names = rows[kind].unique()
        self.means, self.lows, self.highs = (
            rows.pivot(index=kind, columns="metric", values=column).reindex(names)
            for column in ("mean", "ci_low", "ci_high")
        )
        judged = (as_judged(name, run.ending) for name in ("cost", "emissions", "units_short"))
        self.criteria = [metric for metric in judged if metric.name in self.means]

    def __len__(self) -> int:
        return len(self.means)

    def largest(self, metric: Metric, count: int = MOST_LISTED) -> pd.Series:
        """The means of those with the most of a metric, the largest first. None is zero."""
        means = self.means[metric.name]
        return means[means > 0].nlargest(count)

    def total(self, metric: Metric) -> float:
        """The buyer's mean of a metric, which also counts the items that are in no group."""
        return self.run.summary(self.world, self.policy, metric.name).mean

    def listed(self) -> list[str]:
        """The names that are among the largest by any criterion. A short list is given whole."""
        names = [name for metric in self.criteria for name in self.largest(metric).index]
        if len(self) <= MOST_LISTED:
            names += list(self.means.index)
        return list(dict.fromkeys(names))


def leading_policy(run: RunLookup, world: str) -> str:
    """The best allowed policy or, if none is allowed, the best of all."""
    return run.ranks_on(world, run.objective)[0].policy


def has_several_items(run: RunLookup) -> bool:
    """Whether the results hold the figures of more than one item."""
    return len(run.item_fill_rates(run.worlds[0])) > len(run.policies)


def largest_shares(run: RunLookup, world: str) -> Iterator[Finding]:
    """Where the leading policy's totals come from, if that is too much to see at a glance."""
    if not has_several_items(run):
        return
    policy = leading_policy(run, world)
    items = Breakdown(run, world, policy, "item")
    if len(items) > MOST_LISTED:
        yield from _shares(items)
    groups = Breakdown(run, world, policy, "group")
    if len(groups) > 1:
        yield from _shares(groups)


def _shares(breakdown: Breakdown) -> Iterator[Finding]:
    named: dict[str, tuple[str, ...]] = {}
    figures = {"count": float(len(breakdown))}
    for metric in breakdown.criteria:
        largest = breakdown.largest(metric, _MOST_NAMED)
        total = breakdown.total(metric)
        if total > 0 and not largest.empty:
            named[metric.name] = tuple(largest.index)
            figures[metric.name] = largest.sum() / total
    if named:
        yield Finding(
            kind="largest-shares",
            subject={
                "policy": breakdown.policy,
                "of": breakdown.kind,
                "metrics": tuple(named),
                **named,
            },
            figures=figures,
        )


def _say_largest_shares(finding: Finding) -> str:
    clauses = [
        f"by {metric_named(name).label}, {listing(finding.names(name))} "
        f"({percent(finding.figures[name], digits=2)} of the total)"
        for name in finding.names("metrics")
    ]
    return (
        f"The largest of the {int(finding.figures['count']):,} {finding.name('of')}s under "
        f"{finding.name('policy')} are: {'; '.join(clauses)}."
    )


WORDING: Wording = {"largest-shares": _say_largest_shares}
