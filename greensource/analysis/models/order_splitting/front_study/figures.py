"""The predicted fronts beside the simulated ones."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from greensource.analysis.models.order_splitting.figures import (
    Markers,
    draw_fronts,
    label_axes,
    segments,
)
from greensource.analysis.reporting.plot_style import deferred, key, panels


@deferred
def fronts_figure(fronts: pd.DataFrame, simulated: pd.DataFrame, basis: str) -> Figure:
    """Two panels: the predicted fronts, and the simulated plans over a faint copy of them."""
    figure, (left, right) = panels(2, height=4.4)
    markers = Markers(fronts)
    draw_fronts(left, fronts, markers)
    for each in segments(fronts):
        right.plot(each.plans.cost, each.plans.emissions, color=each.colour, alpha=0.45, ls="--")
    _draw_simulated(right, simulated, markers)
    label_axes(left, "Predicted", basis)
    label_axes(right, "Simulated, with 95% intervals (predicted dashed)", basis)
    key(figure, markers.legend())
    return figure


def _draw_simulated(axes: Axes, simulated: pd.DataFrame, markers: Markers) -> None:
    for segment in segments(simulated):
        plans = segment.plans
        axes.errorbar(
            plans.cost,
            plans.emissions,
            yerr=[plans.emissions - plans.emissions_low, plans.emissions_high - plans.emissions],
            xerr=[plans.cost - plans.cost_low, plans.cost_high - plans.cost],
            fmt="none",
            ecolor=segment.colour,
            lw=0.8,
            alpha=0.5,
        )
        marker = markers[segment.suppliers]
        axes.plot(plans.cost, plans.emissions, c=segment.colour, marker=marker, mfc="white", ms=5)
