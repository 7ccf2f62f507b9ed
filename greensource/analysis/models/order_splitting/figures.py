"""What the figures of the two schedules share: their colours, and how a front is drawn.

A table of plans has the columns schedule, suppliers, cost and emissions, and runs along each front
from the cheapest plan to the cleanest.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from greensource.analysis.models.order_splitting.schedules import NAMES, NEITHER
from greensource.analysis.reporting.plot_style import INK, PALETTE, LineStyle, label, plain_numbers
from greensource.optimize.models.order_splitting.instance import (
    DELIVERY,
    SPLITTING,
    DeliverySchedule,
)

COLOURS = {NAMES[SPLITTING]: PALETTE[0], NAMES[DELIVERY]: PALETTE[1], NEITHER: "#b9c0c4"}

_MARKERS = "osD^vP*X<>ph"
_OTHER_MARKER = "."
# The first schedule is drawn wider, so that it shows where the two coincide.
_SIZES: dict[DeliverySchedule, LineStyle] = {
    SPLITTING: {"lw": 3, "ms": 8},
    DELIVERY: {"lw": 1.7, "ms": 5.5},
}


class Segment(NamedTuple):
    """Neighbouring plans with the same schedule and suppliers, which are joined by a line."""

    schedule: DeliverySchedule
    suppliers: str
    plans: pd.DataFrame

    @property
    def colour(self) -> str:
        return COLOURS[NAMES[self.schedule]]


def segments(plans: pd.DataFrame) -> Iterator[Segment]:
    """A table of plans, cut wherever the schedule or the suppliers change."""
    keys = plans[["schedule", "suppliers"]]
    starts_anew = (keys != keys.shift()).any(axis=1)
    for _, rows in plans.groupby(starts_anew.cumsum()):
        yield Segment(rows.schedule.iloc[0], rows.suppliers.iloc[0], rows)


class Markers:
    """A marker for each supplier set in a table of plans. Beyond a dozen, the rest share a dot."""

    def __init__(self, plans: pd.DataFrame) -> None:
        self._sets: list[str] = list(plans.suppliers.unique())
        self._markers = dict(zip(self._sets, _MARKERS, strict=False))

    def __getitem__(self, suppliers: str) -> str:
        return self._markers.get(suppliers, _OTHER_MARKER)

    def legend(self) -> list[tuple[str, LineStyle]]:
        """The schedules by colour, then the supplier sets by marker."""
        entries: list[tuple[str, LineStyle]] = [
            (f"sequential {name}", {"color": COLOURS[name], "lw": 2.5}) for name in NAMES.values()
        ]
        named = list(self._markers.items())
        if len(self._sets) > len(named):
            named.append(("other suppliers", _OTHER_MARKER))
        for name, marker in named:
            entries.append((name, {"marker": marker, "color": INK, "ls": "", "mfc": "white"}))
        return entries


def draw_fronts(axes: Axes, plans: pd.DataFrame, markers: Markers) -> None:
    """A line for each segment, with its suppliers' marker at both ends."""
    for segment in segments(plans):
        axes.plot(
            segment.plans.cost,
            segment.plans.emissions,
            color=segment.colour,
            marker=markers[segment.suppliers],
            markevery=[0, len(segment.plans) - 1],
            mfc="white",
            **_SIZES[segment.schedule],
        )


def label_axes(axes: Axes, title: str, basis: str, cost_ticks: int = 5) -> None:
    """Cost runs across, and emissions up."""
    axes.set(title=title, xlabel=label(f"cost {basis}"), ylabel=label(f"emissions {basis}"))
    plain_numbers(axes.xaxis, cost_ticks)
    plain_numbers(axes.yaxis, 5)
