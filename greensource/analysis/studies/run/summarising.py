"""The tables of a run, made from the results of its replications."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from greensource.analysis.execution.evaluation import Job, stock_periods
from greensource.analysis.results.replications import Parts, promise_column
from greensource.analysis.results.rows import (
    COLUMNS,
    RULED_OUT,
    TOLERATED,
    BreachRow,
    ComparisonRow,
    GapRow,
    HistogramRow,
    PromiseRow,
    RankRow,
    StockRow,
    SummaryRow,
)
from greensource.analysis.stats import estimates
from greensource.analysis.stats.breaches import breaches, in_one_cell
from greensource.analysis.stats.estimates import TINY, Controls
from greensource.analysis.stats.evidence import FEWEST_STRUCK, Evidence
from greensource.analysis.stats.items import Intervals, item_estimates
from greensource.analysis.stats.ratios import for_mean, needed_for
from greensource.analysis.stats.standings import allowed_first
from greensource.analysis.stats.summaries import Contest, assess, describe, histogram
from greensource.analysis.studies.run.gaps import as_compared, gap_rows
from greensource.arrays import Array
from greensource.policies.metrics import (
    BREACHES,
    METRICS,
    Metric,
    as_judged,
    metric_named,
    net_twin,
    objective,
)
from greensource.policies.plan import Plan
from greensource.scenarios.sampling.rare_events import excess_strikes, rare_events
from greensource.sim.simulator import simulator_for

# Each policy's value of one metric, in each replication.
_ByPolicy: TypeAlias = dict[str, Array]

# The percentiles of a `StockRow`.
_STOCK_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
# Each event that is stratified on holds a column of every replication in memory.
_MOST_STRATIFIED = 12
# The failures behind each service level, and the metric that they are a part of.
_TRIALS_OF = dict(metric.ratio for metric in METRICS.values() if metric.ratio)


def declared_metrics(plans: Mapping[str, Plan]) -> dict[str, Metric]:
    """The declarations that these plans give for measures of their own."""
    declared = {}
    for plan in plans.values():
        for name, measure in plan.prediction.measures.items():
            if measure.declaration is not None:
                declared[name] = replace(measure.declaration, name=name)
    return declared


class Widths(NamedTuple):
    """A half-width as it is, and without the stretch for skew, which fades as runs are added."""

    stretched: float
    plain: float


@dataclass
class _Rows:
    """The rows of each table, by the table's name. Items and groups are too many for rows."""

    summary: list[SummaryRow] = field(default_factory=list)
    comparisons: list[ComparisonRow] = field(default_factory=list)
    promises: list[PromiseRow] = field(default_factory=list)
    ranking: list[RankRow] = field(default_factory=list)
    histograms: list[HistogramRow] = field(default_factory=list)
    stock: list[StockRow] = field(default_factory=list)
    breaches: list[BreachRow] = field(default_factory=list)
    gaps: list[GapRow] = field(default_factory=list)


class Summariser:
    """Sums up the first `count` replications of a run, a few metrics at a time.

    Args:
        parts: The replications.
        count: How many of them to use.
        jobs: What they simulated, by world. Every world has the same plans and horizon.
        evidence: By world, what so many replications can support. By default, every interval.
        stratified: Whether means weigh each rare event by its known chance, not by how often it
            happened to strike.
    """

    def __init__(
        self,
        parts: Parts,
        count: int,
        jobs: Mapping[str, Job],
        evidence: Mapping[str, Evidence] | None = None,
        stratified: bool = False,
    ) -> None:
        job = next(iter(jobs.values()))
        case = job.case
        ending = case.planned.time.ending
        self._parts = parts
        self._count = count
        self._reader = parts.reader(count)
        self._jobs = jobs
        self._evidence = evidence or dict.fromkeys(jobs, Evidence())
        self._stratified = stratified
        self._worlds = list(jobs)
        self._plans = case.plans
        self._policies = list(case.plans)
        self._horizon = case.planned.time.horizon
        self._objective = objective(self._reader.metrics, ending)
        self._emissions = as_judged("emissions", ending)
        # With the ending left open, the net figures are judged too, to see if they would differ.
        self._objectives = _with_net_twin(self._objective, self._reader.metrics, ending)
        emissions = _with_net_twin(self._emissions, self._reader.metrics, ending)
        self._ranked = {*self._objectives, "fill_rate", *emissions}
        self.judged = (self._objective.name, self._emissions.name)
        self._item_names = simulator_for(case.planned).item_names(case.planned)
        self._group_names = job.groups.names if job.groups else []
        self._declared = declared_metrics(case.plans)

    def widest_interval(self) -> Widths:
        """The largest half-width of any mean objective or emissions, as a share of that mean."""
        stretched = 0.0
        plain = 0.0
        for world in self._worlds:
            controls = self._controls(world, self._stratified)
            for by_policy in self._read(world, self.judged).values():
                for values in by_policy.values():
                    mean = estimates.mean(values, controls)
                    size = max(abs(mean.value), TINY)
                    stretched = max(stretched, mean.half_width / size)
                    plain = max(plain, replace(mean, skew=0.0).half_width / size)
        return Widths(stretched, plain)

    def tables(self, baseline: str) -> dict[str, pd.DataFrame]:
        """Every table of `Results`, by name, with the other policies compared to `baseline`."""
        by_world = [self._rows(world, baseline) for world in self._worlds]
        tables = self._item_tables()
        for name in vars(by_world[0]):
            rows = [row for world_rows in by_world for row in getattr(world_rows, name)]
            tables[name] = pd.DataFrame(rows, columns=COLUMNS[name])
        return tables

    def _row_group(self, world: str, policy: str) -> int:
        return self._worlds.index(world) * len(self._policies) + self._policies.index(policy)

    def _read(self, world: str, metrics: Sequence[str]) -> dict[str, _ByPolicy]:
        by_metric: dict[str, _ByPolicy] = defaultdict(dict)
        for policy in self._policies:
            for metric, values in self._reader.read(
                self._row_group(world, policy), metrics
            ).items():
                by_metric[metric][policy] = values
        return by_metric

    def _each_metric(self, world: str) -> Iterator[tuple[Metric, _ByPolicy]]:
        for batch in self._reader.batches(self._reader.metrics, len(self._policies)):
            for name, by_policy in self._read(world, batch).items():
                yield self._declared.get(name) or metric_named(name), by_policy

    def _for_means(self, world: str, metric: Metric, by_policy: _ByPolicy) -> _ByPolicy:
        """The values to take means of: the metric's own, unless it is a ratio."""
        if metric.ratio is None:
            return by_policy
        columns = needed_for(metric)
        return {
            policy: for_mean(metric, self._reader.read(self._row_group(world, policy), columns))
            for policy in by_policy
        }

    def _strikes(self, world: str) -> list[Array]:
        job = self._jobs[world]
        seen = [
            event
            for event in rare_events(job.case.world)
            if event.stream and event.chance * self._count >= FEWEST_STRUCK
        ]
        return excess_strikes(seen[:_MOST_STRATIFIED], job.seed, self._count)

    def _controls(self, world: str, stratified: bool) -> Controls | None:
        strikes = self._strikes(world) if stratified else []
        totals = []
        if self._reader.controls:
            # They belong to the world, so any policy's rows hold them.
            row_group = self._row_group(world, self._policies[0])
            totals = list(self._reader.read(row_group, self._reader.controls).values())
        return Controls(totals, strikes) if totals or strikes else None

    def _predicted(self, policy: str, metric: Metric) -> float:
        return self._plans[policy].prediction.values.get(metric.name, math.nan)

    def _rows(self, world: str, baseline: str) -> _Rows:
        rows = _Rows()
        controls = self._controls(world, self._stratified)
        evidence = self._evidence[world]
        rows.breaches += self._breach_rows(world)
        compared = as_compared("cost", self._jobs[world].case)
        for_gaps = None
        for metric, by_policy in self._each_metric(world):
            for_means = self._for_means(world, metric, by_policy)
            rows.summary += self._summary_rows(world, metric, by_policy, for_means, controls)
            contests = [Contest(metric, for_means, controls, evidence=evidence)]
            if metric.name in self._objectives:
                # Tails are not stratified, so that they are those of the summary.
                totals = self._controls(world, stratified=False) if self._stratified else controls
                contests.append(Contest(metric, by_policy, totals, in_tail=True, evidence=evidence))
            if metric.name == self._objective.name:
                rows.histograms += _histogram_rows(world, by_policy)
            if metric.name == compared.name:
                for_gaps = contests[0]
            for contest in contests:
                rows.comparisons += self._comparison_rows(world, contest, baseline)
                if metric.name in self._ranked:
                    rows.ranking += _rank_rows(world, contest, rows.breaches)
        if for_gaps is not None:
            rows.gaps += self._gap_rows(world, for_gaps, rows)
        for policy in self._policies:
            rows.promises += self._promise_rows(world, policy)
            row_group = self._row_group(world, policy)
            rows.stock += self._stock_rows(world, policy, self._parts.stock(self._count, row_group))
        # These were made metric by metric, and are read policy by policy.
        rows.summary.sort(key=lambda row: self._policies.index(row.policy))
        rows.comparisons.sort(key=lambda row: self._policies.index(row.policy))
        return rows

    def _summary_rows(
        self,
        world: str,
        metric: Metric,
        by_policy: _ByPolicy,
        for_means: _ByPolicy,
        controls: Controls | None,
    ) -> Iterator[SummaryRow]:
        for policy, values in by_policy.items():
            predicted = self._predicted(policy, metric)
            support = self._evidence[world].support(metric.name, policy)
            if metric.name in _TRIALS_OF and not values.any():
                trials = _TRIALS_OF[metric.name]
                whole = self._reader.read(self._row_group(world, policy), [trials])[trials].mean()
                support = support._replace(whole=float(whole))
            description = describe(metric, values, controls, for_means[policy], support)
            yield SummaryRow(world, policy, metric.name, predicted, **description)

    def _comparison_rows(
        self, world: str, contest: Contest, baseline: str
    ) -> Iterator[ComparisonRow]:
        if baseline not in contest.policies:
            return
        metric = contest.metric
        rivals = [policy for policy in contest.policies if policy != baseline]
        gaps = [contest.difference(policy, baseline) for policy in rivals]
        for policy, gap, verdict in zip(rivals, gaps, estimates.verdicts(gaps), strict=True):
            predicted_gap = self._predicted(policy, metric) - self._predicted(baseline, metric)
            yield ComparisonRow(
                world=world,
                policy=policy,
                baseline=baseline,
                metric=metric.name,
                predicted_difference=predicted_gap,
                difference=gap.value,
                ci_low=gap.low,
                ci_high=gap.high,
                verdict=verdict,
            )

    def _gap_rows(self, world: str, contest: Contest, rows: _Rows) -> Iterator[GapRow]:
        case = self._jobs[world].case
        emissions = as_compared("emissions", case)
        ruled_out = {row.policy for row in rows.breaches if row.verdict == RULED_OUT}
        least_emissions = {
            row.policy: min(row.mean, row.ci_low)
            for row in rows.summary
            if row.metric == emissions.name
        }
        return gap_rows(world, case, contest, ruled_out, least_emissions)

    def _breach_rows(self, world: str) -> Iterator[BreachRow]:
        case = self._jobs[world].case
        counted = [name for name in BREACHES if name in self._reader.metrics]
        for policy in self._policies:
            counts = self._reader.read(self._row_group(world, policy), counted)
            for breach in breaches(counts, case.planned, case.world):
                limit = breach.limit
                verdict = RULED_OUT if breach.rules_out else TOLERATED
                yield BreachRow(world, policy, limit.name, breach.share, limit.tolerated, verdict)

    def _promise_rows(self, world: str, policy: str) -> Iterator[PromiseRow]:
        evidence = self._evidence[world]
        promises = self._plans[policy].prediction.promises
        positions = {promise_column(index + 1): index for index in range(len(promises))}
        for batch in self._reader.batches(list(positions), row_groups=1):
            for column, broken in self._reader.read(self._row_group(world, policy), batch).items():
                index = positions[column]
                figures = assess(promises[index], broken, exact=evidence.exact)
                # An unbroken record is no proof of "never" where an event not yet met breaks it.
                is_kept_so_far = not figures["allowed"] and not broken.any()
                if is_kept_so_far and evidence.may_break(policy, index):
                    figures["verdict"] = "unclear"
                yield PromiseRow(world, policy, **figures)

    def _stock_rows(self, world: str, policy: str, stock: Array) -> Iterator[StockRow]:
        periods = range(1, self._horizon + 1)[stock_periods(self._horizon)]
        by_period = np.quantile(stock, _STOCK_QUANTILES, axis=0).T
        for period, percentiles in zip(periods, by_period, strict=True):
            yield StockRow(world, policy, period, *percentiles)

    def _item_tables(self) -> dict[str, pd.DataFrame]:
        """The tables "items" and "groups". The groups' figures were kept after the items'."""
        items = []
        groups = []
        count = len(self._item_names)
        for world, policy in product(self._worlds, self._policies):
            evidence = self._evidence[world]
            moments = self._parts.items(self._count, self._row_group(world, policy))
            by_metric = item_estimates(moments, evidence.exact, evidence.unsupported_items(policy))
            table = _by_name(by_metric, [*self._item_names, *self._group_names])
            table = table.assign(world=world, policy=policy)[COLUMNS["items"]]
            items.append(table.iloc[: count * len(by_metric)])
            groups.append(table.iloc[count * len(by_metric) :])
        return {
            "items": pd.concat(items, ignore_index=True),
            "groups": pd.concat(groups, ignore_index=True).rename(columns={"item": "group"}),
        }


def _by_name(by_metric: Mapping[str, Intervals], names: Sequence[str]) -> pd.DataFrame:
    """A row for each name and metric, name after name."""
    figures = np.array(list(by_metric.values())).transpose(2, 0, 1)
    index = pd.MultiIndex.from_product([names, list(by_metric)], names=["item", "metric"])
    rows = figures.reshape(len(index), -1)
    return pd.DataFrame(rows, index, list(Intervals._fields)).reset_index()


def _with_net_twin(metric: Metric, reported: Sequence[str], ending: str | None) -> list[str]:
    twin = net_twin(metric, reported, ending)
    return [metric.name, twin.name] if twin else [metric.name]


def _rank_rows(world: str, contest: Contest, found: Sequence[BreachRow]) -> Iterator[RankRow]:
    broken: dict[str, list[str]] = defaultdict(list)
    for breach in found:
        if breach.verdict == RULED_OUT:
            broken[breach.policy].append(breach.limit)
    for rank in allowed_first(contest, ruled_out=set(broken)):
        breaks = in_one_cell(broken[rank["policy"]])
        yield RankRow(world, contest.metric.name, **rank, breaks=breaks)


def _histogram_rows(world: str, by_policy: _ByPolicy) -> Iterator[HistogramRow]:
    for policy, values in by_policy.items():
        for bar in histogram(values):
            yield HistogramRow(world, policy, bar.left, bar.right, bar.share)
