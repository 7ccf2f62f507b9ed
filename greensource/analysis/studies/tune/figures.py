"""The figure of a tuning: the objective along the first key, and what protection costs."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.labels import Labels
from greensource.analysis.reporting.plot_style import INK, LineStyle, colour, label
from greensource.arrays import Array
from greensource.policies.metrics import metric_named

_MEAN = colour(0)
_TAIL = colour(1)
_CHOSEN: LineStyle = {"marker": "o", "ms": 12, "mfc": "none", "color": INK, "ls": "none"}
_PREDICTED: LineStyle = {"color": INK, "ls": "--"}


@plot_style.deferred
def curve_figure(curve: pd.DataFrame, key: str, metric: str, labels: Labels) -> Figure:
    """Three panels: the metric against the key, the price against the key, and against service."""
    figure, (outcome, price, service) = plot_style.panels(3, 3.4)
    _draw_outcome(outcome, curve, key, metric)
    outcome.set_ylabel(label(labels.unit(metric_named(metric))))

    _draw_price(price, curve, key)
    price.set(title="realised price of protection", xlabel=label(key, 40))

    _draw_price(service, curve, "fill_rate", x_error=_errors(curve, "fill_rate"))
    service.set(title="the price against the service", xlabel="fill rate")
    service.xaxis.set(major_locator=MaxNLocator(4), major_formatter=PercentFormatter(1))

    entries: list[tuple[str, LineStyle]] = [
        ("mean", {"color": _MEAN}),
        ("worst 5% (CVaR)", {"color": _TAIL}),
        ("chosen", _CHOSEN),
    ]
    if curve.predicted.notna().any():
        entries.append(("predicted", _PREDICTED))
    plot_style.key(figure, entries)
    return figure


def _draw_outcome(axes: Axes, curve: pd.DataFrame, key: str, metric: str) -> None:
    chosen = curve[curve.chosen]
    for name, shade in ((metric, _MEAN), ("cvar95", _TAIL)):
        columns = {name: "mean", f"{name}_low": "ci_low", f"{name}_high": "ci_high"}
        plot_style.band(axes, curve[key], curve[list(columns)].rename(columns=columns), shade)
        axes.plot(chosen[key], chosen[name], **_CHOSEN)
    axes.plot(curve[key], curve.predicted, lw=1, **_PREDICTED)
    axes.set(title=f"{metric_named(metric).label} on fresh paths", xlabel=label(key, 50))
    plot_style.plain_numbers(axes.yaxis)


def _errors(curve: pd.DataFrame, name: str) -> Array:
    """How far the interval reaches below each value, and above it."""
    return np.array([curve[name] - curve[f"{name}_low"], curve[f"{name}_high"] - curve[name]])


def _draw_price(axes: Axes, curve: pd.DataFrame, x: str, x_error: Array | None = None) -> None:
    chosen = curve[curve.chosen]
    y_error = _errors(curve, "price")
    axes.errorbar(curve[x], curve.price, y_error, x_error, color=_MEAN, marker="o", ms=3)
    axes.plot(chosen[x], chosen.price, **_CHOSEN)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
