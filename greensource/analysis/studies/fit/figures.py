"""The figures of a fit: the data against the fitted law, and the forecast of demand."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.plot_parts import date_axis
from greensource.analysis.reporting.plot_style import LineStyle
from greensource.analysis.studies.fit.data import DrawnSeries, FitData

_DATA: LineStyle = {"color": plot_style.colour(0), "lw": 1}
_FIT: LineStyle = {"color": plot_style.colour(1), "lw": 1.6}
_BREAK: LineStyle = {"color": plot_style.BAD, "lw": 0.8, "ls": ":"}
_DOTS: LineStyle = {"ls": "none", "marker": "o", "ms": 2.5, "mew": 0, "alpha": 0.6}
_MARKED: LineStyle = {"marker": "o", "ms": 2.5, "mew": 0}
_OUTER_BAND: LineStyle = {"color": plot_style.colour(1), "lw": 8, "alpha": 0.18}
_INNER_BAND: LineStyle = _OUTER_BAND | {"alpha": 0.4}

_FEWEST_FOR_A_LINE = 3
# With more values than this, lines are drawn thinner.
_DENSE = 400
_MOST_BREAKS_DRAWN = 50


@plot_style.deferred
def diagnostic(data: FitData) -> Figure:
    """A row of two panels for each of the largest series."""
    figure, axes = plot_style.panels(
        2 * len(data.drawn), height=2.7, columns=2, width_ratios=[2, 1]
    )
    for series, left, right in zip(data.drawn, axes[::2], axes[1::2], strict=True):
        _over_time(left, data, series)
        _spread(right, data, series)
    entries = [("data", _DATA), ("fit", _FIT)]
    if any(series.breaks for series in data.drawn):
        entries.append(("break", _BREAK))
    plot_style.key(figure, entries)
    return figure


def _over_time(panel: Axes, data: FitData, series: DrawnSeries) -> None:
    history = data.details[series.history_table]
    dense = series.count > _DENSE
    style = (_DATA | {"lw": 0.5}) if dense else _DATA
    if data.topic == "lead-times" or series.count < _FEWEST_FOR_A_LINE:
        style = style | _DOTS
    panel.plot(history.time, history.value, **style)
    if "expected" in history:
        panel.plot(history.time, history.expected, **((_FIT | {"lw": 0.7}) if dense else _FIT))
    elif data.topic == "lead-times":
        panel.axhline(series.mean, **_FIT)
    if data.dated:
        for day in series.breaks[:_MOST_BREAKS_DRAWN]:
            panel.axvline(np.datetime64(day), **_BREAK)  # type: ignore[arg-type]
    measures = {"demand": f"units a {series.unit}", "lead-times": "days", "prices": "price"}
    panel.set_ylabel(measures[data.topic])
    panel.set_title(plot_style.label(series.name, 60))
    plot_style.plain_numbers(panel.yaxis)
    if data.dated and series.count > 1:
        date_axis(panel, ticks=8)


def _spread(panel: Axes, data: FitData, series: DrawnSeries) -> None:
    bins = data.details[series.spread_table]
    edges = [*bins.left, bins.right.iloc[-1]]
    panel.stairs(bins.data, edges, fill=True, alpha=0.5, **_DATA)
    panel.stairs(bins.law, edges, **_FIT)
    panel.set_title(f"{series.law} with jumps" if series.jumps else series.law)
    panel.set_ylabel("% of values")
    panel.set_xlabel("log change between prices, %" if series.of_log_changes else "")
    plot_style.plain_numbers(panel.xaxis)


@plot_style.deferred
def forecast(data: FitData) -> Figure:
    """A panel for each of the largest series: its last periods, and then the forecast's bands."""
    figure, axes = plot_style.panels(len(data.drawn), height=2.5, columns=1)
    for series, panel in zip(data.drawn, axes, strict=True):
        path = data.details[series.forecast_table]
        future = path.dropna(subset="mean")
        panel.plot(path.time, path.value, **(_DATA | _MARKED))
        for low, high, band in (("p05", "p95", _OUTER_BAND), ("p25", "p75", _INNER_BAND)):
            if len(future) == 1:
                panel.plot([future.time.iloc[0]] * 2, future[[low, high]].iloc[0], **band)
            else:
                shade: LineStyle = band | {"lw": 0}
                panel.fill_between(future.time, future[low], future[high], **shade)
        panel.plot(future.time, future["mean"], **(_FIT | _MARKED))
        # The margin on top is a share of the range, which must first reach down to zero.
        panel.update_datalim([(0, 0)], updatex=False)
        panel.autoscale_view()
        panel.set_ylim(bottom=0)
        panel.set_ylabel(f"units a {series.unit}")
        panel.set_title(plot_style.label(series.name, 60))
        plot_style.plain_numbers(panel.yaxis)
        if data.dated:
            date_axis(panel, ticks=8)
    bands = [("50% band", _INNER_BAND), ("90% band", _OUTER_BAND)]
    plot_style.key(figure, [("data", _DATA), ("forecast", _FIT), *bands])
    return figure
