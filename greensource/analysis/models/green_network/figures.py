"""The figure of the service that a network's zones get."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from greensource.analysis.reporting.charts.chart import (
    Chart,
    Dot,
    Mark,
    Panel,
    Rule,
    Whisker,
    lane_offset,
    upright,
)
from greensource.analysis.reporting.colours import BAD, colour
from greensource.formatting import percent

MOST_MARKETS_DRAWN = 24
_LANES_HEIGHT = 0.7
# In lines of text: the least that a market's row takes, and what each policy's lane in it does.
_ROW_LINES = 1.4
_LANE_LINES = 0.6


def service_chart(service: pd.DataFrame, policies: Sequence[str]) -> Chart:
    """A panel for each world. Of many markets, those that are served worst are drawn."""
    service = service.assign(market=service["zone"] + ", " + service["product"])
    worst = service.groupby("market").delivered.min().nsmallest(MOST_MARKETS_DRAWN)
    service = service[service.market.isin(worst.index)]
    markets = list(dict.fromkeys(service.market))
    by_world: dict[str, list[Mark]] = {}
    for row in service.itertuples():
        lane = policies.index(row.policy)
        y = markets.index(row.market) + lane_offset(lane, len(policies), _LANES_HEIGHT)
        by_world.setdefault(row.world, []).extend(
            [
                upright(row.promised, y, _LANES_HEIGHT / len(policies), BAD),
                Whisker(row.low, row.high, y, colour(lane)),
                Dot(row.delivered, y, colour(lane), tip=f"{row.policy}: {percent(row.delivered)}"),
            ]
        )
    panels = [Panel(marks, world, rows=markets, x_kind="rate") for world, marks in by_world.items()]
    key: list[tuple[str, Mark]] = [
        (policy, Dot(0, 0, colour(lane))) for lane, policy in enumerate(policies)
    ]
    key.append(("promised", Rule("x", 0, BAD)))
    row_height = max(_ROW_LINES, _LANE_LINES * len(policies))
    return Chart("service", panels, key, row_height=row_height, same_x=True)
