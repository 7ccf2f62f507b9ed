"""Which of the paper's claims hold, and how that is said."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations

import pandas as pd

from greensource.analysis.models.green_network.paper_claims import HOLDS, SOMETIMES, THEORY, is_flat
from greensource.analysis.models.green_network.paper_tables import (
    HELD_LEVEL,
    HELD_WEIGHT,
    TABLE_2,
    varying,
)
from greensource.analysis.results.finding import EVIDENCE, VERDICT, Finding, Wording
from greensource.formatting import number


def find(claims: pd.DataFrame, cases: pd.DataFrame) -> tuple[Finding, ...]:
    """The verdict on each claim, and what explains them. `cases` are those of one instance."""
    papers = claims[claims.source != THEORY]
    counts = {
        "claims": len(papers),
        "holding": list(papers.verdict).count(HOLDS),
        "instances": papers.instances.max(),
    }
    findings = [
        Finding(kind="claims-that-hold", figures=counts, weight=VERDICT),
        Finding(kind="inputs", weight=VERDICT),
    ]
    for row in claims.to_dict("records"):
        subject = {key: row[key] for key in ("source", "claim", "verdict", "evidence")}
        figures = {key: row[key] for key in ("held", "instances")}
        weight = EVIDENCE if row["verdict"] == HOLDS else VERDICT
        findings.append(Finding(kind="claim", subject=subject, figures=figures, weight=weight))
    findings += _dominated_rows()
    by_level = varying("service_level", cases)
    if is_flat(by_level.objective):
        findings.append(Finding(kind="box-binds"))
    held = by_level[by_level.service_level == HELD_LEVEL].iloc[0]
    profits = {"weight": HELD_WEIGHT, "planned": held.profit, "realised": held.realised_profit}
    return (*findings, Finding(kind="planned-against-realised", figures=profits))


def _dominated_rows() -> Iterator[Finding]:
    for (weight, row), (other_weight, other) in permutations(TABLE_2.items(), 2):
        if row.profit < other.profit and row.greenness < other.greenness:
            yield Finding(kind="dominated-row", figures={"weight": weight, "by": other_weight})


def _say_claims_that_hold(finding: Finding) -> str:
    figures = finding.figures
    where = "every instance" if figures["instances"] > 1 else "this instance"
    return (
        f"Of the paper's {int(figures['claims'])} claims, {int(figures['holding'])} hold on "
        f"{where}. Its own instance is unpublished, so its figures can be matched in pattern only."
    )


def _say_inputs(_: Finding) -> str:
    return (
        "No input was recovered from the paper's results. Costs are drawn from the ranges of "
        "section 4.1 and demands are those of Table 1. The 12 centres, the quantities in the bills "
        "and the three factors of demand are assumed."
    )


def _say_claim(finding: Finding) -> str:
    verdict = finding.name("verdict")
    if verdict == SOMETIMES:
        verdict = f"holds on {int(finding.figures['held'])} of {int(finding.figures['instances'])}"
    return (
        f"{verdict.capitalize()} ({finding.name('source')}): "
        f"{finding.name('claim')} ({finding.name('evidence')})."
    )


def _say_dominated_row(finding: Finding) -> str:
    return (
        f"In the printed Table 2, the row for {finding.figures['weight']} is worse on both aims "
        f"than the row for {finding.figures['by']}, so it cannot be optimal."
    )


def _say_box_binds(_: Finding) -> str:
    return (
        "The service level changes nothing in the published robust model: with sigma = 2, "
        "the box binds at every level studied. The Gaussian model, whose factors are not "
        "held to that box, is then the more cautious of the two. It would be the bolder only "
        "with 22 factors or more, which at 10% each would let demand go negative."
    )


def _say_planned_against_realised(finding: Finding) -> str:
    figures = finding.figures
    return (
        f"At weight {figures['weight']} the published model plans a profit of "
        f"{number(figures['planned'])}, counting every unit shipped as sold; selling only to "
        f"demand, the simulator finds {number(figures['realised'])}."
    )


WORDING: Wording = {
    "claims-that-hold": _say_claims_that_hold,
    "inputs": _say_inputs,
    "claim": _say_claim,
    "dominated-row": _say_dominated_row,
    "box-binds": _say_box_binds,
    "planned-against-realised": _say_planned_against_realised,
}
