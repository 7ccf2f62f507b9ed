"""What the first screens of the two comparisons of schedules share."""

from __future__ import annotations

from collections.abc import Iterable

from greensource.analysis.models.order_splitting import caveats
from greensource.analysis.reporting.first_screen import Question, Statement
from greensource.analysis.results.choices import DECISION
from greensource.analysis.results.finding import Finding

HEADINGS = {
    Question.CHOICE: "Which schedule, and how sure?",
    Question.PREDICTIONS: "Did the formulas hold?",
}


def qualified(advice: str, findings: Iterable[Finding]) -> list[Statement]:
    """The advice and its caveats. Where one applies to every win, no schedule is advised."""
    against = [finding for finding in findings if finding.kind in caveats.WORDING]
    said = [caveats.WORDING[finding.kind](finding) for finding in against]
    if any(finding.figures["count"] == finding.figures["wins"] for finding in against):
        advice = " ".join(["No schedule wins outright.", *said])
        said = []
    return [Statement(Question.CHOICE, text, DECISION) for text in (advice, *said)]
