"""The diagnostic figure of a fit: the data over time, and their spread against the law's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from greensource.analysis.reporting import plot_style as figures
from greensource.arrays import Array
from greensource.data.series.history import Topic
from greensource.scenarios.distributions.registry import LAWS
from greensource.scenarios.fitting.result import SeriesFit
from greensource.scenarios.linked.time_units import price_in_periods
from greensource.scenarios.randomness.streams import PLANNING, StratifiedNoise

_MOST_POINTS, _DRAWS = 6000, 20_000
_DATA: dict[str, Any] = {"color": figures.colour(0), "lw": 1}
_FIT: dict[str, Any] = {"color": figures.colour(1), "lw": 1.6}
_BREAK: dict[str, Any] = {"color": figures.BAD, "lw": 0.8, "ls": ":"}


def date_axis(panel: Any, ticks: int = 6) -> None:
    locator = AutoDateLocator(minticks=2, maxticks=ticks)
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def _observed_and_drawn(series: SeriesFit, topic: Topic) -> tuple[Array, Array]:
    """The data, and the like drawn by the simulator's own sampler from the fitted law."""
    law = {key: value for key, value in (series.fit or {}).items() if key != "unit"}
    values, periods = series.values[~np.isnan(series.values)], np.arange(1)
    if "volatility" in law:
        law = price_in_periods(law, 1 / series.statistics["per_year"])
        values = values[series.dates >= np.datetime64(series.statistics.get("fitted_from", "1900"))]
        values, periods = 100 * np.diff(np.log(values)), np.arange(2)
    elif topic == "demand":
        periods = np.flatnonzero(~np.isnan(series.values))[-_MOST_POINTS:] - len(series.values)
        values = series.values[periods]
        law.pop("autocorrelation", None)
    noise = StratifiedNoise(0, "figure", 0, 1 + _DRAWS // len(periods), PLANNING)
    drawn = LAWS[law["distribution"]].model_validate(law).sample(noise, periods)
    return values, (100 * np.diff(np.log(drawn)) if "volatility" in law else drawn).ravel()


def _over_time(panel: Any, series: SeriesFit, topic: Topic, dated: bool) -> None:
    shown = slice(None, None, 1 + len(series.values) // _MOST_POINTS)
    times = (series.dates if dated else np.arange(1, len(series.dates) + 1))[shown]
    dots = topic == "lead-times" or series.n < 3
    style = {"ls": "none", "marker": "o", "ms": 2.5, "mew": 0, "alpha": 0.6} if dots else {}
    panel.plot(
        times, series.values[shown], **(_DATA | {"lw": 0.5 if series.n > 400 else 1} | style)
    )
    if series.expected is not None:
        panel.plot(times, series.expected[shown], **(_FIT | {"lw": 0.7 if series.n > 400 else 1.6}))
    elif topic == "lead-times":
        panel.axhline(series.mean, **_FIT)
    for day in series.statistics.get("breaks", ())[:50] if dated else ():
        panel.axvline(np.datetime64(day), **_BREAK)
    unit = series.statistics.get("unit")
    panel.set_ylabel({"demand": f"units a {unit}", "lead-times": "days", "prices": "price"}[topic])
    panel.set_title(figures.label(series.name, 60))
    figures.plain_numbers(panel.yaxis)
    if dated and series.n > 1:
        date_axis(panel, 8)


def _spread(panel: Any, series: SeriesFit, topic: Topic) -> None:
    values, drawn = _observed_and_drawn(series, topic)
    low, high = np.quantile(values, [0.001, 0.999])
    pad = (high - low) / 10 or 1
    if (values == values.round()).all() and high - low < 40:
        edges = np.arange(np.floor(low) - 0.5, high + 2)
    else:
        count = min(40, max(8, int(np.sqrt(len(values)))))
        edges = np.linspace(low - pad if low < 0 else max(0, low - pad), high + pad, count + 1)
    for sample, style in ((values, _DATA | {"fill": True, "alpha": 0.5}), (drawn, _FIT)):
        panel.stairs(100 * np.histogram(sample, edges)[0] / len(sample), edges, **style)
    law = series.fit or {}
    panel.set_title(law["distribution"] + " with jumps" * ("jumps" in law))
    panel.set_ylabel("% of values")
    panel.set_xlabel("log change between prices, %" if "volatility" in law else "")
    figures.plain_numbers(panel.xaxis)


@figures.styled
def diagnostic(series: Sequence[SeriesFit], topic: Topic, dated: bool) -> Figure:
    figure, axes = figures.panels(2 * len(series), 2.7, 2, width_ratios=[2, 1])
    for each, left, right in zip(series, axes[::2], axes[1::2], strict=True):
        _over_time(left, each, topic, dated)
        _spread(right, each, topic)
    broken = any(each.statistics.get("breaks") for each in series)
    figures.key(figure, [("data", _DATA), ("fit", _FIT)] + [("break", _BREAK)] * broken)
    return figure
