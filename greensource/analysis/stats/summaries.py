"""The tables of a run, made from its per-replication results."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from greensource.analysis.execution.evaluation import stock_periods
from greensource.analysis.results.replications import CONTROL, PROMISE, Reader
from greensource.analysis.stats import estimates as stats
from greensource.analysis.stats.metrics import HIGHER_IS_BETTER, objective, tail_name
from greensource.arrays import Array
from greensource.policies.plan import Plan, Promise
from greensource.sim.outcome import Outcome

_QUANTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}
_FAN = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}
_BINS = 60
COLUMNS = {
    "summary": [
        *("world", "policy", "metric", "predicted", "mean", "ci_low", "ci_high", "sd"),
        *(*_QUANTILES, "cvar95", "n"),
        *(f"{name}_{end}" for name in ("sd", *_QUANTILES, "cvar95") for end in ("low", "high")),
    ],
    "comparisons": [
        *("world", "policy", "baseline", "metric", "predicted_difference", "difference"),
        *("ci_low", "ci_high", "verdict"),
    ],
    "promises": [
        *("world", "policy", "promise", "allowed", "observed", "ci_low", "ci_high", "verdict"),
        "per",
    ],
    "ranking": [
        "world",
        "metric",
        "rank",
        "policy",
        "value",
        "ci_low",
        "ci_high",
        "best_rank",
        "worst_rank",
    ],
    "histograms": ["world", "policy", "left", "right", "share"],
    "stock": ["world", "policy", "period", *_FAN],
}
Row = dict[str, Any]


def interval(estimate: stats.Estimate, name: str = "mean") -> Row:
    return {name: estimate.value, "ci_low": estimate.low, "ci_high": estimate.high}


def describe(metric: str, values: Array, controls: stats.Controls | None = None) -> Row:
    """The figures of summary.csv for one metric."""
    ordered = np.sort(values)
    tail = stats.cvar(ordered, metric in HIGHER_IS_BETTER)
    figures = {"sd": stats.spread(values), "cvar95": (tail.value, tail.low, tail.high)}
    figures |= {name: stats.quantile(ordered, share) for name, share in _QUANTILES.items()}
    row = interval(stats.mean(values, controls)) | {"n": len(values)}
    for name, (value, low, high) in figures.items():
        row |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return row


def assess(promise: Promise, broken: Array, horizon: int) -> Row:
    """The figures of promises.csv for one promise."""
    observed, low, high = stats.frequency(broken, horizon if promise.per == "period" else 1)
    return {
        "promise": promise.text,
        "allowed": promise.allowed,
        "observed": observed,
        "ci_low": low,
        "ci_high": high,
        "verdict": stats.promise_verdict(promise.allowed, observed, low, high),
        "per": promise.per,
    }


def _gap(
    values: Array, others: Array, controls: stats.Controls | None, tail: bool
) -> stats.Estimate:
    gap = stats.difference(values, others, controls)
    return stats.of_tail(gap, len(values)) if tail else gap


def ranks(
    values: Mapping[str, Array],
    higher: bool,
    controls: stats.Controls | None = None,
    tail: bool = False,
) -> list[Row]:
    """Each policy's rank, and the range of ranks that the evidence leaves open."""
    means = {name: _gap(column, 0 * column, controls, tail) for name, column in values.items()}
    order = sorted(values, key=lambda name: means[name].value, reverse=higher)
    pairs = list(combinations(order, 2))
    found = stats.verdicts([_gap(values[a], values[b], controls, tail) for a, b in pairs])
    clear = [
        pair
        for pair, verdict in zip(pairs, found, strict=True)
        if verdict != stats.NO_CLEAR_DIFFERENCE
    ]
    return [
        {"rank": rank, "policy": name, **interval(means[name], "value")}
        | {"best_rank": 1 + sum(name == worse for _, worse in clear)}
        | {"worst_rank": len(order) - sum(name == better for better, _ in clear)}
        for rank, name in enumerate(order, 1)
    ]


def among_best(outcomes: Mapping[str, Outcome]) -> set[str]:
    """The policies that no other clearly beats on cost (or profit)."""
    metric = objective(next(iter(outcomes.values())).metrics)
    values = {name: outcome.metrics[metric] for name, outcome in outcomes.items()}
    return {r["policy"] for r in ranks(values, metric in HIGHER_IS_BETTER) if r["best_rank"] == 1}


def _histograms(values: Mapping[str, Array]) -> list[Row]:
    rows = []
    for policy, column in values.items():
        low, high = np.quantile(column, [0.0005, 0.9995])
        flat = high - low <= 1e-9 * max(1.0, abs(high))
        bins = min(_BINS, max(5, math.isqrt(len(column))))
        counts, edges = np.array([len(column)]), np.array([low, low])
        if not flat:
            counts, edges = np.histogram(column, bins, (low, high))
        rows += [
            {"policy": policy, "left": left, "right": right, "share": count / len(column)}
            for left, right, count in zip(edges, edges[1:], counts, strict=False)
        ]
    return rows


class Summariser:
    """Row groups follow the order of `worlds`, and within each that of `plans`."""

    def __init__(self, reader: Reader, worlds: Sequence[str], plans: Mapping[str, Plan]) -> None:
        self._reader, self._worlds, self._plans = reader, list(worlds), plans
        self._objective = objective(reader.metrics)

    def _read(self, world: str, names: Sequence[str]) -> dict[str, dict[str, Array]]:
        """Columns by name, then by policy."""
        first = self._worlds.index(world) * len(self._plans)
        columns: dict[str, dict[str, Array]] = defaultdict(dict)
        for group, policy in enumerate(self._plans, first):
            for name, values in self._reader.read(group, names).items():
                columns[name][policy] = values
        return columns

    def _controls(self, world: str) -> stats.Controls | None:
        names = [
            n for n in self._reader.names if n.startswith(CONTROL) and n not in self._reader.metrics
        ]
        group = self._worlds.index(world) * len(self._plans)
        columns = list(self._reader.read(group, names).values()) if names else []
        return stats.Controls(columns) if columns else None

    def looseness(self) -> float:
        """The widest interval of mean cost (or profit) and emissions, as a share of the mean."""
        widest = 0.0
        for world in self._worlds:
            controls = self._controls(world)
            for by_policy in self._read(world, [self._objective, "emissions"]).values():
                for estimate in (stats.mean(values, controls) for values in by_policy.values()):
                    if estimate.half_width:
                        widest = max(widest, estimate.half_width / max(abs(estimate.value), 1e-300))
        return widest

    def _compare(
        self,
        metric: str,
        values: Mapping[str, Array],
        baseline: str,
        controls: stats.Controls | None,
    ) -> list[Row]:
        others = [name for name in values if name != baseline] if baseline in values else []
        tail = metric == tail_name(self._objective)
        gaps = [_gap(values[name], values[baseline], controls, tail) for name in others]
        predicted = {
            n: plan.prediction.values.get(metric, math.nan) for n, plan in self._plans.items()
        }
        return [
            {"policy": name, "baseline": baseline, "metric": metric, "verdict": verdict}
            | {"predicted_difference": predicted[name] - predicted[baseline]}
            | interval(gap, "difference")
            for name, gap, verdict in zip(others, gaps, stats.verdicts(gaps), strict=True)
        ]

    def _promises(self, world: str, horizon: int) -> Iterator[Row]:
        first = self._worlds.index(world) * len(self._plans)
        for group, (policy, plan) in enumerate(self._plans.items(), first):
            made = {f"{PROMISE}{n}": each for n, each in enumerate(plan.prediction.promises, 1)}
            for batch in self._reader.batches(list(made), 1):
                for name, broken in self._reader.read(group, batch).items():
                    yield {"policy": policy} | assess(made[name], broken, horizon)

    def _world(self, world: str, baseline: str, horizon: int) -> dict[str, list[Row]]:
        rows: dict[str, list[Row]] = defaultdict(list)
        controls, reader = self._controls(world), self._reader
        for batch in reader.batches(reader.metrics, len(self._plans)):
            for metric, values in self._read(world, batch).items():
                higher = metric in HIGHER_IS_BETTER
                for policy, column in values.items():
                    predicted = self._plans[policy].prediction.values.get(metric, math.nan)
                    named = {"policy": policy, "metric": metric, "predicted": predicted}
                    rows["summary"].append(named | describe(metric, column, controls))
                compared = {metric: values}
                if metric == self._objective:
                    rows["histograms"] = _histograms(values)
                    compared[tail_name(metric)] = {
                        p: stats.tail_scores(v, higher) for p, v in values.items()
                    }
                for name, columns in compared.items():
                    rows["comparisons"] += self._compare(name, columns, baseline, controls)
                    if metric in (self._objective, "fill_rate", "emissions"):
                        rows["ranking"] += [
                            {"metric": name} | r
                            for r in ranks(columns, higher, controls, name != metric)
                        ]
        rows["promises"] = list(self._promises(world, horizon))
        order = {name: place for place, name in enumerate(self._plans)}
        for table in ("summary", "comparisons"):
            rows[table].sort(key=lambda row: order[row["policy"]])
        return rows

    def tables(self, baseline: str, horizon: int, stock: Array) -> dict[str, pd.DataFrame]:
        rows: dict[str, list[Row]] = defaultdict(list)
        periods, samples = range(1, horizon + 1)[stock_periods(horizon)], iter(stock)
        for world in self._worlds:
            for table, found in self._world(world, baseline, horizon).items():
                rows[table] += [{"world": world} | row for row in found]
            for policy in self._plans:
                fan = np.quantile(next(samples), list(_FAN.values()), axis=0).T
                rows["stock"] += [
                    {"world": world, "policy": policy, "period": period}
                    | dict(zip(_FAN, levels, strict=True))
                    for period, levels in zip(periods, fan, strict=True)
                ]
        return {
            name: pd.DataFrame(rows[name], columns=columns) for name, columns in COLUMNS.items()
        }
