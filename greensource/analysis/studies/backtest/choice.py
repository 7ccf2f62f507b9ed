"""Which policy history favours, where each was compared with one baseline."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import pandas as pd

from greensource.analysis.reporting.first_screen import Question, Statement
from greensource.analysis.reporting.labels import Labels
from greensource.analysis.results import choices
from greensource.analysis.results.finding import labelled
from greensource.analysis.stats.breaches import NOTHING
from greensource.analysis.stats.estimates import NO_CLEAR_DIFFERENCE
from greensource.analysis.stats.standings import Standing, with_edges
from greensource.policies.metrics import Metric, as_judged, net_twin, objective

_BREAKS = "a stated limit"


def choice_on_history(
    summary: pd.DataFrame,
    comparisons: pd.DataFrame,
    ruled_out: Collection[str],
    ending: str | None,
    basis: str,
    labels: Labels,
) -> Statement:
    """The verdict of a backtest.

    Args:
        summary: The `outcome` of each `policy` on each `metric`.
        comparisons: Every other policy's `difference` from the baseline, with its interval.
        ruled_out: The policies that broke a stated limit.
        ending: As `time.ending` says it.
        basis: How much history there was, to begin a sentence.
        labels: The scenario's units.
    """
    outcomes = summary.pivot(index="policy", columns="metric", values="outcome")
    metric = objective(outcomes.columns, ending)
    net = net_twin(metric, set(comparisons.metric), ending) or metric
    emissions = as_judged("emissions", ending)
    allowed = outcomes.drop(index=list(ruled_out))
    best = _level_with_best(allowed[metric.name].to_dict(), comparisons, metric)
    net_best = _level_with_best(allowed[net.name].to_dict(), comparisons, net)
    standings = {
        policy: Standing(
            policy=policy,
            mean=own[metric.name],
            among_best=policy in best,
            breaks=_BREAKS if policy in ruled_out else NOTHING,
            fill_rate=own["fill_rate"],
            emissions=own[emissions.name],
            net_mean=own[net.name],
            net_among_best=policy in net_best,
            position_change=0.0,
        )
        for policy, own in outcomes.iterrows()
    }
    standings = with_edges(
        standings, emissions, lambda *pair: _are_apart(comparisons, *pair) is False
    )
    [finding] = labelled([choices.choice_among(standings, metric, basis)], labels)
    return Statement(Question.CHOICE, choices.WORDING[finding.kind](finding), finding.weight)


def _are_apart(comparisons: pd.DataFrame, policy: str, other: str, metric: Metric) -> bool | None:
    """Whether two policies clearly differ, or None if the history cannot say.

    Two rivals of the baseline differ only if their intervals against it do not meet.
    """
    is_own = (comparisons.metric == metric.name) & comparisons.policy.isin([policy, other])
    gaps = comparisons[is_own]
    if gaps.empty or gaps.ci_low.isna().any():
        return None
    if len(gaps) == 1:
        return bool(gaps.verdict.iloc[0] != NO_CLEAR_DIFFERENCE)
    return bool(gaps.ci_low.max() > gaps.ci_high.min())


def _level_with_best(
    outcomes: Mapping[str, float], comparisons: pd.DataFrame, metric: Metric
) -> list[str]:
    ranked = sorted(outcomes, key=lambda policy: metric.loss(outcomes[policy]))
    behind = [policy for policy in ranked[1:] if _are_apart(comparisons, policy, ranked[0], metric)]
    return [policy for policy in ranked if policy not in behind]
