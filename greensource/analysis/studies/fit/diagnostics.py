"""The numbers behind the diagnostic figure: a series over time, and its spread beside its law's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.studies.fit.data import DrawnSeries
from greensource.arrays import Array, Ints
from greensource.data.series.history import Topic
from greensource.scenarios.distributions.registry import LAWS
from greensource.scenarios.fitting.result import Law, SeriesFit
from greensource.scenarios.linked.time_units import price_in_periods
from greensource.scenarios.randomness.streams import PLANNING, StratifiedNoise

_MOST_POINTS = 6000
_DRAWS = 20_000
# The histogram leaves out the rarest values, which would squeeze the rest together.
_HISTOGRAM_RANGE = (0.001, 0.999)
_FEWEST_BINS = 8
_MOST_BINS = 40


class _Samples(NamedTuple):
    """The data, and their like as the simulator's own sampler draws them from the fitted law."""

    observed: Array
    drawn: Array


def _is_price_process(law: Law) -> bool:
    return "volatility" in law


def describe(series: SeriesFit) -> DrawnSeries:
    """The labels and marks of a series that has a fit."""
    assert series.fit is not None
    assert series.mean is not None
    return DrawnSeries(
        name=series.name,
        count=series.n,
        mean=series.mean,
        unit=series.statistics.get("unit"),
        breaks=tuple(series.statistics.get("breaks", ())),
        law=series.fit["distribution"],
        jumps="jumps" in series.fit,
        of_log_changes=_is_price_process(series.fit),
    )


def history(series: SeriesFit, dated: bool) -> pd.DataFrame:
    """The values over time, thinned to as many as can be seen, with the fitted mean if it moves."""
    columns = {
        "time": series.dates if dated else np.arange(1, len(series.dates) + 1),
        "value": series.values,
    }
    if series.expected is not None:
        columns["expected"] = series.expected
    stride = 1 + len(series.values) // _MOST_POINTS
    return pd.DataFrame({name: values[::stride] for name, values in columns.items()})


def spread(series: SeriesFit, topic: Topic) -> pd.DataFrame:
    """The per cent of the data, and of draws from the fitted law, in each bin."""
    observed, drawn = _samples(series, topic)
    edges = _bin_edges(observed)
    return pd.DataFrame(
        {
            "left": edges[:-1],
            "right": edges[1:],
            "data": _per_cent_by_bin(observed, edges),
            "law": _per_cent_by_bin(drawn, edges),
        }
    )


def _per_cent_by_bin(sample: Array, edges: Array) -> Array:
    counts, _ = np.histogram(sample, edges)
    return np.asarray(100 * counts / len(sample))


def _bin_edges(values: Array) -> Array:
    """A bin for each whole number if there are few, and else as many as the data can fill."""
    low, high = np.quantile(values, _HISTOGRAM_RANGE)
    if (values == values.round()).all() and high - low < _MOST_BINS:
        return np.asarray(np.arange(np.floor(low) - 0.5, high + 2))
    margin = (high - low) / 10 or 1
    first = low - margin if low < 0 else max(0, low - margin)
    bins = min(_MOST_BINS, max(_FEWEST_BINS, int(np.sqrt(len(values)))))
    return np.asarray(np.linspace(first, high + margin, bins + 1))


def _samples(series: SeriesFit, topic: Topic) -> _Samples:
    law = {key: value for key, value in (series.fit or {}).items() if key != "unit"}
    usable = ~np.isnan(series.values)
    if _is_price_process(law):
        return _log_changes(series, law)
    if topic == "demand":
        # The law's period 0 follows the data, so their own periods are negative.
        if series.expected is not None:
            usable &= ~np.isnan(series.expected)
        periods = np.flatnonzero(usable)[-_MOST_POINTS:] - len(series.values)
        law.pop("autocorrelation", None)
        return _Samples(series.values[periods], _draw(law, periods).ravel())
    return _Samples(series.values[usable], _draw(law, np.arange(1)).ravel())


def _log_changes(series: SeriesFit, law: Law) -> _Samples:
    """Changes from one price to the next, in per cent, over the days that the law was fitted to."""
    fitted_from = np.datetime64(series.statistics.get("fitted_from", series.dates[0]))
    prices = series.values[~np.isnan(series.values) & (series.dates >= fitted_from)]
    per_observation = price_in_periods(law, 1 / series.statistics["per_year"])
    pairs = _draw(per_observation, np.arange(2))
    return _Samples(100 * np.diff(np.log(prices)), 100 * np.diff(np.log(pairs)).ravel())


def _draw(law: Law, periods: Ints) -> Array:
    """Paths over these periods, a row for each."""
    noise = StratifiedNoise(0, "figure", 0, 1 + _DRAWS // len(periods), PLANNING)
    return LAWS[law["distribution"]].model_validate(law).sample(noise, periods)
