"""The rows of a run's tables. Their fields are the columns of the CSV files, in order.

Throughout, `ci_low` and `ci_high` are the ends of the 95% interval of the row's main figure.
"""

from __future__ import annotations

from typing import NamedTuple


class SummaryRow(NamedTuple):
    """A metric of one policy in one world: its prediction, and its distribution over `n` runs."""

    world: str
    policy: str
    metric: str
    predicted: float
    mean: float
    ci_low: float
    ci_high: float
    sd: float
    p05: float
    p50: float
    p95: float
    cvar95: float
    n: int
    sd_low: float
    sd_high: float
    p05_low: float
    p05_high: float
    p50_low: float
    p50_high: float
    p95_low: float
    p95_high: float
    cvar95_low: float
    cvar95_high: float


class ComparisonRow(NamedTuple):
    """A policy's metric less the baseline's: "higher", "lower" or "no clear difference"."""

    world: str
    policy: str
    baseline: str
    metric: str
    predicted_difference: float
    difference: float
    ci_low: float
    ci_high: float
    verdict: str


class LeadRow(NamedTuple):
    """A policy's objective less that of an `other`. Neither is the baseline."""

    world: str
    policy: str
    other: str
    metric: str
    difference: float
    ci_low: float
    ci_high: float


class PromiseRow(NamedTuple):
    """The share of runs or periods (`per`) that broke a promise: "kept", "broken" or "unclear"."""

    world: str
    policy: str
    promise: str
    allowed: float
    observed: float
    ci_low: float
    ci_high: float
    verdict: str
    per: str


class RankRow(NamedTuple):
    """A policy's rank on a metric, and the range of ranks that the evidence leaves open.

    One that `breaks` a stated limit ranks after all that break "nothing", and never first.
    """

    world: str
    metric: str
    rank: int
    policy: str
    value: float
    ci_low: float
    ci_high: float
    best_rank: int
    worst_rank: int
    breaks: str


class BreachRow(NamedTuple):
    """The `share` of runs in which a policy broke a stated limit: "ruled out" or "tolerated"."""

    world: str
    policy: str
    limit: str
    share: float
    tolerated: float
    verdict: str


RULED_OUT = "ruled out"
TOLERATED = "tolerated"


class GapRow(NamedTuple):
    """A policy's `metric` less that of the `optimum`, and that `gap` as a share of the latter.

    The verdict is that of a comparison, "optimum", or the reason why the figures are missing.
    """

    world: str
    policy: str
    optimum: str
    metric: str
    difference: float
    gap: float
    ci_low: float
    ci_high: float
    verdict: str


class HistogramRow(NamedTuple):
    """The share of a policy's runs whose objective lies between `left` and `right`."""

    world: str
    policy: str
    left: float
    right: float
    share: float


class StockRow(NamedTuple):
    """Percentiles over runs of the stock, less backlog, at the end of a period."""

    world: str
    policy: str
    period: int
    p05: float
    p25: float
    p50: float
    p75: float
    p95: float


class ItemRow(NamedTuple):
    """The mean of a metric for one item, or one product of a network."""

    world: str
    policy: str
    item: str
    metric: str
    mean: float
    ci_low: float
    ci_high: float


class GroupRow(NamedTuple):
    """The mean of a metric for the items of one group together."""

    world: str
    policy: str
    group: str
    metric: str
    mean: float
    ci_low: float
    ci_high: float


# The columns of each table, by the name of its file and of its attribute in `Results`.
COLUMNS = {
    "summary": list(SummaryRow._fields),
    "comparisons": list(ComparisonRow._fields),
    "promises": list(PromiseRow._fields),
    "ranking": list(RankRow._fields),
    "histograms": list(HistogramRow._fields),
    "stock": list(StockRow._fields),
    "items": list(ItemRow._fields),
    "groups": list(GroupRow._fields),
    "breaches": list(BreachRow._fields),
    "gaps": list(GapRow._fields),
    "leads": list(LeadRow._fields),
}
TEXT_COLUMNS = (
    "world",
    "policy",
    "baseline",
    "other",
    "optimum",
    "item",
    "group",
    "metric",
    "promise",
    "verdict",
    "per",
    "limit",
    "breaks",
)
