"""Which of the paper's trends each variant of the model shows, and how that is said."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.models.closed_loop.paper_trends import ABSENT, APPEARS, ROUGHLY, UNTESTED
from greensource.analysis.models.closed_loop.reproduction.data import REFUSED, VARIANTS
from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.formatting import percent


def find(points: pd.DataFrame, trends: pd.DataFrame) -> tuple[Finding, ...]:
    """The trends that each variant shows, and then the points that could not be solved."""
    unchanged = points[(points.study == "cap cut") & (points.setting == 0)].set_index("variant")
    findings = [_trends_of(variant, trends, unchanged.fill_rate[variant]) for variant in VARIANTS]
    findings.append(Finding(kind="inputs", weight=VERDICT))
    refused = points[points.status == REFUSED].drop_duplicates(["study", "setting"])
    for row in refused.itertuples():
        subject = {"study": row.study, "reason": row.reason}
        findings.append(
            Finding(kind="refused", subject=subject, figures={"change": row.setting}, weight=DETAIL)
        )
    return tuple(findings)


def _trends_of(variant: str, trends: pd.DataFrame, fill_rate: float) -> Finding:
    verdicts = list(trends[variant])
    absent = trends[trends[variant] == ABSENT]
    return Finding(
        kind="trends",
        subject={
            "variant": variant,
            "absent": tuple(absent.trend),
            "sections": tuple(absent.section),
            "untested": tuple(trends.trend[trends[variant] == UNTESTED]),
        },
        figures={
            "fill_rate": fill_rate,
            "trends": len(verdicts),
            "clear": verdicts.count(APPEARS),
            "rough": verdicts.count(ROUGHLY),
        },
        weight=VERDICT,
    )


def _say_trends(finding: Finding) -> str:
    figures = finding.figures
    text = (
        f"The {finding.name('variant')} model fills {percent(figures['fill_rate'])} of demand. "
        f"Of the paper's {int(figures['trends'])} trends it shows {int(figures['clear'])}, "
        f"and {int(figures['rough'])} with exceptions."
    )
    absent = [
        f"{trend} ({section})"
        for trend, section in zip(finding.names("absent"), finding.names("sections"), strict=True)
    ]
    if absent:
        text += f" It does not show that {'; that '.join(absent)}."
    untested = finding.names("untested")
    if untested:
        text += f" This instance could not have contradicted that {'; that '.join(untested)}."
    return text


def _say_inputs(_: Finding) -> str:
    return (
        "The inputs are drawn from the ranges of Table 2, not recovered from any result. Two "
        "choices were recovered from Table 3, which is therefore not tested: which variable is "
        "the allowance sold, and that a quantity lies at the same point of each scenario's range. "
        "That a period is a month is assumed."
    )


def _say_refused(finding: Finding) -> str:
    change = percent(finding.figures["change"] / 100, signed=True)
    return (
        f"The {finding.name('study')} of {change} in Table 5 is refused: {finding.name('reason')}."
    )


WORDING: Wording = {"trends": _say_trends, "inputs": _say_inputs, "refused": _say_refused}
