"""The figures of a backtest."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.labels import Labels
from greensource.analysis.reporting.plot_parts import date_axis
from greensource.analysis.reporting.plot_style import INK, LineStyle, colour, deferred
from greensource.policies.metrics import Metric

MOST_PANELS = 6

_PREDICTED: LineStyle = {"color": colour(1), "marker": "_", "ms": 9, "mew": 2, "ls": "none"}
_OUTCOME: LineStyle = {"color": INK, "marker": "o", "ms": 4, "ls": "none"}
_RANGE: LineStyle = {"color": colour(0), "alpha": 0.35, "lw": 5}
_ACTUAL: LineStyle = {"color": INK, "lw": 1, "marker": "o", "ms": 2}
_FORECAST: LineStyle = {"color": colour(0), "marker": "_", "ms": 3}


@deferred
def outcomes(windows: pd.DataFrame, metric: Metric, labels: Labels) -> Figure:
    """A panel for each policy, with each window's outcome beside what was foreseen for it."""
    rows = windows[windows.metric == metric.name]
    policies = list(dict.fromkeys(rows.policy))[:MOST_PANELS]
    figure, axes = plot_style.panels(len(policies), height=3, sharex=True, sharey=True)
    for panel, policy in zip(axes, policies, strict=True):
        own = rows[rows.policy == policy]
        days = pd.to_datetime(own.start)
        panel.vlines(days, own.expected_p05, own.expected_p95, **_RANGE)
        panel.plot(days, own.predicted, **_PREDICTED)
        panel.plot(days, own.outcome, **_OUTCOME)
        panel.set_title(plot_style.label(policy))
        plot_style.plain_numbers(panel.yaxis)
        date_axis(panel)
    axes[0].set_ylabel(labels.heading(metric))
    entries = [("outcome", _OUTCOME), ("predicted", _PREDICTED), ("simulated 90% range", _RANGE)]
    plot_style.key(figure, entries)
    return figure


@deferred
def forecasts(inputs: pd.DataFrame) -> Figure:
    """A panel for each quantity, with each window's forecast beside what happened."""
    quantities = list(dict.fromkeys(inputs.quantity))[:MOST_PANELS]
    dated = inputs.assign(day=pd.to_datetime(inputs.date))
    figure, axes = plot_style.panels(len(quantities), height=2.1, columns=1, sharex=True)
    for panel, quantity in zip(axes, quantities, strict=True):
        rows = dated[dated.quantity == quantity]
        for _, window in rows.groupby("start"):
            low = (window.forecast - 2 * window.sd).clip(lower=0)
            high = window.forecast + 2 * window.sd
            panel.fill_between(window.day, low, high, color=_FORECAST["color"], alpha=0.15, lw=0)
            panel.plot(window.day, window.forecast, **_FORECAST)
        history = rows.drop_duplicates("date")
        panel.plot(history.day, history.actual, **_ACTUAL)
        panel.set_title(plot_style.label(quantity, 90))
        plot_style.plain_numbers(panel.yaxis)
        date_axis(panel, ticks=10)
    entries = [("what happened", _ACTUAL), ("forecast, with 2 sd either side", _FORECAST)]
    plot_style.key(figure, entries)
    return figure
