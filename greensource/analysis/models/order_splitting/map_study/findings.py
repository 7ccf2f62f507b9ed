"""What a map of the two schedules shows, and how that is worded."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd

from greensource.analysis.models.order_splitting import caveats
from greensource.analysis.models.order_splitting.map_study.data import (
    PREDICTED,
    RETUNED,
    SIMULATED,
    cells_of,
)
from greensource.analysis.models.order_splitting.schedules import NAMES, NEITHER
from greensource.analysis.results.finding import DETAIL, EVIDENCE, VERDICT, Finding, Wording
from greensource.formatting import listing, number, plus_minus

BY_NET = "simulated, R re-tuned, net"
_OPENINGS = {
    BY_NET: 'Counting the stock and backlog left at the end, as time.ending = "continue" does',
    RETUNED: "With each reorder point re-tuned",
    SIMULATED: "At the formulas' own reorder points",
    PREDICTED: "By the formulas",
}
_INTERVAL = ("difference", "ci_low", "ci_high")


def map_findings(table: pd.DataFrame, basis: str) -> Iterator[Finding]:
    """The wins in each comparison, where the formulas miss, and what re-tuning does to a gap."""
    predicted = cells_of(table, PREDICTED)
    simulated = cells_of(table, SIMULATED)
    retuned = cells_of(table, RETUNED)
    yield _tally(RETUNED, retuned, VERDICT)
    yield _tally(SIMULATED, simulated, EVIDENCE)
    yield _tally(PREDICTED, predicted, EVIDENCE)

    clear = retuned.winner != NEITHER
    missed = clear & (retuned.winner != predicted.winner)
    if missed.any():
        figures = {"missed": float(missed.sum()), "clear": float(clear.sum())}
        yield Finding(kind="formulas-miss", figures=figures)

    if simulated.difference.any():
        widest = simulated.difference.abs().idxmax()
        figures = {name: simulated[name][widest] for name in ("demand_sd", "lead_time_cv")}
        figures |= {name: simulated[name][widest] for name in _INTERVAL}
        figures |= {f"retuned_{name}": retuned[name][widest] for name in _INTERVAL}
        yield Finding(kind="widest-gap", subject={"basis": basis}, figures=figures, weight=DETAIL)


def ending_matters(table: pd.DataFrame, by_net: Sequence[str]) -> Iterator[Finding]:
    """The wins of the re-tuned plans by the net figures, if any cell then has another winner."""
    retuned = cells_of(table, RETUNED)
    if list(retuned.winner) != list(by_net):
        yield _tally(BY_NET, retuned.assign(winner=by_net), EVIDENCE)


def _tally(comparison: str, cells: pd.DataFrame, weight: float) -> Finding:
    wins = {name: float((cells.winner == name).sum()) for name in (*NAMES.values(), NEITHER)}
    return Finding(kind="tally", subject={"comparison": comparison}, figures=wins, weight=weight)


def _say_tally(finding: Finding) -> str:
    wins = finding.figures
    parts = [f"{name} wins {number(wins[name])}" for name in NAMES.values() if wins[name]]
    if wins[NEITHER]:
        parts.append(f"there is no clear difference in {number(wins[NEITHER])}")
    total = sum(wins.values())
    cells = "cell" if total == 1 else "cells"
    return f"{_OPENINGS[finding.name('comparison')]}, {listing(parts)} of {number(total)} {cells}."


def _say_miss(finding: Finding) -> str:
    return (
        f"The formulas miss the winner in {number(finding.figures['missed'])} of "
        f"{number(finding.figures['clear'])} clear cells."
    )


def _say_widest_gap(finding: Finding) -> str:
    figures = finding.figures
    before = plus_minus(*(figures[name] for name in _INTERVAL))
    after = plus_minus(*(figures[f"retuned_{name}"] for name in _INTERVAL))
    return (
        f"The widest gap at the formulas' points is {before} {finding.name('basis')}, with demand "
        f"sd {number(figures['demand_sd'])} and lead-time cv {number(figures['lead_time_cv'])}; "
        f"re-tuned, it is {after}."
    )


WORDING: Wording = {
    "tally": _say_tally,
    "formulas-miss": _say_miss,
    "widest-gap": _say_widest_gap,
    **caveats.WORDING,
}
