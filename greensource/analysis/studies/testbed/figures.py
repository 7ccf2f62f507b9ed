"""The figure of a family's gaps."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.plot_style import BAD, INK, LineStyle
from greensource.analysis.studies.testbed.data import BEST_KNOWN, PROVEN

# In inches.
_ROW_HEIGHT = 0.19
_MARGINS = 0.9
_MOST_IN_ONE_PANEL = 24
_DOT: LineStyle = {"color": plot_style.colour(0), "marker": "o", "ms": 4.5, "ls": "none"}
_MARKS: dict[str, tuple[str, LineStyle]] = {
    PROVEN: ("gap to the optimum", _DOT),
    BEST_KNOWN: ("gap to the best known cost", _DOT | {"mfc": "white"}),
}


@plot_style.deferred
def gaps_by_instance(rows: pd.DataFrame) -> Figure:
    """A line for each instance: its gap with the interval, or why it has none."""
    parts = np.array_split(np.arange(len(rows)), 1 if len(rows) <= _MOST_IN_ONE_PANEL else 2)
    height = _MARGINS + _ROW_HEIGHT * len(parts[0])
    figure, axes = plot_style.panels(len(parts), height, sharex=True)
    for panel, part in zip(axes, parts, strict=True):
        own = rows.iloc[part].reset_index(drop=True)
        panel.axvline(0, color=INK, lw=0.8)
        panel.hlines(own.index, own.gap_low, own.gap_high, color=_DOT["color"], lw=1.2)
        for reference, (_, style) in _MARKS.items():
            marked = own[own.reference == reference]
            panel.plot(marked.gap, marked.index, **style)
        for line, status in own.status[own.gap.isna()].items():
            across = panel.get_yaxis_transform()
            panel.text(0.5, line, status, color=BAD, ha="center", va="center", transform=across)
        plot_style.rows_named(panel, list(own.instance))
        panel.xaxis.set_major_formatter(PercentFormatter(1))
        panel.locator_params(axis="x", nbins=5)
        panel.set_xlabel("gap")
    plot_style.key(figure, [_MARKS[reference] for reference in rows.reference.unique()])
    return figure
