"""The figures of a stress test."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from greensource.analysis.reporting.plot_style import (
    BAD,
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
from greensource.analysis.studies.stress.shocks import Shock
from greensource.analysis.studies.stress.worst_runs import FORESEEN, SAMPLED, TYPICAL
from greensource.formatting import number, percent

_RUNS: dict[str, dict[str, Any]] = {
    TYPICAL: {"color": MUTED},
    SAMPLED: {"color": BAD},
    FORESEEN: {"color": INK, "ls": "--"},
}


def _by_policy(
    table: pd.DataFrame, height: float, **shared: Any
) -> tuple[Figure, list[tuple[Any, pd.DataFrame]]]:
    groups = list(table.groupby("policy", sort=False))
    figure, axes = panels(len(groups), height, 2 if len(groups) in (2, 4) else 3, **shared)
    for panel, (policy, _) in zip(axes, groups, strict=True):
        panel.set_title(label(policy))
    return figure, [(panel, rows) for panel, (_, rows) in zip(axes, groups, strict=True)]


@styled
def policy_by_shock(table: pd.DataFrame, names: Mapping[str, str]) -> Figure:
    """`names` gives each shock's label."""
    metric, policies = table.metric.iloc[0], list(dict.fromkeys(table.policy))
    change = table.pivot(index="shock", columns="policy", values="relative_change").loc[
        list(names), policies
    ]
    failing = table.pivot(index="shock", columns="policy", values="newly_failing").loc[
        list(names), policies
    ]
    notes = change.map(lambda x: percent(round(x, 3), 3, True)) + failing.map(
        lambda n: " *" if n else ""
    )
    figure, [axes] = panels(1, 1 + 0.34 * len(names))
    worse = change.fillna(0) * (-1 if metric == "profit" else 1)
    reach = max(float(np.quantile(np.abs(worse), 0.9)), 0.01)
    sns.heatmap(
        worse,
        annot=notes,
        fmt="",
        cmap="RdBu_r",
        vmin=-1.4 * reach,
        vmax=1.4 * reach,
        cbar=False,
        linewidths=1,
        ax=axes,
        xticklabels=False,
        yticklabels=False,
    )
    axes.set_xticks(np.arange(len(policies)) + 0.5, [label(name, 14) for name in policies])
    axes.set_yticks(np.arange(len(names)) + 0.5, [label(name, 45) for name in names.values()])
    axes.set(xlabel="* a promise or limit newly fails", ylabel="", title=f"change in mean {metric}")
    axes.grid(visible=False)
    return figure


@styled
def breaking_points(
    table: pd.DataFrame, shocks: Mapping[str, Shock], names: Mapping[str, str]
) -> Figure:
    found = table[table.shock != "none"]
    policies = list(dict.fromkeys(found.policy))
    figure, [axes] = panels(1, 1.2 + len(shocks) * (0.22 + 0.05 * len(policies)))
    for row in found.itertuples():
        shock, place = shocks[row.shock], policies.index(row.policy)
        y = list(shocks).index(row.shock) + 0.7 * ((place + 0.5) / len(policies) - 0.5)
        point, low, high = (
            np.clip([row.breaking_point, row.ci_low, row.ci_high], shock.usual / 200, shock.most)
            / shock.usual
        )
        holds = math.isinf(row.breaking_point)
        axes.plot([low, high], [y, y], color=colour(place), lw=1.2)
        axes.plot(
            point,
            y,
            ">" if holds else "o",
            color=colour(place),
            mfc="none" if holds else None,
            ms=5,
        )
    for place in range(0, len(shocks), 2):
        axes.axhspan(place - 0.5, place + 0.5, color=MUTED, alpha=0.07, lw=0)
    axes.axvline(1, color=INK, lw=0.8)
    axes.set(xscale="log", xlabel="breaking point, as a multiple of the standard shock")
    axes.xaxis.set(
        major_formatter=FuncFormatter(lambda x, _: number(x)), minor_formatter=NullFormatter()
    )
    rows_named(axes, [names[name] for name in shocks], 45)
    entries = [(name, {"color": colour(n), "marker": "o"}) for n, name in enumerate(policies)]
    key(
        figure,
        [
            *entries,
            (
                "holds as far as searched",
                {"color": MUTED, "marker": ">", "mfc": "none", "ls": "none"},
            ),
        ],
    )
    return figure


@styled
def tornado(table: pd.DataFrame) -> Figure:
    order = list(table.groupby("input").change.agg(np.ptp).sort_values(ascending=False).index)
    figure, parts = _by_policy(table, 1 + 0.27 * len(order), sharey=True)
    for panel, rows in parts:
        for shade, end in enumerate(("low", "high")):
            bars = rows[rows.end == end].set_index("input").loc[order]
            places = np.arange(len(order)) + 0.36 * (shade - 0.5)
            panel.barh(
                places,
                bars.change,
                0.36,
                xerr=bars.ci_high - bars.change,
                color=colour(shade),
                error_kw={"lw": 0.8},
            )
        panel.axvline(0, color=INK, lw=0.8)
        panel.set_xlabel(f"change in mean {rows.metric.iloc[0]}")
        plain_numbers(panel.xaxis, 3)
        rows_named(panel, order)
    key(
        figure,
        [
            (f"input at its {end} end", {"color": colour(n), "lw": 8})
            for n, end in enumerate(("low", "high"))
        ],
    )
    return figure


@styled
def sobol(table: pd.DataFrame) -> Figure:
    order = list(table.groupby("input").total.mean().sort_values(ascending=False).index)
    figure, parts = _by_policy(table, 1 + 0.27 * len(order), sharex=True, sharey=True)
    indices = {"first_order": "on its own", "total": "with its interactions"}
    for panel, rows in parts:
        bars = rows.set_index("input").loc[order]
        for shade, index in enumerate(indices):
            places = np.arange(len(order)) + 0.36 * (shade - 0.5)
            panel.barh(
                places,
                bars[index],
                0.36,
                xerr=bars[f"{index}_high"] - bars[index],
                color=colour(shade + 2),
                error_kw={"lw": 0.8},
            )
        panel.set_xlabel("share of the variance")
        rows_named(panel, order)
    key(
        figure,
        [(name, {"color": colour(n + 2), "lw": 8}) for n, name in enumerate(indices.values())],
    )
    return figure


@styled
def worst_runs(stock: pd.DataFrame, unit: str) -> Figure:
    figure, parts = _by_policy(stock, 2.4)
    for panel, rows in parts:
        for kind, path in rows.groupby("run", sort=False):
            panel.plot(
                path.period,
                path.net_stock,
                marker="o" if len(path) < 15 else "",
                ms=3,
                **_RUNS[kind],
            )
        panel.axhline(0, color=INK, lw=0.8)
        panel.set_xlabel(f"end of {label(unit)}")
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        plain_numbers(panel.yaxis)
    parts[0][0].set_ylabel("on hand less backlog")
    key(figure, [(kind, style) for kind, style in _RUNS.items() if kind in set(stock.run)])
    return figure
