"""The conclusions of a ranking, and how each is said."""

from __future__ import annotations

import numpy as np
import pandas as pd

from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.analysis.studies.rank.leads import firmness
from greensource.arrays import Array
from greensource.formatting import fixed, listing, percent
from greensource.optimize.ranking import topsis
from greensource.optimize.ranking.ahp import ACCEPTED_RATIO, AhpResult
from greensource.optimize.ranking.topsis import TopsisResult
from greensource.scenarios.schema.topsis_ratings import OVERALL, Panel

# Scores that differ by no more than round-off are a tie.
TIE = 1e-12


def find_by_ahp(result: AhpResult, shares: pd.DataFrame) -> list[Finding]:
    """The suppliers' shares, the largest first, and how consistent the criteria are."""
    ranked = shares.set_index("supplier").share.to_dict()
    by_criterion = np.array([list(own.weights.values()) for own in result.by_criterion.values()])
    consistency = {
        "ratio": result.criteria.consistency_ratio,
        "accepted": ACCEPTED_RATIO,
        "inconsistent": sum(own.warning is not None for own in result.by_criterion.values()),
    }
    return [
        Finding(kind="shares", subject={"method": result.method}, figures=ranked, weight=VERDICT),
        Finding(kind="consistency", figures=consistency),
        firmness(
            "AHP",
            list(result.shares),
            result.criteria.weights,
            lambda weights: weights @ by_criterion,
        ),
    ]


def find_by_topsis(panel: Panel, result: TopsisResult, scores: pd.DataFrame) -> list[Finding]:
    """The suppliers' closeness to the ideal, the best in each group, and what lies behind them."""
    closeness = dict(zip(scores.supplier, scores[OVERALL], strict=True))
    best: dict[str, str | tuple[str, ...]] = {
        group: tuple(scores.supplier[scores[group] >= scores[group].max() - TIE])
        for group in panel.criteria
    }
    raters = tuple(panel.raters)
    lower_is_better = np.isin(panel.names, panel.lower_is_better)

    def scores_under(weights: Array) -> Array:
        return topsis.closeness(result.ratings, weights, lower_is_better, result.normalisation)

    found = [Finding(kind="closeness", figures=closeness, weight=VERDICT)]
    # A single group is the whole ranking again.
    has_groups = len(panel.criteria) > 1
    if has_groups:
        found.append(Finding(kind="best-by-group", subject=best))
    found.append(firmness("TOPSIS", panel.suppliers, result.weights, scores_under))
    if has_groups:
        found.append(Finding(kind="group-weights", figures=result.group_weights, weight=DETAIL))
    return [
        *found,
        Finding(kind="panel", subject={"raters": raters}, figures=panel.scale, weight=DETAIL),
    ]


def _percentages(finding: Finding) -> str:
    return listing([f"{name} {percent(share)}" for name, share in finding.figures.items()])


def _say_shares(finding: Finding) -> str:
    return f"By {finding.name('method')}, the shares are {_percentages(finding)}."


def _say_consistency(finding: Finding) -> str:
    count = int(finding.figures.get("inconsistent", 0))
    criteria = "one criterion" if count == 1 else f"{count} criteria"
    others = f" The judgments of suppliers exceed that on {criteria}." if count else ""
    return (
        f"The consistency ratio of the criteria is {fixed(finding.figures['ratio'], 3)}; "
        f"up to {finding.figures['accepted']} is usually accepted.{others}"
    )


def _say_closeness(finding: Finding) -> str:
    ranked = [f"{supplier} {fixed(score, 3)}" for supplier, score in finding.figures.items()]
    return f"By TOPSIS, closeness to the ideal supplier is {listing(ranked)}."


def _say_best_by_group(finding: Finding) -> str:
    best = [f"{group}, {listing(finding.names(group))}" for group in finding.subject]
    return f"The best in each group: {'; '.join(best)}."


def _say_group_weights(finding: Finding) -> str:
    return f"The groups weigh {_percentages(finding)}."


def _say_panel(finding: Finding) -> str:
    scale = ", ".join(f"{word} = {value:g}" for word, value in finding.figures.items())
    raters = len(finding.names("raters"))
    on_scale = f", on the scale {scale}" if scale else ""
    if raters == 1:
        return f"The ratings are those of one rater{on_scale}."
    return f"Ratings are averaged over a panel of {raters}{on_scale}."


def _say_lead_turns(finding: Finding) -> str:
    change = finding.figures["factor"] - 1
    return (
        f"If {finding.name('criterion')} counted {percent(abs(change))} "
        f"{'more' if change > 0 else 'less'}, {finding.name('method')} would put "
        f"{finding.name('rival')} ahead of {finding.name('leader')}."
    )


def _say_lead_holds(finding: Finding) -> str:
    return (
        f"By {finding.name('method')}, no supplier passes {finding.name('leader')} if the weight "
        "of any one criterion is halved or doubled."
    )


WORDING: Wording = {
    "lead-turns": _say_lead_turns,
    "lead-holds": _say_lead_holds,
    "shares": _say_shares,
    "consistency": _say_consistency,
    "closeness": _say_closeness,
    "best-by-group": _say_best_by_group,
    "group-weights": _say_group_weights,
    "panel": _say_panel,
}
