"""What reading a file and fitting its series found, and how each is said."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.data.series.history import Extract
from greensource.data.tables import Skipped
from greensource.formatting import fixed, listing, number, percent
from greensource.scenarios.fitting.demand import STOPPED
from greensource.scenarios.fitting.result import SeriesFit

_ROLES = {
    "date": "dates",
    "value": "values",
    "by": "series",
    "promised": "promised dates",
    "delivered": "deliveries",
}
# A gap that closes at the rate r a year is halved in ln(2) / r years.
_LN_2 = 0.6931
_MONTHS_A_YEAR = 12


def of_reading(read: Extract) -> list[Finding]:
    """What was read, what was not and why, and what had to be inferred."""
    subject: dict[str, str | tuple[str, ...]] = {
        "file": read.source,
        "format": read.format,
        "topic": read.topic,
        "roles": tuple(read.columns),
        "columns": tuple(read.columns.values()),
    }
    findings = [Finding(kind="read", subject=subject, figures={"rows": read.rows}, weight=DETAIL)]
    findings += [_rows_left_out("not-selected", rows) for rows in read.excluded]
    findings += [_rows_left_out("skipped", rows) for rows in read.skipped]
    if not read.skipped:
        findings.append(Finding(kind="none-skipped", weight=DETAIL))
    return findings + [Finding(kind="readers-note", subject={"note": note}) for note in read.notes]


def _rows_left_out(kind: str, rows: Skipped) -> Finding:
    return Finding(
        kind=kind,
        subject={"reason": rows.reason, "first_rows": tuple(map(str, rows.rows))},
        figures={"count": rows.count},
    )


def of_series(series: SeriesFit) -> list[Finding]:
    """What the fit found, and the sizes that it suggests for an uncertainty set."""
    if "lines" in series.statistics:
        return list(_of_demand(series))
    if series.statistics.get("volatility") is not None:
        return list(_of_prices(series))
    return [_about(series, "lead-time-range", series.uncertainty)] if series.uncertainty else []


def _about(series: SeriesFit, kind: str, figures: Mapping[str, float], **names: str) -> Finding:
    return Finding(
        kind=kind, subject={"series": series.name, **names}, figures=dict(figures), weight=VERDICT
    )


def _of_demand(series: SeriesFit) -> Iterator[Finding]:
    statistics = series.statistics
    law = series.fit or {}
    season = law.get("season") or ()
    figures: dict[str, float] = {"season_length": len(season)}
    if "trend" in law:
        figures["trend"] = law["trend"]
    if season:
        figures |= {"season_low": min(season), "season_high": max(season)}
    if statistics.get("pattern") == STOPPED:
        figures["stopped"] = 1
    elif statistics["intermittent"] and "fitted_from" not in statistics:
        figures["zero_share"] = statistics["zeros"] / series.n
    unit = statistics["unit"]
    first = str(statistics.get("fitted_from", statistics["first"]))
    fitted_to = series.values[series.dates >= np.datetime64(first)]
    figures["periods"] = int(np.count_nonzero(~np.isnan(fitted_to)))
    yield _about(series, "demand-pattern", figures, unit=unit, first=first)
    if series.uncertainty:
        sizes = {**series.uncertainty, "season_length": len(season)}
        yield _about(series, "demand-range", sizes, unit=unit)


def _of_prices(series: SeriesFit) -> Iterator[Finding]:
    statistics = series.statistics
    law = series.fit or {}
    moves = {name: statistics[name] for name in ("per_year", "volatility", "drift")}
    yield _about(series, "price-moves", moves)
    if "reversion" in law:
        yield _about(series, "price-reverts", {name: law[name] for name in ("level", "reversion")})
    elif "dickey_fuller" in statistics:
        yield _about(series, "no-reversion", {"dickey_fuller": statistics["dickey_fuller"]})
    if series.uncertainty:
        yield _about(series, "price-range", series.uncertainty)


def _say_read(finding: Finding) -> str:
    roles = dict(_ROLES)
    if finding.name("topic") == "lead-times":
        roles["date"] = "order dates"
    columns = zip(finding.names("roles"), finding.names("columns"), strict=True)
    used = [f"{roles[role]} from {column!r}" for role, column in columns]
    text = (
        f"Read {int(finding.figures['rows']):,} rows of {finding.name('file')} "
        f"({finding.name('format')})"
    )
    return f"{text}: {listing(used)}." if used else f"{text}."


def _rows_of(finding: Finding) -> Skipped:
    first_rows = tuple(map(int, finding.names("first_rows")))
    return Skipped(finding.name("reason"), int(finding.figures["count"]), first_rows)


def _say_demand_pattern(finding: Finding) -> str:
    figures = finding.figures
    unit = finding.name("unit")
    features = []
    if "trend" in figures:
        features.append(f"a trend of {number(figures['trend'])} a {unit}")
    if figures["season_length"]:
        reach = f"{fixed(figures['season_low'], 2)} to {fixed(figures['season_high'], 2)}"
        length = int(figures["season_length"])
        features.append(f"a season of {length} {unit}s ({reach} times the mean)")
    if "stopped" in figures:
        features.append("demand that has stopped")
    if "zero_share" in figures:
        share = percent(figures["zero_share"], 2)
        features.append(f"intermittent demand ({share} of {unit}s are zero)")
    return (
        f"{int(figures['periods']):,} {unit}s from {finding.name('first')} show "
        f"{listing(features) or 'no trend or season'}. The law is for the {unit}s that follow."
    )


def _say_demand_range(finding: Finding) -> str:
    figures = finding.figures
    seasonal = " (times the season)" if figures["season_length"] else ""
    return (
        f"{percent(figures['coverage'])} of {finding.name('unit')}s lay within "
        f"{number(figures['half_width'])} of the fitted mean{seasonal}. "
        "To cover as much of cumulative demand, "
        f"give robust-inventory demand_radius = {figures['demand_radius']:g}."
    )


def _say_price_moves(finding: Finding) -> str:
    figures = finding.figures
    return (
        f"At {figures['per_year']:.4g} prices a year, volatility is "
        f"{percent(figures['volatility'])} and drift {percent(figures['drift'])} a year."
    )


def _say_price_reverts(finding: Finding) -> str:
    months = number(_MONTHS_A_YEAR * _LN_2 / finding.figures["reversion"], 2)
    return f"The price reverts to {number(finding.figures['level'])}, by half in {months} months."


def _say_no_reversion(finding: Finding) -> str:
    statistic = finding.figures["dickey_fuller"]
    return f"There is no clear mean reversion (Dickey-Fuller {fixed(statistic, 2)})."


def _say_price_range(finding: Finding) -> str:
    figures = finding.figures
    return (
        f"In a year the price lies between {number(figures['low'])} and "
        f"{number(figures['high'])}, with probability {percent(figures['coverage'])}."
    )


def _say_lead_time_range(finding: Finding) -> str:
    figures = finding.figures
    return (
        f"{percent(figures['coverage'])} of orders arrived within {number(figures['at_most'])} "
        f"days, and as many within {number(figures['half_width'])} days of the mean."
    )


def _say_forecast_error(finding: Finding) -> str:
    figures = finding.figures
    unit = finding.name("unit")
    naive = f"the last {unit}"
    if "season_length" in figures:
        naive = f"the {unit} {int(figures['season_length'])} {unit}s earlier (seasonal naive)"
    if figures["error"] == figures["naive_error"] or not figures["naive_error"]:
        verdict = f"was {number(figures['error'])}, against {number(figures['naive_error'])} for"
    else:
        share = figures["error"] / figures["naive_error"] - 1
        verdict = f"was {percent(abs(share), 2)} {'above' if share > 0 else 'below'} that of"
    reach = f"up to {int(figures['ahead'])} {unit}s" if figures["ahead"] > 1 else f"one {unit}"
    series = ""
    if figures["all_series"] > 1:
        series = f" for {int(figures['series']):,} of {int(figures['all_series']):,} series"
    return (
        f"The forecast was checked{series} from {int(figures['origins'])} origins since "
        f"{finding.name('since')}, {reach} ahead. Its error "
        f"{verdict} repeating {naive}."
    )


def _say_forecast_bands(finding: Finding) -> str:
    figures = finding.figures
    return (
        f"Of {int(figures['outcomes']):,} outcomes, the forecast's 90% band held "
        f"{percent(figures['inside_90'], 2)} and its 50% band {percent(figures['inside_50'], 2)}."
    )


WORDING: Wording = {
    "read": _say_read,
    "not-selected": lambda finding: f"Not selected: {_rows_of(finding)}.",
    "skipped": lambda finding: f"Skipped {_rows_of(finding)}.",
    "none-skipped": lambda _: "No row was skipped.",
    "readers-note": lambda finding: finding.name("note"),
    "demand-pattern": _say_demand_pattern,
    "demand-range": _say_demand_range,
    "forecast-error": _say_forecast_error,
    "forecast-bands": _say_forecast_bands,
    "forecast-unchecked": lambda _: "The history is too short to check the forecast on.",
    "price-moves": _say_price_moves,
    "price-reverts": _say_price_reverts,
    "no-reversion": _say_no_reversion,
    "price-range": _say_price_range,
    "lead-time-range": _say_lead_time_range,
}


def sentence(finding: Finding) -> str:
    """The finding in words, after the name of its series if it is about one."""
    return ": ".join([*finding.names("series"), WORDING[finding.kind](finding)])
