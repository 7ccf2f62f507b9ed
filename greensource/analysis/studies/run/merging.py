"""Summing up a run in shares, each on a worker that can read the parts, and merging their rows.

A share is some metrics over all the replications, never some replications. So no statistic is
ever approximated or merged, and the tables are the same however many shares there are.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import pandas as pd

from greensource.analysis.results.replications import Parts
from greensource.analysis.results.rows import COLUMNS
from greensource.analysis.studies.run.depots import Depot
from greensource.analysis.studies.run.summarising import Summariser, Widths
from greensource.analysis.studies.run.topics import Basis, Rows, Topic

# About so many of a world's metrics vary. More shares than that would have nothing to do.
_METRICS_THAT_VARY = 24


def _sum_up_share(basis: Basis, baseline: str, shares: int, share: int) -> dict[Topic, Rows]:
    return Summariser(basis).share(baseline, share, shares)


def _widest_in(basis: Basis, world: str) -> Widths:
    return Summariser(basis).widest_interval(world)


def widest_interval(depot: Depot[Parts], basis: Basis) -> Widths:
    """The largest half-width of any mean objective or emissions, as a share of that mean."""
    by_world = depot.map(partial(_widest_in, basis), [(world,) for world in basis.jobs])
    return Widths(
        stretched=max(widths.stretched for widths in by_world),
        plain=max(widths.plain for widths in by_world),
        judged=by_world[0].judged,
    )


def tables(depot: Depot[Parts], basis: Basis, baseline: str) -> dict[str, pd.DataFrame]:
    """Every table of `Results`, by name, with the other policies compared to `baseline`."""
    most_shares = len(basis.jobs) * (_METRICS_THAT_VARY + len(basis.policies))
    shares = min(depot.readers, most_shares)
    tasks = [(share,) for share in range(shares)]
    by_topic: dict[Topic, Rows] = {}
    for found in depot.map(partial(_sum_up_share, basis, baseline, shares), tasks):
        by_topic |= found
    return _merged(basis, by_topic)


def _merged(basis: Basis, by_topic: Mapping[Topic, Rows]) -> dict[str, pd.DataFrame]:
    whole = Rows()
    for topic in sorted(by_topic):
        whole.extend(by_topic[topic])
    # These were made metric by metric, and are read policy by policy.
    row_groups = basis.row_groups
    whole.summary.sort(key=lambda row: row_groups[row.world, row.policy])
    whole.comparisons.sort(key=lambda row: row_groups[row.world, row.policy])
    by_name = pd.concat(whole.items, ignore_index=True)
    by_group = pd.concat(whole.groups, ignore_index=True).rename(columns={"item": "group"})
    merged = {"items": by_name, "groups": by_group}
    for name, rows in vars(whole).items():
        if name not in merged:
            merged[name] = pd.DataFrame(rows, columns=COLUMNS[name])
    return merged
