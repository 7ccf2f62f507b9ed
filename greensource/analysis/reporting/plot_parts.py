"""Pieces that the figures of several studies share."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter


def date_axis(panel: Axes, ticks: int = 6) -> None:
    """Mark the x axis with at most this many dates, each as short as it can be."""
    locator = AutoDateLocator(minticks=2, maxticks=ticks)
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))
