"""Fitting lead times, in calendar days."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from greensource.arrays import Array
from greensource.data.series.history import History
from greensource.errors import Notice
from greensource.scenarios.fitting.goodness_of_fit import (
    POOR_FIT,
    empirical,
    first_sound,
    rank_laws,
)
from greensource.scenarios.fitting.result import Law, SeriesFit, rounded, short_history


def fit_sample(history: History, coverage: float) -> SeriesFit:
    """A law for values that are never negative and have no pattern over time."""
    usable = history.usable()
    values = usable.values
    result = SeriesFit(history.name, usable.dates, values, history.skipped)
    if not len(values):
        return result
    mean, warnings = float(values.mean()), short_history(len(values))
    if np.ptp(values) == 0:
        law: Law = {"distribution": "constant", "mean": float(values[0])}
        return replace(result, fit=law, warnings=tuple(warnings))
    sd = float(values.std(ddof=1))
    candidates = rank_laws(values, mean, sd)
    law = first_sound(candidates, values) or empirical(values)
    warnings += [POOR_FIT] * (law["distribution"] == "empirical")
    uncertainty = {
        "coverage": coverage,
        "half_width": rounded(_covering(np.abs(values - mean), coverage), 4),
        "at_most": rounded(_covering(values, coverage)),
    }
    return replace(
        result,
        fit=law,
        candidates=tuple(candidates),
        uncertainty=uncertainty,
        warnings=tuple(warnings),
    )


def _covering(values: Array, coverage: float) -> float:
    return float(np.quantile(values, coverage, method="inverted_cdf"))


def fit_lead_times(history: History, coverage: float) -> SeriesFit:
    result = fit_sample(history, coverage)
    if result.fit is None:
        return result
    zeros, warnings = int((result.values == 0).sum()), list(result.warnings)
    statistics: dict[str, Any] = {
        "unit": "day",
        "median": float(np.median(result.values)),
        "zeros": zeros,
    }
    if zeros > 0.05 * result.n:
        message = f"{zeros:,} rows arrive on the day of their order; they are kept"
        warnings.append(Notice("zero-day", f"{message}, but may have been entered afterwards"))
    delays = history.usable().delays
    if len(delays := delays[~np.isnan(delays)]):
        statistics |= {"late": int((delays > 0).sum()), "as_promised": int((delays == 0).sum())}
        if len(delays) >= 30 and (exact := (delays == 0).mean()) > 0.8:
            message = f"{exact:.1%} arrive on the very day promised, so promises may be rewritten"
            warnings.append(Notice("exact-promises", f"{message}; the fit does not use them"))
    in_days = {"unit": "day"}
    return replace(
        result,
        fit=result.fit | in_days,
        candidates=tuple(replace(each, law=each.law | in_days) for each in result.candidates),
        statistics=statistics,
        warnings=tuple(warnings),
    )
