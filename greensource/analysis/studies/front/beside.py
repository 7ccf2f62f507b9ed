"""The caller's own policies that take no emission limit, each set beside a point of the front."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from greensource.analysis.results.finding import VERDICT, Finding
from greensource.analysis.stats import estimates
from greensource.analysis.studies.front.tables import Runs, in_columns, service_against
from greensource.arrays import Array
from greensource.scenarios.schema.buyer import Facts


def beside_table(
    own: Mapping[str, Mapping[str, Array]], points: Sequence[Mapping[str, Array]], world: Facts
) -> pd.DataFrame:
    """A row for each policy, against the cheapest point that emits no more, or else the cleanest.

    Args:
        own: Each policy's metrics, on the paths that the points met.
        points: Each point's.
        world: What was simulated.
    """
    front = dict(enumerate(Runs.of(metrics, world) for metrics in points))
    cleanest = min(front, key=lambda point: front[point].emissions.mean())
    rows = []
    for policy, metrics in own.items():
        runs = Runs.of(metrics, world)
        as_clean = [each for each in front if front[each].emissions.mean() <= runs.emissions.mean()]
        point = min(as_clean, key=lambda each: front[each].cost.mean(), default=cleanest)
        figures = in_columns(
            emissions=estimates.mean(runs.emissions),
            cost=estimates.mean(runs.cost),
            fill_rate=estimates.as_share(estimates.mean(runs.fill_rate)),
            extra_cost=estimates.difference(runs.cost, front[point].cost),
            extra_emissions=estimates.difference(runs.emissions, front[point].emissions),
        )
        service = service_against(runs, front[point])
        rows.append({"policy": policy, **figures, "point": point, "service": service})
    return pd.DataFrame(rows)


def beside_findings(beside: pd.DataFrame, front: pd.DataFrame) -> Iterator[Finding]:
    """One for each row of `beside_table`."""
    for index, figures in beside.select_dtypes("number").iterrows():
        point_fill_rate = front.fill_rate[int(figures.point)]
        yield Finding(
            kind="beside",
            subject={"policy": beside.policy[index], "service": beside.service[index]},
            figures=figures.to_dict() | {"point_fill_rate": point_fill_rate},
            weight=VERDICT,
        )
