"""The figures of a run's report. Most give each policy a row, and always the same colour."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from greensource.analysis.reporting.plot_style import (
    INK,
    MUTED,
    LineStyle,
    colour,
    key,
    label,
    panels,
    plain_numbers,
    rows_named,
    styled,
)
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.stats.estimates import Interval
from greensource.arrays import Array
from greensource.policies.metrics import Metric

_PREDICTED: LineStyle = {"marker": "D", "mfc": "none", "color": INK, "ls": "none", "ms": 7}
_REALISED: LineStyle = {"marker": "o", "color": MUTED, "ms": 5}
_PREDICTED_AND_REALISED = [("predicted", _PREDICTED), ("realised, 95% interval", _REALISED)]
_RULED_OUT_BAND: LineStyle = {"color": MUTED, "alpha": 0.15, "lw": 0}
_RULED_OUT_KEY: tuple[str, LineStyle] = ("ruled out: breaks a limit", {**_RULED_OUT_BAND, "lw": 9})

# Heights in inches: what a panel's title and axis take, and what each of its rows does.
_FRAME_HEIGHT = 0.9
_ROW_HEIGHT = 0.32
_HISTOGRAM_ROW_HEIGHT = 0.62
_AXIS_LABEL_HEIGHT = 0.2
_FAN_HEIGHT = 2.3
# The share of its row that a histogram fills, so that neighbours never touch.
_HISTOGRAM_FILL = 0.84
# With more periods than this, the dots on a line would run together.
_MOST_PERIODS_DOTTED = 14


def _height(rows: int) -> float:
    return _FRAME_HEIGHT + _ROW_HEIGHT * rows


def _colour_of(run: RunLookup, policy: str) -> str:
    return colour(run.policies.index(policy))


def _draw_estimate(axes: Axes, row: int, estimate: Interval, shade: str) -> None:
    axes.plot([estimate.low, estimate.high], [row, row], color=shade, lw=1.5, marker="|", ms=9)
    axes.plot(estimate.value, row, "o", color=shade, ms=5)


@styled
def predicted_against_realised(run: RunLookup, world: str) -> Figure:
    """For each headline metric: the prediction, the realised mean, and where most runs fall."""
    figure, axes = panels(len(run.headline), _height(len(run.policies)), columns=4, sharey=True)
    for panel, metric in zip(axes, run.headline, strict=True):
        for row, policy in enumerate(run.policies):
            summary = run.summary(world, policy, metric.name)
            shade = colour(row)
            most_runs = [summary.p05, summary.p95]
            panel.plot(most_runs, [row, row], color=shade, lw=9, alpha=0.22, solid_capstyle="butt")
            mean = Interval(summary.mean, summary.ci_low, summary.ci_high)
            _draw_estimate(panel, row, mean, shade)
            panel.plot(summary.predicted, row, **_PREDICTED)
        panel.set_title(f"{metric.label} {label(run.basis)}")
        panel.set_xlabel(label(run.labels.unit(metric)))
        plain_numbers(panel.xaxis, ticks=3)
        rows_named(panel, run.policies)
    entries = [
        ("predicted", _PREDICTED),
        ("realised mean, 95% interval", _REALISED),
        ("90% of runs", {"color": MUTED, "lw": 9, "alpha": 0.25}),
    ]
    key(figure, entries)
    return figure


def _rows_of(table: pd.DataFrame, world: str, policy: str) -> pd.DataFrame:
    return table[(table.world == world) & (table.policy == policy)]


@styled
def distributions(run: RunLookup, world: str) -> Figure:
    """A histogram of each policy's objective, with its mean and its prediction marked."""
    figure, [axes] = panels(1, _FRAME_HEIGHT + _HISTOGRAM_ROW_HEIGHT * len(run.policies))
    for row, policy in enumerate(run.policies):
        bins = _rows_of(run.results.histograms, world, policy)
        summary = run.summary(world, policy, run.objective.name)
        # Rows count downwards, so a bar rises towards smaller numbers.
        floor = row + _HISTOGRAM_FILL / 2
        upright = [floor, floor - _HISTOGRAM_FILL]
        tops = floor - _HISTOGRAM_FILL * bins.share.to_numpy() / (bins.share.max() or 1.0)
        edges = [*bins.left, bins.right.iloc[-1]]
        axes.stairs(tops, edges, baseline=floor, fill=True, color=colour(row), alpha=0.55)
        axes.plot([summary.mean, summary.mean], upright, color=colour(row), lw=2)
        axes.plot([summary.predicted, summary.predicted], upright, color=INK, ls="--", lw=1.3)
    axes.use_sticky_edges = False
    rows_named(axes, run.policies)
    plain_numbers(axes.xaxis, ticks=7)
    axes.set_xlabel(f"{run.labels.heading(run.objective)} {label(run.basis)}")
    key(
        figure,
        [("predicted", {"color": INK, "ls": "--"}), ("realised mean", {"color": MUTED, "lw": 2})],
    )
    return figure


def _draw_fan(panel: Axes, fan: pd.DataFrame, shade: str) -> None:
    for low, high in ((fan.p05, fan.p95), (fan.p25, fan.p75)):
        if len(fan) == 1:
            # An area over a single period would have no width.
            panel.vlines(fan.period, low, high, color=shade, alpha=0.25, lw=30)
        else:
            panel.fill_between(fan.period, low, high, color=shade, alpha=0.25, lw=0)
    marker = "o" if len(fan) <= _MOST_PERIODS_DOTTED else ""
    panel.plot(fan.period, fan.p50, color=shade, marker=marker, ms=3)


@styled
def stock_fans(run: RunLookup, world: str) -> Figure:
    """Each policy's stock over time: its median, within bands for half and for 90% of runs."""
    count = len(run.policies)
    # Four panels look better two by two. Only a single row of them shares its scale.
    columns = 2 if count == 4 else 3
    figure, axes = panels(count, _FAN_HEIGHT, columns, sharey=count <= columns)
    for panel, policy in zip(axes, run.policies, strict=True):
        _draw_fan(panel, _rows_of(run.results.stock, world, policy), _colour_of(run, policy))
        panel.axhline(0, color=INK, lw=0.8)
        panel.set(title=label(policy), xlabel=f"end of {label(run.unit)}")
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        plain_numbers(panel.yaxis)
    axes[0].set_ylabel("on hand less backlog")
    return figure


def _means(run: RunLookup, world: str, metric: Metric) -> Array:
    """Each policy's mean of a metric, which is zero for one that does not report it."""
    means = np.zeros(len(run.policies))
    for row, policy in enumerate(run.policies):
        if run.reports(world, policy, metric.name):
            means[row] = run.summary(world, policy, metric.name).mean
    return means


@styled
def cost_components(run: RunLookup, world: str) -> Figure:
    """Each policy's cost as a stacked bar. Income, as from allowances, stacks left of zero."""
    count = len(run.policies)
    figure, [axes] = panels(1, _AXIS_LABEL_HEIGHT + _height(count))
    right_end = np.zeros(count)
    left_end = np.zeros(count)
    entries: list[tuple[str, LineStyle]] = []
    components = [metric for metric in map(run.metric, run.metrics) if metric.part_of == "cost"]
    for metric in components:
        sizes = _means(run, world, metric)
        if not sizes.any():
            continue
        shade = colour(len(entries))
        starts = np.where(sizes < 0, left_end, right_end)
        axes.barh(range(count), sizes, height=0.65, left=starts, color=shade)
        right_end = right_end + np.maximum(sizes, 0)
        left_end = left_end + np.minimum(sizes, 0)
        # The axis says already that these are costs.
        entries.append((metric.label.removesuffix(" cost"), {"color": shade, "lw": 8}))
    rows_named(axes, run.policies)
    plain_numbers(axes.xaxis, ticks=7)
    axes.set_xlabel(f"mean {run.labels.heading(run.metric('cost'))} {label(run.basis)}")
    if entries:
        key(figure, entries)
    return figure


@styled
def prices(run: RunLookup) -> Figure:
    """Each rival's price of robustness, predicted and realised, in a panel for each world."""
    height = _height(len(run.rivals))
    figure, axes = panels(len(run.worlds), height, columns=4, sharex=True, sharey=True)
    for panel, world in zip(axes, run.worlds, strict=True):
        for row, policy in enumerate(run.rivals):
            price = run.price(world, policy)
            realised = Interval(price.realised, price.low, price.high)
            _draw_estimate(panel, row, realised, _colour_of(run, policy))
            if not math.isnan(price.predicted):
                panel.plot(price.predicted, row, **_PREDICTED)
        panel.axvline(0, color=INK, lw=0.8, zorder=1)
        panel.set_title(label(world, width=22))
        panel.xaxis.set(major_locator=MaxNLocator(3), major_formatter=PercentFormatter(1))
        panel.margins(x=0.1)
        rows_named(panel, run.rivals)
    key(figure, _PREDICTED_AND_REALISED)
    return figure


@styled
def ranking(run: RunLookup, world: str) -> Figure:
    """A panel for each ranked metric, with the policies in order of their objective."""
    ranks = run.ranks(world)
    order = [rank.policy for rank in ranks[run.objective.name]]
    ruled_out = run.ruled_out(world)
    figure, axes = panels(len(ranks), _height(len(order)), columns=4, sharey=True)
    for panel, metric in zip(axes, map(run.metric, ranks), strict=True):
        for rank in ranks[metric.name]:
            row = order.index(rank.policy)
            realised = Interval(rank.value, rank.ci_low, rank.ci_high)
            _draw_estimate(panel, row, realised, _colour_of(run, rank.policy))
            if run.reports(world, rank.policy, metric.name):
                panel.plot(
                    run.summary(world, rank.policy, metric.name).predicted, row, **_PREDICTED
                )
        panel.set_title("CVaR (worst 5%)" if metric == run.objective.tail else metric.label)
        panel.set_xlabel(label(run.labels.unit(metric)))
        plain_numbers(panel.xaxis, ticks=3)
        panel.margins(x=0.08)
        rows_named(panel, order)
        if ruled_out:
            panel.axhspan(len(order) - len(ruled_out) - 0.5, len(order) - 0.5, **_RULED_OUT_BAND)
    key(
        figure, [*_PREDICTED_AND_REALISED, _RULED_OUT_KEY] if ruled_out else _PREDICTED_AND_REALISED
    )
    return figure
