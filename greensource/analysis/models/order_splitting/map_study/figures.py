"""The map as a figure."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from greensource.analysis.models.order_splitting.figures import COLOURS
from greensource.analysis.models.order_splitting.schedules import NAMES, NEITHER
from greensource.analysis.reporting.plot_style import deferred, key, label, panels
from greensource.formatting import number, plus_minus
from greensource.optimize.models.order_splitting.formulation import TINY

# The share of its winner's colour that a cell has at no margin, and what the widest margin adds.
# Any deeper, and its text could not be read.
_PALEST = 0.25
_DEEPENING = 0.45
# Font sizes in points. A panel's cells share the second, so that their text fits.
_LARGEST_FONT = 8.5
_FONT_ACROSS_PANEL = 36


@deferred
def map_figure(table: pd.DataFrame, caption: str) -> Figure:
    """A panel for each comparison: cells coloured by the winner, deeper for a larger margin."""
    margin = np.log1p(table.difference.abs())
    shaded = table.assign(depth=_PALEST + _DEEPENING * margin / max(margin.max(), TINY))
    comparisons = shaded.groupby("comparison", sort=False)
    height = 1.3 + 0.6 * table.lead_time_cv.nunique()
    figure, axes = panels(comparisons.ngroups, height=height, sharey=True)
    for panel, (name, cells) in zip(axes, comparisons, strict=True):
        _draw_cells(panel, cells)
        panel.set(title=name[0].upper() + name[1:], xlabel="sd of demand")
    axes[0].set_ylabel("lead times: sd / mean")
    figure.suptitle(label(caption, 90), fontsize=10)
    texts = {name: f"{name} wins" for name in NAMES.values()} | {NEITHER: "no clear difference"}
    swatch = {"lw": 8, "alpha": 0.6}
    key(figure, [(text, {"color": COLOURS[name], **swatch}) for name, text in texts.items()])
    return figure


def _draw_cells(axes: Axes, cells: pd.DataFrame) -> None:
    sds = list(cells.demand_sd.unique())
    cvs = list(cells.lead_time_cv.unique())
    font_size = min(_LARGEST_FONT, _FONT_ACROSS_PANEL / len(sds))
    picture = np.ones((len(cvs), len(sds), 3))
    for cell in cells.itertuples():
        x = sds.index(cell.demand_sd)
        y = cvs.index(cell.lead_time_cv)
        picture[y, x] -= cell.depth * (1 - np.array(to_rgb(COLOURS[cell.winner])))
        text = _cell_text(cell.difference, cell.ci_low, cell.ci_high)
        axes.text(x, y, text, ha="center", va="center", fontsize=font_size)
    axes.imshow(picture, origin="lower", aspect="auto")
    axes.set_xticks(range(len(sds)), [number(sd, 3) for sd in sds])
    axes.set_yticks(range(len(cvs)), [number(cv, 3) for cv in cvs])
    axes.grid(visible=False)


def _cell_text(difference: float, low: float, high: float) -> str:
    """The difference over its interval, or to two digits if it is exact."""
    value, _, interval = plus_minus(difference, low, high).partition(" ")
    return f"{value}\n{interval}" if interval else number(difference, 2)
