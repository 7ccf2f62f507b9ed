"""The conclusions of a backtest, and how each is said."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.analysis.stats.estimates import NO_CLEAR_DIFFERENCE
from greensource.formatting import listing, number, percent, plus_minus
from greensource.policies.metrics import Metric, headline, metric_named

_MOST_PROMISES_NAMED = 4
# Figures that differ by less than this share of their size are equal.
_ROUND_OFF = 1e-9
_FIGURE_IN_TEXT = re.compile(r"(?<!\S)-?\d[\d,.]*")


def find(tables: Mapping[str, pd.DataFrame]) -> tuple[Finding, ...]:
    """How each policy did, how it did against the baseline, and which promises broke."""
    objective, *others = headline(set(tables["windows"].metric))
    windows = tables["windows"][tables["windows"].metric == objective.name]
    broken = list(_broken_promises(tables["promises"]))
    findings = [
        *_outcomes(tables["summary"], windows, objective),
        *_against_baseline(tables["comparisons"], windows, objective, others),
        *broken[:_MOST_PROMISES_NAMED],
    ]
    if len(broken) > _MOST_PROMISES_NAMED:
        findings.append(
            Finding(
                kind="more-broken",
                figures={"count": len(broken) - _MOST_PROMISES_NAMED},
                weight=DETAIL,
            )
        )
    return tuple(findings)


def _outcomes(summary: pd.DataFrame, windows: pd.DataFrame, objective: Metric) -> Iterator[Finding]:
    for row in summary[summary.metric == objective.name].itertuples():
        prediction = windows.kind[windows.policy == row.policy].iloc[0]
        yield Finding(
            kind="outcome",
            subject={"policy": row.policy, "metric": objective.name, "prediction": prediction},
            figures={"outcome": row.outcome, "predicted": row.predicted, "inside": row.inside},
        )


def _against_baseline(
    comparisons: pd.DataFrame, windows: pd.DataFrame, objective: Metric, others: Sequence[Metric]
) -> Iterator[Finding]:
    """Each rival's difference in the objective, with its clear differences in the `others`."""
    outcomes = windows.pivot(index="start", columns="policy", values="outcome")
    clear = comparisons[comparisons.verdict != NO_CLEAR_DIFFERENCE]
    clear = clear[clear.metric.isin([metric.name for metric in others])]
    for row in comparisons[comparisons.metric == objective.name].itertuples():
        lead = objective.sign * (outcomes[row.baseline] - outcomes[row.policy])
        won = lead > _ROUND_OFF * outcomes[row.baseline].abs()
        side_effects = clear[clear.policy == row.policy].set_index("metric").difference
        yield Finding(
            kind="against-baseline",
            subject={
                "policy": row.policy,
                "baseline": row.baseline,
                "metric": objective.name,
                "verdict": row.verdict,
                "also_differs": tuple(side_effects.index),
            },
            figures={
                "wins": won.sum(),
                "windows": len(outcomes),
                "separate_windows": row.windows,
                "difference": row.difference,
                "ci_low": row.ci_low,
                "ci_high": row.ci_high,
                **{f"difference[{name}]": gap for name, gap in side_effects.items()},
            },
            weight=VERDICT,
        )


def _broken_promises(promises: pd.DataFrame) -> Iterator[Finding]:
    # A promise may name another figure in each window, and is still the same promise.
    without_figures = promises.promise.astype(str).str.replace(_FIGURE_IN_TEXT, "#", regex=True)
    for (policy, _), rows in promises.groupby([promises.policy, without_figures], sort=False):
        observed = rows.observed.mean()
        allowed = rows.allowed.mean()
        if observed > allowed:
            yield Finding(
                kind="promise-broken",
                subject={
                    "policy": policy,
                    "promise": rows.promise.iloc[-1],
                    "per": rows.per.iloc[0],
                },
                figures={
                    "observed": observed,
                    "allowed": allowed,
                    "variants": rows.promise.nunique(),
                },
            )


def _relative_to(outcome: float, predicted: float) -> str:
    if not predicted or math.isclose(outcome, predicted, rel_tol=_ROUND_OFF):
        return "against"
    gap = (outcome - predicted) / abs(predicted)
    return f"{percent(abs(gap))} {'above' if gap > 0 else 'below'}"


def _say_outcome(finding: Finding) -> str:
    outcome = finding.figures["outcome"]
    predicted = finding.figures["predicted"]
    text = (
        f"On history, the {finding.name('metric')} of {finding.name('policy')} "
        f"averaged {number(outcome)} a window"
    )
    if not math.isnan(predicted):
        kind = finding.name("prediction")
        prediction = f"predicted {kind}" if kind in ("worst case", "bound") else "prediction"
        text += f", {_relative_to(outcome, predicted)} its {prediction} of {number(predicted)}"
    inside = percent(finding.figures["inside"], 2)
    return f"{text}. The simulated 90% range held {inside} of its outcomes."


def _verdict_in_words(finding: Finding) -> str:
    if finding.name("verdict") != NO_CLEAR_DIFFERENCE:
        return f"{finding.name('verdict')} {finding.name('metric')}"
    if finding.figures["separate_windows"] > 1:
        return f"no clear difference in {finding.name('metric')}"
    return "too few to judge"


def _say_against_baseline(finding: Finding) -> str:
    figures = finding.figures
    amount = plus_minus(figures["difference"], figures["ci_low"], figures["ci_high"])
    changes = [
        f"{metric_named(name).label} {'up' if figures[f'difference[{name}]'] > 0 else 'down'}"
        for name in finding.names("also_differs")
    ]
    side_effects = f", with {listing(changes)}" if changes else ""
    return (
        f"Policy {finding.name('policy')} beat {finding.name('baseline')} "
        f"in {int(figures['wins'])} of {int(figures['windows'])} windows: "
        f"{_verdict_in_words(finding)} ({amount} a window){side_effects}."
    )


def _say_promise_broken(finding: Finding) -> str:
    figures = finding.figures
    which = "promises such as" if figures["variants"] > 1 else "the promise"
    trials = "windows" if finding.name("per") == "run" else "periods"
    return (
        f'Policy {finding.name("policy")} broke {which} "{finding.name("promise")}" in '
        f"{percent(figures['observed'], 2)} of {trials}, "
        f"where {percent(figures['allowed'], 2)} is allowed."
    )


def _say_more_broken(finding: Finding) -> str:
    count = int(finding.figures["count"])
    return f"Broken promises not named here: {count}. The table of promises has them all."


WORDING: Wording = {
    "outcome": _say_outcome,
    "against-baseline": _say_against_baseline,
    "promise-broken": _say_promise_broken,
    "more-broken": _say_more_broken,
}
