"""The figure of a network's front."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.plot_style import BAD, INK, MUTED, LineStyle, colour, label

_PLANNED: LineStyle = {"marker": "D", "color": INK, "ls": ":", "lw": 1, "ms": 5}
_MISSED: LineStyle = {"marker": "o", "mfc": "none", "color": BAD, "ls": "none", "ms": 12}
_REALISED: LineStyle = {"marker": "o", "color": colour(0), "ls": "none", "ms": 5}
_MOST_NUMBERED = 25


@plot_style.deferred
def profit_against_greenness(front: pd.DataFrame, basis: str) -> Figure:
    """Each point as planned and as realised. Those that no weight finds are ringed."""
    missed = front[front.missed_by_weights]
    figure, [axes] = plot_style.panels(1, height=4.6)
    axes.plot(front.greenness, front.profit, **_PLANNED)
    axes.plot(missed.greenness, missed.profit, **_MISSED)
    axes.plot(front.realised_greenness, front.realised_profit, **_REALISED)
    axes.vlines(
        front.realised_greenness,
        front.realised_profit_low,
        front.realised_profit_high,
        color=_REALISED["color"],
    )
    stride = 1 + len(front) // _MOST_NUMBERED
    for row in front.iloc[::stride].itertuples():
        position = (row.greenness, row.profit)
        axes.annotate(row.point, position, (7, 6), textcoords="offset points", color=MUTED)
    axes.set(xlabel=f"greenness {label(basis)}", ylabel=f"profit {label(basis)}")
    plot_style.plain_numbers(axes.xaxis, ticks=7)
    plot_style.plain_numbers(axes.yaxis, ticks=6)
    entries = [("planned", _PLANNED), ("realised mean, 95% interval", _REALISED)]
    if not missed.empty:
        entries.append(("no weighted sum finds it", _MISSED))
    plot_style.key(figure, entries)
    return figure
