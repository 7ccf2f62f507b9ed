"""Look-ups into the results of a run, for whatever words or draws them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, TypeVar

import pandas as pd

from greensource.analysis.results.records import restore_metric
from greensource.analysis.results.rows import ComparisonRow, PromiseRow, RankRow, SummaryRow
from greensource.analysis.results.run_results import Results
from greensource.formatting import MISSING, plus_minus
from greensource.policies.metrics import Metric, headline, metric_named, objective

_Row = TypeVar("_Row", SummaryRow, ComparisonRow, PromiseRow, RankRow)


class Price(NamedTuple):
    """How much worse a policy's objective is than the baseline's, as a share of the baseline's.

    `low` and `high` bound the realised share.
    """

    predicted: float
    realised: float
    low: float
    high: float


def share_of(amount: float, whole: float) -> float:
    """The amount as a share of the whole's size, or NaN if that is zero."""
    return amount / abs(whole) if whole else math.nan


def _typed_rows(table: pd.DataFrame, row_type: type[_Row]) -> Iterator[_Row]:
    for cells in table[list(row_type._fields)].itertuples(index=False):
        yield row_type(*cells)


class RunLookup:
    """A run's results, by world, policy and metric.

    Attributes:
        worlds: The worlds that were simulated, the main one first.
        policies: Every policy. `rivals` are those other than the `baseline`.
        metrics: The names of the metrics that any policy reports.
        objective: The metric by which the scenario is judged first.
        headline: The few metrics that every overview shows, the objective first.
        unit: What a period is called, such as "week".
        basis: What the figures cover: "in total", or such as "per week".
    """

    def __init__(self, results: Results) -> None:
        self.results = results
        self.manifest = results.manifest
        self.worlds = self.manifest["worlds"]
        self.baseline = self.manifest["baseline"]
        self.policies = list(results.policies)
        self.rivals = [policy for policy in self.policies if policy != self.baseline]
        self.metrics: list[str] = list(dict.fromkeys(results.summary.metric))
        self.ending = results.manifest["time"].get("ending")
        self.objective = objective(self.metrics, self.ending)
        self.headline = headline(self.metrics, self.ending)
        self.unit = self.manifest["time"]["unit"]
        is_rate = self.manifest["time"]["basis"] == "rate"
        self.basis = f"per {self.unit}" if is_rate else "in total"

    @cached_property
    def _summary_rows(self) -> dict[tuple[str, str, str], SummaryRow]:
        rows = _typed_rows(self.results.summary, SummaryRow)
        return {(row.world, row.policy, row.metric): row for row in rows}

    @cached_property
    def _comparison_rows(self) -> dict[tuple[str, str, str], ComparisonRow]:
        rows = _typed_rows(self.results.comparisons, ComparisonRow)
        return {(row.world, row.policy, row.metric): row for row in rows}

    def metric(self, name: str) -> Metric:
        """A metric's declaration: the one that a model stored with the run, or the usual one."""
        stored = self.manifest.get("metrics", {})
        return restore_metric(name, stored[name]) if name in stored else metric_named(name)

    def reports(self, world: str, policy: str, metric: str) -> bool:
        """Whether the policy has this metric. A model's own metrics belong to its policies."""
        return (world, policy, metric) in self._summary_rows

    def summary(self, world: str, policy: str, metric: str) -> SummaryRow:
        """The row of the summary for a metric that the policy reports."""
        return self._summary_rows[world, policy, metric]

    def comparison(self, world: str, policy: str, metric: str) -> ComparisonRow:
        """How a rival differs from the baseline in a metric."""
        return self._comparison_rows[world, policy, metric]

    def promises(self, world: str) -> list[PromiseRow]:
        """Every policy's promises, as they fared in this world."""
        table = self.results.promises
        return list(_typed_rows(table[table.world == world], PromiseRow))

    def broken_promises(self, world: str) -> list[PromiseRow]:
        return [row for row in self.promises(world) if row.verdict == "broken"]

    def ranks(self, world: str) -> dict[str, list[RankRow]]:
        """For each metric on which policies are ranked, their ranks, the best first."""
        table = self.results.ranking
        by_metric: dict[str, list[RankRow]] = {}
        for row in _typed_rows(table[table.world == world], RankRow):
            by_metric.setdefault(row.metric, []).append(row)
        return by_metric

    def kind_of_prediction(self, policy: str, metric: str) -> str:
        """Such as "expectation" or "worst case"; empty if the metric was not predicted."""
        return self.results.policies[policy]["kinds"].get(metric, "")

    def forecast_error(self, world: str, policy: str) -> float:
        """The predicted objective less the realised, as a share of the realised."""
        row = self.summary(world, policy, self.objective.name)
        return share_of(row.predicted - row.mean, row.mean)

    def price(self, world: str, policy: str) -> Price:
        """The price of robustness: what a rival gives up against the baseline."""
        loss = self.objective.loss
        baseline = self.summary(world, self.baseline, self.objective.name)
        gap = self.comparison(world, policy, self.objective.name)
        ends = [share_of(loss(end), baseline.mean) for end in (gap.ci_low, gap.ci_high)]
        return Price(
            predicted=share_of(loss(gap.predicted_difference), baseline.predicted),
            realised=share_of(loss(gap.difference), baseline.mean),
            low=min(ends),
            high=max(ends),
        )

    def realised(self, world: str, policy: str, metric: str) -> str:
        """A metric's mean and interval as text, or a dash if the policy does not report it."""
        if not self.reports(world, policy, metric):
            return MISSING
        row = self.summary(world, policy, metric)
        return plus_minus(row.mean, row.ci_low, row.ci_high)
