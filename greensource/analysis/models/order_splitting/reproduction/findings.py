"""How the computed results stand to the printed ones, and how that is worded."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd

from greensource.analysis.models.order_splitting import paper_tables as paper
from greensource.analysis.models.order_splitting.predicted_verdict import (
    Fronts,
    predicted_verdict,
    say_where_fronts_meet,
)
from greensource.analysis.models.order_splitting.reproduction.numerical_studies import BENCHMARK
from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.analysis.results.reproduction import MATCHES
from greensource.formatting import fixed, listing, number

# The clock cannot tell times shorter than this many seconds apart.
_CLOCK_TICK = 1e-3

# Which readings of the paper were chosen because they fit its tables.
RECOVERED = Finding(kind="recovered-inputs", weight=DETAIL)


def verdicts_reproduced(verdicts: pd.DataFrame) -> Finding:
    """How many of the paper's verdicts on its examples are also the computed ones."""
    figures = {"reproduced": float((verdicts.status == MATCHES).sum()), "printed": len(verdicts)}
    return Finding(kind="verdicts-reproduced", figures=figures, weight=VERDICT)


def crossings(fronts: Mapping[str, Fronts]) -> Iterator[Finding]:
    """Where the fronts meet, in each example in which neither dominates."""
    for example, pair in fronts.items():
        verdict = predicted_verdict(pair)
        if verdict.kind == "fronts-meet":
            yield verdict.model_copy(update={"subject": {"example": example, **verdict.subject}})


def algorithms_compared(algorithms: pd.DataFrame) -> Finding:
    """Section 5.1: the per cent of enumeration's sets that each algorithm finds, and its speed."""
    by_algorithm = algorithms.groupby("algorithm", sort=False)
    recovered = by_algorithm.sets_recovered.mean()
    seconds = by_algorithm.seconds.sum()
    names = tuple(seconds.index.drop(BENCHMARK))
    figures = {
        "fewest_suppliers": float(algorithms.suppliers.min()),
        "most_suppliers": float(algorithms.suppliers.max()),
    }
    for name in names:
        figures[f"recovered[{name}]"] = recovered[name]
        figures[f"speed[{name}]"] = seconds[BENCHMARK] / max(seconds[name], _CLOCK_TICK)
    return Finding(kind="algorithms-compared", subject={"algorithms": names}, figures=figures)


def effect_of_variance(means: pd.DataFrame) -> Finding:
    """Section 5.2: splitting's cost and its share of the joint front, at the two extreme sds."""
    printed_shares = paper.VARIANCE.set_index("demand_sd").splitting_share
    figures: dict[str, float] = {}
    for end, row in (("low", means.iloc[0]), ("high", means.iloc[-1])):
        sd = int(row.demand_sd)
        figures |= {
            f"sd[{end}]": float(sd),
            f"cost[{end}]": row.splitting_cost,
            f"printed_cost[{end}]": paper.SPLITTING_COST[sd],
            f"share[{end}]": row.splitting_share,
            f"printed_share[{end}]": printed_shares[sd],
        }
    return Finding(kind="effect-of-variance", figures=figures)


def _say_verdicts(finding: Finding) -> str:
    return (
        f"{number(finding.figures['reproduced'])} of the paper's "
        f"{number(finding.figures['printed'])} verdicts on its examples are reproduced."
    )


def _say_crossing(finding: Finding) -> str:
    return f"{finding.name('example')}. {say_where_fronts_meet(finding)}"


def _say_algorithms(finding: Finding) -> str:
    figures = finding.figures
    names = finding.names("algorithms")
    recovered = {name: f"{fixed(figures[f'recovered[{name}]'], 1)}%" for name in names}
    published = [
        f"{name} {recovered[name]} (printed: {fixed(printed, 1)}%)"
        for name, printed in paper.SETS_RECOVERED.items()
    ]
    speeds = [f"{name} {number(figures[f'speed[{name}]'], 2)}" for name in names]
    return (
        f"Section 5.1, with {number(figures['fewest_suppliers'])} to "
        f"{number(figures['most_suppliers'])} suppliers: of the supplier sets that enumeration "
        f"finds, the default solver recovers {recovered['default']}, {listing(published)}. "
        f"Speed, with enumeration's as 1: {listing(speeds)}."
    )


def _say_variance(finding: Finding) -> str:
    def span(name: str, unit: str = "") -> str:
        low = fixed(finding.figures[f"{name}[low]"], 0)
        high = fixed(finding.figures[f"{name}[high]"], 0)
        return f"{low}{unit} to {high}{unit}"

    return (
        f"Section 5.2: as the sd of demand goes from {span('sd')}, the mean cost of splitting goes "
        f"from {span('cost')} (printed: {span('printed_cost')}), and its share of the joint front "
        f"from {span('share', '%')} (printed: {span('printed_share', '%')}). The paper's instances "
        "are unpublished, so compare trends, not digits."
    )


def _say_recovered(_: Finding) -> str:
    return (
        "The examples use printed inputs alone. Two readings in sections 5.1 and 5.2 were "
        "recovered from the tables that they are compared with, so agreement there is no "
        "independent check: a unit's emissions are the load-dependent term alone (Table 4), and "
        "overlap is the share of enumeration's sets that a search finds (Tables 2 and 3)."
    )


WORDING: Wording = {
    "verdicts-reproduced": _say_verdicts,
    "fronts-meet": _say_crossing,
    "algorithms-compared": _say_algorithms,
    "effect-of-variance": _say_variance,
    "recovered-inputs": _say_recovered,
}
