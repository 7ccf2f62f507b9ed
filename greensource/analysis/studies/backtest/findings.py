"""The conclusions of a backtest, and how each is said."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from greensource.analysis.results import caveats
from greensource.analysis.results.caveats import Gap
from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.analysis.results.outcome_words import relative_to
from greensource.analysis.results.run_lookup import share_of
from greensource.analysis.stats.estimates import NO_CLEAR_DIFFERENCE
from greensource.formatting import listing, number, percent, plus_minus
from greensource.policies.metrics import Metric, headline, metric_named, net_twin
from greensource.scenarios.schema.common import Time

_MOST_PROMISES_NAMED = 4
# Figures that differ by less than this share of their size are equal.
_ROUND_OFF = 1e-9
_FIGURE_IN_TEXT = re.compile(r"(?<!\S)-?\d[\d,.]*")


class _Pair(NamedTuple):
    """A rival and the baseline, with the rival's comparisons by metric and the summary table."""

    policy: str
    baseline: str
    comparisons: pd.DataFrame
    summary: pd.DataFrame

    def outcome(self, policy: str, metric: str) -> float:
        rows = self.summary
        return float(rows.outcome[(rows.policy == policy) & (rows.metric == metric)].iloc[0])

    def gap(self, metric: Metric) -> Gap:
        row = self.comparisons.loc[metric.name]
        share = share_of(row.difference, self.outcome(self.baseline, metric.name))
        return Gap(row.difference, row.ci_low, row.ci_high, row.verdict, share)


def find(
    tables: Mapping[str, pd.DataFrame], ruled_out: Mapping[str, Mapping[str, float]], time: Time
) -> tuple[Finding, ...]:
    """How each policy did, how it did against the baseline, and which promises broke.

    Args:
        tables: The backtest's tables.
        ruled_out: For each policy that breaks a stated limit, how often it breaks each.
        time: The scenario's.
    """
    objective, *others = headline(set(tables["windows"].metric), time.ending)
    windows = tables["windows"][tables["windows"].metric == objective.name]
    findings = list(_outcomes(tables["summary"], windows, objective))
    for policy, rows in tables["comparisons"].groupby("policy", sort=False):
        pair = _Pair(policy, rows.baseline.iloc[0], rows.set_index("metric"), tables["summary"])
        findings.append(_against_baseline(pair, windows, objective, others, ruled_out))
        findings += _caveats(pair, [objective, *others], time)
    for policy, shares in ruled_out.items():
        findings.append(
            Finding(
                kind="ruled-out", subject={"policy": policy}, figures=dict(shares), weight=VERDICT
            )
        )
    if len(ruled_out) == windows.policy.nunique() > 1:
        findings.append(Finding(kind="none-allowed", weight=VERDICT))
    broken = list(_broken_promises(tables["promises"]))
    findings += broken[:_MOST_PROMISES_NAMED]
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
    pair: _Pair,
    windows: pd.DataFrame,
    objective: Metric,
    others: Sequence[Metric],
    ruled_out: Collection[str],
) -> Finding:
    """A rival's difference in the objective, with its clear differences in the `others`."""
    outcomes = windows.pivot(index="start", columns="policy", values="outcome")
    lead = objective.sign * (outcomes[pair.baseline] - outcomes[pair.policy])
    won = lead > _ROUND_OFF * outcomes[pair.baseline].abs()
    gap = pair.gap(objective)
    gaps = {metric.name: pair.gap(metric) for metric in others}
    side_effects = {name: each.difference for name, each in gaps.items() if each.is_clear}
    return Finding(
        kind="against-baseline",
        subject={
            "policy": pair.policy,
            "baseline": pair.baseline,
            "metric": objective.name,
            "verdict": gap.verdict,
            "also_differs": tuple(side_effects),
            "ruled_out": tuple(name for name in (pair.policy, pair.baseline) if name in ruled_out),
        },
        figures={
            "wins": won.sum(),
            "windows": len(outcomes),
            "difference": gap.difference,
            "ci_low": gap.ci_low,
            "ci_high": gap.ci_high,
            **{f"difference[{name}]": each for name, each in side_effects.items()},
        },
        weight=VERDICT,
    )


def _caveats(pair: _Pair, metrics: Sequence[Metric], time: Time) -> Iterator[Finding]:
    both = (pair.policy, pair.baseline)
    yield from caveats.service_gap({policy: pair.outcome(policy, "fill_rate") for policy in both})
    net_gaps = {}
    for metric in metrics:
        twin = net_twin(metric, pair.comparisons.index, time.ending)
        if twin:
            net_gaps[metric.name] = pair.gap(twin)
    if net_gaps:
        gaps = {metric.name: pair.gap(metric) for metric in metrics}
        position_gap = pair.gap(metric_named("position_change")).difference * time.divisor
        yield from caveats.net_differences(*both, gaps, net_gaps, position_gap)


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


def _metric(finding: Finding) -> str:
    return metric_named(finding.name("metric")).label


def _say_outcome(finding: Finding) -> str:
    outcome = finding.figures["outcome"]
    predicted = finding.figures["predicted"]
    text = (
        f"On history, the {_metric(finding)} of {finding.name('policy')} "
        f"averaged {finding.amount(number(outcome))} a window"
    )
    if not math.isnan(predicted):
        kind = finding.name("prediction")
        prediction = f"predicted {kind}" if kind in ("worst case", "bound") else "prediction"
        text += f", {relative_to(outcome, predicted)} its {prediction} of {number(predicted)}"
    inside = percent(finding.figures["inside"], 2)
    return f"{text}. The simulated 90% range held {inside} of its outcomes."


def _verdict_in_words(finding: Finding) -> str:
    if math.isnan(finding.figures["ci_low"]):
        return "too few to judge"
    if finding.name("verdict") == NO_CLEAR_DIFFERENCE:
        return f"no clear difference in {_metric(finding)}"
    return f"{finding.name('verdict')} {_metric(finding)}"


def _say_against_baseline(finding: Finding) -> str:
    figures = finding.figures
    amount = plus_minus(figures["difference"], figures["ci_low"], figures["ci_high"])
    changes = [
        f"{metric_named(name).label} {'up' if figures[f'difference[{name}]'] > 0 else 'down'}"
        for name in finding.names("also_differs")
    ]
    side_effects = f", with {listing(changes)}" if changes else ""
    ruled_out = finding.names("ruled_out")
    # To beat a policy is to be the better choice, which one that is ruled out cannot be.
    did = "cost less than" if finding.name("policy") in ruled_out else "beat"
    return (
        f"Policy {finding.name('policy')} {did} {finding.name('baseline')} "
        f"in {int(figures['wins'])} of {int(figures['windows'])} windows: "
        f"{_verdict_in_words(finding)} ({finding.amount(amount)} a window){side_effects}."
        f"{caveats.unfair_contest(ruled_out)}"
    )


def _say_none_allowed(_: Finding) -> str:
    return "Every policy breaks a stated limit, so none is called best."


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
    "ruled-out": caveats.say_ruled_out,
    "none-allowed": _say_none_allowed,
    "promise-broken": _say_promise_broken,
    "more-broken": _say_more_broken,
}
