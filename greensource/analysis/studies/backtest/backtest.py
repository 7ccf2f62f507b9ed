"""Walk through history: fit on the past, plan, replay what really came next, and move on."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, check_replications, evaluate, seed_of
from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.reporting.display_tables import Row
from greensource.analysis.results.rows import COLUMNS
from greensource.analysis.results.study import Study
from greensource.analysis.stats import estimates as stats
from greensource.analysis.stats.summaries import assess, interval
from greensource.analysis.studies.backtest.report import RANGE, write_up
from greensource.data.series.calendar_units import ONE_DAY, Dates
from greensource.data.series.selection import Day
from greensource.errors import InfeasibleError, InputError
from greensource.policies.plan import Plan
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.timeline import Timeline
from greensource.sim.outcome import Outcome

_METRICS = ("cost", "profit", "emissions", "units_short", "fill_rate", "on_hand", "greenness")
_REPLAY_NOTICES = ("empty-periods", "spread-evenly", "returns")


@dataclass(frozen=True)
class Window:
    days: Dates
    known: Scenario
    actual: Scenario
    plans: dict[str, Plan]

    @property
    def label(self) -> Row:
        return {"start": str(self.days[0]), "end": str(self.days[-1] - ONE_DAY)}


def plan_windows(
    timeline: Timeline, starts: Sequence[int], lookback: int | None, policies: Sequence[str]
) -> tuple[list[Window], list[str]]:
    """Each window with plans made from its past alone, and why any window was left out."""
    windows, faults = [], []
    for start in starts:
        try:
            known = timeline.known(start, lookback)
            plans = make_plans(known, policies)
            windows.append(Window(timeline.days(start), known, timeline.actual(start), plans))
        except (InputError, InfeasibleError) as fault:
            faults.append((timeline.days(start)[0], fault))
    if not windows:
        day, first = faults[0]
        raise type(first)(f"No window can be tested. In the one from {day}: {first}")
    reasons = [(day, str(fault).splitlines()[-1].strip()) for day, fault in faults]
    return windows, [
        f"window-left-out: from {day}, for all policies: {why}" for day, why in reasons
    ]


def _outcomes(window: Window, policy: str, forecast: Outcome, outcome: Outcome) -> Iterator[Row]:
    prediction = window.plans[policy].prediction
    for metric, values in outcome.metrics.items():
        foreseen = forecast.metrics[metric]
        low, high = np.quantile(foreseen, RANGE)
        slack = 1e-9 * max(abs(low), abs(high), 1)
        predicts = metric in prediction.values
        yield window.label | {
            "policy": policy,
            "metric": metric,
            "predicted": prediction.values.get(metric, math.nan),
            "kind": prediction.kinds.get(metric, prediction.kind) if predicts else "",
            "expected": float(foreseen.mean()),
            "expected_p05": low,
            "expected_p95": high,
            **interval(stats.mean(values), "outcome"),
            "inside": float(((values >= low - slack) & (values <= high + slack)).mean()),
        }


def _inputs(window: Window, keys: Sequence[str]) -> Iterator[Row]:
    horizon = len(window.days) - 1
    known, actual = window.known.facts.quantities(), window.actual.facts.quantities()
    for key in keys:
        columns = (known[key].means(horizon), known[key].sds(horizon), actual[key].means(horizon))
        for day, mean, sd, value in zip(window.days, *columns, strict=False):
            place = {"start": window.label["start"], "quantity": key, "date": str(day)}
            yield place | {"forecast": mean, "sd": sd, "actual": value}


def _summary(outcomes: pd.DataFrame) -> pd.DataFrame:
    figures = ["predicted", "expected", "outcome", "inside"]
    groups = outcomes.groupby(["policy", "metric"], sort=False)
    return groups[figures].mean().assign(windows=groups.size()).reset_index()


def _comparisons(outcomes: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Each window is one pair of observations, since it has only one history."""
    rows = []
    for metric, table in outcomes.groupby("metric", sort=False):
        by_policy = dict(iter(table.groupby("policy", sort=False)))
        base = by_policy.pop(baseline)
        gaps = [
            stats.difference(own.outcome.to_numpy(), base.outcome.to_numpy())
            for own in by_policy.values()
        ]
        for (policy, own), gap, verdict in zip(
            by_policy.items(), gaps, stats.verdicts(gaps), strict=True
        ):
            rows.append(
                {"policy": policy, "baseline": baseline, "metric": metric}
                | {"predicted_difference": own.predicted.mean() - base.predicted.mean()}
                | interval(gap, "difference")
                | {"verdict": verdict, "windows": len(own)}
            )
    return pd.DataFrame(rows, columns=[*COLUMNS["comparisons"][1:], "windows"])


def _warnings(scenario: Scenario, timeline: Timeline, windows: Sequence[Window]) -> list[str]:
    """What holds for the files, then what the models warned of, with how often."""
    found = [
        str(each)
        for each in (*timeline.notices, *scenario.notices)
        if each.name != "foresight" and not each.message.startswith("worlds.")
    ]
    found += [str(each) for each in windows[0].actual.notices if each.name in _REPLAY_NOTICES]
    found += [
        f"{each} (in the first window)"
        for each in windows[0].known.notices
        if each.name == "short-history" and each not in scenario.notices
    ]
    first: dict[tuple[str, str], str] = {}
    counts: Counter[tuple[str, str]] = Counter()
    for window in windows:
        for policy, plan in window.plans.items():
            for name, text in {each.name: str(each) for each in plan.prediction.warnings}.items():
                first.setdefault((policy, name), text)
                counts[policy, name] += 1
    found += [
        f"{text} (policy {key[0]}, in {counts[key]} of {len(windows)} windows)"
        for key, text in first.items()
    ]
    return list(dict.fromkeys(found))


def backtest(
    scenario: Source,
    *,
    start: Day | None = None,
    end: Day | None = None,
    stride: int | None = None,
    lookback: int | None = None,
    policies: Sequence[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    replications: int | None = None,
    compute: Compute | None = None,
) -> Study:
    """Test each policy on the history in the scenario's files, a horizon at a time.

    Windows lie between the dates `start` and `end`, `stride` periods apart (default: the horizon).
    Each is planned from all its past, or from the last `lookback` periods.

    >>> study = backtest("own-data", start="2025", policies=["nominal"], replications=20)
    >>> study.tables["windows"].start.unique().tolist()
    ['2025-01-01', '2025-07-01']
    """
    for name, value in (("stride", stride), ("lookback", lookback)):
        if value is not None and (not isinstance(value, int) or not 1 <= value <= 100_000):
            raise InputError(f"{name} must be from 1 to 100,000 periods, not {value}.")
    scenario = load_scenario(scenario, settings)
    names, seed = scenario.select("policies", policies), seed_of(scenario, seed)
    count = check_replications(
        scenario.simulation.replications if replications is None else replications
    )
    timeline = Timeline(scenario)
    starts = timeline.windows(start, end, stride or timeline.horizon)
    windows, left_out = plan_windows(timeline, starts, lookback, names)
    cases = [
        Case(world.facts, window.known.facts, window.plans)
        for window in windows
        for world in (window.known, window.actual)
    ]
    with Backend(compute) as backend:
        results = evaluate(cases, count, seed, backend, metrics=_METRICS)

    outcomes: list[Row] = []
    promises: list[Row] = []
    for window, forecast, outcome in zip(windows, results[::2], results[1::2], strict=True):
        for policy, plan in window.plans.items():
            outcomes += _outcomes(window, policy, forecast[policy], outcome[policy])
            promises += [
                window.label | {"policy": policy} | assess(promise, broken, timeline.horizon)
                for promise, broken in zip(
                    plan.prediction.promises, outcome[policy].broken, strict=True
                )
            ]
    table = pd.DataFrame(outcomes)
    apart = table[table.start.isin(_not_overlapping(windows))]
    baseline = scenario.simulation.baseline if scenario.simulation.baseline in names else names[0]
    promised = ["start", "end", "policy", "promise", "allowed", "observed", "per"]
    tables = {
        "windows": table,
        "summary": _summary(table),
        "comparisons": _comparisons(apart, str(baseline)),
        "promises": pd.DataFrame(promises, columns=promised),
        "inputs": pd.DataFrame(row for each in windows for row in _inputs(each, timeline.walking)),
    }
    recorded = {
        "scenario": scenario.tables,
        "data": scenario.digests(),
        "seed": seed,
        "replications": count,
        "lookback": lookback,
        "plans": {
            each.label["start"]: {name: plan.rule.as_table() for name, plan in each.plans.items()}
            for each in windows
        },
    }
    return write_up(scenario, tables, left_out + _warnings(scenario, timeline, windows), recorded)


def _not_overlapping(windows: Sequence[Window]) -> list[str]:
    """Overlapping windows share their history, and would make an interval too narrow."""
    kept = [windows[0]]
    for window in windows[1:]:
        if window.days[0] >= kept[-1].days[-1]:
            kept.append(window)
    return [window.label["start"] for window in kept]
