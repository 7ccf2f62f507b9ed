"""The picture of a network, and of the service that its zones get."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from greensource.analysis.reporting.plot_style import (
    BAD,
    INK,
    MUTED,
    colour,
    key,
    label,
    panels,
    styled,
)
from greensource.formatting import number

ECHELONS = ("suppliers", "centres", "zones")
_WIDEST, _TALLEST = 9.0, 16.0
# From the least green level to the greenest.
_SHADES = ("#a6761d", "#0173b2", "#029e73")
MOST_MARKETS_DRAWN = 24


def _shades(levels: Mapping[str, float]) -> dict[str, Any]:
    from matplotlib.colors import LinearSegmentedColormap

    ramp = LinearSegmentedColormap.from_list("levels", _SHADES)
    ordered = sorted(levels, key=levels.__getitem__)
    return dict(zip(ordered, ramp(np.linspace(0, 1, len(ordered))), strict=True))


def _heights(sites: Mapping[str, Sequence[str]], flows: pd.DataFrame) -> dict[str, float]:
    """Each site's place in its column, from 0 to 1, near the sites that it trades with."""
    partners: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for origin, end, units in zip(flows["from"], flows["to"], flows["units"], strict=True):
        partners[origin].append((end, units))
        partners[end].append((origin, units))
    heights = {
        name: (place + 0.5) / len(names)
        for names in sites.values()
        for place, name in enumerate(names)
    }

    def pull(name: str) -> float:
        whole = sum(units for _, units in partners[name])
        return sum(heights[other] * u for other, u in partners[name]) / whole if whole else 2.0

    for names in [sites[echelon] for echelon in ("centres", "suppliers", "zones")] * 4:
        ordered = sorted(names, key=pull)
        heights |= {name: (place + 0.5) / len(names) for place, name in enumerate(ordered)}
    return heights


@styled
def network_picture(
    sites: Mapping[str, Sequence[str]],
    opened: Sequence[str],
    levels: Mapping[str, float],
    flows: pd.DataFrame,
    unit: str,
) -> Figure:
    """`sites` has the names in each echelon, and `flows` the columns from, to, level, units."""
    flows = flows.groupby(["from", "to", "level"], as_index=False, sort=False).units.sum()
    most = max(map(len, sites.values()))
    height = min(_TALLEST, 1.3 + 0.36 * most)
    figure, [axes] = panels(1, height)
    heights, shades = _heights(sites, flows), _shades(levels)
    columns = {name: place for place, names in enumerate(sites.values()) for name in names}
    along = np.linspace(0, 1, 24)
    bend = along**2 * (3 - 2 * along)
    # Levels on one lane run side by side, so that none hides another.
    aside = {name: (n - (len(levels) - 1) / 2) * 0.075 / height for n, name in enumerate(shades)}
    curves = [
        np.column_stack(
            [
                columns[origin] + along,
                heights[origin] + (heights[end] - heights[origin]) * bend + aside[level],
            ]
        )
        for origin, end, level in zip(flows["from"], flows["to"], flows["level"], strict=True)
    ]
    largest = flows.units.max() if len(flows) and flows.units.max() else 1.0
    widths = np.maximum(_WIDEST * flows.units.to_numpy(float) / largest, 0.4)
    colours = [shades[level] for level in flows["level"]]
    axes.add_collection(LineCollection(curves, linewidths=widths, colors=colours, alpha=0.6))
    for place, (echelon, names) in enumerate(sites.items()):
        size = min(9.0, 55 * (height - 0.8) / len(names))
        active = [name for name in names if echelon == "zones" or name in opened]
        for name in names:
            axes.text(
                (-0.01, 1, 2.01)[place],
                heights[name],
                label(name, 18 if place == 1 else 24),
                ha=("right", "center", "left")[place],
                va="center",
                fontsize=size,
                color="white" if name in active else MUTED,
                bbox={
                    "boxstyle": "round,pad=0.25",
                    "fc": INK if name in active else "white",
                    "ec": INK if name in active else MUTED,
                    "ls": "-" if name in active else ":",
                },
            )
        count = "" if echelon == "zones" else f": {len(active)} of {len(names)} open"
        axes.text(place, -0.01, echelon + count, ha="center", va="bottom", weight="bold")
    axes.set(xlim=(-0.42, 2.42), ylim=(1, -0.3 / height))
    axes.set_axis_off()
    entries = [(name, {"color": shade, "lw": 5, "alpha": 0.7}) for name, shade in shades.items()]
    scale = {"color": MUTED, "lw": _WIDEST, "solid_capstyle": "butt"}
    key(figure, entries + [(f"{number(largest, 3)} units a {unit}", scale)] * bool(len(flows)))
    return figure


@styled
def service_figure(service: pd.DataFrame, policies: Sequence[str]) -> Figure:
    """A panel for each world. Of many markets, those that are served worst are drawn."""
    service = service.assign(market=service["zone"] + ", " + service["product"])
    worst = set(service.groupby("market").delivered.min().nsmallest(MOST_MARKETS_DRAWN).index)
    markets = [name for name in dict.fromkeys(service.market) if name in worst]
    worlds, spacing = list(dict.fromkeys(service.world)), 0.7 / len(policies)
    row_height = max(0.3, 0.11 * len(policies))
    figure, axes = panels(len(worlds), 0.8 + row_height * len(markets), 3, sharex=True, sharey=True)
    promised: dict[str, Any] = {"marker": "|", "color": BAD, "ls": "none", "ms": 9, "mew": 1.5}
    for panel, world in zip(axes, worlds, strict=True):
        for place, policy in enumerate(policies):
            rows = service[(service.world == world) & (service.policy == policy)]
            rows = rows[rows.market.isin(markets)]
            at = rows.market.map(markets.index) + (place - (len(policies) - 1) / 2) * spacing
            panel.hlines(at, rows.low, rows.high, color=colour(place), lw=1.5)
            panel.plot(rows.delivered, at, "o", color=colour(place), ms=4)
            panel.plot(rows.promised, at, **promised)
        panel.set_title(label(world))
        panel.xaxis.set(major_locator=MaxNLocator(4), major_formatter=PercentFormatter(1))
        panel.set_yticks(range(len(markets)), [label(name, 32) for name in markets])
        panel.set_ylim(len(markets) - 0.5, -0.5)
    dots = [(name, {"marker": "o", "color": colour(n), "ms": 4}) for n, name in enumerate(policies)]
    key(figure, [*dots, ("promised", promised)])
    return figure
