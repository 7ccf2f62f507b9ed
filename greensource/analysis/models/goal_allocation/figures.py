"""The figure of how near a policy's limits come to breaking."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.models.goal_allocation.attainment import Strain
from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.plot_parts import lane_offset
from greensource.analysis.reporting.plot_style import LineStyle

_MOST_LIMITS = 12
_MOST_WORLDS = 12
_MARKERS = "osD^vP"


def _most_strained(rows: pd.DataFrame) -> list[str]:
    """The limits that are ever broken, the worst first; or else one, so that there is a figure."""
    highest = rows.groupby("limit", sort=False).used.max()
    strained = highest[highest > 0].sort_values(ascending=False, kind="stable")
    return list(strained.index[:_MOST_LIMITS]) or [highest.index[0]]


@plot_style.styled
def strain_figure(strains: Sequence[Strain], worlds: Sequence[str]) -> Figure:
    """A row for each limit, with a mark for each world at the share of its allowance used."""
    rows = pd.DataFrame(strains)
    limits = _most_strained(rows)
    worlds = worlds[:_MOST_WORLDS]
    figure, [axes] = plot_style.panels(1, height=0.9 + 0.45 * len(limits))
    entries = []
    for index, world in enumerate(worlds):
        marker = _MARKERS[index % len(_MARKERS)]
        style: LineStyle = {"color": plot_style.colour(index), "marker": marker, "ls": "none"}
        own = rows[(rows.world == world) & rows.limit.isin(limits)]
        offset = lane_offset(index, len(worlds), 0.6)
        axes.plot(100 * own.used, [limits.index(limit) + offset for limit in own.limit], **style)
        entries.append((world, style))
    axes.axvline(100, color=plot_style.BAD, lw=1.2)
    plot_style.rows_named(axes, limits, 42)
    axes.set_xlabel("per cent of the allowed frequency or semi-deviation")
    plot_style.key(figure, entries)
    return figure
