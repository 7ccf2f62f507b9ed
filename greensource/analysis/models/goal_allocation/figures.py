"""The figure of how near a policy's limits come to breaking."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from greensource.analysis.models.goal_allocation.attainment import Strain
from greensource.analysis.reporting.charts.chart import Chart, Dot, Mark, Panel, Rule, lane_offset
from greensource.analysis.reporting.colours import BAD, colour
from greensource.formatting import percent

_MOST_LIMITS = 12
_MOST_WORLDS = 12
_LANES_HEIGHT = 0.6
_ROW_LINES = 2.2


def _most_strained(rows: pd.DataFrame) -> list[str]:
    """The limits that are ever broken, the worst first; or else one, so that there is a figure."""
    highest = rows.groupby("limit", sort=False).used.max()
    strained = highest[highest > 0].sort_values(ascending=False, kind="stable")
    return list(strained.index[:_MOST_LIMITS]) or [highest.index[0]]


def strain_chart(policy: str, strains: Sequence[Strain], worlds: Sequence[str]) -> Chart:
    """A row for each limit, with a mark for each world at the share of its allowance used."""
    limits = _most_strained(pd.DataFrame(strains))
    worlds = list(worlds[:_MOST_WORLDS])
    marks: list[Mark] = [Rule("x", 1, BAD)]
    for strain in strains:
        if strain.limit in limits and strain.world in worlds:
            lane = worlds.index(strain.world)
            y = limits.index(strain.limit) + lane_offset(lane, len(worlds), _LANES_HEIGHT)
            tip = f"{strain.world}: {percent(strain.used)}"
            marks.append(Dot(strain.used, y, colour(lane), tip=tip))
    x_label = "share of the allowed frequency or semi-deviation"
    panel = Panel(marks, x_label=x_label, rows=limits, x_kind="share")
    key = [(world, Dot(0, 0, colour(lane))) for lane, world in enumerate(worlds)]
    return Chart(f"limits[{policy}]", [panel], key, row_height=_ROW_LINES)
