"""How far the paper's experiments are reproduced, and how that is said."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from greensource.analysis.models.goal_allocation.reproduction.data import BEATEN, MISPRINTED, UNSAFE
from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.analysis.results.reproduction import DIFFERS, MATCHES
from greensource.formatting import listing, number
from greensource.policies.plan import Plan

# Sigma is printed to seven digits, so a smaller gap is rounding.
_SIGMA_ROUNDING = 1e-6
_MISMATCHES = {
    BEATEN: "The paper's plan is feasible but beaten",
    UNSAFE: "The paper's plan breaks one of the model's limits",
    MISPRINTED: "The plan is the same, but a printed deviation does not follow from it,",
    DIFFERS: "The results differ for another reason",
}


def find(
    experiments: pd.DataFrame, sigmas: pd.DataFrame, as_formulated: Plan
) -> tuple[Finding, ...]:
    """The experiments by status, the unsafe sigmas, and the plan of the model as it is written."""
    counts: dict[str, float] = {
        "experiments": len(experiments),
        "matching": list(experiments.status).count(MATCHES),
    }
    findings = [Finding(kind="agreement", figures=counts, weight=VERDICT)]
    for status in _MISMATCHES:
        rows = experiments[experiments.status == status]
        if not rows.empty:
            findings.append(
                Finding(
                    kind="mismatches",
                    subject={
                        "status": status,
                        "sources": tuple(rows.source),
                        "cases": tuple(rows.case),
                    },
                )
            )
    agrees = (sigmas.computed - sigmas.corrected).abs() <= _SIGMA_ROUNDING
    too_small = agrees & (sigmas.printed < sigmas.corrected - _SIGMA_ROUNDING)
    figures: dict[str, float] = {
        "printed": len(sigmas),
        "too_small": too_small.sum(),
        "differing": (~agrees).sum(),
    }
    return (
        *findings,
        Finding(kind="sigmas", figures=figures),
        Finding(kind="recovered-inputs", weight=DETAIL),
        _as_formulated(as_formulated),
    )


def _as_formulated(plan: Plan) -> Finding:
    quantities = plan.rule.as_table()["quantities"]
    deviations = plan.prediction.details["deviations"]
    return Finding(
        kind="as-formulated",
        subject={"suppliers": tuple(quantities), "goals": tuple(deviations)},
        figures=quantities | deviations,
    )


def _say_agreement(finding: Finding) -> str:
    return (
        f"Of {int(finding.figures['experiments'])} experiments, "
        f"{int(finding.figures['matching'])} match in every printed "
        "quantity and deviation, using as_published = true."
    )


def _say_mismatches(finding: Finding) -> str:
    cases = zip(finding.names("sources"), finding.names("cases"), strict=True)
    named = [f"{source} ({case})" for source, case in cases]
    return f"{_MISMATCHES[finding.name('status')]} in {len(named)}: {listing(named)}."


def _say_sigmas(finding: Finding) -> str:
    differing = int(finding.figures.get("differing", 0))
    fault = (
        f" The computed value DIFFERS from the corrected one in {differing}." if differing else ""
    )
    return (
        f"Of the {int(finding.figures['printed'])} values of sigma in Table 6, "
        f"{int(finding.figures['too_small'])} are too small to be safe: "
        f"equation (30) holds only where the factors have a mean of 0.{fault}"
    )


def _say_recovered(_: Finding) -> str:
    return (
        "The three changes of as_published (full trucks, whole purchase shifts as the cost risk, "
        "and that risk in the cost goal) are not in the paper's text. They were recovered from "
        "the tables that they match, so that match is no independent check of them."
    )


def _say_as_formulated(finding: Finding) -> str:
    def figures_of(names: Iterable[str]) -> str:
        return ", ".join(number(finding.figures[name], 5) for name in names)

    return (
        "The model as the text formulates it, at a waste rate of 0.1, orders "
        f"{figures_of(finding.names('suppliers'))} with deviations "
        f"{figures_of(finding.names('goals'))}."
    )


WORDING: Wording = {
    "agreement": _say_agreement,
    "mismatches": _say_mismatches,
    "sigmas": _say_sigmas,
    "recovered-inputs": _say_recovered,
    "as-formulated": _say_as_formulated,
}
