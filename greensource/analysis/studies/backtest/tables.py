"""The tables of a backtest: what was foreseen for each window, against what happened."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from greensource.analysis.stats import estimates
from greensource.analysis.stats.breaches import Breach, StatedLimit, breaches
from greensource.analysis.stats.ratios import for_mean, needed_for
from greensource.analysis.stats.summaries import assess, interval
from greensource.analysis.studies.backtest.windows import Window, not_overlapping
from greensource.arrays import Array
from greensource.policies.metrics import BREACHES, metric_named
from greensource.sim.outcome import Outcome

# The quantiles that bound the simulated 90% range.
_RANGE = (0.05, 0.95)
# An outcome is outside the range only by more than this share of its size.
_ROUND_OFF = 1e-9
_PROMISE_COLUMNS = ("start", "end", "policy", "promise", "allowed", "observed", "per")
_COMPARISON_COLUMNS = (
    "policy",
    "baseline",
    "metric",
    "predicted_difference",
    "difference",
    "ci_low",
    "ci_high",
    "verdict",
    "windows",
)


@dataclass(frozen=True)
class Replay:
    """What each policy did in a window: under the fitted laws, and on what really happened."""

    window: Window
    expected: Mapping[str, Outcome]
    actual: Mapping[str, Outcome]


def tabulate(
    replays: Sequence[Replay], baseline: str, quantities: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """The backtest's tables, by name. `quantities` are the keys of those that have a history."""
    windows = [replay.window for replay in replays]
    outcomes = pd.DataFrame(row for replay in replays for row in _outcome_rows(replay))
    promises = [row for replay in replays for row in _promise_rows(replay)]
    inputs = [row for window in windows for row in _input_rows(window, quantities)]
    # Overlapping windows share their history, and would make an interval too narrow.
    separate = outcomes.start.isin([window.start for window in not_overlapping(windows)])
    return {
        "windows": outcomes,
        "summary": _summary(outcomes),
        "comparisons": _comparisons(outcomes[separate], baseline),
        "promises": pd.DataFrame(promises, columns=_PROMISE_COLUMNS),
        "inputs": pd.DataFrame(inputs),
    }


def ruled_out(replays: Sequence[Replay]) -> dict[str, dict[str, float]]:
    """For each policy that history rules out, the share of all runs that break each limit."""
    shares: dict[tuple[str, StatedLimit], float] = defaultdict(float)
    for replay in replays:
        window = replay.window
        for policy, outcome in replay.actual.items():
            for breach in breaches(outcome.metrics, window.known.facts, window.actual.facts):
                shares[policy, breach.limit] += breach.share
    found: dict[str, dict[str, float]] = {}
    for (policy, limit), total in shares.items():
        overall = Breach(limit, total / len(replays))
        if overall.rules_out:
            found.setdefault(policy, {})[limit.name] = overall.share
    return found


def _outcome_rows(replay: Replay) -> Iterator[dict[str, object]]:
    window = replay.window
    for policy, plan in window.plans.items():
        prediction = plan.prediction
        actual = replay.actual[policy].metrics
        for metric, values in actual.items():
            if metric in BREACHES:
                continue
            declared = metric_named(metric)
            expected = replay.expected[policy].metrics[metric]
            low, high = np.quantile(expected, _RANGE)
            slack = _ROUND_OFF * max(abs(low), abs(high), 1)
            inside = (values >= low - slack) & (values <= high + slack)
            predicted = metric in prediction.values
            yield {
                "start": window.start,
                "end": window.end,
                "policy": policy,
                "metric": metric,
                "predicted": prediction.values.get(metric, math.nan),
                "kind": prediction.kinds.get(metric, prediction.kind) if predicted else "",
                "expected": float(for_mean(declared, replay.expected[policy].metrics).mean()),
                "expected_p05": low,
                "expected_p95": high,
                **interval(estimates.mean(for_mean(declared, actual)), "outcome"),
                "inside": float(inside.mean()),
            }


def _promise_rows(replay: Replay) -> Iterator[dict[str, object]]:
    window = replay.window
    for policy, plan in window.plans.items():
        judged = zip(plan.prediction.promises, replay.actual[policy].broken, strict=True)
        for promise, broken in judged:
            assessment = assess(promise, broken)
            yield {"start": window.start, "end": window.end, "policy": policy, **assessment}


def _input_rows(window: Window, quantities: Sequence[str]) -> Iterator[dict[str, object]]:
    horizon = window.known.facts.time.horizon
    known = window.known.facts.quantities()
    actual = window.actual.facts.quantities()
    for key in quantities:
        forecasts = known[key].means(horizon)
        sds = known[key].sds(horizon)
        values = actual[key].means(horizon)
        for period in range(horizon):
            yield {
                "start": window.start,
                "quantity": key,
                "date": str(window.days[period]),
                "forecast": forecasts[period],
                "sd": sds[period],
                "actual": values[period],
            }


def _summary(outcomes: pd.DataFrame) -> pd.DataFrame:
    groups = outcomes.groupby(["policy", "metric"], sort=False)
    means = groups[["predicted", "expected", "outcome", "inside"]].mean()
    for policy, own in outcomes.groupby("policy"):
        for column in ("expected", "outcome"):
            overall = _by_window(own, "fill_rate", column).mean()
            means.loc[(policy, "fill_rate"), column] = overall
    return means.assign(windows=groups.size()).reset_index()


def _by_window(rows: pd.DataFrame, name: str, column: str = "outcome") -> Array:
    """A policy's metric in each window. A fill rate's mean is that of all the demand together."""
    metric = metric_named(name)
    parts = {part: rows[column][rows.metric == part].to_numpy() for part in needed_for(metric)}
    return for_mean(metric, parts)


def _comparisons(outcomes: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Each rival against the baseline. A window is one pair, since it has only one history."""
    rows = []
    by_policy = dict(iter(outcomes.groupby("policy")))
    for metric, of_metric in outcomes.groupby("metric", sort=False):
        rivals = dict(iter(of_metric.groupby("policy", sort=False)))
        base = rivals.pop(baseline)
        gaps = [
            estimates.difference(
                _by_window(by_policy[policy], metric), _by_window(by_policy[baseline], metric)
            )
            for policy in rivals
        ]
        for policy, gap, verdict in zip(rivals, gaps, estimates.verdicts(gaps), strict=True):
            own = rivals[policy]
            rows.append(
                {
                    "policy": policy,
                    "baseline": baseline,
                    "metric": metric,
                    "predicted_difference": own.predicted.mean() - base.predicted.mean(),
                    **interval(gap, "difference"),
                    "verdict": verdict,
                    "windows": len(own),
                }
            )
    return pd.DataFrame(rows, columns=_COMPARISON_COLUMNS)
