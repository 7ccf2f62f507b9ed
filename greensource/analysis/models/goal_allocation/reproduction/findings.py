"""How far the paper's experiments are reproduced, and how that is said."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from greensource.analysis.models.goal_allocation.reproduction.data import BEATEN, MISPRINTED, UNSAFE
from greensource.analysis.results.finding import VERDICT, Finding, Wording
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
    too_small = sigmas[sigmas.printed < sigmas.computed - _SIGMA_ROUNDING]
    findings.append(
        Finding(kind="sigmas", figures={"printed": len(sigmas), "too_small": len(too_small)})
    )
    return (*findings, _as_formulated(as_formulated))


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
    return (
        f"Of the {int(finding.figures['printed'])} values of sigma in Table 6, "
        f"{int(finding.figures['too_small'])} are too small to be safe: "
        "equation (30) holds only where the factors have a mean of 0."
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
    "as-formulated": _say_as_formulated,
}
