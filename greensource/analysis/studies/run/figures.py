"""The figures of a run's report."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from greensource.analysis.reporting.plot_style import (
    INK,
    MUTED,
    colour,
    key,
    label,
    panels,
    plain_numbers,
    rows_named,
    styled,
)
from greensource.analysis.stats.metrics import in_words, tail_name
from greensource.analysis.studies.run.tables import Views

_PREDICTED: dict[str, Any] = {"marker": "D", "mfc": "none", "color": INK, "ls": "none", "ms": 7}
_REALISED: dict[str, Any] = {"marker": "o", "color": MUTED, "ms": 5}


def _height(rows: int) -> float:
    return 0.9 + 0.32 * rows


def _estimate(axes: Any, place: int, value: float, low: float, high: float, shade: str) -> None:
    axes.plot([low, high], [place, place], color=shade, lw=1.5, marker="|", ms=9)
    axes.plot(value, place, "o", color=shade, ms=5)


@styled
def predicted_against_realised(views: Views, world: str) -> Figure:
    figure, axes = panels(len(views.headline), _height(len(views.policies)), 4, sharey=True)
    for panel, metric in zip(axes, views.headline, strict=True):
        for place, policy in enumerate(views.policies):
            row = views.figure(world, policy, metric)
            panel.plot(
                [row.p05, row.p95],
                [place] * 2,
                color=colour(place),
                lw=9,
                alpha=0.22,
                solid_capstyle="butt",
            )
            _estimate(panel, place, row.mean, row.ci_low, row.ci_high, colour(place))
            panel.plot(row.predicted, place, **_PREDICTED)
        panel.set_title(f"{in_words(metric)} {label(views.basis)}")
        plain_numbers(panel.xaxis, 3)
        rows_named(panel, views.policies)
    band = {"color": MUTED, "lw": 9, "alpha": 0.25}
    key(
        figure,
        [
            ("predicted", _PREDICTED),
            ("realised mean, 95% interval", _REALISED),
            ("90% of runs", band),
        ],
    )
    return figure


@styled
def distributions(views: Views, world: str) -> Figure:
    figure, [axes] = panels(1, 0.9 + 0.62 * len(views.policies))
    bins = views.results.histograms
    for place, policy in enumerate(views.policies):
        own = bins[(bins.world == world) & (bins.policy == policy)]
        floor, row = place + 0.42, views.figure(world, policy, views.objective)
        heights = floor - 0.84 * own.share.to_numpy() / max(own.share.max(), 1e-12)
        edges = [*own.left, own.right.iloc[-1]]
        axes.stairs(heights, edges, baseline=floor, fill=True, color=colour(place), alpha=0.55)
        axes.plot([row.mean] * 2, [floor, floor - 0.84], color=colour(place), lw=2)
        axes.plot([row.predicted] * 2, [floor, floor - 0.84], color=INK, ls="--", lw=1.3)
    axes.use_sticky_edges = False
    rows_named(axes, views.policies)
    plain_numbers(axes.xaxis, 7)
    axes.set_xlabel(f"{views.objective} {label(views.basis)}")
    key(
        figure,
        [("predicted", {"color": INK, "ls": "--"}), ("realised mean", {"color": MUTED, "lw": 2})],
    )
    return figure


@styled
def stock_fans(views: Views, world: str) -> Figure:
    figure, axes = panels(
        len(views.policies),
        2.3,
        2 if len(views.policies) == 4 else 3,
        sharey=len(views.policies) < 4,
    )
    stock = views.results.stock
    for place, (panel, policy) in enumerate(zip(axes, views.policies, strict=True)):
        fan = stock[(stock.world == world) & (stock.policy == policy)]
        for low, high in (("p05", "p95"), ("p25", "p75")):
            if len(fan) == 1:
                panel.vlines(
                    fan.period, fan[low], fan[high], color=colour(place), alpha=0.25, lw=30
                )
            else:
                panel.fill_between(
                    fan.period, fan[low], fan[high], color=colour(place), alpha=0.25, lw=0
                )
        panel.plot(
            fan.period, fan.p50, color=colour(place), marker="o" if len(fan) < 15 else "", ms=3
        )
        panel.axhline(0, color=INK, lw=0.8)
        panel.set(title=label(policy), xlabel=f"end of {label(views.unit)}")
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        plain_numbers(panel.yaxis)
    axes[0].set_ylabel("on hand less backlog")
    return figure


@styled
def components(views: Views, world: str) -> Figure:
    figure, [axes] = panels(1, 0.2 + _height(len(views.policies)))
    right, left = np.zeros((2, len(views.policies)))
    entries: list[tuple[str, dict[str, Any]]] = []
    for metric in (m for m in views.metrics if m.endswith("_cost")):
        rows = (views.figure(world, policy, metric) for policy in views.policies)
        sizes = np.array([row.mean if row else 0.0 for row in rows])
        if sizes.any():
            place = len(entries)
            axes.barh(
                range(len(sizes)),
                sizes,
                0.65,
                np.where(sizes < 0, left, right),
                color=colour(place),
            )
            right, left = right + np.maximum(sizes, 0), left + np.minimum(sizes, 0)
            entries.append(
                (in_words(metric.removesuffix("_cost")), {"color": colour(place), "lw": 8})
            )
    rows_named(axes, views.policies)
    plain_numbers(axes.xaxis, 7)
    axes.set_xlabel(f"mean cost {label(views.basis)}")
    if entries:
        key(figure, entries)
    return figure


@styled
def prices(views: Views) -> Figure:
    figure, axes = panels(
        len(views.worlds), _height(len(views.rivals)), 4, sharex=True, sharey=True
    )
    for panel, world in zip(axes, views.worlds, strict=True):
        for place, policy in enumerate(views.rivals):
            predicted, *realised = views.price(world, policy)
            _estimate(
                panel,
                place,
                realised[0],
                realised[1],
                realised[2],
                colour(views.policies.index(policy)),
            )
            if not math.isnan(predicted):
                panel.plot(predicted, place, **_PREDICTED)
        panel.axvline(0, color=INK, lw=0.8, zorder=1)
        panel.set_title(label(world, 22))
        panel.xaxis.set(major_locator=MaxNLocator(3), major_formatter=PercentFormatter(1))
        panel.margins(x=0.1)
        rows_named(panel, views.rivals)
    key(figure, [("predicted", _PREDICTED), ("realised, 95% interval", _REALISED)])
    return figure


@styled
def ranking(views: Views, world: str) -> Figure:
    ranks = views.results.ranking[views.results.ranking.world == world]
    order = list(ranks[ranks.metric == views.objective].policy)
    metrics = list(dict.fromkeys(ranks.metric))
    figure, axes = panels(len(metrics), _height(len(order)), 4, sharey=True)
    for panel, metric in zip(axes, metrics, strict=True):
        for row in ranks[ranks.metric == metric].itertuples():
            place = order.index(row.policy)
            _estimate(
                panel,
                place,
                row.value,
                row.ci_low,
                row.ci_high,
                colour(views.policies.index(row.policy)),
            )
            if found := views.figure(world, row.policy, metric):
                panel.plot(found.predicted, place, **_PREDICTED)
        panel.set_title(
            "CVaR (worst 5%)" if metric == tail_name(views.objective) else in_words(metric)
        )
        plain_numbers(panel.xaxis, 3)
        panel.margins(x=0.08)
        rows_named(panel, order)
    key(figure, [("predicted", _PREDICTED), ("realised, 95% interval", _REALISED)])
    return figure
