"""The pieces into which summing up a run is divided: what they start from, and what they yield."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, product
from typing import NamedTuple

import pandas as pd

from greensource.analysis.execution.evaluation import Job
from greensource.analysis.results.replications import Parts
from greensource.analysis.results.rows import (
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
from greensource.analysis.stats.evidence import Evidence


@dataclass
class Rows:
    """The rows of each table, by the table's name. Items and groups are too many for rows."""

    summary: list[SummaryRow] = field(default_factory=list)
    comparisons: list[ComparisonRow] = field(default_factory=list)
    promises: list[PromiseRow] = field(default_factory=list)
    ranking: list[RankRow] = field(default_factory=list)
    histograms: list[HistogramRow] = field(default_factory=list)
    stock: list[StockRow] = field(default_factory=list)
    breaches: list[BreachRow] = field(default_factory=list)
    gaps: list[GapRow] = field(default_factory=list)
    leads: list[LeadRow] = field(default_factory=list)
    items: list[pd.DataFrame] = field(default_factory=list)
    groups: list[pd.DataFrame] = field(default_factory=list)

    def extend(self, other: Rows) -> None:
        for name, rows in vars(self).items():
            rows += getattr(other, name)


@dataclass(frozen=True)
class Basis:
    """What a run's tables are made from.

    Attributes:
        parts: The replications.
        jobs: What they simulated, by world. Every world has the same plans and horizon.
        evidence: By world, what so many replications can support. By default, every interval.
        stratified: Whether means weigh each rare event by its known chance, not by how often it
            happened to strike.
    """

    parts: Parts
    jobs: Mapping[str, Job]
    evidence: Mapping[str, Evidence] | None = None
    stratified: bool = False

    @property
    def policies(self) -> list[str]:
        return list(next(iter(self.jobs.values())).case.plans)

    @cached_property
    def row_groups(self) -> dict[tuple[str, str], int]:
        """The row group of each world and policy."""
        return {pair: index for index, pair in enumerate(product(self.jobs, self.policies))}


class Topic(NamedTuple):
    """What is summed up in one go. Topics sort as their rows do in the tables.

    It is either one metric of every policy in a world, or all that one policy has there beside
    its metrics: breaches, promises, stock and items.

    Attributes:
        world: Its position among the worlds.
        is_metric: Which of the two kinds it is.
        position: That of the metric, or of the policy.
    """

    world: int
    is_metric: bool
    position: int


def in_even_groups(efforts: Mapping[Topic, float], groups: int) -> list[list[Topic]]:
    """The topics in so many groups of neighbours, which take about the same effort."""
    total = sum(efforts.values())
    found: list[list[Topic]] = [[] for _ in range(groups)]
    for topic, reached in zip(efforts, accumulate(efforts.values()), strict=True):
        found[int((reached - efforts[topic] / 2) / total * groups)].append(topic)
    return found
