"""The figures of a rolling backtest."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.plot_parts import date_axis
from greensource.analysis.reporting.plot_style import BAD, INK, MUTED, LineStyle, colour, deferred
from greensource.analysis.studies.backtest.figures import MOST_PANELS
from greensource.analysis.studies.backtest.rolling.data import RollingData
from greensource.analysis.studies.backtest.rolling.tables import INSIDE
from greensource.policies.metrics import Metric, metric_named

_FEWEST_COVERS_DRAWN = 6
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


@deferred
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


def _worth_drawing(tried: pd.DataFrame, dearest_policy: float) -> pd.DataFrame:
    """Without the covers that cost so much that the others could not be told apart."""
    enough = tried.net_cost.nsmallest(_FEWEST_COVERS_DRAWN).max()
    return tried[tried.net_cost <= max(enough, dearest_policy)]


@deferred
def covers(data: RollingData) -> Figure:
    """Net cost against cover and against service: the covers that were tried, and each policy."""
    outcomes = data.tables["summary"].pivot(index="policy", columns="metric", values="outcome")
    tried = _worth_drawing(data.tables["covers"], outcomes.net_cost.max())
    figure, [by_cover, by_service] = plot_style.panels(2, height=3.2, sharey=True)
    units = f"{data.time_unit.removesuffix('s')}s of cover"
    if tried.cover.isna().any():
        by_cover.plot(tried.margin, tried.net_cost, **_COVERS)
        by_cover.set_xlabel(f"{units} beyond the lead time")
    else:
        by_cover.plot(tried.cover, tried.net_cost, **_COVERS)
        by_cover.set_xlabel(units)
    by_service.plot(tried.fill_rate, tried.net_cost, **_COVERS)
    entries = [("covers tried", _COVERS)]
    for policy, line in _styles(data).items():
        point: LineStyle = line | {"marker": "o", "ms": 7, "lw": 1}
        by_cover.axhline(outcomes.net_cost[policy], lw=1, **line)
        by_service.plot(outcomes.fill_rate[policy], outcomes.net_cost[policy], **point)
        entries.append((policy, point))
    by_cover.set_ylabel(data.labels.heading(_NET_COST))
    by_service.set_xlabel("fill rate")
    by_service.xaxis.set_major_formatter(PercentFormatter(1))
    plot_style.plain_numbers(by_cover.yaxis)
    plot_style.key(figure, entries)
    return figure


@deferred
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
