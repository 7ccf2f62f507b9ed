"""The fronts of the paper's examples, and its study of the variance of demand."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.models.order_splitting import paper_tables as paper
from greensource.analysis.models.order_splitting.figures import (
    COLOURS,
    Markers,
    draw_fronts,
    label_axes,
)
from greensource.analysis.models.order_splitting.schedules import NAMES
from greensource.analysis.reporting.plot_style import (
    LineStyle,
    deferred,
    key,
    panels,
    plain_numbers,
)

_COMPUTED: LineStyle = {"marker": "o", "ms": 4}
_PRINTED: LineStyle = {"ls": "--"}


@deferred
def examples_figure(fronts: pd.DataFrame) -> Figure:
    """A panel for each example, with the fronts of both schedules."""
    examples = fronts.groupby("example", sort=False)
    figure, axes = panels(examples.ngroups, height=3.0)
    markers = Markers(fronts)
    for panel, (title, plans) in zip(axes, examples, strict=True):
        draw_fronts(panel, plans, markers)
        label_axes(panel, title, "per year", cost_ticks=3)
    key(figure, markers.legend())
    return figure


@deferred
def variance_figure(means: pd.DataFrame) -> Figure:
    """Section 5.2's three measures against the sd of demand, computed and printed."""
    figure, axes = panels(3)
    saving, share, dominates = axes
    for table, line in ((means, _COMPUTED), (paper.VARIANCE, _PRINTED)):
        saving.plot(table.demand_sd, table.saving, color=COLOURS["splitting"], **line)
        for name in NAMES.values():
            share.plot(table.demand_sd, table[f"{name}_share"], color=COLOURS[name], **line)
            dominates.plot(table.demand_sd, table[f"{name}_dominates"], color=COLOURS[name], **line)
    titles = ("Splitting's saving, cost + emissions", "Share of the joint front", "Dominates")
    for panel, title in zip(axes, titles, strict=True):
        panel.set(title=title, xlabel="sd of demand", ylabel="per cent")
        plain_numbers(panel.xaxis)
    entries: list[tuple[str, LineStyle]] = [
        *((name, {"color": COLOURS[name]}) for name in NAMES.values()),
        ("computed", {"color": "black", "marker": "o"}),
        ("printed", {"color": "black", **_PRINTED}),
    ]
    key(figure, entries)
    return figure
