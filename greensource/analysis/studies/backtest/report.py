"""A backtest in sentences, tables and figures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.reporting import plot_style as figures
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.analysis.stats.estimates import NO_CLEAR_DIFFERENCE
from greensource.analysis.stats.metrics import HIGHER_IS_BETTER, headline, in_words, objective
from greensource.analysis.studies.fit.figures import date_axis
from greensource.formatting import listing, number, percent, plus_minus
from greensource.scenarios.scenario import Scenario

RANGE = (0.05, 0.95)
_MOST_PANELS, _MOST_PROMISES = 6, 4
_METHOD = (
    "Each window is planned from the rows known before its first day, and starts from the "
    "scenario's opening stock. 'Predicted' is the model's own figure. 'Expected' and its 90% range "
    "come from simulating the plan under the fitted laws. 'Outcome' replays what really happened, "
    "averaged over whatever has no history and is still sampled. Stock that is left at a window's "
    "end has been paid for, and earns no credit."
)


def _against(outcome: float, predicted: float) -> str:
    if not predicted or math.isclose(outcome, predicted, rel_tol=1e-9):
        return "against"
    gap = (outcome - predicted) / abs(predicted)
    return f"{percent(abs(gap))} {'above' if gap > 0 else 'below'}"


def _findings(tables: dict[str, pd.DataFrame], metric: str) -> Iterator[str]:
    windows, summary, gaps = tables["windows"], tables["summary"], tables["comparisons"]
    judged = windows[windows.metric == metric]
    outcomes = judged.pivot(index="start", columns="policy", values="outcome")
    count = len(outcomes)
    for row in summary[summary.metric == metric].itertuples():
        text = f"On history, the {metric} of {row.policy} averaged {number(row.outcome)} a window"
        if not math.isnan(row.predicted):
            kind = judged.kind[judged.policy == row.policy].iloc[0]
            name = f"predicted {kind}" if kind in ("worst case", "bound") else "prediction"
            text += (
                f", {_against(row.outcome, row.predicted)} its {name} of {number(row.predicted)}"
            )
        yield f"{text}. The simulated 90% range held {percent(row.inside, 2)} of its outcomes."
    for row in gaps[gaps.metric == metric].itertuples():
        sign = 1 if metric in HIGHER_IS_BETTER else -1
        lead = sign * (outcomes[row.policy] - outcomes[row.baseline])
        wins = int((lead > 1e-9 * outcomes[row.baseline].abs()).sum())
        amount = plus_minus(row.difference, row.ci_low, row.ci_high)
        verdict = f"{row.verdict} {metric}"
        if row.verdict == NO_CLEAR_DIFFERENCE:
            verdict = f"no clear difference in {metric}" if row.windows > 1 else "too few to judge"
        others = gaps[(gaps.policy == row.policy) & (gaps.verdict != NO_CLEAR_DIFFERENCE)]
        changes = [
            f"{in_words(each.metric)} {'up' if each.difference > 0 else 'down'}"
            for each in others.itertuples()
            if each.metric in headline(set(summary.metric))[1:]
        ]
        yield (
            f"Policy {row.policy} beat {row.baseline} in {wins} of {count} windows: {verdict} "
            f"({amount} a window){', with ' + listing(changes) if changes else ''}."
        )
    broken = list(_broken(tables["promises"]))
    yield from broken[:_MOST_PROMISES]
    if more := broken[_MOST_PROMISES:]:
        yield f"Broken promises not named here: {len(more)}. The table of promises has them all."


def _broken(promises: pd.DataFrame) -> Iterator[str]:
    # A promise may name another figure in each window.
    kinds = promises.promise.astype(str).str.replace(r"(?<!\S)-?\d[\d,.]*", "#", regex=True)
    for (policy, _), rows in promises.groupby([promises.policy, kinds], sort=False):
        if (observed := rows.observed.mean()) > (allowed := rows.allowed.mean()):
            trials = "windows" if rows.per.iloc[0] == "run" else "periods"
            which = "promises such as" if rows.promise.nunique() > 1 else "the promise"
            yield (
                f'Policy {policy} broke {which} "{rows.promise.iloc[-1]}" in '
                f"{percent(observed, 2)} of {trials}, where {percent(allowed, 2)} is allowed."
            )


@figures.styled
def outcome_figure(windows: pd.DataFrame, metric: str) -> Figure:
    rows = windows[windows.metric == metric]
    policies = list(dict.fromkeys(rows.policy))[:_MOST_PANELS]
    figure, axes = figures.panels(len(policies), 3, 3, sharex=True, sharey=True)
    predicted: dict[str, Any] = {
        "color": figures.colour(1),
        "marker": "_",
        "ms": 9,
        "mew": 2,
        "ls": "none",
    }
    outcome: dict[str, Any] = {"color": figures.INK, "marker": "o", "ms": 4, "ls": "none"}
    foreseen: dict[str, Any] = {"color": figures.colour(0), "alpha": 0.35, "lw": 5}
    for panel, policy in zip(axes, policies, strict=True):
        own = rows[rows.policy == policy]
        days = pd.to_datetime(own.start)
        panel.vlines(days, own.expected_p05, own.expected_p95, **foreseen)
        panel.plot(days, own.predicted, **predicted)
        panel.plot(days, own.outcome, **outcome)
        panel.set_title(figures.label(policy))
        figures.plain_numbers(panel.yaxis)
        date_axis(panel)
    axes[0].set_ylabel(in_words(metric))
    figures.key(
        figure, [("outcome", outcome), ("predicted", predicted), ("simulated 90% range", foreseen)]
    )
    return figure


@figures.styled
def input_figure(inputs: pd.DataFrame) -> Figure:
    keys = list(dict.fromkeys(inputs.quantity))[:_MOST_PANELS]
    figure, axes = figures.panels(len(keys), 2.1, 1, sharex=True)
    actual: dict[str, Any] = {"color": figures.INK, "lw": 1, "marker": "o", "ms": 2}
    forecast: dict[str, Any] = {"color": figures.colour(0), "marker": "_", "ms": 3}
    for panel, key in zip(axes, keys, strict=True):
        rows = inputs[inputs.quantity == key].assign(day=lambda rows: pd.to_datetime(rows.date))
        for _, own in rows.groupby("start"):
            low, high = (own.forecast - 2 * own.sd).clip(lower=0), own.forecast + 2 * own.sd
            panel.fill_between(own.day, low, high, color=forecast["color"], alpha=0.15, lw=0)
            panel.plot(own.day, own.forecast, **forecast)
        once = rows.drop_duplicates("date")
        panel.plot(once.day, once.actual, **actual)
        panel.set_title(figures.label(key, 90))
        figures.plain_numbers(panel.yaxis)
        date_axis(panel, 10)
    figures.key(figure, [("what happened", actual), ("forecast, with 2 sd either side", forecast)])
    return figure


def _by_window(windows: pd.DataFrame, metrics: list[str]) -> pd.DataFrame:
    keys = ["start", "policy"]
    first = windows[windows.metric == metrics[0]].set_index(keys)
    table = first[["predicted", "expected", "outcome"]].add_suffix(f" {metrics[0]}")
    for metric in metrics[1:]:
        table[in_words(metric)] = windows[windows.metric == metric].set_index(keys).outcome
    return table.reset_index()


def write_up(
    scenario: Scenario,
    tables: dict[str, pd.DataFrame],
    warnings: list[str],
    settings: dict[str, Any],
) -> Study:
    windows, summary, time = tables["windows"], tables["summary"], scenario.facts.time
    metrics = headline(set(windows.metric))
    drawn = {metric: outcome_figure(windows, metric) for metric in metrics}
    inputs = input_figure(tables["inputs"])
    shown = summary[summary.metric.isin([*metrics, "fill_rate"])]
    shown = shown.assign(metric=shown.metric.map(in_words), inside=shown.inside.map(percent))
    shown = shown.drop(columns="windows").rename(columns={"inside": "inside the 90% range"})
    count = windows.start.nunique()
    length = f"{time.horizon} {time.unit.removesuffix('s')}{'s' * (time.horizon > 1)}"
    subtitle = (
        f"{count} window{'s' * (count > 1)} of {length}, "
        f"from {windows.start.iloc[0]} to {windows.end.iloc[-1]}"
    )
    sections = [
        Section(
            "Prediction against outcome",
            _METHOD,
            {
                f"{in_words(name).capitalize()} in each window.": each
                for name, each in drawn.items()
            },
            {"Each window": _by_window(windows, metrics), f"Averages over {subtitle}": shown},
            {
                name.capitalize(): tables[name]
                for name in ("comparisons", "promises")
                if len(tables[name])
            },
        ),
        Section("Forecasts", figures={"What each window's plans assumed, and what came.": inputs}),
    ]
    return Study(
        f"{scenario.name}: backtest",
        list(_findings(tables, objective(metrics))),
        tables,
        drawn | {"inputs": inputs},
        sections,
        warnings,
        subtitle,
        settings,
    )
