"""The figures of shocks together: the regions of failure, and the map of the best policy."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.plot_style import (
    BAD,
    INK,
    MUTED,
    LineStyle,
    colour,
    deferred,
    label,
)
from greensource.analysis.stats.trades import Call
from greensource.analysis.studies.stress.data import PERCENT, StressData
from greensource.formatting import number, percent

MOST_PANELS = 6

_FAILS: LineStyle = {"color": BAD, "marker": "x", "ms": 3.5, "ls": "none"}
_PASSES: LineStyle = {"color": MUTED, "marker": "o", "ms": 2, "ls": "none", "alpha": 0.5}
_REGION: LineStyle = {"color": INK, "lw": 1.5}
# Only a winner has a strong colour.
_SHADES = {
    Call.TIE: "#e6eaec",
    Call.SERVICE_TRADE: "#fdf5e3",
    Call.CARBON_TRADE: "#e9f5ea",
    Call.EVEN_TRADE: "#dcebf5",
    Call.ENDING: "#e4def2",
    Call.NONE_ALLOWED: "#ffffff",
}
_REMARKS = {
    Call.TIE: "tie",
    Call.SERVICE_TRADE: "cost or service",
    Call.CARBON_TRADE: "cost or carbon",
    Call.EVEN_TRADE: "service or carbon",
    Call.ENDING: "closing stock",
}
_OPACITY_OF_WINNER = 0.65
_CELL_WIDTH = 18
_TITLE_WIDTH = 34
# An open side is drawn this share of its input's span beyond the last point.
_MARGIN = 0.04


def _size(size: float, unit: str) -> str:
    return percent(size, 2, signed=True) if unit == PERCENT else number(size, 3)


def _axis_title(name: str, units: Mapping[str, str]) -> str:
    return label(name if units[name] == PERCENT else f"{name} ({units[name]})", _TITLE_WIDTH)


@deferred
def failure_regions(data: StressData) -> Figure:
    """For each check with regions, the fresh points over the two inputs that bound it most."""
    ranges = list(data.tables["region_ranges"].groupby(["policy", "check"], sort=False))
    ranges = ranges[:MOST_PANELS]
    points = data.details["fresh_points"]
    failing = data.details["failing_points"]
    figure, panels = plot_style.panels(len(ranges), 3.2, 2 if len(ranges) in (2, 4) else 3)
    by_effect = data.tables["sobol"].sort_values("total", ascending=False, kind="stable").input
    for axes, ((policy, check), own) in zip(panels, ranges, strict=True):
        across, up = list(dict.fromkeys([*own.input, *by_effect]))[:2]
        failed = failing.point[(failing.policy == policy) & (failing.check == check)]
        fails = points.index.isin(failed)
        axes.plot(points[across][~fails], points[up][~fails], **_PASSES)
        axes.plot(points[across][fails], points[up][fails], **_FAILS)
        for _, region in own.groupby("region", sort=False):
            _outline(axes, region.set_index("input"), points[[across, up]])
        axes.set_title(label(f"{policy}: {check}", _TITLE_WIDTH))
        for axis, name in ((axes.xaxis, across), (axes.yaxis, up)):
            unit = data.input_units[name]
            axis.set_label_text(_axis_title(name, data.input_units))
            axis.set_major_locator(MaxNLocator(5))
            axis.set_major_formatter(FuncFormatter(lambda size, _, unit=unit: _size(size, unit)))
    plot_style.key(figure, [("fails", _FAILS), ("passes", _PASSES), ("region", _REGION)])
    return figure


def _outline(axes: Axes, region: pd.DataFrame, points: pd.DataFrame) -> None:
    """Draw a region, unless neither of its panel's inputs bounds it."""
    ranges = region.reindex(points.columns)
    if ranges.above.isna().all():
        return
    (left, right), (bottom, top) = (
        [_edge(side, points[name]) for side in (own.above, own.at_most)]
        for name, own in ranges.fillna({"above": -np.inf, "at_most": np.inf}).iterrows()
    )
    axes.plot([left, right, right, left, left], [bottom, bottom, top, top, bottom], **_REGION)


def _edge(side: float, sizes: pd.Series) -> float:
    """Where to draw a side: between the points, so that it hides none that lie on it."""
    margin = _MARGIN * (sizes.max() - sizes.min())
    below = sizes[sizes <= side]
    above = sizes[sizes > side]
    if below.empty:
        return float(sizes.min() - margin)
    if above.empty:
        return float(sizes.max() + margin)
    return float(below.max() + above.min()) / 2


@deferred
def best_policy(table: pd.DataFrame, units: Mapping[str, str]) -> Figure:
    """A cell for each combination of two shocks, with its verdict written in it."""
    policies = list(dict.fromkeys(table.policy))
    across = sorted(set(table.first_size))
    up = sorted(set(table.second_size))
    figure, [axes] = plot_style.panels(1, height=1.1 + 0.72 * len(up))
    shades = {}
    for (x, y), rows in table.groupby(["first_size", "second_size"]):
        call = Call(rows.verdict.iloc[0])
        named = list(rows.policy[rows.named])
        if call is Call.BEST:
            shade = (colour(policies.index(named[0])), _OPACITY_OF_WINNER)
            shades[f"{named[0]} is best"] = shade
        else:
            shade = shades[call.value] = (_SHADES[call], 1.0)
        column = across.index(x)
        row = up.index(y)
        axes.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, fc=shade, ec=MUTED, lw=0.5))
        text = label((" = " if call is Call.TIE else " or ").join(named) or "none", _CELL_WIDTH)
        if call in _REMARKS:
            text += f"\n({_REMARKS[call]})"
        axes.text(column, row, text, ha="center", va="center", size=8.5)
    for axis, name, sizes in (
        (axes.xaxis, table.first_input.iloc[0], across),
        (axes.yaxis, table.second_input.iloc[0], up),
    ):
        axis.set_ticks(range(len(sizes)), [_size(size, units[name]) for size in sizes])
        axis.set_label_text(_axis_title(name, units))
    axes.set(xlim=(-0.5, len(across) - 0.5), ylim=(-0.5, len(up) - 0.5))
    axes.grid(visible=False)
    swatch = {"marker": "s", "ms": 10, "ls": "none", "mec": MUTED}
    plot_style.key(figure, [(name, swatch | {"mfc": shade}) for name, shade in shades.items()])
    return figure
