"""Look-ups into the results of a run, for whatever words or draws them."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from greensource.analysis.stats.metrics import headline, objective
from greensource.formatting import MISSING, plus_minus

if TYPE_CHECKING:
    from greensource.analysis.results.run_results import Results


def share_of(amount: float, whole: float) -> float:
    return amount / abs(whole) if whole else float("nan")


class RunLookup:
    def __init__(self, results: Results) -> None:
        self.results, self.manifest = results, results.manifest
        self.worlds: list[str] = self.manifest["worlds"]
        self.baseline: str = self.manifest["baseline"]
        self.policies = list(results.policies)
        self.rivals = [name for name in self.policies if name != self.baseline]
        self.metrics = list(dict.fromkeys(results.summary.metric))
        self.objective, self.headline = objective(self.metrics), headline(self.metrics)
        time = self.manifest["time"]
        self.unit: str = time["unit"]
        self.basis = f"per {self.unit}" if time["basis"] == "rate" else "in total"

    @cached_property
    def _summary(self) -> dict[tuple[str, str, str], Any]:
        return {(r.world, r.policy, r.metric): r for r in self.results.summary.itertuples()}

    @cached_property
    def _comparisons(self) -> dict[tuple[str, str, str], Any]:
        return {(r.world, r.policy, r.metric): r for r in self.results.comparisons.itertuples()}

    def figure(self, world: str, policy: str, metric: str) -> Any:
        """A row of the summary, or None."""
        return self._summary.get((world, policy, metric))

    def gap(self, world: str, policy: str, metric: str) -> Any:
        """A row of the comparisons."""
        return self._comparisons[world, policy, metric]

    def kind(self, policy: str, metric: str) -> str:
        return str(self.results.policies[policy]["kinds"].get(metric, ""))

    def price(self, world: str, policy: str) -> tuple[float, float, float, float]:
        """The price of robustness as a share of the baseline: predicted, realised, low, high."""
        base, gap = (
            self.figure(world, self.baseline, self.objective),
            self.gap(world, policy, self.objective),
        )
        sign = -1 if self.objective == "profit" else 1
        realised, *ends = (
            share_of(sign * x, base.mean) for x in (gap.difference, gap.ci_low, gap.ci_high)
        )
        return (
            share_of(sign * gap.predicted_difference, base.predicted),
            realised,
            min(ends),
            max(ends),
        )

    def realised(self, world: str, policy: str, metric: str) -> str:
        row = self.figure(world, policy, metric)
        return plus_minus(row.mean, row.ci_low, row.ci_high) if row else MISSING
