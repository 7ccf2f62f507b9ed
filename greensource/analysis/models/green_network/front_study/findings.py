"""What a network's front shows of the trade between profit and greenness, and how it is said."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.formatting import number


def find(front: pd.DataFrame, policy: str, basis: str) -> tuple[Finding, ...]:
    """The two ends of the front, the points that weights miss, and how to adopt a point."""

    def ends_of(column: str) -> dict[str, float]:
        return {f"first_{column}": front[column].iloc[0], f"last_{column}": front[column].iloc[-1]}

    aims = ends_of("greenness") | ends_of("profit")
    if len(front) == 1:
        return (
            Finding(kind="no-conflict", subject={"basis": basis}, figures=aims, weight=VERDICT),
        )
    return (
        Finding(kind="trade-off", subject={"basis": basis}, figures=aims, weight=VERDICT),
        Finding(kind="emissions", figures=ends_of("realised_emissions")),
        Finding(
            kind="missed-by-weights",
            figures={"points": len(front), "missed": len(front[front.missed_by_weights])},
        ),
        Finding(kind="how-to-adopt", subject={"policy": policy}, weight=DETAIL),
    )


def _from_first_to_last(finding: Finding, column: str) -> str:
    first = number(finding.figures[f"first_{column}"])
    last = number(finding.figures[f"last_{column}"])
    return f"from {first} to {finding.amount(last, column.removeprefix('realised_'))}"


def _say_no_conflict(finding: Finding) -> str:
    return (
        "Profit and greenness do not conflict: one network earns the most, "
        f"{finding.amount(number(finding.figures['first_profit']), 'profit')} "
        f"{finding.name('basis')}, "
        f"and scores the most, {number(finding.figures['first_greenness'])}."
    )


def _say_trade_off(finding: Finding) -> str:
    return (
        "No network wins outright. From the most profitable to the greenest, greenness rises "
        f"{_from_first_to_last(finding, 'greenness')}, and planned profit falls "
        f"{_from_first_to_last(finding, 'profit')} {finding.name('basis')}."
    )


def _say_emissions(finding: Finding) -> str:
    return (
        f"Emissions go {_from_first_to_last(finding, 'realised_emissions')}: "
        "the score rewards money spent on green levels, and does not measure emissions."
    )


def _say_missed_by_weights(finding: Finding) -> str:
    points = int(finding.figures["points"])
    missed = int(finding.figures["missed"])
    if missed:
        return f"No profit_weight can find {missed} of these {points} points."
    return (
        f"None of these {points} points lies below the line between two others, "
        "which would hide it from every profit_weight."
    )


def _say_how_to_adopt(finding: Finding) -> str:
    return (
        f"To adopt a point, give {finding.name('policy')} profit_weight = 1 and the point's "
        "greenness, rounded down, as min_greenness."
    )


WORDING: Wording = {
    "no-conflict": _say_no_conflict,
    "trade-off": _say_trade_off,
    "emissions": _say_emissions,
    "missed-by-weights": _say_missed_by_weights,
    "how-to-adopt": _say_how_to_adopt,
}
