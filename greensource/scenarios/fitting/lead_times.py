"""Fitting lead times, in calendar days, and other values that have no pattern over time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from greensource.arrays import Array
from greensource.data.series.history import History
from greensource.errors import Notice
from greensource.scenarios.fitting.goodness_of_fit import (
    POOR_FIT,
    Sample,
    empirical,
    first_sound,
    rank_laws,
)
from greensource.scenarios.fitting.result import SeriesFit, rounded, short_history

# More same-day deliveries than this share suggest that orders are entered after they arrive.
_SUSPECT_SAME_DAY = 0.05
# More deliveries than this share on the very day promised suggest that promises are rewritten.
_SUSPECT_PUNCTUALITY = 0.8
_FEWEST_PROMISES = 30


def fit_sample(history: History, coverage: float) -> SeriesFit:
    """A law for values that are never negative and have no pattern over time."""
    usable = history.usable()
    values = usable.values
    result = SeriesFit(history.name, usable.dates, values, history.skipped)
    if not len(values):
        return result
    result = result.with_warnings(*short_history(len(values)))
    if np.ptp(values) == 0:
        return replace(result, fit={"distribution": "constant", "mean": float(values[0])})
    mean = float(values.mean())
    [candidates] = rank_laws([Sample(values, mean, float(values.std(ddof=1)))])
    law = first_sound(candidates, values)
    if law is None:
        law = empirical(values)
        result = result.with_warnings(POOR_FIT)
    uncertainty = {
        "coverage": coverage,
        "half_width": rounded(_covering(np.abs(values - mean), coverage), 4),
        "at_most": rounded(_covering(values, coverage)),
    }
    return replace(result, fit=law, candidates=tuple(candidates), uncertainty=uncertainty)


def _covering(values: Array, coverage: float) -> float:
    """The least of the values that this share of them do not exceed."""
    return float(np.quantile(values, coverage, method="inverted_cdf"))


def fit_lead_times(history: History, coverage: float) -> SeriesFit:
    """A law in days, with warnings where the log does not look like what happened."""
    result = fit_sample(history, coverage)
    if result.fit is None:
        return result
    in_days = {"unit": "day"}
    candidates = tuple(replace(each, law=each.law | in_days) for each in result.candidates)
    result = replace(result, fit=result.fit | in_days, candidates=candidates)
    zeros = int((result.values == 0).sum())
    result = result.with_statistics(unit="day", median=float(np.median(result.values)), zeros=zeros)
    if zeros > _SUSPECT_SAME_DAY * result.n:
        message = f"{zeros:,} rows arrive on the day of their order; they are kept"
        notice = Notice("zero-day", f"{message}, but may have been entered afterwards")
        result = result.with_warnings(notice)
    return _with_punctuality(result, history.usable().delays)


def _with_punctuality(result: SeriesFit, delays: Array) -> SeriesFit:
    """Add how deliveries compare with their promised dates, where any are known."""
    delays = delays[~np.isnan(delays)]
    if not len(delays):
        return result
    on_the_day = delays == 0
    result = result.with_statistics(late=int((delays > 0).sum()), as_promised=int(on_the_day.sum()))
    share = on_the_day.mean()
    if len(delays) < _FEWEST_PROMISES or share <= _SUSPECT_PUNCTUALITY:
        return result
    message = f"{share:.1%} arrive on the very day promised, so promises may be rewritten"
    return result.with_warnings(Notice("exact-promises", f"{message}; the fit does not use them"))
