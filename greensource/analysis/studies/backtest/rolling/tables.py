"""The tables of a rolling backtest."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from greensource.analysis.results.run_lookup import share_of
from greensource.analysis.stats.block_bootstrap import BlockBootstrap
from greensource.analysis.stats.estimates import Estimate, verdicts
from greensource.analysis.studies.backtest.rolling.outcome import Outcome
from greensource.analysis.studies.backtest.rolling.player import Player
from greensource.analysis.studies.backtest.rolling.ranges import Range
from greensource.analysis.studies.backtest.rolling.span import Span
from greensource.arrays import Array
from greensource.data.series.calendar_units import ONE_DAY
from greensource.sim.buyer.period_books import ItemFigures

COMPARED = ("net_cost", "cost", "fill_rate", "units_short", "net_emissions", "emissions", "on_hand")
INSIDE = "inside"
ABOVE = "above"
BELOW = "below"
TOO_SHORT = "too few periods"
# An outcome within this share of another, or of a range's end, is the same but for rounding.
_ROUNDING = 1e-9
_COMPARISON_COLUMNS = (
    *("policy", "baseline", "metric", "difference"),
    *("ci_low", "ci_high", "share", "verdict"),
)
_ORDER_COLUMNS = ("date", "policy", "supplier", "item", "units", "scored")


def _share(part: Array, whole: Array) -> Array:
    return np.asarray(np.divide(part, whole, out=np.zeros(np.shape(whole)), where=whole > 0))


def _total(bootstrap: BlockBootstrap, series: Mapping[str, Array], metric: str) -> Estimate:
    """A metric from figures by period. The fill rate is given less 1, so that differences work."""
    if metric == "fill_rate":
        short = series["units_short"]
        return bootstrap.estimate(lambda unmet, all_: -_share(unmet, all_), short, series["demand"])
    values = series[metric]
    return bootstrap.estimate(np.asarray, values / len(values) if metric == "on_hand" else values)


def _estimate(bootstrap: BlockBootstrap, series: Mapping[str, Array], metric: str) -> Estimate:
    estimate = _total(bootstrap, series, metric)
    if metric == "fill_rate":
        return replace(estimate, value=1 + estimate.value, least=0.0, most=1.0)
    never_negative = series[metric].min() >= 0
    return replace(estimate, least=0.0) if never_negative else estimate


def summary(outcomes: Mapping[str, Outcome], bootstrap: BlockBootstrap) -> pd.DataFrame:
    """Each policy's totals over the scored periods, with their intervals."""
    rows = []
    for policy, outcome in outcomes.items():
        series = outcome.by_period.series
        for metric in dict.fromkeys([*COMPARED, *series]):
            estimate = _estimate(bootstrap, series, metric)
            rows.append((policy, metric, estimate.value, estimate.low, estimate.high))
    return pd.DataFrame(rows, columns=["policy", "metric", "outcome", "ci_low", "ci_high"])


def comparisons(
    outcomes: Mapping[str, Outcome], baseline: str, hindsight: str, bootstrap: BlockBootstrap
) -> pd.DataFrame:
    """Each policy less the baseline, and less the best cover, period by period."""
    rivals = [policy for policy in outcomes if policy not in (baseline, hindsight)]
    rows = []
    for against in (baseline, hindsight):
        theirs = outcomes[against].by_period.series
        gaps = [_less(outcomes[policy].by_period.series, theirs) for policy in rivals]
        for metric in COMPARED:
            whole = _estimate(bootstrap, theirs, metric).value
            found = [_total(bootstrap, gap, metric) for gap in gaps]
            said = verdicts(found) if bootstrap.gives_intervals else [TOO_SHORT] * len(found)
            for policy, each, verdict in zip(rivals, found, said, strict=True):
                share = share_of(each.value, whole)
                rows.append(
                    (policy, against, metric, each.value, each.low, each.high, share, verdict)
                )
    return pd.DataFrame(rows, columns=list(_COMPARISON_COLUMNS))


def _less(ours: Mapping[str, Array], theirs: Mapping[str, Array]) -> dict[str, Array]:
    """The differences. Both met the same demand, which stays as it is."""
    return {name: _gap(ours[name], theirs[name]) for name in ours} | {"demand": ours["demand"]}


def _gap(ours: Array, theirs: Array) -> Array:
    """Without the noise of arithmetic, which would be reported as if it were a difference."""
    return np.where(np.abs(ours - theirs) <= _ROUNDING * np.abs(theirs).max(), 0.0, ours - theirs)


def periods(outcomes: Mapping[str, Outcome], span: Span) -> pd.DataFrame:
    """Each policy's figures in each scored period."""
    dates = [str(span.first_day(period)) for period in span.scored]
    frames = (
        pd.DataFrame({"date": dates, "policy": policy, **outcome.by_period.series})
        for policy, outcome in outcomes.items()
    )
    return pd.concat(frames, ignore_index=True)


def items(outcomes: Mapping[str, Outcome], names: Sequence[str]) -> pd.DataFrame:
    """Each policy's totals for each item."""
    frames = (
        pd.DataFrame({"policy": policy, "item": list(names), **outcome.by_item})
        for policy, outcome in outcomes.items()
    )
    return pd.concat(frames, ignore_index=True)


def orders(players: Iterable[Player], span: Span) -> pd.DataFrame:
    """Every order that was placed, those of the run-in too."""
    rows = []
    for player in players:
        for period, releases in zip(span.played, player.placed, strict=True):
            date = str(span.first_day(period))
            for each in releases:
                units = each.units * each.batches
                scored = period in span.scored
                rows.append((date, player.name, each.supplier, each.item, units, scored))
    return pd.DataFrame(rows, columns=list(_ORDER_COLUMNS))


def ranges(found: Iterable[Range], outcomes: Mapping[str, Outcome], span: Span) -> pd.DataFrame:
    """Each stretch's outcome beside the range that was simulated as it began."""
    rows = (row for each in found for row in _range_rows(each, outcomes[each.policy], span))
    return pd.DataFrame(rows)


def _range_rows(simulated: Range, outcome: Outcome, span: Span) -> Iterator[dict[str, object]]:
    books = outcome.by_period
    scored = span.scored[simulated.periods]
    for metric, of_items in zip(ItemFigures._fields, books.of_items, strict=True):
        total = float(books.series[metric][simulated.periods].sum())
        # Shared charges and allowances are counted as they came, on both sides.
        rest = total - float(of_items[0, simulated.periods].sum())
        low = simulated.low[metric] + rest
        high = simulated.high[metric] + rest
        yield {
            "start": str(span.first_day(scored.start)),
            "end": str(span.first_day(scored.stop) - ONE_DAY.item()),
            "policy": simulated.policy,
            "metric": metric,
            "expected": simulated.mean[metric] + rest,
            "expected_p05": low,
            "expected_p95": high,
            "outcome": total,
            "falls": _falls(total, low, high),
        }


def _falls(outcome: float, low: float, high: float) -> str:
    slack = _ROUNDING * (1 + abs(outcome))
    if outcome > high + slack:
        return ABOVE
    return BELOW if outcome < low - slack else INSIDE


def covers(tried: Mapping[float, Outcome], lead_times: Array) -> pd.DataFrame:
    """The outcome of each cover that was tried. There is no one `cover` if lead times differ."""
    lead_time = lead_times[0] if np.ptp(lead_times) == 0 else np.nan
    return pd.DataFrame(
        {"margin": margin, "cover": np.maximum(lead_time + margin, 0)}
        | {metric: outcome.totals[metric] for metric in ("net_cost", "fill_rate", "net_emissions")}
        for margin, outcome in tried.items()
    )
