"""The figures of a rolling backtest."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.plot_parts import date_axis
from greensource.analysis.reporting.plot_style import BAD, INK, MUTED, LineStyle, colour, styled
from greensource.analysis.studies.backtest.figures import MOST_PANELS
from greensource.analysis.studies.backtest.rolling.data import RollingData
from greensource.analysis.studies.backtest.rolling.tables import INSIDE
from greensource.policies.metrics import Metric, metric_named

_NET_COST = metric_named("net_cost")
_RANGE: LineStyle = {"color": colour(0), "alpha": 0.35, "lw": 5}
_INSIDE: LineStyle = {"color": INK, "marker": "o", "ms": 4, "ls": "none"}
_OUTSIDE: LineStyle = {"color": BAD, "marker": "D", "ms": 5, "ls": "none"}
_COVERS: LineStyle = {"color": MUTED, "marker": "o", "ms": 3, "lw": 1}


def _styles(data: RollingData) -> dict[str, LineStyle]:
    """Each policy's line. The two that buy by cover are grey."""
    covers: dict[str, LineStyle] = {
        data.baseline: {"color": INK},
        data.hindsight: {"color": MUTED, "ls": "--"},
    }
    rivals = [name for name in data.tables["summary"].policy.unique() if name not in covers]
    return {name: {"color": colour(index)} for index, name in enumerate(rivals)} | covers


def _through_time(panel: Axes, data: RollingData, values: pd.DataFrame, title: str) -> None:
    for policy, style in _styles(data).items():
        panel.plot(pd.to_datetime(values.index), values[policy], lw=1.4, **style)
    panel.set_title(title)
    plot_style.plain_numbers(panel.yaxis)
    date_axis(panel)


@styled
def history(data: RollingData) -> Figure:
    """How each policy's lead over the baseline built up, with its shortages and its stock."""
    by_date = data.tables["periods"].pivot(index="date", columns="policy")
    compared = ["net_cost", "net_emissions"] if data.emits else ["net_cost"]
    figure, axes = plot_style.panels(len(compared) + 2, height=2.8, columns=4 - len(compared))
    for panel, name in zip(axes, compared, strict=False):
        gaps = by_date[name].sub(by_date[name][data.baseline], axis=0).cumsum()
        metric = metric_named(name)
        title = data.labels.heading(metric, f"{metric.label} so far, less the baseline's")
        _through_time(panel, data, gaps, plot_style.label(title, 60))
    _through_time(axes[-2], data, by_date["units_short"], "units short")
    _through_time(axes[-1], data, by_date["on_hand"], "units on hand")
    plot_style.key(figure, list(_styles(data).items()))
    return figure


@styled
def covers(data: RollingData) -> Figure:
    """Net cost against service: each cover that was tried, and each policy."""
    tried = data.tables["covers"]
    outcomes = data.tables["summary"].pivot(index="policy", columns="metric", values="outcome")
    figure, [panel] = plot_style.panels(height=3.4)
    panel.plot(tried.fill_rate, tried.net_cost, **_COVERS)
    by_margin = tried.cover.isna().any()
    named = tried.iloc[sorted({0, int(tried.net_cost.argmin()), len(tried) - 1})]
    for row in named.itertuples():
        text = f"margin {row.margin:g}" if by_margin else f"cover {row.cover:g}"
        panel.annotate(
            text, (row.fill_rate, row.net_cost), (0, 9), textcoords="offset points", ha="center"
        )
    entries = [("other covers", _COVERS)]
    for policy, line in _styles(data).items():
        style: LineStyle = line | {"marker": "o", "ms": 8, "ls": "none"}
        panel.plot(outcomes.fill_rate[policy], outcomes.net_cost[policy], **style)
        entries.append((policy, style))
    panel.margins(0.06, 0.15)
    panel.set_xlabel("fill rate")
    panel.set_ylabel(data.labels.heading(_NET_COST))
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    plot_style.plain_numbers(panel.yaxis)
    plot_style.key(figure, entries)
    return figure


@styled
def ranges(data: RollingData, metric: Metric) -> Figure:
    """A panel for each policy, with each stretch's outcome beside its simulated range."""
    table = data.tables["ranges"]
    rows = table[table.metric == metric.name]
    policies = list(dict.fromkeys(rows.policy))[:MOST_PANELS]
    figure, axes = plot_style.panels(len(policies), height=2.6, sharex=True, sharey=True)
    for panel, policy in zip(axes, policies, strict=True):
        own = rows[rows.policy == policy]
        days = pd.to_datetime(own.start)
        inside = own.falls == INSIDE
        panel.vlines(days, own.expected_p05, own.expected_p95, **_RANGE)
        panel.plot(days[inside], own.outcome[inside], **_INSIDE)
        panel.plot(days[~inside], own.outcome[~inside], **_OUTSIDE)
        panel.set_title(plot_style.label(policy))
        plot_style.plain_numbers(panel.yaxis)
        date_axis(panel)
    axes[0].set_ylabel(data.labels.heading(metric))
    entries = [("simulated 90% range", _RANGE), ("outcome inside", _INSIDE), ("outside", _OUTSIDE)]
    plot_style.key(figure, entries)
    return figure
