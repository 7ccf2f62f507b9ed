"""What the page keeps of a run: for each policy, a few figures with their intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import greensource

if TYPE_CHECKING:
    import pandas as pd

_KEPT = (
    *("cost", "net_cost", "profit"),
    *("fill_rate", "units_short"),
    *("emissions", "net_emissions", "cap"),
)
_ESTIMATE = ["mean", "ci_low", "ci_high"]


class Estimate(NamedTuple):
    """A mean and its 95% interval. The ends are None where the runs are too few to give one."""

    mean: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Outcome:
    """One policy in one world.

    Attributes:
        totals: Its rows of the run's summary.
        items: Its rows of the items' table.
        stock: For each period, its number and the 5th, 50th and 95th percentiles of stock.
        breaks: The stated limits that rule the policy out.
        replications: The sample paths behind all these.
        warnings: Those of the run.
    """

    totals: pd.DataFrame
    items: pd.DataFrame
    stock: list[list[float]]
    breaks: str | None
    replications: int
    warnings: list[str]

    def figures(self, item: str | None) -> dict[str, Estimate]:
        """By metric, those of one item or, with None, the totals."""
        rows = self.totals if item is None else self.items[self.items["item"] == item]
        return {
            metric: Estimate(*(value if math.isfinite(value) else None for value in values))
            for metric, values in zip(rows.metric, rows[_ESTIMATE].to_numpy().tolist(), strict=True)
        }


def outcomes_of(results: greensource.Results) -> dict[str, Outcome]:
    """By policy, from a run in a single world."""
    totals = results.summary[results.summary.metric.isin(_KEPT)]
    items = results.items[results.items.metric.isin(_KEPT)]
    breaks = dict(zip(results.ranking.policy, results.ranking.breaks, strict=True))
    outcomes = {}
    for policy in results.policies:
        stock = results.stock[results.stock.policy == policy]
        broken = breaks.get(policy, "nothing")
        outcomes[policy] = Outcome(
            totals=totals[totals.policy == policy],
            items=items[items.policy == policy],
            stock=stock[["period", "p05", "p50", "p95"]].to_numpy().tolist(),
            breaks=None if broken == "nothing" else broken,
            replications=results.manifest["replications"],
            warnings=results.warnings,
        )
    return outcomes
