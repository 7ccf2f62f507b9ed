"""What the formulas say of the two fronts: which dominates, or where they cross."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

from greensource.analysis.models.order_splitting.schedules import NEITHER, WINNERS
from greensource.analysis.results.finding import Finding, Wording
from greensource.formatting import listing, number
from greensource.optimize.models.order_splitting.dominance import dominance, stretches
from greensource.optimize.models.order_splitting.front import Front
from greensource.optimize.models.order_splitting.instance import (
    DELIVERY,
    SPLITTING,
    DeliverySchedule,
)

Fronts: TypeAlias = Mapping[DeliverySchedule, Front]


def predicted_verdict(fronts: Fronts, periods: float = 1.0) -> Finding:
    """The comparison of the predicted fronts, with emissions counted over `periods` time units.

    Where neither dominates, the finding has the winner of each stretch of emission targets from
    the tightest, and the boundaries between them.
    """
    verdict = dominance(fronts[SPLITTING], fronts[DELIVERY])
    if verdict == "tie":
        return Finding(kind="fronts-equal")
    if verdict != "neither":
        return Finding(kind="front-dominates", subject={"winner": WINNERS[verdict]})
    found = stretches(fronts[SPLITTING], fronts[DELIVERY])
    return Finding(
        kind="fronts-meet",
        subject={"winners": tuple(WINNERS[stretch.winner] for stretch in found)},
        figures={f"boundary[{i}]": periods * each.high for i, each in enumerate(found[:-1])},
    )


def _say_equal(_: Finding) -> str:
    return "By the formulas, the two fronts are the same."


def _say_dominates(finding: Finding) -> str:
    return f"By the formulas, sequential {finding.name('winner')} dominates."


def _targets_between(low: float | None, high: float | None) -> str:
    if low is None and high is None:
        return "for any emission target"
    if low is None:
        return f"for emission targets below {number(high, 5)}"
    if high is None:
        return f"above {number(low, 5)}"
    return f"from {number(low, 5)} to {number(high, 5)}"


def say_where_fronts_meet(finding: Finding) -> str:
    winners = finding.names("winners")
    parts = []
    for index, winner in enumerate(winners):
        who = "they tie" if winner == NEITHER else f"{winner} is better"
        low = finding.figures.get(f"boundary[{index - 1}]")
        high = finding.figures.get(f"boundary[{index}]")
        parts.append(f"{who} {_targets_between(low, high)}")
    each_wins_somewhere = len(set(winners) - {NEITHER}) > 1
    verb = "cross" if each_wins_somewhere else "meet"
    return f"By the formulas, the fronts {verb}: {listing(parts)}."


WORDING: Wording = {
    "fronts-equal": _say_equal,
    "front-dominates": _say_dominates,
    "fronts-meet": say_where_fronts_meet,
}
