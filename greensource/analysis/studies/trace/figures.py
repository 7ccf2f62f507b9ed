"""The figure of a trace."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.plot_style import LineStyle

MOST_PANELS = 6
# More steps than this cannot be told apart across a page.
_MOST_EVENTS_DRAWN = 4000

_NET_STOCK: LineStyle = {"color": plot_style.colour(0)}
_POSITION: LineStyle = {"color": plot_style.colour(1), "ls": "--", "lw": 1}
_DELIVERY: LineStyle = {"color": plot_style.GOOD, "marker": "^", "ls": "none", "ms": 5}
_EXPIRY: LineStyle = {"color": plot_style.BAD, "marker": "x", "ls": "none", "ms": 6}


def _drawn_events(events: pd.DataFrame, horizon: int) -> pd.DataFrame:
    """The start of a long trace, after its warm-up; or all of a short one, to the horizon."""
    if len(events) > _MOST_EVENTS_DRAWN:
        return events[events.time >= 0].head(_MOST_EVENTS_DRAWN)
    closing = events.tail(1).assign(time=float(horizon), event="end")
    return pd.concat([events, closing])


@plot_style.deferred
def stock_over_time(events: pd.DataFrame, time_unit: str, horizon: int) -> Figure:
    """A panel for each of the first items: its net stock, position, deliveries and expiry."""
    items = list(dict.fromkeys(events["item"]))[:MOST_PANELS]
    figure, axes = plot_style.panels(max(1, len(items)), height=2.8, columns=1, sharex=True)
    for panel, item in zip(axes, items, strict=False):
        drawn = _drawn_events(events[events["item"] == item], horizon)
        deliveries = drawn[drawn.event == "delivery"]
        panel.step(drawn.time, drawn.position, where="post", **_POSITION)
        panel.step(drawn.time, drawn.on_hand - drawn.backlog, where="post", **_NET_STOCK)
        panel.plot(deliveries.time, deliveries.on_hand - deliveries.backlog, **_DELIVERY)
        expiries = drawn[drawn.event == "expiry"]
        panel.plot(expiries.time, expiries.on_hand - expiries.backlog, **_EXPIRY)
        panel.axhline(0, color=plot_style.INK, lw=0.8)
        panel.set_title(plot_style.label(item, 60))
        plot_style.plain_numbers(panel.yaxis)
    axes[-1].set_xlabel(plot_style.label(time_unit))
    entries = [
        ("on hand less backlog", _NET_STOCK),
        ("inventory position", _POSITION),
        ("delivery", _DELIVERY),
    ]
    if (events.event == "expiry").any():
        entries.append(("units expired", _EXPIRY))
    plot_style.key(figure, entries)
    return figure
