"""The first screen of a ranking: which supplier comes first, and how firmly."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial

from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.results.caveats import in_statements
from greensource.analysis.results.choices import DECISION
from greensource.analysis.studies.rank.data import RankData
from greensource.analysis.studies.rank.findings import TIE, WORDING
from greensource.formatting import fixed, listing, percent

_QUESTIONS = {
    "shares": Question.OUTCOME,
    "closeness": Question.OUTCOME,
    "best-by-group": Question.OUTCOME,
    "consistency": Question.PREDICTIONS,
    "lead-turns": Question.CHANGES,
    "lead-holds": Question.CHANGES,
    "group-weights": Question.CHANGES,
}
_HEADINGS = {
    Question.CHOICE: "Which supplier comes first?",
    Question.OUTCOME: "How do they all score?",
    Question.PREDICTIONS: "Are the judgments consistent?",
}


def first_screen(data: RankData) -> FirstScreen:
    """The leader by each method that was used, and then what lies behind it."""
    leads = []
    for finding in data.findings:
        if finding.kind == "shares":
            leads.append(_lead("AHP", "share", finding.figures, percent))
        elif finding.kind == "closeness":
            leads.append(_lead("TOPSIS", "closeness", finding.figures, partial(fixed, decimals=3)))
    statements = [Statement(Question.CHOICE, " ".join(leads), DECISION)]
    statements += in_statements(data.findings, WORDING, _QUESTIONS)
    return FirstScreen(statements, headings=_HEADINGS)


def _lead(method: str, score: str, ranked: Mapping[str, float], say: Callable[[float], str]) -> str:
    top = max(ranked.values())
    first = [name for name in ranked if math.isclose(ranked[name], top, abs_tol=TIE)]
    verb = "tie for first place" if len(first) > 1 else "comes first"
    text = f"By {method}, {listing(first)} {verb}, with a {score} of {say(top)}"
    behind = [name for name in ranked if name not in first]
    return f"{text} against {say(ranked[behind[0]])} for {behind[0]}." if behind else f"{text}."
