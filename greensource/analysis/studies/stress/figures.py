"""The figures of a stress test."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.charts.chart import lane_offset
from greensource.analysis.reporting.labels import Labels
from greensource.analysis.reporting.plot_style import (
    BAD,
    INK,
    MUTED,
    LineStyle,
    colour,
    deferred,
    label,
)
from greensource.analysis.studies.stress.data import (
    MEDIAN_RUN,
    NO_SHOCK,
    WORST_CASE,
    WORST_RUN,
    ShockScale,
)
from greensource.formatting import number, percent
from greensource.policies.metrics import metric_named

_RUN_STYLES: dict[str, LineStyle] = {
    MEDIAN_RUN: {"color": MUTED},
    WORST_RUN: {"color": BAD},
    WORST_CASE: {"color": INK, "ls": "--"},
}
_HOLDS: LineStyle = {"color": MUTED, "marker": ">", "mfc": "none", "ls": "none"}
# The colours are scaled to this quantile of the changes, so that one disaster leaves them legible.
_COLOUR_QUANTILE = 0.9
_LEAST_COLOUR_SCALE = 0.01
# A log axis has no zero, so no breaking point is drawn below the standard shock divided by this.
_SMALLEST_DRAWN_PARTS = 200
_BAR_HEIGHT = 0.36
_MOST_PERIODS_MARKED = 14


class _Panel(NamedTuple):
    """One policy's panel, and its rows of the table."""

    axes: Axes
    rows: pd.DataFrame


def _panel_for_each_policy(
    table: pd.DataFrame, height: float, sharex: bool = False, sharey: bool = False
) -> tuple[Figure, list[_Panel]]:
    groups = list(table.groupby("policy", sort=False))
    columns = 2 if len(groups) in (2, 4) else 3
    figure, all_axes = plot_style.panels(len(groups), height, columns, sharex=sharex, sharey=sharey)
    panels = []
    for axes, (policy, rows) in zip(all_axes, groups, strict=True):
        axes.set_title(label(policy))
        panels.append(_Panel(axes, rows))
    return figure, panels


@deferred
def policy_by_shock(effects: pd.DataFrame, labels: Mapping[str, str]) -> Figure:
    """A heat map of the change in the objective, red where it worsens."""
    metric = metric_named(effects.metric.iloc[0])
    policies = list(dict.fromkeys(effects.policy))

    def grid(column: str) -> pd.DataFrame:
        pivoted = effects.pivot(index="shock", columns="policy", values=column)
        return pivoted.loc[list(labels), policies]

    changes = grid("relative_change")
    amounts = changes.map(lambda change: percent(round(change, 3), signed=True))
    stars = grid("newly_failing").map(lambda count: " *" if count else "")
    worsening = changes.fillna(0) * metric.sign
    scale = max(float(np.quantile(np.abs(worsening), _COLOUR_QUANTILE)), _LEAST_COLOUR_SCALE)
    figure, [axes] = plot_style.panels(1, height=1 + 0.34 * len(labels))
    sns.heatmap(
        worsening,
        annot=amounts + stars,
        fmt="",
        cmap="RdBu_r",
        vmin=-1.4 * scale,
        vmax=1.4 * scale,
        cbar=False,
        linewidths=1,
        ax=axes,
        xticklabels=False,
        yticklabels=False,
    )
    axes.set_xticks(np.arange(len(policies)) + 0.5, [label(name, 14) for name in policies])
    axes.set_yticks(np.arange(len(labels)) + 0.5, [label(text, 45) for text in labels.values()])
    axes.set(
        xlabel="* a promise or limit newly fails", ylabel="", title=f"change in mean {metric.label}"
    )
    axes.grid(visible=False)
    return figure


@deferred
def breaking_points(
    points: pd.DataFrame, shocks: Mapping[str, ShockScale], labels: Mapping[str, str]
) -> Figure:
    """Each breaking point with its interval, as a multiple of the standard shock."""
    searched = points[points.shock != NO_SHOCK]
    policies = list(dict.fromkeys(searched.policy))
    height = 1.2 + len(shocks) * (0.22 + 0.05 * len(policies))
    figure, [axes] = plot_style.panels(1, height)
    for row in searched.itertuples():
        scale = shocks[row.shock]
        index = policies.index(row.policy)
        y = list(shocks).index(row.shock) + lane_offset(index, len(policies), 0.7)
        sizes = [row.breaking_point, row.ci_low, row.ci_high]
        smallest = scale.standard / _SMALLEST_DRAWN_PARTS
        point, low, high = np.clip(sizes, smallest, scale.largest) / scale.standard
        axes.plot([low, high], [y, y], color=colour(index), lw=1.2)
        if math.isinf(row.breaking_point):
            axes.plot(point, y, ">", color=colour(index), mfc="none", ms=5)
        else:
            axes.plot(point, y, "o", color=colour(index), ms=5)
    for stripe in range(0, len(shocks), 2):
        axes.axhspan(stripe - 0.5, stripe + 0.5, color=MUTED, alpha=0.07, lw=0)
    axes.axvline(1, color=INK, lw=0.8)
    axes.set(xscale="log", xlabel="breaking point, as a multiple of the standard shock")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda multiple, _: number(multiple)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    plot_style.rows_named(axes, [labels[name] for name in shocks], 45)
    entries = [
        (name, {"color": colour(index), "marker": "o"}) for index, name in enumerate(policies)
    ]
    plot_style.key(figure, [*entries, ("holds as far as searched", _HOLDS)])
    return figure


def _bars(axes: Axes, which: int, values: pd.Series, ends: pd.DataFrame, shade: str) -> None:
    """The first (0) or second (1) bar of each row, with its interval's low and high `ends`."""
    reach = ends.sub(values, axis=0).abs().to_numpy().T
    positions = np.arange(len(values)) + _BAR_HEIGHT * (which - 0.5)
    axes.barh(positions, values, _BAR_HEIGHT, xerr=reach, color=shade, error_kw={"lw": 0.8})


@deferred
def tornado(changes: pd.DataFrame, units: Labels) -> Figure:
    """The effect of each input at each end of its range, the strongest input on top."""
    ranges = changes.groupby("input").change.agg(np.ptp)
    inputs = list(ranges.sort_values(ascending=False).index)
    shades = {"low": colour(0), "high": colour(1)}
    figure, panels = _panel_for_each_policy(changes, 1 + 0.27 * len(inputs), sharey=True)
    for axes, rows in panels:
        for which, (end, shade) in enumerate(shades.items()):
            bars = rows[rows.end == end].set_index("input").loc[inputs]
            _bars(axes, which, bars.change, bars[["ci_low", "ci_high"]], shade)
        axes.axvline(0, color=INK, lw=0.8)
        axes.set_xlabel(f"change in mean {units.heading(metric_named(rows.metric.iloc[0]))}")
        plot_style.plain_numbers(axes.xaxis, 3)
        plot_style.rows_named(axes, inputs)
    entries = [(f"input at its {end} end", {"color": shades[end], "lw": 8}) for end in shades]
    plot_style.key(figure, entries)
    return figure


@deferred
def sobol(indices: pd.DataFrame) -> Figure:
    """Each input's first-order and total share of the variance, the largest on top."""
    inputs = list(indices.groupby("input").total.mean().sort_values(ascending=False).index)
    shades = {"first_order": colour(2), "total": colour(3)}
    height = 1 + 0.27 * len(inputs)
    figure, panels = _panel_for_each_policy(indices, height, sharex=True, sharey=True)
    for axes, rows in panels:
        bars = rows.set_index("input").loc[inputs]
        for which, (column, shade) in enumerate(shades.items()):
            _bars(axes, which, bars[column], bars[[f"{column}_low", f"{column}_high"]], shade)
        axes.set_xlabel("share of the variance")
        plot_style.rows_named(axes, inputs)
    entries = [
        ("on its own", {"color": shades["first_order"], "lw": 8}),
        ("with its interactions", {"color": shades["total"], "lw": 8}),
    ]
    plot_style.key(figure, entries)
    return figure


@deferred
def worst_runs(stock: pd.DataFrame, time_unit: str) -> Figure:
    """Net stock through each replayed run."""
    figure, panels = _panel_for_each_policy(stock, height=2.4)
    for axes, rows in panels:
        for run, path in rows.groupby("run", sort=False):
            marker = "o" if len(path) <= _MOST_PERIODS_MARKED else ""
            axes.plot(path.period, path.net_stock, marker=marker, ms=3, **_RUN_STYLES[run])
        axes.axhline(0, color=INK, lw=0.8)
        axes.set_xlabel(f"end of {label(time_unit)}")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        plot_style.plain_numbers(axes.yaxis)
    panels[0].axes.set_ylabel("on hand less backlog")
    replayed = set(stock.run)
    plot_style.key(figure, [(run, style) for run, style in _RUN_STYLES.items() if run in replayed])
    return figure
