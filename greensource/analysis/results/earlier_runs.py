"""Stated limits, for the folder of a run that was saved without a table of breaches."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from greensource.analysis.results.rows import RULED_OUT, BreachRow, RankRow
from greensource.analysis.stats.breaches import MINIMUM, NOTHING, STORE, in_one_cell


def breaches_from(summary: pd.DataFrame) -> Iterator[BreachRow]:
    """The breaches that rule a policy out. A summary does not say in what share of runs."""
    # A count whose 95th percentile is above zero was above zero in more than 5% of runs.
    for limit, evidence in ((MINIMUM, "mean"), (STORE, "p95")):
        for row in summary[(summary.metric == limit.metric) & (summary[evidence] > 0)].itertuples():
            yield BreachRow(row.world, row.policy, limit.name, math.nan, limit.tolerated, RULED_OUT)


def ranks_from(ranking: pd.DataFrame, breaches: Sequence[BreachRow]) -> Iterator[RankRow]:
    """The ranks, with the policies that are ruled out moved behind the others."""
    for (world, _), rows in ranking.groupby(["world", "metric"], sort=False):
        ranks = []
        for cells in rows.to_dict("records"):
            own = (row for row in breaches if (row.world, row.policy) == (world, cells["policy"]))
            ranks.append(RankRow(**cells, breaks=in_one_cell(row.limit for row in own)))
        allowed = [row for row in ranks if row.breaks == NOTHING]
        yield from _renumbered(allowed, first=1)
        others = [row for row in ranks if row.breaks != NOTHING]
        yield from _renumbered(others, first=max(len(allowed), 1) + 1)


def _renumbered(ranks: Sequence[RankRow], first: int) -> Iterator[RankRow]:
    """Some of a contest's rows from `first` on. Each keeps the doubt that its rank had."""
    last = first + len(ranks) - 1
    for rank, row in enumerate(ranks, first):
        moved = rank - row.rank
        yield row._replace(
            rank=rank,
            best_rank=max(row.best_rank + moved, first),
            worst_rank=min(row.worst_rank + moved, last),
        )
