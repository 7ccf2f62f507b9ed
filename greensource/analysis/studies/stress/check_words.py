"""What it is to fail a check, as a buyer would say it."""

from __future__ import annotations

from greensource.analysis.results.finding import Finding
from greensource.analysis.studies.stress.data import DEFAULT_WORSENING, Bound
from greensource.formatting import number, percent
from greensource.policies.metrics import Unit, metric_named

_DIGITS_OF_BOUND = 4


def about_check(finding: Finding, check: str, bound: Bound | None) -> Finding:
    """The finding, with what `failure_in_words` needs. A check with no bound is a promise."""
    subject = finding.subject | {"check": check}
    figures = dict(finding.figures)
    if bound:
        subject["bounded"] = bound.metric
        figures |= {"bound": bound.bound, "at_most": bound.at_most, "default": bound.is_default}
    return Finding(kind=finding.kind, subject=subject, figures=figures, weight=finding.weight)


def failure_in_words(finding: Finding) -> str:
    """Such as "the fill rate falls below 90%"."""
    if not finding.names("bounded"):
        return f'"{finding.name("check")}" fails'
    figures = finding.figures
    metric = metric_named(finding.name("bounded"))
    if metric.unit is Unit.SHARE:
        bound = percent(figures["bound"], _DIGITS_OF_BOUND)
    else:
        bound = finding.amount(number(figures["bound"], _DIGITS_OF_BOUND), metric.name)
    if figures["default"]:
        bound += f" ({percent(DEFAULT_WORSENING)} worse than with no shock)"
    moves = "rises above" if figures["at_most"] else "falls below"
    if metric.unit in (Unit.MONEY, Unit.SHARE):
        return f"the {metric.label} {moves} {bound}"
    return f"the figure for {metric.label} {moves} {bound}"
