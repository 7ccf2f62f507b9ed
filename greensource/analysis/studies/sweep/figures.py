"""The figure of a sweep."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.labels import Labels
from greensource.analysis.reporting.plot_style import INK, LineStyle
from greensource.analysis.stats.breaches import NOTHING
from greensource.analysis.studies.sweep.data import Level, Point
from greensource.analysis.studies.sweep.findings import point_in_words
from greensource.policies.metrics import as_judged, metric_named, objective

_MOST_ROWS_DRAWN = 6
_RULED_OUT: LineStyle = {"color": INK, "marker": "x", "ms": 7, "ls": "none"}


@plot_style.deferred
def metrics_along_grid(
    table: pd.DataFrame,
    points: Sequence[Point],
    policies: Sequence[str],
    ending: str | None,
    labels: Labels,
) -> Figure:
    """The objective, the fill rate and emissions against the first key.

    Each combination of the other keys has a row of panels.
    """
    first_key, *other_keys = points[0]
    metrics = [
        objective(set(table.metric), ending),
        metric_named("fill_rate"),
        as_judged("emissions", ending),
    ]
    facets: dict[str, dict[int, Level]] = defaultdict(dict)
    for index, point in enumerate(points):
        facet = point_in_words({key: point[key] for key in other_keys})
        facets[facet][index] = point[first_key]
    drawn = list(facets)[:_MOST_ROWS_DRAWN]
    figure, axes = plot_style.panels(
        len(metrics) * len(drawn), height=2.9, columns=len(metrics), sharey="col"
    )
    for panel, (facet, metric) in zip(axes, product(drawn, metrics), strict=True):
        _draw_policies(panel, table[table.metric == metric.name], facets[facet], policies)
        title = f"{metric.label}, {facet}" if facet else metric.label
        panel.set(title=plot_style.label(title, 36), xlabel=plot_style.label(first_key, 40))
        panel.set_ylabel(plot_style.label(labels.unit(metric)))
    entries: list[tuple[str, LineStyle]] = [
        (name, {"color": plot_style.colour(index)}) for index, name in enumerate(policies)
    ]
    if (table.breaks != NOTHING).any():
        entries.append(("ruled out: breaks a limit", _RULED_OUT))
    plot_style.key(figure, entries)
    return figure


def _draw_policies(
    panel: Axes, rows: pd.DataFrame, levels: dict[int, Level], policies: Sequence[str]
) -> None:
    """A line for each policy. `levels` has the first key's value at each point to draw."""
    numeric = not any(isinstance(level, bool | str) for level in levels.values())
    positions = np.array(list(levels.values()) if numeric else range(len(levels)), dtype=float)
    left_to_right = np.argsort(positions)
    for index, policy in enumerate(policies):
        own = rows[rows.policy == policy].set_index("point").reindex(list(levels))
        shade = plot_style.colour(index)
        plot_style.band(panel, positions[left_to_right], own.iloc[left_to_right], shade)
        ruled_out = (own.breaks.fillna(NOTHING) != NOTHING).to_numpy()
        if ruled_out.any():
            panel.plot(positions[ruled_out], own["mean"][ruled_out], **_RULED_OUT)
    plot_style.plain_numbers(panel.yaxis)
    if numeric:
        plot_style.plain_numbers(panel.xaxis)
    else:
        panel.set_xticks(positions, [plot_style.label(level, 12) for level in levels.values()])
