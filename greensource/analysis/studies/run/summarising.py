"""The rows of a run's tables, made from the results of its replications."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from greensource.analysis.execution.evaluation import STOCK_SAMPLE, stock_periods
from greensource.analysis.results.columns import Place, Reader
from greensource.analysis.results.part import control_columns, metric_columns, promise_column
from greensource.analysis.results.rows import (
    COLUMNS,
    RULED_OUT,
    TOLERATED,
    BreachRow,
    ComparisonRow,
    GapRow,
    HistogramRow,
    LeadRow,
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
from greensource.analysis.stats.summaries import Contest, Description, assess, describe, histogram
from greensource.analysis.studies.run.gaps import as_compared, gap_rows, yardstick_in
from greensource.analysis.studies.run.topics import Basis, Rows, Topic, in_even_groups
from greensource.arrays import Array, is_constant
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
# Stored columns are read in passes of about so many numbers: 128 MB.
_VALUES_IN_A_PASS = 2**24
# Each pass opens every part. Rather than make more, the columns wait in a temporary file.
_MOST_PASSES = 16
# The effort of a topic, in columns that vary: a tail is compared in four ways, and sorted.
_EFFORT_OF_OBJECTIVE = 4
_LEAST_EFFORT = 0.1


def declared_metrics(plans: Mapping[str, Plan]) -> dict[str, Metric]:
    """The declarations that these plans give for measures of their own."""
    declared = {}
    for plan in plans.values():
        for name, measure in plan.prediction.measures.items():
            if measure.declaration is not None:
                declared[name] = replace(measure.declaration, name=name)
    return declared


class Widths(NamedTuple):
    """A half-width as it is, and without the stretch for skew, which fades as runs are added.

    `judged` names the metrics of which it is the widest.
    """

    stretched: float
    plain: float
    judged: tuple[str, str]


class Summariser:
    """Sums up a run's replications, a few columns at a time."""

    def __init__(self, basis: Basis) -> None:
        jobs = basis.jobs
        job = next(iter(jobs.values()))
        case = job.case
        ending = case.planned.time.ending
        self._parts = basis.parts
        self._count = basis.parts.tiling.replications
        self._layout = basis.parts.first_layout()
        self._metrics = metric_columns(self._layout)
        self._control_columns = control_columns(self._layout)
        self._breach_columns = [name for name in BREACHES if name in self._metrics]
        self._reader = Reader(())
        self._jobs = jobs
        self._evidence = basis.evidence or dict.fromkeys(jobs, Evidence())
        self._stratified = basis.stratified
        self._row_groups = basis.row_groups
        self._worlds = list(jobs)
        self._plans = case.plans
        self._policies = basis.policies
        self._horizon = case.planned.time.horizon
        self._objective = objective(self._metrics, ending)
        self._emissions = as_judged("emissions", ending)
        # With the ending left open, the net figures are judged too, to see if they would differ.
        self._objectives = _with_net_twin(self._objective, self._metrics, ending)
        emissions = _with_net_twin(self._emissions, self._metrics, ending)
        self._ranked = {*self._objectives, "fill_rate", *emissions}
        self._item_names = simulator_for(case.planned).item_names(case.planned)
        self._group_names = job.groups.names if job.groups else []
        self._declared = declared_metrics(case.plans)
        self._descriptions: dict[Hashable, Description] = {}
        self._last_controls: dict[tuple[str, bool], Controls | None] = {}

    def widest_interval(self, world: str) -> Widths:
        """The largest half-width of any mean objective or emissions, as a share of that mean."""
        judged = (self._objective.name, self._emissions.name)
        self._gather([*self._places(world, judged), *self._control_places(world)])
        controls = self._controls(world, self._stratified)
        stretched = 0.0
        plain = 0.0
        for policy in self._policies:
            for values in self._read(world, policy, judged).values():
                mean = estimates.mean(values, controls)
                size = max(abs(mean.value), TINY)
                stretched = max(stretched, mean.half_width / size)
                plain = max(plain, replace(mean, skew=0.0).half_width / size)
        return Widths(stretched, plain, judged)

    def share(self, baseline: str, share: int, shares: int) -> dict[Topic, Rows]:
        """The rows of one of so many shares of the topics. Policies are compared to `baseline`."""
        worlds = range(len(self._worlds))
        # A metric is often the same in several worlds, so its topics are kept together.
        topics = [
            Topic(world, is_metric, position)
            for is_metric, names in ((True, self._metrics), (False, self._policies))
            for position in range(len(names))
            for world in worlds
        ]
        efforts = {topic: self._effort(topic) for topic in topics}
        ours = sorted(in_even_groups(efforts, shares)[share])
        if not ours:
            return {}
        places = {topic: self._places_for(topic) for topic in ours}
        size = self._size([place for each in places.values() for place in each])
        passes = min(max(math.ceil(size / _VALUES_IN_A_PASS), 1), _MOST_PASSES)
        found = {}
        for group in filter(None, in_even_groups({each: efforts[each] for each in ours}, passes)):
            self._gather([place for topic in group for place in places[topic]])
            for topic in group:
                found[topic] = self._rows(topic, baseline)
        return found

    def _effort(self, topic: Topic) -> float:
        world = self._worlds[topic.world]
        if not topic.is_metric:
            return 1.0
        name = self._metrics[topic.position]
        varying = sum(map(self._layout.varies, self._places(world, [name])))
        return _LEAST_EFFORT + varying * (_EFFORT_OF_OBJECTIVE if name in self._objectives else 1)

    def _size(self, places: Sequence[Place]) -> int:
        """About how many more numbers are held in memory by gathering these columns."""
        if self._parts.is_in_memory:
            return 0
        varying = filter(self._layout.varies, places)
        return self._count * len({self._layout.slots[group][name] for group, name in varying})

    def _gather(self, places: Sequence[Place]) -> None:
        # The last pass's columns must go before these come.
        self._reader = Reader(())
        spill = self._size(places) > 2 * _VALUES_IN_A_PASS
        self._reader = self._parts.reader(places, spill)

    def _places(self, world: str, names: Sequence[str]) -> list[Place]:
        row_groups = [self._row_groups[world, policy] for policy in self._policies]
        return [Place(row_group, name) for row_group in row_groups for name in names]

    def _control_places(self, world: str) -> list[Place]:
        # They belong to the world, so any policy's rows hold them.
        row_group = self._row_groups[world, self._policies[0]]
        return [Place(row_group, name) for name in self._control_columns]

    def _places_for(self, topic: Topic) -> list[Place]:
        """The columns that a topic's rows are made from."""
        world = self._worlds[topic.world]
        if not topic.is_metric:
            policy = self._policies[topic.position]
            columns = [*self._breach_columns, *self._promise_columns(policy)]
            return [Place(self._row_groups[world, policy], name) for name in columns]
        metric = self._metric(topic)
        names = list(needed_for(metric))
        if metric.name in _TRIALS_OF:
            names.append(_TRIALS_OF[metric.name])
        if metric.name in self._ranked:
            names += self._breach_columns
        if self._has_gaps(world, metric):
            names += [*self._breach_columns, as_compared("emissions", self._jobs[world].case).name]
        return [*self._places(world, names), *self._control_places(world)]

    def _metric(self, topic: Topic) -> Metric:
        name = self._metrics[topic.position]
        return self._declared.get(name) or metric_named(name)

    def _promise_columns(self, policy: str) -> list[str]:
        promises = self._plans[policy].prediction.promises
        return [promise_column(number) for number in range(1, len(promises) + 1)]

    def _has_gaps(self, world: str, metric: Metric) -> bool:
        """Whether this is the metric on which policies are set against an optimum."""
        case = self._jobs[world].case
        return metric.name == as_compared("cost", case).name and yardstick_in(case) is not None

    def _read(self, world: str, policy: str, names: Sequence[str]) -> dict[str, Array]:
        return self._reader.read(self._row_groups[world, policy], names)

    def _by_policy(self, world: str, metric: Metric) -> _ByPolicy:
        """The values of those policies that have the metric."""
        return {
            policy: values
            for policy in self._policies
            for values in self._read(world, policy, [metric.name]).values()
        }

    def _for_means(self, world: str, metric: Metric, by_policy: _ByPolicy) -> _ByPolicy:
        """The values to take means of: the metric's own, unless it is a ratio."""
        if metric.ratio is None:
            return by_policy
        ratio = metric.ratio
        return {
            policy: for_mean(metric, {**self._read(world, policy, ratio), metric.name: values})
            for policy, values in by_policy.items()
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
        """They are as large as several columns, so only the latest world's are kept."""
        kept = {key: each for key, each in self._last_controls.items() if key[0] == world}
        self._last_controls = kept
        if (world, stratified) not in kept:
            strikes = self._strikes(world) if stratified else []
            totals = list(self._read(world, self._policies[0], self._control_columns).values())
            kept[world, stratified] = Controls(totals, strikes) if totals or strikes else None
        return kept[world, stratified]

    def _predicted(self, policy: str, metric: Metric) -> float:
        return self._plans[policy].prediction.values.get(metric.name, math.nan)

    def _rows(self, topic: Topic, baseline: str) -> Rows:
        world = self._worlds[topic.world]
        if topic.is_metric:
            return self._metric_rows(world, self._metric(topic), baseline)
        policy = self._policies[topic.position]
        items, groups = self._item_tables(world, policy)
        return Rows(
            promises=list(self._promise_rows(world, policy)),
            stock=list(self._stock_rows(world, policy)),
            breaches=list(self._breach_rows(world, [policy])),
            items=[items],
            groups=[groups],
        )

    def _metric_rows(self, world: str, metric: Metric, baseline: str) -> Rows:
        rows = Rows()
        controls = self._controls(world, self._stratified)
        evidence = self._evidence[world]
        by_policy = self._by_policy(world, metric)
        for_means = self._for_means(world, metric, by_policy)
        rows.summary += self._summary_rows(world, metric, by_policy, for_means, controls)
        contests = [Contest(metric, for_means, controls, evidence=evidence)]
        if metric.name in self._objectives:
            rows.leads += _lead_rows(world, contests[0], baseline)
            # Tails are not stratified, so that they are those of the summary.
            totals = self._controls(world, stratified=False)
            contests.append(Contest(metric, by_policy, totals, in_tail=True, evidence=evidence))
        if metric.name == self._objective.name:
            rows.histograms += _histogram_rows(world, by_policy)
        for contest in contests:
            rows.comparisons += self._comparison_rows(world, contest, baseline)
        if metric.name in self._ranked:
            found = list(self._breach_rows(world, self._policies))
            for contest in contests:
                rows.ranking += _rank_rows(world, contest, found)
        if self._has_gaps(world, metric):
            rows.gaps += self._gap_rows(world, contests[0], controls)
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
            support = self._evidence[world].support(metric.name, policy)
            if metric.name in _TRIALS_OF and is_constant(values) and not values[0]:
                [trials] = self._read(world, policy, [_TRIALS_OF[metric.name]]).values()
                support = support._replace(whole=float(trials.mean()))
            places = (Place(self._row_groups[world, policy], name) for name in needed_for(metric))
            # All that a description depends on, so that equal columns are described once.
            key = (
                tuple(map(self._reader.identity, places)),
                (metric.unit, metric.higher_is_better, support),
                world if controls else None,
            )
            if key not in self._descriptions:
                averaged = for_means[policy]
                self._descriptions[key] = describe(metric, values, controls, averaged, support)
            predicted = self._predicted(policy, metric)
            yield SummaryRow(world, policy, metric.name, predicted, **self._descriptions[key])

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

    def _gap_rows(
        self, world: str, contest: Contest, controls: Controls | None
    ) -> Iterator[GapRow]:
        case = self._jobs[world].case
        metric = as_compared("emissions", case)
        by_policy = self._by_policy(world, metric)
        emissions = Contest(metric, by_policy, controls, evidence=self._evidence[world])
        levels = {policy: emissions.level(policy) for policy in by_policy}
        least_emissions = {policy: min(level.value, level.low) for policy, level in levels.items()}
        found = self._breach_rows(world, self._policies)
        ruled_out = {row.policy for row in found if row.verdict == RULED_OUT}
        return gap_rows(world, case, contest, ruled_out, least_emissions)

    def _breach_rows(self, world: str, policies: Sequence[str]) -> Iterator[BreachRow]:
        case = self._jobs[world].case
        for policy in policies:
            counts = self._read(world, policy, self._breach_columns)
            for breach in breaches(counts, case.planned, case.world):
                limit = breach.limit
                verdict = RULED_OUT if breach.rules_out else TOLERATED
                yield BreachRow(world, policy, limit.name, breach.share, limit.tolerated, verdict)

    def _promise_rows(self, world: str, policy: str) -> Iterator[PromiseRow]:
        evidence = self._evidence[world]
        promises = self._plans[policy].prediction.promises
        for index, column in enumerate(self._promise_columns(policy)):
            broken = self._read(world, policy, [column])[column]
            figures = assess(promises[index], broken, exact=evidence.exact)
            # An unbroken record is no proof of "never" where an event not yet met breaks it.
            is_kept_so_far = not figures["allowed"] and not figures["observed"]
            if is_kept_so_far and evidence.may_break(policy, index):
                figures["verdict"] = "unclear"
            yield PromiseRow(world, policy, **figures)

    def _stock_rows(self, world: str, policy: str) -> Iterator[StockRow]:
        stock = self._parts.stock(self._row_groups[world, policy], STOCK_SAMPLE)
        periods = range(1, self._horizon + 1)[stock_periods(self._horizon)]
        by_period = np.quantile(stock, _STOCK_QUANTILES, axis=0).T
        for period, percentiles in zip(periods, by_period, strict=True):
            yield StockRow(world, policy, period, *percentiles)

    def _item_tables(self, world: str, policy: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows of "items" and "groups". The groups' figures were kept after the items'."""
        evidence = self._evidence[world]
        moments = self._parts.items(self._row_groups[world, policy])
        by_metric = item_estimates(moments, evidence.exact, evidence.unsupported_items(policy))
        table = _by_name(by_metric, [*self._item_names, *self._group_names])
        table = table.assign(world=world, policy=policy)[COLUMNS["items"]]
        rows_of_items = len(self._item_names) * len(by_metric)
        return table.iloc[:rows_of_items], table.iloc[rows_of_items:]


def _by_name(by_metric: Mapping[str, Intervals], names: Sequence[str]) -> pd.DataFrame:
    """A row for each name and metric, name after name."""
    figures = np.array(list(by_metric.values())).transpose(2, 0, 1)
    index = pd.MultiIndex.from_product([names, list(by_metric)], names=["item", "metric"])
    rows = figures.reshape(len(index), -1)
    return pd.DataFrame(rows, index, list(Intervals._fields)).reset_index()


def _with_net_twin(metric: Metric, reported: Sequence[str], ending: str | None) -> list[str]:
    twin = net_twin(metric, reported, ending)
    return [metric.name, twin.name] if twin else [metric.name]


def _lead_rows(world: str, contest: Contest, baseline: str) -> Iterator[LeadRow]:
    rivals = [policy for policy in contest.policies if policy != baseline]
    for policy, other in combinations(rivals, 2):
        lead = contest.difference(policy, other)
        yield LeadRow(world, policy, other, contest.metric.name, lead.value, lead.low, lead.high)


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
