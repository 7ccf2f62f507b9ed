"""Look-ups into the results of a run, for whatever words or draws them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

import pandas as pd

from greensource.analysis.reporting.labels import Labels
from greensource.analysis.results import earlier_runs
from greensource.analysis.results.caveats import Gap
from greensource.analysis.results.records import restore_metric
from greensource.analysis.results.rows import (
    RULED_OUT,
    BreachRow,
    ComparisonRow,
    GapRow,
    ItemRow,
    LeadRow,
    PromiseRow,
    RankRow,
    SummaryRow,
)
from greensource.analysis.results.run_results import Results
from greensource.formatting import MISSING, listing, plus_minus
from greensource.policies.metrics import (
    Metric,
    as_judged,
    headline,
    metric_named,
    net_twin,
    objective,
)
from greensource.policies.plan import TUNED_WORLDS

_Row = TypeVar(
    "_Row", SummaryRow, ComparisonRow, PromiseRow, RankRow, BreachRow, GapRow, ItemRow, LeadRow
)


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
    for cells in zip(*(table[column].tolist() for column in row_type._fields), strict=True):
        yield row_type(*cells)


class RunLookup:
    """A run's results, by world, policy and metric.

    Attributes:
        worlds: The worlds that were simulated, the main one first.
        policies: Every policy. `rivals` are those other than the `baseline`.
        metrics: The names of the metrics that any policy reports.
        objective: The metric by which the scenario is judged first.
        headline: The few metrics that every overview shows, the objective first.
        ending: The scenario's `time.ending`.
        unit: What a period is called, such as "week".
        basis: What the figures cover: "in total", or such as "per week".
        labels: What the scenario calls its money and its emissions.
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
        self.labels = Labels.of(self.manifest["scenario"])

    @cached_property
    def _summary_rows(self) -> dict[tuple[str, str, str], SummaryRow]:
        rows = _typed_rows(self.results.summary, SummaryRow)
        return {(row.world, row.policy, row.metric): row for row in rows}

    @cached_property
    def _comparison_rows(self) -> dict[tuple[str, str, str], ComparisonRow]:
        rows = _typed_rows(self.results.comparisons, ComparisonRow)
        return {(row.world, row.policy, row.metric): row for row in rows}

    @cached_property
    def _promise_rows(self) -> list[PromiseRow]:
        return list(_typed_rows(self.results.promises, PromiseRow))

    @cached_property
    def _item_fill_rows(self) -> list[ItemRow]:
        table = self.results.items
        rows = table[table.metric == "fill_rate"].sort_values("mean", kind="stable")
        return list(_typed_rows(rows, ItemRow))

    @cached_property
    def _predates_breaches(self) -> bool:
        return "breaks" not in self.results.ranking

    @cached_property
    def _breach_rows(self) -> list[BreachRow]:
        if self._predates_breaches:
            return list(earlier_runs.breaches_from(self.results.summary))
        return list(_typed_rows(self.results.breaches, BreachRow))

    @cached_property
    def _rank_rows(self) -> dict[tuple[str, str], list[RankRow]]:
        if self._predates_breaches:
            rows = earlier_runs.ranks_from(self.results.ranking, self._breach_rows)
        else:
            rows = _typed_rows(self.results.ranking, RankRow)
        by_contest: dict[tuple[str, str], list[RankRow]] = {}
        for row in rows:
            by_contest.setdefault((row.world, row.metric), []).append(row)
        return by_contest

    def tuned_against(self, world: str) -> tuple[str, ...]:
        """The policies for which this world is not out of sample."""
        return tuple(
            policy
            for policy, plan in self.results.policies.items()
            if world in cast(list[str], plan["details"].get(TUNED_WORLDS, []))
        )

    def world_title(self, world: str) -> str:
        """A world's heading, which names any policy that was tuned against it."""
        tuned = self.tuned_against(world)
        remark = f" (not out of sample for {listing(tuned)})" if tuned else ""
        return f"World: {world}{remark}"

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

    def gap(self, world: str, policy: str, metric: Metric) -> Gap:
        """The same, with its share of the baseline's figure. A tail's share is not given."""
        row = self.comparison(world, policy, metric.name)
        share = math.nan
        if self.reports(world, self.baseline, metric.name):
            share = share_of(row.difference, self.summary(world, self.baseline, metric.name).mean)
        return Gap(row.difference, row.ci_low, row.ci_high, row.verdict, share)

    def paired(self, world: str, policy: str, other: str, metric: Metric) -> Gap | None:
        """A policy's metric less another's, if one of the two is the baseline."""
        if other == self.baseline:
            return self.gap(world, policy, metric)
        return self.gap(world, other, metric).reversed() if policy == self.baseline else None

    def lead(self, world: str, policy: str, other: str, metric: Metric) -> Gap | None:
        """A policy's objective less any other's. Results saved without their leads may have none.

        Only a difference from the baseline has a verdict and a share.
        """
        paired = self.paired(world, policy, other, metric)
        if paired or self.results.leads.empty:
            return paired
        for row in _typed_rows(self.results.leads, LeadRow):
            is_the_pair = {row.policy, row.other} == {policy, other}
            if is_the_pair and (row.world, row.metric) == (world, metric.name):
                gap = Gap(row.difference, row.ci_low, row.ci_high, verdict="", share=math.nan)
                return gap if row.policy == policy else gap.reversed()
        return None

    def net_twin(self, metric: Metric) -> Metric | None:
        """The net figure that might overturn a verdict on this metric, if the ending is open."""
        return net_twin(metric, self.metrics, self.ending)

    def position_change(self, world: str, policy: str) -> float:
        """The units by which a policy's inventory position rises over the whole horizon."""
        time = self.manifest["time"]
        periods = time["horizon"] if time["basis"] == "rate" else 1
        return self.summary(world, policy, "position_change").mean * periods

    def fill_rate(self, world: str, policy: str) -> float:
        return self.summary(world, policy, "fill_rate").mean

    def item_fill_rates(self, world: str) -> list[ItemRow]:
        """The rows of the table of items that are fill rates, the worst first."""
        return [row for row in self._item_fill_rows if row.world == world]

    def breaches(self, world: str) -> list[BreachRow]:
        """Every stated limit that any policy broke in this world, tolerably or not."""
        return [row for row in self._breach_rows if row.world == world]

    def ruled_out(self, world: str) -> dict[str, dict[str, float]]:
        """For each policy that is ruled out, the share of runs in which it breaks each limit."""
        shares: dict[str, dict[str, float]] = {}
        for row in self.breaches(world):
            if row.verdict == RULED_OUT:
                shares.setdefault(row.policy, {})[row.limit] = row.share
        return shares

    def gaps(self, world: str) -> list[GapRow]:
        """Each policy's gap to the optimum. There are none unless one is the optimum here."""
        table = self.results.gaps
        return [] if table.empty else list(_typed_rows(table[table.world == world], GapRow))

    def promises(self, world: str) -> list[PromiseRow]:
        """Every policy's promises, as they fared in this world."""
        return [row for row in self._promise_rows if row.world == world]

    def broken_promises(self, world: str) -> list[PromiseRow]:
        return [row for row in self.promises(world) if row.verdict == "broken"]

    def ranks_on(self, world: str, metric: Metric) -> list[RankRow]:
        """The policies' ranks on a metric: the allowed ones, the best first, and then the rest."""
        return self._rank_rows[world, metric.name]

    def ranks(self, world: str) -> dict[str, list[RankRow]]:
        """Those ranks, for each metric by which the policies are judged."""
        judged = (
            self.objective,
            self.objective.tail,
            as_judged("emissions", self.ending),
            metric_named("fill_rate"),
        )
        return {metric.name: self.ranks_on(world, metric) for metric in judged}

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
