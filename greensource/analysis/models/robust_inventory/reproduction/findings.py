"""How far the paper's tables are reproduced, and how that is said."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.models.robust_inventory.paper_tables import (
    RECOVERED_INPUTS,
    WHY_ONLY_NEAR,
)
from greensource.analysis.models.robust_inventory.reproduction.data import KNOWN_ERROR, NEAR
from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.analysis.results.reproduction import DIFFERS, MATCHES, Comparison
from greensource.formatting import listing, percent


def find(
    table: pd.DataFrame, price: Comparison, order_tolerance: float, cost_tolerance: float
) -> tuple[Finding, ...]:
    """The count of each status, the price of robustness, and each of the paper's errors."""
    statuses = list(table.status)
    agreement: dict[str, float] = {
        "figures": len(table),
        "order_tolerance": order_tolerance,
        "cost_tolerance": cost_tolerance,
    }
    agreement |= {each: statuses.count(each) for each in (MATCHES, KNOWN_ERROR, NEAR, DIFFERS)}
    findings = [
        Finding(kind="agreement", figures=agreement, weight=VERDICT),
        Finding(
            kind="recovered",
            subject={
                "inputs": tuple(f"{each.name} ({each.value})" for each in RECOVERED_INPUTS),
            },
            weight=VERDICT,
        ),
        Finding(kind="price", figures={"printed": price.printed, "computed": price.computed}),
    ]
    errors = table[table.status == KNOWN_ERROR].drop_duplicates(["table", "case"])
    for row in errors.itertuples():
        subject = {"table": row.table, "case": row.case, "note": row.note}
        findings.append(Finding(kind="known-error", subject=subject, weight=DETAIL))
    return tuple(findings)


def _say_agreement(finding: Finding) -> str:
    figures = finding.figures
    return (
        f"Of {int(figures['figures'])} printed figures, {int(figures[MATCHES])} match. "
        "That is within "
        f"{figures['order_tolerance']:g} units an order and "
        f"{percent(figures['cost_tolerance'])} of total cost. Of the others, "
        f"{int(figures[KNOWN_ERROR])} are known errors in the paper that match their corrections, "
        f"{int(figures[NEAR])} are near (in Table 15, {WHY_ONLY_NEAR}), and "
        f"{int(figures[DIFFERS])} differ otherwise."
    )


def _say_recovered(finding: Finding) -> str:
    return (
        "These inputs were recovered from the very tables that they match, so Tables 13 to 18 are "
        f"no independent test of them: {listing(finding.names('inputs'))}."
    )


def _say_price(finding: Finding) -> str:
    computed = percent(finding.figures["computed"] / 100)
    printed = percent(finding.figures["printed"] / 100)
    return f"The price of robustness is {computed}; the paper has {printed}."


def _say_known_error(finding: Finding) -> str:
    return (
        f"Known error in {finding.name('table')}, {finding.name('case')}: {finding.name('note')}."
    )


WORDING: Wording = {
    "agreement": _say_agreement,
    "recovered": _say_recovered,
    "price": _say_price,
    "known-error": _say_known_error,
}
