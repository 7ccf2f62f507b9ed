"""The figure of the service that a network's zones get."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.plot_parts import lane_offset
from greensource.analysis.reporting.plot_style import BAD, LineStyle, colour, label

MOST_MARKETS_DRAWN = 24
_PROMISED: LineStyle = {"marker": "|", "color": BAD, "ls": "none", "ms": 9, "mew": 1.5}


@plot_style.styled
def service_figure(service: pd.DataFrame, policies: Sequence[str]) -> Figure:
    """A panel for each world. Of many markets, those that are served worst are drawn."""
    service = service.assign(market=service["zone"] + ", " + service["product"])
    worst = service.groupby("market").delivered.min().nsmallest(MOST_MARKETS_DRAWN)
    service = service[service.market.isin(worst.index)]
    markets = list(dict.fromkeys(service.market))
    worlds = list(dict.fromkeys(service.world))
    row_height = max(0.3, 0.11 * len(policies))
    figure, axes = plot_style.panels(
        len(worlds), height=0.8 + row_height * len(markets), sharex=True, sharey=True
    )
    for panel, world in zip(axes, worlds, strict=True):
        for index, policy in enumerate(policies):
            rows = service[(service.world == world) & (service.policy == policy)]
            heights = rows.market.map(markets.index) + lane_offset(index, len(policies), 0.7)
            panel.hlines(heights, rows.low, rows.high, color=colour(index), lw=1.5)
            panel.plot(rows.delivered, heights, "o", color=colour(index), ms=4)
            panel.plot(rows.promised, heights, **_PROMISED)
        panel.set_title(label(world))
        panel.xaxis.set(major_locator=MaxNLocator(4), major_formatter=PercentFormatter(1))
        panel.set_yticks(range(len(markets)), [label(market, 32) for market in markets])
        panel.set_ylim(len(markets) - 0.5, -0.5)
    entries = [
        (policy, {"marker": "o", "color": colour(index), "ms": 4})
        for index, policy in enumerate(policies)
    ]
    plot_style.key(figure, [*entries, ("promised", _PROMISED)])
    return figure
